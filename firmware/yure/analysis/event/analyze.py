"""One earthquake, from a record to a verdict."""

import dataclasses
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from yure.analysis.event.ground import measure_ground, peak_missed
from yure.analysis.event.measurement import Measurement, measure_drifts
from yure.analysis.event.placement import misplaced
from yure.analysis.event.soundness import too_vague
from yure.analysis.event.stiffness_spectrum import Weights
from yure.analysis.event.storeys import AxisFindings, analyze_axis, per_mass
from yure.analysis.event.worst_wall import with_walls
from yure.analysis.mechanics.restoring_force import principal_direction_deg
from yure.analysis.quality.channels import Motion, prepare_motion
from yure.model.curves import Analysis
from yure.model.house import House
from yure.model.lean import PLUMB, PriorLean
from yure.model.masses import storey_masses_kg
from yure.model.plan_result import WallResult
from yure.model.plausibility import implausible, loosened
from yure.model.record import Record
from yure.model.result import AXES, Alignment, Axis, Result, StoreyResult
from yure.verdict.rules import judge
from yure.wording.notes import Note, note


def analyze(
    house: House,
    record: Record,
    calibration: Sequence[Alignment] = (),
    *,
    baseline: Sequence[WallResult] = (),
    weights: Weights = "noise",
    provisional: bool = False,
    prior: PriorLean = PLUMB,
) -> Analysis:
    """Raises InputError if the record is not one of this house.

    `calibration` and `baseline` are the `calibration` and `walls` of the house's last result.
    `provisional` is for a first verdict while the house still sways: the record's early end is
    then no fault.
    """
    analysis, motion, faults = _by_storey(house, record, calibration, weights, prior)
    result, limits = analysis.result, house.applied_limits
    if not provisional and (record.cut_short or not motion.ends_still):
        faults.append(note("analysis.cut_short"))
    if house.plan:
        from yure.analysis.walls import identify_walls

        frame, masses_kg = house.above_bearings(), storey_masses_kg(house)
        plan = identify_walls(frame, motion, masses_kg, baseline=baseline)
        analysis = dataclasses.replace(analysis, plan_curves=plan.curves)
        result = replace(
            result,
            storeys=with_walls(result.storeys, plan.walls),
            walls=plan.walls,
            floors=plan.floors,
            twist=plan.twist,
            warnings=(*result.warnings, *plan.warnings),
        )
    faults = faults or list(too_vague(result.storeys, limits, bool(result.moved)))
    verdict, reasons = judge(result.storeys, result.walls, limits, not faults, result.ground)
    warnings = (*faults, *result.warnings)
    result = replace(result, verdict=verdict, reasons=reasons, warnings=warnings, sound=not faults)
    return dataclasses.replace(analysis, result=result)


def _by_storey(
    house: House,
    record: Record,
    calibration: Sequence[Alignment],
    weights: Weights,
    prior: PriorLean,
) -> tuple[Analysis, Motion, list[Note]]:
    """All but the walls and the verdict; the motion on one clock; and what spoils the record."""
    motion = prepare_motion(house, record)
    found = measure_drifts(house, motion, record.sync_error_s or 0.0, calibration, prior)
    frame, masses_known = house.above_bearings(), storey_masses_kg(house) is not None
    axes = {axis: analyze_axis(frame, found, index, weights) for index, axis in enumerate(AXES)}
    storeys = tuple(_storey(axes, n + 1, masses_known) for n in range(len(house.storeys)))
    first_hz = min((a.modes[0].frequency_hz for a in axes.values() if a.modes), default=None)
    ground = measure_ground(house, found.motion, prior, found.sensors.moved)
    repairs = (*found.sensors.repairs, *motion.remarks, *found.levels.warnings)
    result = Result(
        verdict="unknown",
        warnings=(*repairs, *loosened(house), *_caveats(house, found, axes)),
        ground=ground if found.scale_known else replace(ground, tilt_rad=None, slide_m=None),
        storeys=storeys,
        modes={axis: along.modes for axis, along in axes.items()},
        limits=house.applied_limits,
        calibration=found.levels.calibration,
        peak_missed=record.cut_short or peak_missed(house, motion),
        moved=tuple(found.sensors.moved),
    )
    curves = {(n, axis): c for axis, along in axes.items() for n, c in along.curves.items()}
    faults = [*implausible(house, first_hz), *found.faults, *misplaced(frame, found, storeys)]
    return Analysis(result, record.rate_hz, masses_known, curves), found.motion, faults


def _storey(axes: dict[Axis, AxisFindings], number: int, masses_known: bool) -> StoreyResult:
    x, y = (axes[axis].directions[number] for axis in AXES)
    curves = [along.curves[number] for along in axes.values() if number in along.curves]
    principal_deg = None
    if len(curves) == 2:
        principal_deg = principal_direction_deg(curves[0].drift_ratio, curves[1].drift_ratio)
    if not masses_known:
        x, y = per_mass(x), per_mass(y)
    return StoreyResult(x, y, principal_deg)


def _caveats(house: House, found: Measurement, axes: dict[Axis, AxisFindings]) -> Iterator[Note]:
    """Why values are missing, and what they rest on."""
    if all(sensor.level > 0 for sensor in house.sensors):
        yield note("analysis.no_foundation")
    elif house.base != "fixed" and all(sensor.mount != "ground" for sensor in house.sensors):
        yield note("analysis.no_slide")
    directions = [along.directions[n] for along in axes.values() for n in along.curves]
    if not directions:
        return
    for first, last in sorted({d.span for d in directions if d.span}):
        yield note("analysis.span", first=first, last=last)
    if not all(span.pair.on_post for span in found.levels.spans):
        yield note("analysis.no_residual")
    if storey_masses_kg(house) is None:
        yield note("analysis.equal_masses")
    elif any(storey.mass_kg is None for storey in house.storeys):
        yield note("analysis.estimated_masses")
    no_modes = any(along.curves and not along.modes for along in axes.values())
    if no_modes or any(d.damping_n_s_m is None and not d.span for d in directions):
        yield note("analysis.no_stiffness")
    if any(d.stiffness_loss_ratio is None for d in directions):
        yield note("analysis.no_loss")
