"""A real node's memory and processor time, idle and in the longest event."""

import contextlib
import os
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from yure.model.house import House
from yure.model.record import Record
from yure.model.values import Values
from yure.node.house_file import save_house
from yure.node.recording.trigger import MAX_EVENT_S
from yure.node.storage.state import StateFolder
from yure_bench.soak.process import NodeProcess
from yure_tools import write_record
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.real_house import Scenario, Shock, shake

_IDLE_S = 60.0
_BURST_S = 10.0
_SETTLING_S = 20.0
_PGA_M_S2 = 1.0, 5.5


class Footprint(Values, frozen=True):
    """Memory is summed over the node's processes, with pages that they share counted once."""

    idle_mb: float
    event_mb: float
    idle_after_mb: float
    played_mb: float  # of each of those: what it takes to read the test's record, and to hold it
    # Of one core: what the main process and the worker use during the shaking, above idle.
    judging_ratio: float


def measure(folder: Path, house: House, shaking_s: float = MAX_EVENT_S - 20) -> Footprint:
    """The shaking grows from harmless to yellow. A red would end the judging, so none comes."""
    folder.mkdir(parents=True, exist_ok=True)
    write_record(_long_shaking(house, shaking_s), folder / "quake.csv")
    save_house(house, StateFolder(folder))
    with _visited_node(folder / "at-rest", house) as node:
        time.sleep(_IDLE_S - _BURST_S)  # to the same age as the other
        at_rest_mb = memory_mb(node.process.pid)
    start_utc_s = time.time() + _IDLE_S
    playing = {"record": "../quake.csv", "start_utc_s": start_utc_s}
    with _visited_node(folder / "shaken", house, **playing) as node:
        pid = node.process.pid
        if time.time() > start_utc_s - _BURST_S:
            raise TimeoutError("the node started too late to be measured idle; the machine is busy")
        idle_ratio = _cpu_ratio([pid], start_utc_s)
        idle_mb = memory_mb(pid)
        time.sleep(_SETTLING_S)
        workers = [
            c for c in _children(pid) if b"worker" in Path(f"/proc/{c}/cmdline").read_bytes()
        ]
        busy_ratio = _cpu_ratio([pid, *workers], start_utc_s + shaking_s - _BURST_S)
        event_mb = memory_mb(pid)
        while time.time() < start_utc_s + shaking_s + 600 and not list(node.state.glob("outbox/*")):
            event_mb = max(event_mb, memory_mb(pid))
            time.sleep(0.05)
        time.sleep(5)
        after_mb, played_mb = memory_mb(pid), idle_mb - at_rest_mb
        return Footprint(idle_mb, event_mb, after_mb, played_mb, busy_ratio - idle_ratio)


@contextlib.contextmanager
def _visited_node(folder: Path, house: House, **emulate: object) -> Iterator[NodeProcess]:
    """A visit loads the page's templates, although it ends at the label's code."""
    sensors = [
        {"name": sensor.name, "emulate": emulate | {"seed": n}}
        for n, sensor in enumerate(house.sensors)
    ]
    table = {"house": "../house.toml", "sensor": sensors, "lamp": {"emulate": True}}
    with NodeProcess(folder, table) as node:
        with contextlib.suppress(urllib.error.HTTPError):
            urllib.request.urlopen(f"http://127.0.0.1:{node.port}/", timeout=30).close()
        yield node


def _long_shaking(house: House, shaking_s: float) -> Record:
    """Bursts that grow, each beginning before the last has died away."""
    starts = range(0, round(100 * (shaking_s - _BURST_S)), round(50 * _BURST_S))
    ground = np.zeros((3, round(100 * shaking_s)))
    for seed, pga_m_s2 in enumerate(np.geomspace(*_PGA_M_S2, len(starts))):
        burst = synthetic_motion(pga_m_s2, _BURST_S, seed=seed)
        ground[:, starts[seed] :][:, : burst.shape[1]] += burst
    (run,) = shake([Scenario(house, [Shock(with_rest(ground, 100.0, 1.0, _BURST_S))])])
    # The node's processes hold the record for their emulated chips, so it is kept small.
    return replace(run.record, values=run.record.values[:, ::2], rate_hz=50.0)


def _cpu_ratio(pids: list[int], until_utc_s: float) -> float:
    def used_s() -> float:
        ticks = sum(int(count) for pid in pids for count in _stat(pid)[11:13])
        return ticks / os.sysconf("SC_CLK_TCK")

    began_s, before_s = time.time(), used_s()
    time.sleep(until_utc_s - began_s)
    return (used_s() - before_s) / (time.time() - began_s)


def _stat(pid: int) -> list[str]:
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()


def _children(pid: int) -> list[int]:
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            found += [int(folder.name)] if int(_stat(int(folder.name))[1]) == pid else []
    return found


def memory_mb(pid: int) -> float:
    """All that the main process holds, and what each of its children holds alone."""
    total_kib = _kib(pid, "Rss:")
    for child in _children(pid):
        with contextlib.suppress(OSError):
            total_kib += _kib(child, "Anonymous:")
    return total_kib * 1024 / 1e6


def _kib(pid: int, key: str) -> int:
    words = Path(f"/proc/{pid}/smaps_rollup").read_text().split()
    return int(words[words.index(key) + 1]) if key in words else 0
