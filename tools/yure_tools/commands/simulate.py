"""`yure simulate`"""

from pathlib import Path
from typing import Any

import click
import numpy as np

from yure.arrays import Floats
from yure.errors import InputError
from yure.formats import read_ground, write_record
from yure.model.house import House, load_house
from yure.model.record import Record
from yure.model.result import AXES
from yure.wording.notes import one_in
from yure_tools import options
from yure_tools.simulator.faults import KINDS, Fault, misread
from yure_tools.simulator.motion import long_motion, prepared_motion, synthetic_motion, with_rest
from yure_tools.simulator.plan_house import Weakening, simulate_plan
from yure_tools.simulator.real_house import Scenario, Shock, shake
from yure_tools.simulator.sensors import GRADES
from yure_tools.simulator.shaking import Truth
from yure_tools.simulator.shear_house import simulate
from yure_tools.simulator.springs import LAWS, Law
from yure_tools.simulator.structure import Build

_RATE_HZ = 100.0
_REST_S = 10.0
_SETTLING_S = 60.0  # of rest instead, before another shock or while the ground creeps
_DEFAULT_PGA_M_S2 = 5.0
_MOST_SHOCKS = 20
_PGA = options.Number(0.001, 30)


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
    type=_PGA,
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
@click.option("--long", is_flag=True, help="A synthetic subduction earthquake of three minutes.")
@click.option(
    "--realistic",
    is_flag=True,
    help="Walls soften and fail, and the weight leans on them. The next eight options imply it.",
)
@click.option(
    "--strength",
    "strength_ratio",
    type=options.Number(0.05, 5),
    help="Of storey 1, over the weight: 0.3 is weak, 0.7 old, 2 modern.",
)
@click.option(
    "--eccentricity",
    "eccentricity_ratios",
    metavar="X Y",
    type=options.Number(-1, 1),
    nargs=2,
    help="Ratios of storey 1 along x and y: 0.2 is a balanced plan, 0.5 an open front.",
)
@click.option(
    "--floor-stiffness",
    "floor_n_m",
    type=options.Number(1e4, 1e8),
    help="In N/m: 2e5 for boards, 2e6 for plywood.",
)
@click.option(
    "--post-follows",
    type=options.Number(-2, 2),
    help="Share of the drift by which sensors declared on posts lean; usually 1.",
)
@click.option(
    "--floor-follows",
    type=options.Number(-2, 2),
    help="The same for those declared on floors; usually 0.",
)
@click.option(
    "--tilt",
    "tilt_rad",
    metavar="X Y",
    type=options.Number(-0.2, 0.2),
    nargs=2,
    help="The foundation tilts by this, in rad, in the first shock.",
)
@click.option(
    "--creep",
    "creep_share",
    type=options.Number(0, 1),
    help="Share of that tilt that comes after the shaking.",
)
@click.option(
    "--then",
    "later_pgas_m_s2",
    metavar="PGA",
    type=_PGA,
    multiple=True,
    help="A further synthetic shock on the same house, a minute later; may be repeated.",
)
@click.option(
    "--fault",
    "fault_texts",
    metavar="KIND:SIZE[@S][:SENSOR]",
    multiple=True,
    help=f"Such as tip:1.5@14:L1. Kinds: {', '.join(KINDS)}.",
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
@options.record_options
@options.json_option
def command(
    house_path: Path,
    out_path: Path,
    motion_paths: tuple[Path, ...],
    pga_m_s2: float | None,
    frequency_hz: float | None,
    linear: bool,
    weaken: tuple[str, ...],
    long: bool,
    realistic: bool,
    tilt_rad: tuple[float, float] | None,
    creep_share: float | None,
    later_pgas_m_s2: tuple[float, ...],
    fault_texts: tuple[str, ...],
    grade: str,
    seed: int,
    reading: options.Reading,
    want_json: bool,
    **of_build: Any,
) -> None:
    """Shake a model of the house, write what its sensors read, and print the true drifts.

    Example: yure simulate house.toml --pga 6 --out record.csv
    """
    house = load_house(house_path)
    faults = [Fault.parse(text) for text in fault_texts]
    built = {name: value for name, value in of_build.items() if value is not None}
    realistic |= bool(built or tilt_rad or later_pgas_m_s2) or house.base != "fixed"
    for refused, why in (
        (weaken and realistic, "--weaken is for ideal houses on a fixed base; try --eccentricity"),
        (weaken and not house.plan, f"{house_path}: --weaken needs wall lines; add a [plan] table"),
        (long and motion_paths, "give --long or --motion, not both"),
        (frequency_hz and "strength_ratio" in built, "give --frequency or --strength, not both"),
        (creep_share and not tilt_rad, "--creep needs --tilt"),
        (len(later_pgas_m_s2) >= _MOST_SHOCKS, f"a run takes {_MOST_SHOCKS} shocks at most"),
    ):
        if refused:
            raise InputError(why)
    first_m_s2, rate_hz = _ground(motion_paths, reading, pga_m_s2, long, seed)
    after_s = _SETTLING_S if creep_share or later_pgas_m_s2 else _REST_S
    first_m_s2 = with_rest(first_m_s2, rate_hz, _REST_S, after_s)
    law = LAWS["linear"] if linear else None
    if realistic:
        shocks = [Shock(first_m_s2, tilt_rad or (0, 0), creep_share or 0)]
        for number, pga in enumerate(later_pgas_m_s2, 1):
            later_m_s2 = synthetic_motion(pga, rate_hz=rate_hz, seed=seed + number)
            shocks.append(Shock(with_rest(later_m_s2, rate_hz, _REST_S, after_s)))
        build = Build(frequency_hz=frequency_hz, law=law, **built)
        (run,) = shake([Scenario(house, shocks, build, rate_hz)])
        record, truth = run.record, run.truth
        details = {"shocks": list(map(_as_json, run.shocks))}
    else:
        record, truth, details = _ideal(house, first_m_s2, rate_hz, frequency_hz, law, weaken)
    write_record(misread(house, record, GRADES[grade], faults, seed), out_path)
    if want_json:
        options.print_json(_as_json(truth) | details)
    else:
        _print(truth, realistic)


def _ground(
    paths: tuple[Path, ...], reading: options.Reading, pga_m_s2: float | None, long: bool, seed: int
) -> tuple[Floats, float]:
    if paths:
        return prepared_motion(read_ground(paths, **reading), pga_m_s2)
    make = long_motion if long else synthetic_motion
    return make(pga_m_s2 or _DEFAULT_PGA_M_S2, rate_hz=_RATE_HZ, seed=seed), _RATE_HZ


def _ideal(
    house: House,
    ground_m_s2: Floats,
    rate_hz: float,
    frequency_hz: float | None,
    law: Law | None,
    weaken: tuple[str, ...],
) -> tuple[Record, Truth, dict[str, Any]]:
    if not house.plan:
        shear = simulate(house, ground_m_s2, rate_hz, frequency_hz=frequency_hz, law=law)
        return shear.record, Truth.of(shear.drift_ratio, rate_hz), {}
    weakened = [Weakening.parse(text) for text in weaken]
    shaken = simulate_plan(
        house, ground_m_s2, rate_hz, frequency_hz=frequency_hz, law=law, weaken=weakened
    )
    peaks = {key: np.abs(drift).max() for key, drift in shaken.wall_drift_ratio.items()}
    walls = [
        {
            "storey": storey,
            "direction": axis,
            "line": line,
            "peak_drift_ratio": peak,
            "peak_shear_n": np.abs(shaken.wall_shear_n[storey, axis, line]).max(),
        }
        for (storey, axis, line), peak in peaks.items()
    ]
    return shaken.record, Truth.of(shaken.drift_ratio, rate_hz, peaks), {"walls": walls}


def _as_json(truth: Truth) -> dict[str, Any]:
    return {
        "storeys": [
            {
                axis: {
                    "peak_drift_ratio": truth.peak_drift_ratio[a, n],
                    "residual_drift_ratio": truth.residual_drift_ratio[a, n],
                    "wall_drift_ratio": truth.wall_drift_ratio[a, n],
                }
                for a, axis in enumerate(AXES)
            }
            for n in range(truth.peak_drift_ratio.shape[1])
        ],
        "worst_drift_ratio": truth.worst_drift_ratio,
        "ground_tilt_rad": truth.ground_tilt_rad,
        "base_slide_m": truth.base_slide_m,
        "collapsed": truth.collapsed,
    }


def _print(truth: Truth, realistic: bool) -> None:
    for number, storey in enumerate(truth.peak_drift_ratio.T, 1):
        x, y = map(one_in, storey)
        click.echo(f"Storey {number}: true peak drift {x} along x, {y} along y")
    if realistic:
        fell = "; the house collapsed" if truth.collapsed else ""
        click.echo(f"Worst wall: {one_in(truth.worst_drift_ratio)}{fell}")
        click.echo(f"Lasting lean: {one_in(np.abs(truth.residual_drift_ratio).max())}")
    if truth.ground_tilt_rad:
        click.echo(f"Tilt of the foundation: {one_in(truth.ground_tilt_rad)}")
    if truth.base_slide_m:
        click.echo(f"Slide of the base: {truth.base_slide_m:.3f} m")
