"""The outlook's error on simulated yielding houses. From tests/: python -m support.outlook_error

Each house meets one motion, which is recorded, and then another. The true drift in the second is
set against the outlook from the record of the first. Given folders of cases instead, it plays
each record's own motion to the model as it was before the record.
"""

import itertools
import json
import sys
from pathlib import Path

import numpy as np

from yure.analysis.capacity.outlook import outlook
from yure.analysis.event.analyze import analyze
from yure.arrays import GRAVITY_M_S2
from yure.formats.ground import read_motion
from yure.model.house import House, Sensor, Storey, load_house
from yure.model.record import Record
from yure_tools import read_record
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.sensors import measure
from yure_tools.simulator.shear_house import simulate, upsample, usual_stiffness_n_m

RATE_HZ = 100.0
MASSES_KG = np.array([15_000.0, 10_500.0])
HEIGHT_M = 2.8


def house(mount):
    sensors = (Sensor("L0", 0), Sensor("L1", 1, mount), Sensor("L2", 2, mount))
    return House("Test house", "wood", tuple(Storey(HEIGHT_M, m) for m in MASSES_KG), sensors)


def springs(mount, ground, frequency_hz):
    """The simulator's yielding and slipping springs: kinds that the outlook's model also has."""
    run = simulate(house(mount), ground, RATE_HZ, frequency_hz=frequency_hz)
    return run.record, run.drift_ratio


def bouc_wen(mount, ground, frequency_hz):
    """A smooth law that the model does not have, whose stiffness and strength fall with the
    energy absorbed (Baber and Wen, 1981), with gravity's overturning."""
    k, yield_m, substeps = usual_stiffness_n_m(MASSES_KG, frequency_hz), HEIGHT_M / 250, 5
    c, step_s = 0.03 / (np.pi * frequency_hz) * k, 1 / (RATE_HZ * substeps)
    leaning = GRAVITY_M_S2 * np.cumsum(MASSES_KG[::-1])[::-1] / HEIGHT_M
    drift, velocity, z, energy = np.zeros((4, 2, 2))
    drifts, floors = [], []
    for shake in upsample(ground[:2], substeps).T:
        shear = k * (0.1 * drift + 0.9 * yield_m * z) + c * velocity - leaning * drift
        floor = np.diff(shear, append=0) / MASSES_KG
        drifts.append(drift / HEIGHT_M)
        floors.append(floor)
        velocity = velocity + step_s * np.diff(floor, prepend=shake[:, None])
        move = step_s * velocity / yield_m
        turn = (1 + 0.02 * energy) * (0.5 * np.abs(move) * z + 0.5 * move * np.abs(z))
        z, energy = z + (move - turn) / (1 + 0.05 * energy), energy + z * move
        drift = drift + step_s * velocity
    drift_ratio, floor = (np.array(v[::substeps]).transpose(1, 2, 0) for v in (drifts, floors))
    up = GRAVITY_M_S2 + ground[2]
    read = floor - (mount == "post") * up * drift_ratio
    rows = [*ground[:2], up, *read[:, 0], up, *read[:, 1], up]
    names = tuple(f"L{level}_{axis}" for level in range(3) for axis in "xyz")
    return Record(names, np.array(rows), RATE_HZ), drift_ratio


def trial(law, mount, first, second, frequency_hz=4.0, seed=0):
    """The outlook, and the true peak drift per (axis, storey) in the second motion."""
    first, second = (with_rest(motion, RATE_HZ, 5, 8) for motion in (first, second))
    record, drift_ratio = law(mount, np.hstack([first, second]), frequency_hz)
    count = first.shape[1]
    recorded = measure(Record(record.names, record.values[:, :count], RATE_HZ), seed=seed)
    analysis = analyze(house(mount), recorded)
    found = outlook(house(mount), analysis, {"x": second[0], "y": second[1]}, RATE_HZ)
    return found, np.abs(drift_ratio[..., count:]).max(axis=2)


def replayed(folder):
    """Per axis, in the storey that drifted most: estimate and upper estimate over the truth."""
    case, paths = load_house(folder / "house.toml"), [folder / "record.csv.gz"]
    analysis = analyze(case, read_record(paths, None, case))
    found = outlook(case, analysis, *read_motion(paths, None), undamaged=True)
    storeys = json.loads((folder / "truth.json").read_text())["storeys"]
    return [_ratios(found, axis, [s[axis]["peak_drift_ratio"] for s in storeys]) for axis in "xy"]


def _ratios(found, axis, peaks):
    one = found.storeys[np.argmax(peaks)][axis]
    figures = (one.peak_drift_ratio, one.peak_drift_ratio_high, one.no_weaker_drift_ratio)
    return np.array(figures, float) / max(peaks)


def main(houses=8):
    kinds = {"repeat": (1.0, 0), "another, 0.7 times": (0.7, 50), "another, 1.3 times": (1.3, 50)}
    kinds["weak record"] = (8.0, 50)
    for law, mount, kind in itertools.product((springs, bouc_wen), ("post", "floor"), kinds):
        (scale, shift), rows = kinds[kind], []
        for seed in range(houses):
            random = np.random.default_rng(seed)
            pga_m_s2 = random.uniform(3, 8) / (scale if kind == "weak record" else 1)
            first = synthetic_motion(pga_m_s2, 20, seed=seed)
            second = synthetic_motion(pga_m_s2 * scale, 20, seed=seed + shift)
            found, true = trial(law, mount, first, second, random.uniform(3.2, 5.5), seed)
            rows += [_ratios(found, "x", true[0]), _ratios(found, "y", true[1])]
        _print_row(f"{law.__name__} | {mount} | {kind}", np.array(rows))


def _print_row(title, ratios):
    given = ratios[np.isfinite(ratios[:, 0])]
    figures = "- | - | -"
    if len(given):
        median, p90 = 100 * np.quantile(np.abs(given[:, 0] - 1), [0.5, 0.9])
        figures = f"{median:.0f} % | {p90:.0f} % | {np.count_nonzero(given[:, 1] < 1)}"
    if len(given) < len(ratios) / 2:
        figures += f" | no weaker: {np.nanmin(ratios[:, 2]):.2f} to {np.nanmax(ratios[:, 2]):.2f}"
    print(f"| {title} | {len(given)} of {len(ratios)} | {figures} |", flush=True)


if __name__ == "__main__":
    if folders := sys.argv[1:]:
        _print_row("replayed", np.concatenate([replayed(Path(each)) for each in folders]))
    else:
        main()
