"""Speed on the reference cases: modes beside the peers, and the walls of a flexible house."""

import json
import os
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from yure.analysis.ambient.measure import measure
from yure.analysis.mechanics.modes import earthquake_modes
from yure.analysis.quality.channels import prepare_motion
from yure.arrays import Floats
from yure.model.house import House, load_house
from yure.model.record import Record
from yure_bench.analysis import YURE
from yure_bench.timing import Line, best_s, run_in_turn
from yure_tools import read_record


def modes_of_a_table(cases: Path, folder: Path, peers_python: Path) -> Iterator[Line]:
    house, record, published_hz = _case(cases / "real-table-flexible")
    motion = prepare_motion(house, record)
    levels = np.stack([motion.accel_m_s2[sensor.name, "x"] for sensor in house.sensors])
    masses_kg = np.array([storey.mass_kg for storey in house.storeys])
    noise_m_s2 = motion.noise_m_s2[house.sensors[0].name, "x"]

    def find() -> list[float]:
        modes = earthquake_modes(levels[0], levels[1:], masses_kg, record.rate_hz, noise_m_s2)
        return [modes[0].frequency_hz]

    peer = _peer("mdof", peers_python, folder, levels, record.rate_hz, published_hz)
    yield _line("Modes of `real-table-flexible`, against mdof", find, peer, published_hz)


def modes_of_a_tower(cases: Path, folder: Path, peers_python: Path) -> Iterator[Line]:
    house, record, published_hz = _case(cases / "real-palisaden")

    def find() -> list[float]:
        modes = measure(house, record, screen=False).result.modes
        return sorted(along[0].frequency_hz for along in modes.values() if along)

    peer = _peer("pyOMA2", peers_python, folder, record.values, record.rate_hz, published_hz)
    yield _line("Modes of `real-palisaden`, against pyOMA2", find, peer, published_hz)


def walls(cases: Path) -> Iterator[Line]:
    files = (cases / "flexible2" / name for name in ("house.toml", "record.csv.gz"))
    (run,) = run_in_turn([YURE, "analyze", *files, "--json"], runs=5)
    measured = f"{run.time_s:.2f} s, {run.memory_mb:.0f} MB"
    met = run.time_s <= 2 and run.memory_mb <= 80
    yield Line("Walls and floors of `flexible2`, whole process", measured, "≤ 2 s, ≤ 80 MB", met)


def _case(folder: Path) -> tuple[House, Record, list[float]]:
    modes = json.loads((folder / "truth.json").read_text())["modes"]
    published_hz = sorted(along[0]["frequency_hz"] for along in modes.values())
    return load_house(folder / "house.toml"), read_record(folder / "record.csv.gz"), published_hz


def _peer(
    package: str, python: Path, folder: Path, values: Floats, rate_hz: float, picks_hz: list[float]
) -> tuple[float, list[float]]:
    np.save(folder / "values.npy", values)
    arguments = map(str, (package, folder / "values.npy", rate_hz, *picks_hz))
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1]), "MPLBACKEND": "agg"}
    command = [str(python), "-m", "yure_bench.peers.modes", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    time_s, found_hz = json.loads(done.stdout.splitlines()[-1])
    return time_s, found_hz


def _line(
    work: str,
    find: Callable[[], list[float]],
    peer: tuple[float, list[float]],
    published_hz: list[float],
) -> Line:
    own_s = best_s(find, 10)
    own, other = (np.abs(np.divide(found, published_hz) - 1).max() for found in (find(), peer[1]))
    measured = f"{peer[0] / own_s:.1f}× faster ({1e3 * own_s:.0f} ms); off {own:.2%} to {other:.2%}"
    return Line(work, measured, "≥ 5×, as close", peer[0] / own_s >= 5 and own <= other)
