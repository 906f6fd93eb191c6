"""The speed of `yure ambient`."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import yure
from yure.analysis.damping.pole import receptance
from yure.model.record import Record
from yure_bench.analysis import YURE
from yure_bench.timing import Line, best_s, run_in_turn
from yure_tools import read_record, write_record

_RATE_HZ = 250.0
_DURATION_S = 600.0
_HOUSE = """
name = "Benchmark"
structure = "wood"
storey = [{ height_m = 2.9 }, { height_m = 2.7 }]
sensor = [{ name = "L0", level = 0 }, { name = "L1", level = 1 }, { name = "L2", level = 2 }]
"""


def ten_minutes(folder: Path) -> Iterator[Line]:
    _write_case(folder)
    command = [YURE, "ambient", folder / "house.toml", folder / "record.csv", "--json"]
    (run,) = run_in_turn([str(word) for word in command], runs=3)
    if not all(axis["chaos_degree"] for axis in json.loads(run.output)["axes"].values()):
        raise RuntimeError("the run gave no chaos degree, so it timed less than it should")
    house, record = yure.load_house(folder / "house.toml"), read_record(folder / "record.csv")
    arithmetic_s = best_s(lambda: yure.ambient(house, record), 2)
    yield Line(
        "`yure ambient`, 10 minutes, 9 channels at 250 Hz, whole process",
        f"{run.time_s:.2f} s, of which {arithmetic_s:.2f} s is arithmetic; {run.memory_mb:.0f} MB",
        "< 3 s, < 150 MB",
        run.time_s < 3 and run.memory_mb < 150,
    )


def _write_case(folder: Path) -> None:
    """A two-storey house under ground microtremor, read by quiet sensors at a node's rate."""

    count, random = round(_DURATION_S * _RATE_HZ), np.random.default_rng(0)
    frequency_hz = np.fft.rfftfreq(count, 1 / _RATE_HZ).astype(np.float64)
    values = np.tile(1e-3 * random.standard_normal((3, count)), (3, 1, 1))
    for axis, first_hz in enumerate((4.2, 5.6)):
        ground = np.fft.rfft(values[0, axis])
        for ratio, shares in ((1.0, (0.72, 1.17)), (2.62, (0.28, -0.17))):
            mode_hz = ratio * first_hz
            swing = (frequency_hz / mode_hz) ** 2 * receptance(frequency_hz, mode_hz, 0.03)
            values[1:, axis] += np.outer(shares, np.fft.irfft(ground * swing))
    values += 5e-5 * random.standard_normal(values.shape)
    names = tuple(f"L{level}_{axis}" for level in range(3) for axis in "xyz")
    write_record(Record(names, values.reshape(9, count), _RATE_HZ), Path(folder, "record.csv"))
    Path(folder, "house.toml").write_text(_HOUSE, encoding="utf-8")
