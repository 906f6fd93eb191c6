"""The speed of the event analysis, in process and as a command."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import tomli_w
from msgspec import to_builtins

from yure.analysis.event.analyze import analyze
from yure.analysis.event.live import judge_so_far
from yure.analysis.event.stiffness_spectrum import stiffness_spectra
from yure.model.house import House, Sensor, Storey
from yure.model.record import Record
from yure_bench.timing import Line, best_s, peak_mb, ratio, run_in_turn
from yure_tools import write_record
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.sensors import measure
from yure_tools.simulator.shear_house import Simulation, simulate

YURE = Path(sys.executable).with_name("yure")
_RATE_HZ = 100.0
_HEIGHT_M = 2.8
_QUIET_AND_RECENT = slice(500), slice(1200, 3200)


def in_process() -> Iterator[Line]:
    four = shake(bench_house(4))[1].values[::3, 1000:5096].copy()
    masses_kg = np.full(4, 12e3)
    spectra = partial(stiffness_spectra, masses_kg, four, _RATE_HZ, noise_m_s2=0.002)
    times, own_s = ratio(spectra, partial(np.fft.rfft, four))
    work = "Spectra, 4 storeys, 4096 samples, against their FFT"
    yield Line(work, f"{times:.1f}× ({1e3 * own_s:.3g} ms)", "≤ 10×", times <= 10)
    for mount in ("floor", "post"):
        house = bench_house(2, mount)
        record = shake(house)[1]
        work = f"Event analysis, 2 storeys, 9 channels, 60 s, {mount} mount"
        took_s = best_s(partial(analyze, house, record), 20)
        yield Line(work, f"{1e3 * took_s:.0f} ms", "≤ 150 ms", took_s <= 0.15)
        quiet, recent = (replace(record, values=record.values[:, at]) for at in _QUIET_AND_RECENT)
        took_s = best_s(partial(judge_so_far, house, recent, quiet), 20)
        work = f"Verdict during damaging shaking, last 20 s, {mount} mount"
        yield Line(work, f"{1e3 * took_s:.0f} ms", "≤ 80 ms", took_s <= 0.08)
    house = bench_house(2)
    usual = partial(analyze, house, shake(house)[1])
    for work, other, duration_s in (("duration", house, 600), ("storeys", bench_house(20), 60)):
        large = partial(analyze, other, shake(other, duration_s)[1])
        time, memory = ratio(large, usual, 7)[0], peak_mb(large) / peak_mb(usual)
        measured = f"{time:.1f}× time, {memory:.1f}× memory"
        yield Line(f"Ten times the {work}", measured, "≤ 13×", max(time, memory) <= 13)


def as_a_command(folder: Path) -> Iterator[Line]:
    house = bench_house(2)
    command = analyze_command(folder, house, shake(house)[1], "record.csv.gz")
    own, scipy = run_in_turn(command, [sys.executable, "-c", "import scipy.signal"])
    share = own.time_s / scipy.time_s
    yield Line(
        "`yure analyze --json`, against `import scipy.signal`",
        f"{share:.2f}× ({own.time_s:.2f} s), {own.memory_mb:.0f} MB",
        "≤ 0.75×, ≤ 80 MB",
        share <= 0.75 and own.memory_mb <= 80,
    )


def bench_house(storeys: int, mount: str = "floor") -> House:
    sensors = [
        Sensor(f"L{n}", n, "post" if n and mount == "post" else "floor") for n in range(storeys + 1)
    ]
    return House("Benchmark", "wood", (Storey(_HEIGHT_M, 12e3),) * storeys, tuple(sensors))


def shake(
    house: House, duration_s: float = 60, pga_m_s2: float = 7, seed: int = 0
) -> tuple[Simulation, Record]:
    ground_m_s2 = synthetic_motion(pga_m_s2, duration_s - 20, _RATE_HZ, seed)
    truth = simulate(house, with_rest(ground_m_s2, _RATE_HZ, 10, 10), _RATE_HZ)
    return truth, measure(truth.record, seed=seed)


def analyze_command(folder: Path, house: House, record: Record, name: str) -> list[str | Path]:
    (folder / "house.toml").write_text(tomli_w.dumps(to_builtins(house)))
    write_record(record, folder / name)
    return [YURE, "analyze", folder / "house.toml", folder / name, "--json"]
