"""`make demo`: an earthquake damages a house, its node judges it, and a hub hears of it."""

import shutil
import sys
from pathlib import Path

from yure.analysis.event.analyze import analyze
from yure.model.house import House, Sensor, Storey
from yure.node.replay import replay
from yure.node.storage.events import EventStore
from yure.node.storage.state import StateFolder
from yure.wording.notes import default_language, one_in
from yure_tools.local_hub import LocalHub
from yure_tools.report.event import write_report
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.sensors import measure
from yure_tools.simulator.shear_house import simulate
from yure_tools.terminal import print_result, stderr_console

HOUSE = House(
    name="Two-storey wooden house",
    structure="wood",
    storeys=(Storey(height_m=2.9, mass_kg=15_000), Storey(height_m=2.7, mass_kg=10_500)),
    sensors=(Sensor("L0", 0), Sensor("L1", 1, "post"), Sensor("L2", 2, "post")),
    latitude_deg=35.17,
    longitude_deg=136.91,
)
_PGA_M_S2 = 8.0
_RATE_HZ = 100.0


def main(folder: Path) -> None:
    lang, state = default_language(), folder / "node"
    shutil.rmtree(state, ignore_errors=True)
    with stderr_console().status("Shaking a model house, and running a node on emulated chips"):
        ground_m_s2 = with_rest(synthetic_motion(_PGA_M_S2), _RATE_HZ, 15, 20)
        shaken = simulate(HOUSE, ground_m_s2, _RATE_HZ)
        with LocalHub(folder) as hub:
            (event,) = replay(HOUSE, measure(shaken.record), state, hub.url, hub.tokens()[0])
            (heard,) = hub.houses()
        record = EventStore(StateFolder(state), max_bytes=sys.maxsize).record(event.event)
        assert record is not None
        write_report(folder / "report.html", HOUSE, record, analyze(HOUSE, record), lang)
    print_result(event.result, HOUSE.name, lang)
    print(f"Largest drift: measured {one_in(event.result.largest_drift_ratio() or 0)}, ", end="")
    print(f"true {one_in(shaken.peak_drift_ratio.max())} (simulated house, emulated chips)")
    print(f"The hub received the signed summary, and lists the house as {heard['status']}.")
    print(f"  To see it: {Path(sys.executable).with_name('yure')} hub serve --db {hub.database}")
    print(f"  Log in as {hub.login} with the password {hub.password}")
    print(f"Report: {(folder / 'report.html').resolve()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
