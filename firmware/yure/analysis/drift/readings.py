"""The sensors turned the right way, as the places whose drift is measured.

Each sensor above the foundation is a place of its own, since their mean would hide a twist. With
a plan, whose walls are measured one by one, a level's sensors are merged at its centre of mass.
"""

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from yure.analysis.quality.channels import Channel, Motion
from yure.analysis.quality.orientation import describe_turn, find_turn
from yure.arrays import Bools, Floats
from yure.model.house import House, Sensor
from yure.model.result import AXES, Axis
from yure.wording.notes import Note


@dataclass(frozen=True, eq=False)
class PlaceAcceleration:
    sensors: tuple[Sensor, ...]
    accel_m_s2: Floats  # (axis, sample); zero along an axis that was not measured
    channels: dict[int, tuple[Channel, ...]]  # behind each axis that was measured
    vertical_m_s2: Floats | None

    @property
    def name(self) -> str:
        return "+".join(sensor.name for sensor in self.sensors)

    @property
    def level(self) -> int:
        return self.sensors[0].level

    @property
    def on_post(self) -> bool:
        return self.sensors[0].mount == "post" and self.level > 0


def place_readings(house: House, motion: Motion) -> tuple[list[PlaceAcceleration], list[Note]]:
    """Lowest first, with a note for each sensor that had to be turned."""
    sensors = [
        sensor
        for sensor in sorted(house.sensors, key=lambda sensor: sensor.level)
        if any((sensor.name, axis) in motion.accel_m_s2 for axis in AXES)
    ]
    rest = np.zeros(motion.count)
    read = {
        sensor.name: np.stack([motion.accel_m_s2.get((sensor.name, a), rest) for a in AXES])
        for sensor in sensors
    }
    turns = _turns(read, motion, sum(storey.height_m for storey in house.storeys))
    turned = {name: turns[name] @ a if name in turns else a for name, a in read.items()}
    places = groupby(sensors, key=lambda s: s.level if house.plan or not s.level else s.name)
    readings = [_merged(house, motion, list(together), turned) for _, together in places]
    return readings, [describe_turn(turn, name) for name, turn in turns.items()]


def _turns(read: dict[str, Floats], motion: Motion, height_m: float) -> dict[str, Floats]:
    """Each sensor against the one before it. If all others agree, the first is the odd one."""
    turns: dict[str, Floats] = {}
    for lower, upper in pairwise(read):
        noise_m_s2 = max(motion.noise_m_s2.get((upper, axis), 0.0) for axis in AXES)
        reference = turns[lower] @ read[lower] if lower in turns else read[lower]
        turn = find_turn(read[upper], reference, motion.rate_hz, noise_m_s2, height_m)
        if turn is not None:
            turns[upper] = turn
    found = np.array(list(turns.values()))
    if len(turns) == len(read) - 1 > 1 and np.ptp(found, axis=0).max() < 0.2:
        return {next(iter(read)): found[0].T}
    return turns


def any_of(masks: dict[Channel, Bools], channels: tuple[Channel, ...]) -> Bools | None:
    present = [masks[key] for key in channels if key in masks and masks[key].any()]
    return np.logical_or.reduce(present) if present else None


def _merged(
    house: House, motion: Motion, sensors: list[Sensor], turned: dict[str, Floats]
) -> PlaceAcceleration:
    level = sensors[0].level
    # A post's reading holds gravity and a floor's does not, so the two cannot be averaged.
    sensors = [sensor for sensor in sensors if sensor.mount == "post" and level > 0] or sensors
    names = [sensor.name for sensor in sensors]
    accel_m_s2, channels = np.zeros((2, motion.count)), {}
    for axis in (0, 1):
        weights = _weights(house, motion, level, names, AXES[axis])
        for (name, along), weight in weights.items():
            accel_m_s2[axis] += weight * turned[name][AXES.index(along)]
        if weights:
            channels[axis] = tuple(weights)
    verticals = [(name, "z") for name in names if (name, "z") not in motion.suspect]
    whole = [motion.accel_m_s2[key] for key in verticals if key in motion.accel_m_s2]
    vertical_m_s2 = np.mean(whole, axis=0) if whole else None
    return PlaceAcceleration(tuple(sensors), accel_m_s2, channels, vertical_m_s2)


def _weights(
    house: House, motion: Motion, level: int, names: list[str], axis: Axis
) -> dict[Channel, float]:
    usable = [key for key in motion.accel_m_s2 if key[0] in names]
    if house.plan:
        from yure.analysis.mechanics.layout import centre_weights

        return centre_weights(house, usable).get((level, axis), {})
    own = [key for key in usable if key[1] == axis]
    return {key: 1 / len(own) for key in own}
