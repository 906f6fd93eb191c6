"""Each level's true acceleration and each span's drift, in two passes up the house.

The first pass learns how the sensors differ. The second undoes that and measures the drift.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from yure.analysis.drift import matching
from yure.analysis.drift.bound import Bounds, peak_bounds
from yure.analysis.drift.matching import AS_DELIVERED
from yure.analysis.drift.readings import PlaceAcceleration, place_readings
from yure.analysis.drift.regressors import RegressorColumn, SensorPair
from yure.analysis.drift.survey import DriftSurvey, LevelAxis, Station
from yure.analysis.drift.track import DriftEstimate
from yure.analysis.quality.channels import Motion
from yure.analysis.quality.timing import Lag
from yure.arrays import Floats
from yure.model.house import House
from yure.model.result import Alignment
from yure.wording.notes import Note, note


@dataclass(frozen=True, eq=False)
class Span:
    """The storeys between a place and the nearest one below it, along one axis."""

    axis: int
    bottom: PlaceAcceleration
    top: PlaceAcceleration
    pair: SensorPair
    track: DriftEstimate
    bounds: Bounds
    disagrees: bool  # its sensors differ as no two chips do, so the drift is not to be believed

    @property
    def lower(self) -> int:
        return self.bottom.level

    @property
    def upper(self) -> int:
        return self.top.level

    @property
    def height_m(self) -> float:
        return self.pair.height_m

    @property
    def closed(self) -> bool:
        """Seen from rest to rest, without a gap."""
        return len(self.track.extremes_m) == 1


@dataclass(frozen=True, eq=False)
class FloorMotions:
    accel_m_s2: dict[LevelAxis, Floats]
    spans: tuple[Span, ...] = ()
    calibration: tuple[Alignment, ...] = ()
    warnings: tuple[Note, ...] = ()


def measure_levels(
    house: House,
    motion: Motion,
    masses_kg: Floats,
    calibration: Sequence[Alignment],
    lags: Mapping[str, Lag],
) -> FloorMotions:
    readings, turns = place_readings(house, motion)
    survey = DriftSurvey(
        house, motion, masses_kg, readings, {n: lag.error_s for n, lag in lags.items()}
    )
    uppers = survey.uppers
    if not uppers:
        return FloorMotions(survey.level_accel_m_s2())
    names = [(upper.reading.name, readings[0].name) for upper in uppers]
    first = survey.track_all(AS_DELIVERED, rough=True)
    if any(track.zero_m_s2.any() for upper in uppers for track in upper.tracks.values()):
        # That zero was in the shear too, and misled the fit. Now it can be taken out.
        for upper in uppers:
            upper.mismatch = None
        first = survey.track_all(AS_DELIVERED, rough=True)
    vertical_gains = [upper.vertical_gain for upper in uppers if upper.vertical_gain is not None]
    spread = matching.typical_spread(first, vertical_gains)
    for upper, pair, now in zip(uppers, names, first, strict=True):
        upper.remembered = matching.remembered(calibration, *pair, now)
    found = survey.track_all(spread, rough=False)
    kept = tuple(
        matching.to_keep(*pair, now, upper.remembered, lags.get(pair[0], Lag()).removed_s)
        for upper, pair, now in zip(uppers, names, found, strict=True)
    )
    scale = np.ones(2)
    mismatched = any(now.noticeable for now in found)
    if mismatched:
        # All levels were matched to the lowest, but the mean of the chips is nearer the truth.
        scale += np.sum([now.value[:, RegressorColumn.GAIN] for now in found], axis=0) / len(
            readings
        )
    else:
        # A mismatch within its own error would only add noise to the stiffness.
        for upper in uppers:
            upper.true_m_s2 = upper.reading.accel_m_s2 - upper.lean_m_s2
    gain_error = matching.common_gain_error(spread, len(readings))
    return FloorMotions(
        accel_m_s2={key: scale[key[1]] * a for key, a in survey.level_accel_m_s2().items()},
        spans=tuple(
            _span(
                upper, axis, float(scale[axis]), gain_error, before.absurd[axis] or now.absurd[axis]
            )
            for upper, before, now in zip(uppers, first, found, strict=True)
            for axis in upper.below
        ),
        calibration=kept,
        warnings=(*turns, *([note("analysis.uncalibrated")] if mismatched else [])),
    )


def _span(upper: Station, axis: int, scale: float, gain_error: float, disagrees: bool) -> Span:
    lower, pair = upper.below[axis], upper.pairs[axis]
    track = upper.tracks[axis].scaled(scale)
    # Both ends were scaled to match what lies below them, and share the error of that.
    gain_error = math.hypot(gain_error, lower.carried_error(axis)[RegressorColumn.GAIN])
    post_over_span = pair.on_post and upper.reading.level - lower.reading.level > 1
    bounds = peak_bounds(track, gain_error, post_over_span)
    return Span(axis, lower.reading, upper.reading, pair, track, bounds, disagrees)
