"""A real node's memory, and the delay of its lamp."""

import contextlib
import time
import urllib.error
import urllib.request
from pathlib import Path

import numpy as np

from yure.model.values import Values
from yure.node.house_file import save_house
from yure.node.storage.state import StateFolder
from yure_bench.soak.process import NodeProcess
from yure_bench.soak.scene import HOUSE, NAMES, earthquake
from yure_tools.formats import write_record

_IDLE_S = 25.0


class Footprint(Values, frozen=True):
    """Memory is summed over the node's processes, with pages that they share counted once."""

    idle_mb: float
    event_mb: float
    idle_after_mb: float
    # From the end of the strong shaking, taken as 95 % of the Arias intensity (Trifunac and
    # Brady, "A study on the duration of strong earthquake ground motion", 1975).
    first_verdict_s: float
    first_verdict: str
    final_verdict_s: float
    final_verdict: str


def measure(folder: Path) -> Footprint:
    record = earthquake(6.0, duration_s=30.0)
    energy = np.cumsum(np.square(record.values[:2]).sum(axis=0))
    write_record(record, folder / "quake.csv")
    save_house(HOUSE, StateFolder(folder))
    start_utc_s = time.time() + _IDLE_S
    strong_end_s = start_utc_s + np.searchsorted(energy, 0.95 * energy[-1]) / record.rate_hz
    emulate = {"record": "quake.csv", "start_utc_s": start_utc_s}
    sensors = [{"name": name, "emulate": emulate | {"seed": n}} for n, name in enumerate(NAMES)]
    table = {"house": "house.toml", "sensor": sensors, "lamp": {"emulate": True}}
    with NodeProcess(folder, table) as node:
        # A visit loads the page's templates, although it ends at the label's code.
        with contextlib.suppress(urllib.error.HTTPError):
            urllib.request.urlopen(f"http://127.0.0.1:{node.port}/", timeout=30).close()
        time.sleep(max(0.0, start_utc_s - time.time()))
        idle_mb = event_mb = _memory_mb(node.process.pid)
        while time.time() < start_utc_s + 120 and not list(node.state.glob("outbox/*.msgpack")):
            event_mb = max(event_mb, _memory_mb(node.process.pid))
            time.sleep(0.05)
        first_s, first = node.wait_for(r"first verdict (\w+)", 1)
        final_s, final = node.wait_for(r"revision 0: (\w+)", 1)
        time.sleep(3)
        after_mb = _memory_mb(node.process.pid)
    first_s, final_s = first_s - strong_end_s, final_s - strong_end_s
    return Footprint(idle_mb, event_mb, after_mb, first_s, first[1], final_s, final[1])


def _memory_mb(pid: int) -> float:
    """All that the main process holds, and what each of its children holds alone."""
    total_kib = _kib(pid, "Rss:")
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == pid:
                total_kib += _kib(int(stat.parent.name), "Anonymous:")
    return total_kib * 1024 / 1e6


def _kib(pid: int, key: str) -> int:
    words = Path(f"/proc/{pid}/smaps_rollup").read_text().split()
    return int(words[words.index(key) + 1]) if key in words else 0
