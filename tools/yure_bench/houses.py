"""Random ideal houses, shaken by `yure simulate` and written as cases with known answers."""

import contextlib
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from yure.model.record import Record
from yure_tools import write_record
from yure_tools.cli import main
from yure_tools.simulator.motion import fault_pulse, synthetic_motion

# Set: (mount of the upper sensors, grade of all).
SETS = {
    "timber-post": ("post", "calibrated"),
    "timber-floor": ("floor", "calibrated"),
    "timber-raw": ("floor", "raw"),
}
_RATE_HZ = 100.0
_COLLAPSED_RATIO = 1 / 12


def write_cases(folder: Path, count: int, seed: int) -> None:
    """A folder per house and set, each with house.toml, record.csv.gz and truth.json."""
    for index in range(count):
        random = np.random.default_rng([seed, index])
        storeys = [
            {"height_m": random.uniform(2.5, 3.2), "mass_kg": random.uniform(7e3, 22e3)}
            for _ in range(random.choice([1, 2, 2, 2, 3]))
        ]
        motion = folder / f"motion{index}.csv"
        write_record(_ground(random), motion)
        frequency_hz = random.uniform(2.5, 7.5) / len(storeys) ** 0.3
        options = ["--motion", str(motion), "--frequency", str(frequency_hz)]
        options += ["--seed", str(random.integers(2**31))]
        for name, (mount, grade) in SETS.items():
            sensors = [
                {"name": f"L{level}", "level": level, "mount": mount if level else "floor"}
                for level in range(len(storeys) + 1)
            ]
            house = {"name": name, "structure": "wood", "storey": storeys, "sensor": sensors}
            _write_case(folder / f"{index}-{name}", name, house, [*options, "--sensors", grade])


def _ground(random: np.random.Generator) -> Record:
    """Soft to stiff soil, short to long; every third has the slow pulse of a nearby fault."""
    pga_m_s2 = float(np.exp(random.uniform(np.log(2), np.log(9))))
    duration_s, seed = random.uniform(15, 50), int(random.integers(2**31))
    accel = synthetic_motion(pga_m_s2, duration_s, _RATE_HZ, seed, random.uniform(0.8, 4))
    if random.random() < 1 / 3:
        pulse = fault_pulse(accel.shape[1], _RATE_HZ, random.uniform(0.2, 0.6))
        accel[:2] += random.uniform(-0.4, 0.4, (2, 1)) * pga_m_s2 * pulse
    return Record(("L0_x", "L0_y", "L0_z"), accel, _RATE_HZ)


def _write_case(folder: Path, name: str, house: dict[str, Any], options: list[str]) -> None:
    folder.mkdir(parents=True)
    (folder / "house.toml").write_text(tomli_w.dumps(house))
    files = [str(folder / "house.toml"), "--out", str(folder / "record.csv.gz")]
    with contextlib.redirect_stdout(io.StringIO()) as output:
        main(["simulate", *files, *options, "--json"])
    truth = json.loads(output.getvalue())
    peak = max(axis["peak_drift_ratio"] for storey in truth["storeys"] for axis in storey.values())
    if peak < _COLLAPSED_RATIO:
        (folder / "truth.json").write_text(json.dumps({"set": name, **truth}))
