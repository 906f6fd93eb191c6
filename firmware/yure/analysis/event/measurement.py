"""The part of the analysis on which the verdict rests: drifts, the ground, and what spoils them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from yure.analysis.drift.levels import FloorMotions, measure_levels
from yure.analysis.event.drifts import only_leaning, side_by_side, storey_drift
from yure.analysis.event.soundness import SensorFindings, check_sensors, not_on_posts
from yure.analysis.quality.channels import Motion
from yure.analysis.quality.gravity import against_gravity
from yure.analysis.quality.timing import align
from yure.arrays import Floats
from yure.model.house import House
from yure.model.lean import PriorLean
from yure.model.masses import masses_or_equal_kg
from yure.model.result import AXES, Alignment, StoreyResult
from yure.wording.notes import Note, note

# Standard errors of a sensor's clock. Judgement: past the first, an error in time is no longer a
# small part of a cycle, and the bound cannot be trusted to hold it; past the second, nothing is.
_SYNC_LOST_S, _NOTHING_PROVED_S = 0.03, 0.08


@dataclass(frozen=True, eq=False)
class Measurement:
    motion: Motion  # on one clock
    masses_kg: Floats  # 1 each if they are unknown
    levels: FloorMotions
    storeys: tuple[StoreyResult, ...]  # with their drifts only
    sensors: SensorFindings
    faults: tuple[Note, ...]  # any of these spoils the record
    scale_known: bool  # or the unit is wrong, and no number means anything


def measure_drifts(
    house: House,
    motion: Motion,
    sync_error_s: float,
    calibration: Sequence[Alignment],
    prior: PriorLean,
) -> Measurement:
    masses_kg = masses_or_equal_kg(house)
    motion, lags = align(house, motion, sync_error_s)
    clock_error_s = max((lag.error_s for lag in lags.values()), default=0.0)
    lags = {n: lag._replace(error_s=min(lag.error_s, _NOTHING_PROVED_S)) for n, lag in lags.items()}
    frame = house.above_bearings()
    levels = measure_levels(frame, motion, masses_kg, calibration, lags)
    if on_floors := not_on_posts(levels.spans):
        mounted = (replace(s, mount="floor") if s.name in on_floors else s for s in frame.sensors)
        frame = replace(frame, sensors=tuple(mounted))
        levels = measure_levels(frame, motion, masses_kg, calibration, lags)
    sensors = check_sensors(motion, levels.spans, lags)
    sensors.repairs.extend(note("analysis.not_on_post", sensor=name) for name in on_floors)
    off_scale = tuple(against_gravity(motion))
    believed = () if off_scale or clock_error_s > _NOTHING_PROVED_S else levels.spans
    storeys = list(unmeasured_storeys(house, prior))
    for index, axis in enumerate(AXES):
        for spans in side_by_side(believed, index):
            drift = storey_drift(frame, motion, spans, prior)
            for n in range(spans[0].lower, spans[0].upper):
                storeys[n] = replace(storeys[n], **{axis: drift})
    faults = [*motion.faults, *off_scale, *sensors.faults, *_not_covered(frame, levels)]
    if clock_error_s > _SYNC_LOST_S or math.isinf(sync_error_s):
        faults.append(note("analysis.sync_lost"))
    return Measurement(
        motion, masses_kg, levels, tuple(storeys), sensors, tuple(faults), not off_scale
    )


def unmeasured_storeys(house: House, prior: PriorLean) -> tuple[StoreyResult, ...]:
    return tuple(
        StoreyResult(only_leaning(prior.of_storey(n, 0)), only_leaning(prior.of_storey(n, 1)))
        for n in range(1, len(house.storeys) + 1)
    )


def _not_covered(house: House, levels: FloorMotions) -> Iterator[Note]:
    if all(sensor.level == 0 for sensor in house.sensors):
        yield note("analysis.ground_only")
        return
    for index, axis in enumerate(AXES):
        seen = {n + 1 for s in levels.spans if s.axis == index for n in range(s.lower, s.upper)}
        missing = [n for n in range(1, len(house.storeys) + 1) if n not in seen]
        if not seen:
            yield note("analysis.unmeasured_axis", axis=axis)
        elif missing:
            yield note("analysis.unmeasured", storeys=", ".join(map(str, missing)), axis=axis)
