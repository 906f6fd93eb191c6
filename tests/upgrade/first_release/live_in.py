"""Run by the first release's Python, on its own test rigs: years in the life of a node.

Usage: live_in.py STATE
"""

import sys
import time
from pathlib import Path
from types import SimpleNamespace

from yure.node.ambient_history import History, Point

from support import nodes

DAY_S = 86400.0


def ambient_history(now_s):
    """200 nights, in the last 30 of which the house is softer along x."""
    history = History()
    for night in range(200):
        utc_s, scatter_hz = now_s - (200 - night) * DAY_S, 0.002 * (night % 3 - 1)
        for axis, frequency_hz in (("x", 5.43 if night < 170 else 4.56), ("y", 6.78)):
            point = Point(utc_s, "ambient", frequency_hz + scatter_hz, 1e-4, 0.03, 20.0)
            history = history.with_point(axis, point)
    return history


def main(state):
    nodes.analyse_in_process(SimpleNamespace(setattr=setattr))
    now_s = time.time()
    with nodes.rig(state, now_s - DAY_S / 2) as rig:
        rig.node.save_house(nodes.HOUSE)
        rig.node.state.save("ambient", ambient_history(now_s))
        for name in nodes.SENSORS:
            rig.node.calibration.set_sensor(name.name, (1.1, 1.1, 1.0), (0.02, -0.03, 0.01))
        for pga_m_s2 in (1.0, 22.0, 1.0):
            rig.live_through(pga_m_s2)
            rig.run(30)
        assert [s.result.verdict for s in rig.summaries()] == ["green", "red", "green"]


if __name__ == "__main__":
    main(Path(sys.argv[1]))
