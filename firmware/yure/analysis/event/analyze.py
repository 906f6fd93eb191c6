"""One earthquake, from a record to a verdict."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from yure.analysis.drift.levels import FloorMotions, measure_levels
from yure.analysis.event.ground import measure_ground
from yure.analysis.event.placement import misplaced
from yure.analysis.event.stiffness_spectrum import Weights
from yure.analysis.event.storeys import AxisFindings, analyze_axis, per_mass
from yure.analysis.mechanics.restoring_force import principal_direction_deg
from yure.analysis.quality.channels import prepare_motion
from yure.model.curves import Analysis
from yure.model.house import House
from yure.model.lean import PLUMB, PriorLean
from yure.model.masses import storey_masses_kg
from yure.model.plan_result import WallResult
from yure.model.plausibility import implausible
from yure.model.record import Record
from yure.model.result import AXES, Alignment, Axis, Result, StoreyAxisResult, StoreyResult
from yure.verdict.rules import judge
from yure.wording.notes import Note, note

_SYNC_LOST_S = 0.01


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
    motion = prepare_motion(house, record)
    ground, house = measure_ground(house, motion, prior), house.above_bearings()
    known_kg = storey_masses_kg(house)
    masses_kg = np.ones(len(house.storeys)) if known_kg is None else known_kg
    sync_error_s = record.sync_error_s or 0.0
    levels = measure_levels(house, motion, masses_kg, calibration, min(sync_error_s, _SYNC_LOST_S))
    axes = {
        axis: analyze_axis(house, motion, levels, masses_kg, index, weights, prior)
        for index, axis in enumerate(AXES)
    }
    storeys = tuple(_storey(axes, n + 1, known_kg is not None) for n in range(len(masses_kg)))
    faults = [*implausible(house), *motion.faults, *levels.faults, *_unmeasured(house, axes)]
    faults += misplaced(house, motion, levels, masses_kg, storeys)
    if not provisional and (record.cut_short or not motion.ends_still):
        faults.append(note("analysis.cut_short"))
    if sync_error_s > _SYNC_LOST_S:
        faults.append(note("analysis.sync_lost"))
    limits = house.applied_limits
    result = Result(
        verdict="unknown",
        warnings=(*faults, *levels.warnings, *_caveats(house, levels, axes, known_kg is not None)),
        ground=ground,
        storeys=storeys,
        modes={axis: found.modes for axis, found in axes.items()},
        limits=limits,
        calibration=levels.calibration,
        sound=not faults,
        peak_missed=bool(motion.suspect)
        or record.cut_short
        or not (motion.starts_still and motion.ends_still),
    )
    plan_curves = None
    if house.plan:
        from yure.analysis.walls import identify_walls

        plan = identify_walls(house, motion, known_kg, baseline=baseline)
        plan_curves, warnings = plan.curves, (*result.warnings, *plan.warnings)
        result = replace(
            result, walls=plan.walls, floors=plan.floors, twist=plan.twist, warnings=warnings
        )
    verdict, reasons = judge(storeys, result.walls, limits, not faults, ground)
    return Analysis(
        result=replace(result, verdict=verdict, reasons=reasons),
        rate_hz=record.rate_hz,
        masses_known=known_kg is not None,
        storeys={(n, axis): c for axis, found in axes.items() for n, c in found.curves.items()},
        plan_curves=plan_curves,
    )


def _storey(axes: dict[Axis, AxisFindings], number: int, masses_known: bool) -> StoreyResult:
    x, y = (axes[axis].directions.get(number, StoreyAxisResult()) for axis in AXES)
    curves = [found.curves[number] for found in axes.values() if number in found.curves]
    principal_deg = None
    if len(curves) == 2:
        principal_deg = principal_direction_deg(curves[0].drift_ratio, curves[1].drift_ratio)
    if not masses_known:
        x, y = per_mass(x), per_mass(y)
    return StoreyResult(x, y, principal_deg)


def _unmeasured(house: House, axes: dict[Axis, AxisFindings]) -> Iterator[Note]:
    if all(sensor.level == 0 for sensor in house.sensors):
        yield note("analysis.ground_only")
        return
    for axis, found in axes.items():
        missing = [n + 1 for n in range(len(house.storeys)) if n + 1 not in found.directions]
        if not found.directions:
            yield note("analysis.unmeasured_axis", axis=axis)
        elif missing:
            yield note("analysis.unmeasured", storeys=", ".join(map(str, missing)), axis=axis)


def _caveats(
    house: House, levels: FloorMotions, axes: dict[Axis, AxisFindings], masses_known: bool
) -> Iterator[Note]:
    """Why values are missing, and what they rest on."""
    if all(sensor.level > 0 for sensor in house.sensors):
        yield note("analysis.no_foundation")
    directions = [d for found in axes.values() for d in found.directions.values()]
    if not directions:
        return
    for first, last in sorted({d.span for d in directions if d.span}):
        yield note("analysis.span", first=first, last=last)
    if not all(span.on_post for span in levels.spans):
        yield note("analysis.no_residual")
    if not masses_known:
        yield note("analysis.equal_masses")
    elif any(storey.mass_kg is None for storey in house.storeys):
        yield note("analysis.estimated_masses")
    no_modes = any(found.directions and not found.modes for found in axes.values())
    if no_modes or any(d.damping_n_s_m is None and not d.span for d in directions):
        yield note("analysis.no_stiffness")
    if any(d.stiffness_loss_ratio is None for d in directions):
        yield note("analysis.no_loss")
