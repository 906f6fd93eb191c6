"""`yure simulate`"""

from pathlib import Path

import click
import numpy as np

from yure.arrays import Floats
from yure.errors import InputError
from yure.model.house import House, load_house
from yure.model.result import AXES
from yure.wording.notes import one_in
from yure_tools import options
from yure_tools.formats import read_ground, write_record
from yure_tools.simulator.motion import prepared_motion, synthetic_motion, with_rest
from yure_tools.simulator.plan_house import PlanSimulation, Weakening, simulate_plan
from yure_tools.simulator.sensors import GRADES, measure
from yure_tools.simulator.shaking import Shaken
from yure_tools.simulator.shear_house import simulate
from yure_tools.simulator.springs import LAWS

_RATE_HZ = 100.0
_REST_S = 10.0
_DEFAULT_PGA_M_S2 = 5.0


@click.command(cls=options.WritingCommand)
@options.house_argument
@click.option(
    "--out",
    "out_path",
    metavar="F",
    type=options.OUTPUT,
    required=True,
    help="Record to write: .csv, .csv.gz or .mseed.",
)
@click.option(
    "--motion",
    "motion_paths",
    metavar="FILE",
    type=options.PATH,
    multiple=True,
    help="Ground motion in any format; repeat for one file per axis. Without it, a synthetic one.",
)
@click.option(
    "--pga",
    "pga_m_s2",
    type=options.Number(0.001, 30),
    help="Scale the larger horizontal peak to this, in m/s2.",
)
@click.option(
    "--frequency",
    "frequency_hz",
    type=options.Number(0.1, 20),
    help="First natural frequency in Hz; by default from the height.",
)
@click.option("--linear", is_flag=True, help="Nothing yields.")
@click.option(
    "--weaken",
    metavar="STOREY:DIRECTION:LINE:LOSS[@S]",
    multiple=True,
    help="With [plan]: weaken a wall line, such as 1:x:2:0.3@12.",
)
@click.option(
    "--sensors",
    "grade",
    type=click.Choice(list(GRADES)),
    default="calibrated",
    show_default=True,
    help="Which errors of the ADXL355 to add.",
)
@click.option(
    "--seed", type=click.IntRange(0), default=0, help="Of the motion and the sensors' errors."
)
@options.unit_option
@options.json_option
def command(
    house_path: Path,
    out_path: Path,
    motion_paths: tuple[Path, ...],
    pga_m_s2: float | None,
    frequency_hz: float | None,
    linear: bool,
    weaken: tuple[str, ...],
    grade: str,
    seed: int,
    unit: str | None,
    want_json: bool,
) -> None:
    """Shake a model of the house, write what its sensors read, and print the true drifts.

    Example: yure simulate house.toml --pga 6 --out record.csv
    """
    house = load_house(house_path)
    ground_m_s2, rate_hz = _ground(motion_paths, unit, pga_m_s2, seed)
    law = LAWS["linear"] if linear else None
    shaken: Shaken
    if house.plan:
        weakened = [Weakening.parse(text) for text in weaken]
        shaken = simulate_plan(
            house, ground_m_s2, rate_hz, frequency_hz=frequency_hz, law=law, weaken=weakened
        )
    elif weaken:
        raise InputError(f"{house_path}: --weaken needs wall lines; add a [plan] table")
    else:
        shaken = simulate(house, ground_m_s2, rate_hz, frequency_hz=frequency_hz, law=law)
    write_record(measure(shaken.record, GRADES[grade], seed), out_path)
    truth = _truth(house, shaken, rate_hz)
    if want_json:
        options.print_json(truth)
        return
    for number, storey in enumerate(shaken.peak_drift_ratio.T, 1):
        x, y = map(one_in, storey)
        click.echo(f"Storey {number}: true peak drift {x} along x, {y} along y")


def _ground(
    paths: tuple[Path, ...], unit: str | None, pga_m_s2: float | None, seed: int
) -> tuple[Floats, float]:
    if paths:
        record = read_ground(paths, unit)
        ground_m_s2, rate_hz = prepared_motion(record, pga_m_s2)
    else:
        rate_hz = _RATE_HZ
        ground_m_s2 = synthetic_motion(pga_m_s2 or _DEFAULT_PGA_M_S2, rate_hz=rate_hz, seed=seed)
    return with_rest(ground_m_s2, rate_hz, _REST_S, _REST_S), rate_hz


def _truth(house: House, shaken: Shaken, rate_hz: float) -> dict[str, object]:
    peak, residual = (
        shaken.peak_drift_ratio,
        shaken.drift_ratio[..., -round(2 * rate_hz) :].mean(axis=2),
    )
    truth: dict[str, object] = {
        "storeys": [
            {
                axis: {"peak_drift_ratio": peak[a, n], "residual_drift_ratio": residual[a, n]}
                for a, axis in enumerate(AXES)
            }
            for n in range(len(house.storeys))
        ]
    }
    if isinstance(shaken, PlanSimulation):
        truth["walls"] = [
            {
                "storey": storey,
                "direction": axis,
                "line": line,
                "peak_drift_ratio": np.abs(drift).max(),
                "peak_shear_n": np.abs(shaken.wall_shear_n[storey, axis, line]).max(),
            }
            for (storey, axis, line), drift in shaken.wall_drift_ratio.items()
        ]
    return truth
