"""yure beside other packages. Each side is what its user can call, on the same file.

These are reported, not held to targets: the two sides do not do the same work.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import yure
from yure.model.result import AXES
from yure_bench.analysis import YURE, analyze_command, bench_house, shake
from yure_bench.peers import AGAIN
from yure_bench.timing import Run, best_s, output_of, run_in_turn
from yure_tools import read_record, write_record


class Side(NamedTuple):
    """A row of the table. Start-up is the whole process less its arithmetic."""

    work: str
    package: str
    whole: Run
    arithmetic_s: float  # the same call again in a running process, on samples in memory
    error: float


def drift_against_obspy(folder: Path, python: Path) -> Iterator[Side]:
    """The error is the mean over five houses, green to red; the last is timed."""
    house, path, errors = bench_house(2), folder / "record.mseed", []
    heights_m = np.array([[storey.height_m] for storey in house.storeys])
    peer = _peer(python, "obspy_drift", path)
    for seed, pga_m_s2 in enumerate((3, 5, 7, 9, 11)):
        truth, record = shake(house, pga_m_s2=pga_m_s2, seed=seed)
        command = analyze_command(folder, house, replace(record, start_utc_s=1.8e9), path.name)
        storeys = yure.analyze(house, path)["storeys"]
        ours = np.array([[storey[axis]["peak_drift_ratio"] for axis in AXES] for storey in storeys])
        peaks_m, peer_s = _again(peer)
        drifts = (ours, peaks_m / heights_m)
        errors.append([np.abs(d / truth.peak_drift_ratio.T - 1).mean() for d in drifts])
    own_s = best_s(partial(yure.analyze, house, record))
    wholes, means = run_in_turn(command, peer, runs=3), np.mean(errors, axis=0).tolist()
    for side in zip(("yure", "ObsPy"), wholes, (own_s, peer_s), means, strict=True):
        yield Side("Peak drift from a miniSEED file", *side)


def modes_against(
    package: str, call: Callable[..., dict[str, Any]], case: Path, folder: Path, python: Path
) -> Iterator[Side]:
    """`call` is the public function, and its name that of the command. The error is the largest
    departure from the published first frequencies."""
    modes = json.loads((case / "truth.json").read_text())["modes"]
    published_hz = sorted(along[0]["frequency_hz"] for along in modes.values())
    house, whole = yure.load_house(case / "house.toml"), read_record(case / "record.csv.gz")
    rows = [row for row, name in enumerate(whole.names) if name[-1] in modes]
    names = tuple(whole.names[row] for row in rows)
    record = replace(whole, names=names, values=whole.values[rows])
    write_record(record, path := folder / "record.csv")
    command = [YURE, call.__name__, case / "house.toml", path, "--json"]
    peer = _peer(python, "modes", package, path, record.rate_hz, *published_hz)
    own, (peer_hz, peer_s) = partial(call, house, record), _again(peer)
    own_hz = sorted(own()["modes"][axis][0]["frequency_hz"] for axis in modes)
    errors = [float(np.abs(np.divide(hz, published_hz) - 1).max()) for hz in (own_hz, peer_hz)]
    wholes = run_in_turn(list(map(str, command)), peer, runs=3)
    for side in zip(("yure", package), wholes, (best_s(own), peer_s), errors, strict=True):
        yield Side(f"Modes of `{case.name}`", *side)


def _peer(python: Path, module: str, *arguments: object) -> list[str]:
    settings = [f"PYTHONPATH={Path(__file__).parents[1]}", "MPLBACKEND=agg"]
    return ["env", *settings, str(python), "-m", f"yure_bench.peers.{module}", *map(str, arguments)]


def _again(peer: Sequence[str]) -> tuple[Any, float]:
    """The peer's answer, and the seconds of its arithmetic."""
    printed = output_of(["env", f"{AGAIN}=1", *peer])
    found, time_s = json.loads(printed.splitlines()[-1])
    return found, time_s
