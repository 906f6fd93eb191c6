"""How soon three real nodes light the lamp and tell a real hub, while the ground still shakes."""

import math
import socket
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from yure.node.house_file import save_house
from yure.node.storage.state import StateFolder
from yure_bench.soak.process import NodeProcess
from yure_bench.soak.scene import HOUSE_WITH_POSTS as HOUSE
from yure_tools import write_record
from yure_tools.local_hub import LocalHub
from yure_tools.simulator.motion import synthetic_motion, time_of_energy_s, with_rest
from yure_tools.simulator.shear_house import simulate

_START_S = 35.0
_BLOCK_S = 0.2  # the lamp follows the verdict with the next block of samples
_AT_LEAST = {"yellow": ("yellow", "red"), "red": ("red",)}


class Delay(NamedTuple):
    """From when the true drift first passes the limit by a quarter. It is negative if sooner."""

    lamp_s: float
    hub_s: float
    shaking_s: float  # until the end of the strong shaking, at 95 % of the energy


def measure(folder: Path, pga_m_s2: float = 18.0, seed: int = 0) -> dict[str, Delay]:
    """The nodes have no time daemon. That is the harder case: their floors may be out of step."""
    ground = with_rest(synthetic_motion(pga_m_s2, 40.0, seed=seed), 100.0, 1.0, 10.0)
    shaken, limits = simulate(HOUSE, ground, 100.0), HOUSE.applied_limits
    drift = np.abs(shaken.drift_ratio).max(axis=(0, 1))
    folder.mkdir(parents=True, exist_ok=True)
    write_record(shaken.record, folder / "quake.csv")
    save_house(HOUSE, StateFolder(folder))
    (folder / "house.key").write_text("the key of a house on the bench")
    with ExitStack() as stack:
        hub = stack.enter_context(LocalHub(folder / "hub"))
        link, ports = {"url": hub.url, "token": hub.tokens(1)[0]}, [_free_port(), _free_port()]
        start_utc_s = time.time() + _START_S

        def start(level: int, **table: object) -> NodeProcess:
            emulate = {"record": "../quake.csv", "start_utc_s": start_utc_s, "seed": level}
            table["sensor"] = [{"name": f"L{level}", "emulate": emulate}]
            table |= {"house_key_file": "../house.key", "lamp": {"emulate": True}}
            return stack.enter_context(NodeProcess(folder / f"L{level}", table))

        for level, port in enumerate(ports, 1):
            start(level, role="peer", http={"port": port})
        peers = [f"127.0.0.1:{port}" for port in ports]
        lead = start(0, house="../house.toml", peers=peers, hub=link)
        time.sleep(max(0.0, start_utc_s - time.time()))
        heard_s: dict[str, float] = {}
        while "red" not in heard_s and time.time() < start_utc_s + 120:
            for house in hub.houses():
                heard_s.setdefault(house["status"], time.time())
            time.sleep(0.2)
        lit_s = {
            line.split()[-1]: at_s + _BLOCK_S
            for at_s, line in lead.lines
            if "first verdict" in line
        }
    delays = {}
    for verdict, limit in (("yellow", limits.drift_yellow_ratio), ("red", limits.drift_red_ratio)):
        passed_s = start_utc_s + np.flatnonzero(drift >= 1.25 * limit)[0] / 100.0
        lamp_s, hub_s = (
            min(seen_s.get(each, math.inf) for each in _AT_LEAST[verdict]) - passed_s
            for seen_s in (lit_s, heard_s)
        )
        over_s = start_utc_s + time_of_energy_s(ground, 100.0, 0.95) - passed_s
        delays[verdict] = Delay(lamp_s, hub_s, over_s)
    return delays


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])
