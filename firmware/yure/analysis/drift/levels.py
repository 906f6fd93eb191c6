"""Works up a house from sensor to sensor: each level's true acceleration, each span's drift.

The first pass learns how the sensors differ. The second undoes that and measures the drift.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from yure.analysis.drift import matching
from yure.analysis.drift.matching import AS_DELIVERED, Mismatch
from yure.analysis.drift.mounts import post_drift_m
from yure.analysis.drift.orientation import describe_turn, find_turn
from yure.analysis.drift.track import Pair, Track, Tracker
from yure.analysis.motion import Channel, Motion
from yure.arrays import GRAVITY_M_S2, Bools, Floats
from yure.house import House, Sensor
from yure.notes import Note, note
from yure.result import AXES, Alignment

Place = tuple[int, int]  # level, axis (0 is x)


@dataclass(frozen=True, eq=False)
class Span:
    """The storeys between two neighbouring levels that have sensors, along one axis."""

    axis: int
    lower: int
    upper: int
    height_m: float
    on_post: bool
    drift_m: Floats
    tracks: tuple[Track, ...]  # of each sensor on the upper level, on the drift's scale


@dataclass(frozen=True, eq=False)
class Levels:
    accel_m_s2: dict[Place, Floats]
    spans: tuple[Span, ...] = ()
    gain_error: float = 0.0  # of all sensors together, which no record can show
    calibration: tuple[Alignment, ...] = ()
    warnings: tuple[Note, ...] = ()


@dataclass(eq=False)
class _Sensor:
    """A sensor above the lowest level, and what has been learnt of it."""

    spec: Sensor
    read_m_s2: Floats  # (axis, sample), turned the right way
    below: dict[int, int]  # per axis that it measures: the level that it is held against
    lean_m_s2: Floats  # gravity's part of the reading, taken away
    true_m_s2: Floats
    mismatch: Mismatch | None = None
    remembered: Mismatch | None = None
    tracks: dict[int, Track] = field(default_factory=dict)


def measure_levels(
    house: House,
    motion: Motion,
    masses_kg: Floats,
    calibration: Sequence[Alignment] = (),
    sync_error_s: float = 0.0,
) -> Levels:
    return _Survey(house, motion, masses_kg, sync_error_s).run(calibration)


def floor_accel_m_s2(house: House, accel_m_s2: dict[Place, Floats], axis: int) -> Floats:
    """(floor, sample) from level 1 up. A floor without a sensor moves between its neighbours,
    as in a straight first mode."""
    known = sorted(level for level, along in accel_m_s2 if along == axis)
    heights_m = _level_heights_m(house)
    shares = [np.interp(heights_m[1:], heights_m[known], unit) for unit in np.eye(len(known))]
    if len(known) == len(heights_m):
        return np.stack([accel_m_s2[level, axis] for level in known[1:]])
    return np.transpose(shares) @ np.stack([accel_m_s2[level, axis] for level in known])


def _level_heights_m(house: House) -> Floats:
    return np.cumsum([0.0, *(storey.height_m for storey in house.storeys)])


class _Survey:
    def __init__(self, house: House, motion: Motion, masses_kg: Floats, sync_s: float) -> None:
        self._house, self._motion, self._masses_kg = house, motion, masses_kg
        self._heights_m = _level_heights_m(house)
        self._least_spread = np.array([0, 0, 0, sync_s / 2])
        self._rest = np.zeros(motion.count)
        self._weights = _level_weights(house, motion)
        self._by_level = sorted(house.sensors, key=lambda sensor: sensor.level)
        verticals = (motion.accel_m_s2.get((sensor.name, "z")) for sensor in self._by_level)
        self._vertical_m_s2 = next((z for z in verticals if z is not None), self._rest)
        self._sensors: dict[str, _Sensor] = {}
        self._accel_m_s2: dict[Place, Floats] = {}
        self._warnings: list[Note] = []

    def run(self, calibration: Sequence[Alignment]) -> Levels:
        for spec in self._by_level:
            self._add(spec)
        upper = [sensor for sensor in self._sensors.values() if sensor.below]
        if not upper:
            return Levels(self._accel_m_s2)
        found = self._pass(upper, AS_DELIVERED)
        spread = matching.typical_spread(found)
        for sensor, now in zip(upper, found, strict=True):
            sensor.remembered = matching.remembered(calibration, *self._names(sensor), now)
        found = self._pass(upper, spread)
        kept = tuple(
            matching.to_keep(*self._names(sensor), now, sensor.remembered)
            for sensor, now in zip(upper, found, strict=True)
        )
        if any(now.noticeable for now in found):
            self._warnings.append(note("analysis.uncalibrated"))
        else:
            # A mismatch within its own error would only add noise to the stiffness.
            for sensor in upper:
                sensor.true_m_s2 = sensor.read_m_s2 - sensor.lean_m_s2
                self._combine(sensor.spec.level)
        scales = [self._common_scale(upper, axis) for axis in (0, 1)]
        return Levels(
            accel_m_s2={place: scales[place[1]] * a for place, a in self._accel_m_s2.items()},
            spans=tuple(self._spans(scales)),
            gain_error=float(spread[0] / np.sqrt(2 * len(self._sensors))),
            calibration=kept,
            warnings=tuple(self._warnings),
        )

    def _add(self, spec: Sensor) -> None:
        motion = self._motion
        read = np.stack([motion.accel_m_s2.get((spec.name, a), self._rest) for a in AXES])
        below = {}
        for axis, name in enumerate(AXES):
            lower = [n for n, along in self._weights if along == axis and n < spec.level]
            if lower and (spec.name, name) in motion.accel_m_s2:
                below[axis] = max(lower)
        sensor = self._sensors[spec.name] = _Sensor(spec, read, below, 0 * read, read)
        if below:
            lower_m_s2 = np.stack([self._lower_m_s2(sensor, axis) for axis in (0, 1)])
            noise_m_s2 = self._noise_m_s2(sensor, min(below))
            turn = find_turn(read, lower_m_s2, motion.rate_hz, noise_m_s2, self._heights_m[-1])
            if turn is not None:
                sensor.read_m_s2 = turn @ read
                self._warnings.append(describe_turn(turn, spec.name))
            for axis in below if spec.mount == "post" else ():
                height_m = self._height_m(sensor, axis)
                across = sensor.read_m_s2[axis] - lower_m_s2[axis]
                drift_m = post_drift_m(across, motion.rate_hz, height_m)
                sensor.lean_m_s2[axis] = -GRAVITY_M_S2 * drift_m / height_m
            sensor.true_m_s2 = sensor.read_m_s2 - sensor.lean_m_s2
        self._combine(spec.level)

    def _pass(self, sensors: list[_Sensor], spread: Floats) -> list[Mismatch]:
        """Tracks every sensor. Returns what this record alone says of each one's mismatch."""
        shears = {}
        for axis in {axis for sensor in sensors for axis in sensor.below}:
            inertia = (
                floor_accel_m_s2(self._house, self._accel_m_s2, axis) * self._masses_kg[:, None]
            )
            shears[axis] = inertia[::-1].cumsum(axis=0)[::-1] / -self._masses_kg.sum()
        return [self._track(sensor, shears, spread) for sensor in sensors]

    def _track(self, sensor: _Sensor, shears: dict[int, Floats], spread: Floats) -> Mismatch:
        undone = np.zeros((2, 4))
        read = sensor.read_m_s2
        if sensor.mismatch:
            undone = sensor.mismatch.value
            read = sensor.mismatch.undo(read, self._vertical_m_s2, self._motion.rate_hz)
        prior = sensor.remembered or Mismatch(np.zeros((2, 4)), np.tile(spread, (2, 1)))
        wide = np.maximum(AS_DELIVERED, self._least_spread)
        value, error = np.zeros((2, 4)), np.tile(wide, (2, 1))
        sensor.true_m_s2 = read.copy()
        for axis, lower in sensor.below.items():
            pair = self._pair(sensor, read, axis, shears[axis][lower])
            earlier = sensor.tracks.get(axis)
            tracker = Tracker(pair, earlier.drift_m if earlier else None)
            track = sensor.tracks[axis] = tracker.solve(
                prior.value[axis] - undone[axis],
                np.maximum(np.minimum(prior.error[axis], spread), self._least_spread),
                rough=earlier is None,
            )
            value[axis], error[axis] = tracker.mismatch(-undone[axis], wide)
            if pair.on_post:
                up_m_s2 = GRAVITY_M_S2 + self._vertical_m_s2
                sensor.lean_m_s2[axis] = -up_m_s2 * track.drift_m / pair.height_m
            sensor.true_m_s2[axis] -= track.correction_m_s2 + sensor.lean_m_s2[axis]
        sensor.mismatch = matching.from_axes(value + undone, error)
        self._combine(sensor.spec.level)
        return sensor.mismatch

    def _pair(self, sensor: _Sensor, read_m_s2: Floats, axis: int, shear: Floats) -> Pair:
        channels = self._channels(sensor, axis)
        return Pair(
            rate_hz=self._motion.rate_hz,
            height_m=self._height_m(sensor, axis),
            on_post=sensor.spec.mount == "post",
            upper_m_s2=read_m_s2[axis],
            lower_m_s2=self._lower_m_s2(sensor, axis),
            sideways_m_s2=(read_m_s2[1 - axis] + self._lower_m_s2(sensor, 1 - axis)) / 2,
            vertical_m_s2=self._vertical_m_s2,
            shear=shear,
            noise_m_s2=self._noise_m_s2(sensor, axis),
            suspect=_union(self._motion.suspect, channels),
            blank=_union(self._motion.blank, channels),
        )

    def _combine(self, level: int) -> None:
        for axis in (0, 1):
            weights = self._weights.get((level, axis), {})
            if weights and all(name in self._sensors for name, _ in weights):
                parts = (
                    weight * self._sensors[name].true_m_s2[AXES.index(along)]
                    for (name, along), weight in weights.items()
                )
                self._accel_m_s2[level, axis] = sum(parts, self._rest)

    def _common_scale(self, sensors: list[_Sensor], axis: int) -> float:
        """All levels were matched to the lowest, but the mean of the chips is nearer the truth."""
        gains = [s.mismatch.value[axis, 0] for s in sensors if s.mismatch and s.mismatch.noticeable]
        return float(1 + sum(gains) / (len(sensors) + 1))

    def _spans(self, scales: list[float]) -> Iterable[Span]:
        for (level, axis), weights in sorted(self._weights.items()):
            own = [self._sensors[name] for name, along in weights if along == AXES[axis]]
            if axis not in own[0].below:
                continue
            parts = (
                weight * track.drift_m
                for (name, along), weight in weights.items()
                if (track := self._sensors[name].tracks.get(AXES.index(along)))
            )
            yield Span(
                axis=axis,
                lower=own[0].below[axis],
                upper=level,
                height_m=self._height_m(own[0], axis),
                on_post=all(sensor.spec.mount == "post" for sensor in own),
                drift_m=scales[axis] * sum(parts, self._rest),
                tracks=tuple(sensor.tracks[axis].scaled(scales[axis]) for sensor in own),
            )

    def _lower_m_s2(self, sensor: _Sensor, axis: int) -> Floats:
        return self._accel_m_s2[sensor.below[axis], axis] if axis in sensor.below else self._rest

    def _height_m(self, sensor: _Sensor, axis: int) -> float:
        return float(self._heights_m[sensor.spec.level] - self._heights_m[sensor.below[axis]])

    def _channels(self, sensor: _Sensor, axis: int) -> list[Channel]:
        return [(sensor.spec.name, AXES[axis]), *self._weights[sensor.below[axis], axis]]

    def _noise_m_s2(self, sensor: _Sensor, axis: int) -> float:
        own, *lower = (self._motion.noise_m_s2[key] for key in self._channels(sensor, axis))
        return float(np.hypot(own, np.mean(lower)))

    def _names(self, sensor: _Sensor) -> tuple[str, str]:
        """Its own, and that of the sensor to which all are matched."""
        return sensor.spec.name, self._by_level[0].name


def _level_weights(house: House, motion: Motion) -> dict[Place, dict[Channel, float]]:
    """How the channels of a level add up to the motion of its centre of mass."""
    if house.plan:
        from yure.analysis.walls.layout import centre_weights

        found = centre_weights(house, motion.accel_m_s2.keys())
        return {(level, AXES.index(axis)): weights for (level, axis), weights in found.items()}
    channels: dict[Place, list[Channel]] = {}
    for sensor in house.sensors:
        for axis, name in enumerate(AXES):
            if (sensor.name, name) in motion.accel_m_s2:
                channels.setdefault((sensor.level, axis), []).append((sensor.name, name))
    return {place: dict.fromkeys(keys, 1 / len(keys)) for place, keys in channels.items()}


def _union(masks: dict[Channel, Bools], channels: list[Channel]) -> Bools | None:
    present = [masks[key] for key in channels if key in masks]
    return np.logical_or.reduce(present) if present else None
