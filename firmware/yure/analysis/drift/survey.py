"""One pass up a house, from place to place.

The house is a shear building: a storey carries the inertia of the floors above it, and each place
is held against the nearest one below it. A post's reading has the pull of gravity, g·d/h, taken
out before it serves as the lower end of the next span. So has the mismatch that was found, and
the error of that widens the prior of the next span.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from yure.analysis.drift import matching
from yure.analysis.drift.matching import AS_DELIVERED, Mismatch
from yure.analysis.drift.mounts import post_drift_m
from yure.analysis.drift.readings import PlaceAcceleration, any_of
from yure.analysis.drift.regressors import Regressors, SensorPair
from yure.analysis.drift.track import DriftEstimate, Tracker
from yure.analysis.drift.vertical import vertical_mismatch
from yure.analysis.mechanics.modes import first_frequency_hz
from yure.analysis.mechanics.restoring_force import storey_shear_n
from yure.analysis.quality.channels import Channel, Motion
from yure.arrays import GRAVITY_M_S2, Floats
from yure.model.house import House

LevelAxis = tuple[int, int]  # axis 0 is x
_ABOVE_EACH_OTHER_M = 2.0
_SLOWEST_HZ_M = 6.0  # first frequency times height: a fifth of the usual, as near collapse


class _Shears(NamedTuple):
    """Along one axis."""

    per_storey: Floats  # (storey, sample), per unit of the house's mass
    first_mode_hz: float


@dataclass(frozen=True, eq=False)
class _Footing:
    """What a place is held against: the mean of these."""

    stations: tuple["Station", ...]

    @property
    def reading(self) -> PlaceAcceleration:
        return self.stations[0].reading

    def true_m_s2(self, axis: int) -> Floats:
        return np.asarray(np.mean([station.true_m_s2[axis] for station in self.stations], axis=0))

    def carried_error(self, axis: int) -> Floats:
        return np.asarray(
            np.max([station.carried_error[axis] for station in self.stations], axis=0)
        )

    def channels(self, axis: int) -> tuple[Channel, ...]:
        return tuple(key for station in self.stations for key in station.reading.channels[axis])


@dataclass(eq=False)
class Station:
    """A place, and what has been learnt of it."""

    reading: PlaceAcceleration
    below: dict[int, _Footing]  # per axis; the lowest place has none
    lead_error_s: float  # of its clock, before this fit
    true_m_s2: Floats  # (axis, sample): matched to the lowest place, and upright
    lean_m_s2: Floats  # gravity's part of the reading
    vertical_gain: Floats | None = None  # (value, standard error)
    vertical_lead_s: Floats | None = None
    mismatch: Mismatch | None = None
    remembered: Mismatch | None = None
    carried_error: Floats = field(default_factory=lambda: np.zeros((2, 4)))  # in `true_m_s2`
    pairs: dict[int, SensorPair] = field(default_factory=dict)
    regressors: dict[int, Regressors] = field(default_factory=dict)
    tracks: dict[int, DriftEstimate] = field(default_factory=dict)


def floor_accel_m_s2(house: House, accel_m_s2: dict[LevelAxis, Floats], axis: int) -> Floats:
    """(floor, sample) from level 1 up. A floor without a sensor moves between its neighbours,
    as in a straight first mode."""
    known = sorted(level for level, along in accel_m_s2 if along == axis)
    if len(known) == len(house.storeys) + 1:
        return np.array([accel_m_s2[level, axis] for level in known[1:]])
    heights_m = np.cumsum([0.0, *(storey.height_m for storey in house.storeys)])
    shares = [np.interp(heights_m[1:], heights_m[known], unit) for unit in np.eye(len(known))]
    floors: Floats = np.transpose(shares) @ np.stack([accel_m_s2[n, axis] for n in known])
    return floors


class DriftSurvey:
    def __init__(
        self,
        house: House,
        motion: Motion,
        masses_kg: Floats,
        readings: list[PlaceAcceleration],
        lead_errors_s: dict[str, float],
    ) -> None:
        self._house, self._motion, self._masses_kg = house, motion, masses_kg
        self._rest = np.zeros(motion.count)
        verticals = (r.vertical_m_s2 for r in readings if r.vertical_m_s2 is not None)
        self._vertical_m_s2 = next(verticals, self._rest)
        self._stations: list[Station] = []
        for reading in readings:
            self._add(reading, max(lead_errors_s.get(s.name, 0.0) for s in reading.sensors))
        self.uppers = [station for station in self._stations if station.below]

    def level_accel_m_s2(self) -> dict[LevelAxis, Floats]:
        rows: dict[LevelAxis, list[Floats]] = {}
        for station in self._stations:
            for axis in station.reading.channels:
                zero_m_s2 = station.tracks[axis].zero_m_s2 if axis in station.tracks else 0.0
                steady_m_s2 = station.true_m_s2[axis] - zero_m_s2
                rows.setdefault((station.reading.level, axis), []).append(steady_m_s2)
        return {key: np.mean(on_level, axis=0) for key, on_level in rows.items()}

    def track_all(self, spread: Floats, rough: bool) -> list[Mismatch]:
        """Returns what this record alone says of each upper place's mismatch."""
        shears = self._shears()
        return [self._track(upper, shears, spread, rough) for upper in self.uppers]

    def pairs_as_read(self) -> list[SensorPair]:
        """Of every span and axis, before any tracking."""
        shears = self._shears()
        return [
            self._pair(upper, upper.reading.accel_m_s2, axis, shears)
            for upper in self.uppers
            for axis in upper.below
        ]

    def _add(self, reading: PlaceAcceleration, lead_error_s: float) -> None:
        lower = [station for station in self._stations if station.reading.level < reading.level]
        below = {}
        for axis in reading.channels:
            along = [station for station in lower if axis in station.reading.channels]
            if along := [s for s in along if s.reading.level == along[-1].reading.level]:
                below[axis] = _under(reading, along, self._house)
        read = reading.accel_m_s2
        station = Station(reading, below, lead_error_s, read.copy(), np.zeros_like(read))
        self._stations.append(station)
        for axis in below if reading.on_post else ():
            height_m, across = (
                self._height_m(station, axis),
                read[axis] - below[axis].true_m_s2(axis),
            )
            drift_m = post_drift_m(across, self._motion.rate_hz, height_m)
            station.lean_m_s2[axis] = -GRAVITY_M_S2 * drift_m / height_m
        station.true_m_s2 -= station.lean_m_s2
        base = self._stations[0].reading
        if below and reading.vertical_m_s2 is not None and base.vertical_m_s2 is not None:
            horizontal = np.vstack([read, base.accel_m_s2])
            if found := vertical_mismatch(
                reading.vertical_m_s2, base.vertical_m_s2, horizontal, self._motion.rate_hz
            ):
                station.vertical_gain, station.vertical_lead_s = np.transpose(found)

    def _track(
        self, upper: Station, shears: dict[int, _Shears], spread: Floats, rough: bool
    ) -> Mismatch:
        undone, read = np.zeros((2, 4)), upper.reading.accel_m_s2
        if upper.mismatch:
            undone = upper.mismatch.value
            read = upper.mismatch.undo(read, self._vertical_m_s2, self._motion.rate_hz)
        lead_s = upper.vertical_lead_s
        prior = matching.expected(spread, upper.remembered, lead_s, upper.lead_error_s)
        wide = matching.expected(AS_DELIVERED, None, lead_s, upper.lead_error_s)
        value, error, true = wide.value - undone, wide.error.copy(), read.copy()
        for axis, lower in upper.below.items():
            pair = upper.pairs[axis] = self._pair(upper, read, axis, shears)
            if earlier := upper.tracks.get(axis):
                upper.regressors[axis].update(pair, earlier.drift_m)
            else:
                upper.regressors[axis] = Regressors(pair)
            tracker, carried = Tracker(pair, upper.regressors[axis]), lower.carried_error(axis)
            mean, doubt = prior.value[axis] - undone[axis], np.hypot(prior.error[axis], carried)
            track = tracker.solve(mean, doubt, rough, earlier.hypothesis if earlier else None)
            upper.carried_error[axis] = matching.carried(track.mismatch_error, carried)
            value[axis], error[axis] = tracker.mismatch(value[axis], np.hypot(error[axis], carried))
            if track.doubtful:  # then it says nothing of the chips
                value[axis], error[axis] = wide.value[axis] - undone[axis], wide.error[axis]
            elif matching.is_absurd(value[axis] + undone[axis]):
                # Better the sensors as they are than a match that explains the drift away.
                track = tracker.solve(-undone[axis], 1e-6 * AS_DELIVERED)
            upper.tracks[axis] = track
            if pair.on_post:
                up_m_s2 = GRAVITY_M_S2 + self._vertical_m_s2
                upper.lean_m_s2[axis] = -up_m_s2 * track.drift_m / pair.height_m
            true[axis] -= track.correction_m_s2 + upper.lean_m_s2[axis]
        upper.mismatch, upper.true_m_s2 = matching.from_axes(value + undone, error), true
        return upper.mismatch

    def _pair(
        self, upper: Station, read: Floats, axis: int, shears: dict[int, _Shears]
    ) -> SensorPair:
        motion, lower = self._motion, upper.below[axis]
        own, under = upper.reading.channels[axis], lower.channels(axis)
        noises = [sum(motion.noise_m_s2[key] for key in keys) / len(keys) for keys in (own, under)]
        level, other = lower.reading.level, 1 - axis
        return SensorPair(
            rate_hz=motion.rate_hz,
            height_m=self._height_m(upper, axis),
            on_post=upper.reading.on_post,
            upper_m_s2=read[axis],
            lower_m_s2=lower.true_m_s2(axis),
            sideways_m_s2=read[other],
            vertical_m_s2=self._vertical_m_s2,
            shear=shears[axis].per_storey[level],
            noise_m_s2=math.hypot(*noises),
            suspect=any_of(motion.suspect, own + under),
            blank=any_of(motion.blank, own + under),
            sideways_shear=shears[other].per_storey[level] if other in shears else None,
            first_mode_hz=shears[axis].first_mode_hz,
            starts_still=motion.starts_still,
            ends_still=motion.ends_still,
            timber=self._house.structure in ("wood", "traditional-wood"),
        )

    def _shears(self) -> dict[int, _Shears]:
        accel_m_s2, shares = self.level_accel_m_s2(), self._masses_kg / self._masses_kg.sum()
        ground_m_s2 = self._stations[0].true_m_s2
        height_m = sum(storey.height_m for storey in self._house.storeys)
        shears = {}
        for axis in {axis for upper in self.uppers for axis in upper.below}:
            shear = storey_shear_n(shares, floor_accel_m_s2(self._house, accel_m_s2, axis))
            hertz = first_frequency_hz(ground_m_s2[axis], shear[0], self._motion.rate_hz)
            shears[axis] = _Shears(shear, max(hertz, _SLOWEST_HZ_M / height_m))
        return shears

    def _height_m(self, upper: Station, axis: int) -> float:
        between = self._house.storeys[upper.below[axis].reading.level : upper.reading.level]
        return sum(storey.height_m for storey in between)


def _under(upper: PlaceAcceleration, lower: list[Station], house: House) -> _Footing:
    """The place right below `upper`, or else the mean of that level, as for one in mid-plan."""
    own = upper.sensors[0].position_m
    for station in lower:
        other = station.reading.sensors[0].position_m
        if own and other and math.dist(own, other) <= _ABOVE_EACH_OTHER_M:
            return _Footing((station,))
    if not own and sum(sensor.level == upper.level for sensor in house.sensors) > 1:
        apart = [np.linalg.norm(upper.accel_m_s2 - s.reading.accel_m_s2) for s in lower]
        return _Footing((lower[int(np.argmin(apart))],))
    return _Footing(tuple(lower))
