"""Works up a house from sensor to sensor: each level's true acceleration, each span's drift.

The house is a shear building: a storey carries the inertia of the floors above it, and each
level is held against the nearest one below that has a sensor. The first pass learns how the
sensors differ. The second undoes that and measures the drift. A post's reading has the pull of
gravity, g·d/h, taken out before it serves as the lower level of the next span.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from yure.analysis.drift import matching
from yure.analysis.drift.matching import AS_DELIVERED, Mismatch
from yure.analysis.drift.mounts import post_drift_m
from yure.analysis.drift.readings import LevelAcceleration, any_of, level_readings
from yure.analysis.drift.regressors import Regressors, SensorPair
from yure.analysis.drift.track import DriftEstimate, Tracker
from yure.analysis.drift.vertical import vertical_mismatch
from yure.analysis.mechanics.modes import first_frequency_hz
from yure.analysis.mechanics.restoring_force import storey_shear_n
from yure.analysis.quality.channels import Motion
from yure.arrays import GRAVITY_M_S2, Floats
from yure.model.house import House
from yure.model.result import Alignment
from yure.wording.notes import Note, note

Place = tuple[int, int]  # level, axis (0 is x)


@dataclass(frozen=True, eq=False)
class Span:
    """The storeys between two neighbouring levels that have sensors, along one axis."""

    axis: int
    lower: int
    upper: int
    height_m: float
    on_post: bool
    track: DriftEstimate
    twist_m: float = 0.0  # how much further than its centre the upper level was seen to move


@dataclass(frozen=True, eq=False)
class FloorMotions:
    accel_m_s2: dict[Place, Floats]
    spans: tuple[Span, ...] = ()
    gain_error: float = 0.0  # of all sensors together, which no record can show
    calibration: tuple[Alignment, ...] = ()
    warnings: tuple[Note, ...] = ()
    faults: tuple[Note, ...] = ()  # any of these rules out green


@dataclass(eq=False)
class _Upper:
    """A level above the lowest, and what has been learnt of it."""

    reading: LevelAcceleration
    below: dict[int, LevelAcceleration]  # per axis that it measures: what it is held against
    lean_m_s2: Floats  # gravity's part of the reading
    vertical_gain: Floats | None = None  # (value, standard error)
    vertical_lead_s: Floats | None = None
    mismatch: Mismatch | None = None
    remembered: Mismatch | None = None
    regressors: dict[int, Regressors] = field(default_factory=dict)  # of the first pass
    tracks: dict[int, DriftEstimate] = field(default_factory=dict)


def measure_levels(
    house: House,
    motion: Motion,
    masses_kg: Floats,
    calibration: Sequence[Alignment] = (),
    sync_error_s: float = 0.0,
) -> FloorMotions:
    readings, turns = level_readings(house, motion)
    survey = _Survey(house, motion, masses_kg, readings, sync_error_s)
    uppers = survey.uppers
    if not uppers:
        return FloorMotions(survey.accel_m_s2)
    names = [(upper.reading.name, readings[0].name) for upper in uppers]
    found = first = survey.track_all(AS_DELIVERED)
    vertical_gains = [upper.vertical_gain for upper in uppers if upper.vertical_gain is not None]
    spread = matching.typical_spread(found, vertical_gains)
    for upper, pair, now in zip(uppers, names, found, strict=True):
        upper.remembered = matching.remembered(calibration, *pair, now)
    found = survey.track_all(spread)
    kept = tuple(
        matching.to_keep(*pair, now, upper.remembered)
        for upper, pair, now in zip(uppers, names, found, strict=True)
    )
    scale = np.ones(2)
    mismatched = any(now.noticeable for now in found)
    if mismatched:
        # All levels were matched to the lowest, but the mean of the chips is nearer the truth.
        scale += np.sum([now.value[:, 0] for now in found], axis=0) / len(readings)
    else:
        # A mismatch within its own error would only add noise to the stiffness.
        for upper in uppers:
            survey.set_accel(upper.reading, upper.reading.accel_m_s2 - upper.lean_m_s2)
    return FloorMotions(
        accel_m_s2={place: scale[place[1]] * a for place, a in survey.accel_m_s2.items()},
        spans=tuple(survey.span(u, axis, scale[axis]) for u in uppers for axis in u.below),
        gain_error=matching.common_gain_error(spread, len(readings)),
        calibration=kept,
        warnings=(*turns, *([note("analysis.uncalibrated")] if mismatched else [])),
        faults=tuple(
            note("analysis.disagree", sensor=name)
            for (name, _), before, now in zip(names, first, found, strict=True)
            if before.absurd or now.absurd
        ),
    )


def floor_accel_m_s2(house: House, accel_m_s2: dict[Place, Floats], axis: int) -> Floats:
    """(floor, sample) from level 1 up. A floor without a sensor moves between its neighbours,
    as in a straight first mode."""
    known = sorted(level for level, along in accel_m_s2 if along == axis)
    if len(known) == len(house.storeys) + 1:
        return np.array([accel_m_s2[level, axis] for level in known[1:]])
    heights_m = _level_heights_m(house)
    shares = [np.interp(heights_m[1:], heights_m[known], unit) for unit in np.eye(len(known))]
    return np.transpose(shares) @ np.stack([accel_m_s2[level, axis] for level in known])


def _level_heights_m(house: House) -> Floats:
    return np.cumsum([0.0, *(storey.height_m for storey in house.storeys)])


class _Survey:
    def __init__(
        self,
        house: House,
        motion: Motion,
        masses_kg: Floats,
        readings: list[LevelAcceleration],
        sync_error_s: float,
    ) -> None:
        self._house, self._motion, self._masses_kg = house, motion, masses_kg
        self._heights_m = _level_heights_m(house)
        self._sync_error_s = sync_error_s
        self._rest = np.zeros(motion.count)
        verticals = (r.vertical_m_s2 for r in readings if r.vertical_m_s2 is not None)
        self._vertical_m_s2 = next(verticals, self._rest)
        self.accel_m_s2: dict[Place, Floats] = {}
        self.uppers: list[_Upper] = []
        for index, reading in enumerate(readings):
            self._add(reading, readings[:index])
        self._first_mode_hz = {
            axis: first_frequency_hz(
                readings[0].accel_m_s2[axis], self._shear(axis)[0], motion.rate_hz
            )
            for axis in self._axes()
        }

    def set_accel(self, reading: LevelAcceleration, accel_m_s2: Floats) -> None:
        for axis in reading.channels:
            self.accel_m_s2[reading.level, axis] = accel_m_s2[axis]

    def track_all(self, spread: Floats) -> list[Mismatch]:
        """Returns what this record alone says of each level's mismatch."""
        shears = {axis: self._shear(axis) for axis in self._axes()}
        return [self._track(upper, shears, spread) for upper in self.uppers]

    def span(self, upper: _Upper, axis: int, scale: float) -> Span:
        return Span(
            axis=axis,
            lower=upper.below[axis].level,
            upper=upper.reading.level,
            height_m=self._height_m(upper, axis),
            on_post=upper.reading.on_post,
            track=upper.tracks[axis].scaled(float(scale)),
            twist_m=upper.reading.twist_m[axis],
        )

    def _add(self, reading: LevelAcceleration, lower: list[LevelAcceleration]) -> None:
        below = {axis: r for r in lower for axis in reading.channels if axis in r.channels}
        upper = _Upper(reading, dict(sorted(below.items())), np.zeros_like(reading.accel_m_s2))
        for axis in below if reading.on_post else ():
            height_m = self._height_m(upper, axis)
            across = reading.accel_m_s2[axis] - self._lower_m_s2(upper, axis)
            drift_m = post_drift_m(across, self._motion.rate_hz, height_m)
            upper.lean_m_s2[axis] = -GRAVITY_M_S2 * drift_m / height_m
        self.set_accel(reading, reading.accel_m_s2 - upper.lean_m_s2)
        if not below:
            return
        self.uppers.append(upper)
        if reading.vertical_m_s2 is not None and lower[0].vertical_m_s2 is not None:
            horizontal = np.vstack([reading.accel_m_s2, lower[0].accel_m_s2])
            if found := vertical_mismatch(
                reading.vertical_m_s2, lower[0].vertical_m_s2, horizontal, self._motion.rate_hz
            ):
                upper.vertical_gain, upper.vertical_lead_s = np.transpose(found)

    def _track(self, upper: _Upper, shears: dict[int, Floats], spread: Floats) -> Mismatch:
        undone, read = np.zeros((2, 4)), upper.reading.accel_m_s2
        if upper.mismatch:
            undone = upper.mismatch.value
            read = upper.mismatch.undo(read, self._vertical_m_s2, self._motion.rate_hz)
        lead_s = upper.vertical_lead_s
        prior = matching.expected(spread, upper.remembered, lead_s, self._sync_error_s)
        wide = matching.expected(AS_DELIVERED, None, lead_s, self._sync_error_s)
        value, error, true = wide.value - undone, wide.error.copy(), read.copy()
        for axis in upper.below:
            pair, earlier = self._pair(upper, read, axis, shears), upper.tracks.get(axis)
            if earlier:
                regressors = upper.regressors.pop(axis)
                regressors.update(pair, earlier.drift_m)
            else:
                leaning_m = upper.lean_m_s2[axis] * (-pair.height_m / GRAVITY_M_S2)
                regressors = upper.regressors[axis] = Regressors(
                    pair, leaning_m if pair.on_post else None
                )
            tracker = Tracker(pair, regressors)
            track = tracker.solve(
                prior.value[axis] - undone[axis], prior.error[axis], rough=earlier is None
            )
            value[axis], error[axis] = tracker.mismatch(value[axis], error[axis])
            if matching.is_absurd(value[axis] + undone[axis]):
                # Better the sensors as they are than a match that explains the drift away.
                track = tracker.solve(-undone[axis], 1e-6 * AS_DELIVERED)
            upper.tracks[axis] = track
            if pair.on_post:
                up_m_s2 = GRAVITY_M_S2 + self._vertical_m_s2
                upper.lean_m_s2[axis] = -up_m_s2 * track.drift_m / pair.height_m
            true[axis] -= track.correction_m_s2 + upper.lean_m_s2[axis]
        upper.mismatch = matching.from_axes(value + undone, error)
        self.set_accel(upper.reading, true)
        return upper.mismatch

    def _pair(
        self, upper: _Upper, read: Floats, axis: int, shears: dict[int, Floats]
    ) -> SensorPair:
        motion, lower = self._motion, upper.below[axis]
        own, under = upper.reading.channels[axis], lower.channels[axis]
        noises = [sum(motion.noise_m_s2[key] for key in keys) / len(keys) for keys in (own, under)]
        return SensorPair(
            rate_hz=motion.rate_hz,
            height_m=self._height_m(upper, axis),
            on_post=upper.reading.on_post,
            upper_m_s2=read[axis],
            lower_m_s2=self._lower_m_s2(upper, axis),
            sideways_m_s2=(read[1 - axis] + self._lower_m_s2(upper, 1 - axis)) / 2,
            vertical_m_s2=self._vertical_m_s2,
            shear=shears[axis][lower.level],
            noise_m_s2=math.hypot(*noises),
            suspect=any_of(motion.suspect, own + under),
            blank=any_of(motion.blank, own + under),
            sideways_shear=shears[1 - axis][lower.level] if 1 - axis in shears else None,
            first_mode_hz=self._first_mode_hz[axis],
        )

    def _axes(self) -> set[int]:
        return {axis for upper in self.uppers for axis in upper.below}

    def _shear(self, axis: int) -> Floats:
        floors = floor_accel_m_s2(self._house, self.accel_m_s2, axis)
        return storey_shear_n(self._masses_kg / self._masses_kg.sum(), floors)

    def _lower_m_s2(self, upper: _Upper, axis: int) -> Floats:
        return self.accel_m_s2[upper.below[axis].level, axis] if axis in upper.below else self._rest

    def _height_m(self, upper: _Upper, axis: int) -> float:
        return float(
            self._heights_m[upper.reading.level] - self._heights_m[upper.below[axis].level]
        )
