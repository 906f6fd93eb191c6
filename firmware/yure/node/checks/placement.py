"""Holds what the tap test found against the house's description, and mends the description."""

from collections import Counter
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from msgspec.structs import replace

from yure.arrays import GRAVITY_M_S2, Floats
from yure.model.house import House, Sensor
from yure.model.record import Record
from yure.model.values import Values
from yure.node.checks.axes import angle_deg, house_axes, nearest_axis, with_axes
from yure.node.checks.level import gravity_m_s2
from yure.node.checks.outcome import Check, found

Vector: TypeAlias = tuple[float, float, float]
Spot: TypeAlias = tuple[int, tuple[float, float] | None]  # level, and position in plan

_SQUARE_DEG = 25.0  # a tap by hand aims no better
_MOVED_DEG = 15.0


class Tapped(Values, frozen=True):
    """Where the installer stood when a sensor felt the taps; vectors are in its chip's axes."""

    spot: Spot
    push: Vector  # the house's +x
    gravity_m_s2: Vector

    @property
    def up(self) -> Floats:
        gravity = np.array(self.gravity_m_s2)
        return gravity if np.linalg.norm(gravity) > GRAVITY_M_S2 / 2 else np.array([0.0, 0.0, 1.0])

    @property
    def is_sideways(self) -> bool:
        return abs(angle_deg(np.array(self.push), self.up) - 90) < 45

    @property
    def forward(self) -> Floats:
        forward: Floats = np.array(self.push) * (nearest_axis(self.up) == 0)
        return forward


def spot_of(sensor: Sensor) -> Spot:
    return sensor.level, sensor.position_m


def with_tap(
    house: House, tapped: Mapping[str, Tapped], name: str, new: Tapped
) -> dict[str, Tapped]:
    """Adds a finding. A spot holds only so many sensors, so its oldest finding may give way."""
    room = sum(spot_of(sensor) == new.spot for sensor in house.sensors) - 1
    here = [other for other, old in tapped.items() if old.spot == new.spot and other != name]
    stale = {name, *here[: max(len(here) - room, 0)]}
    return {**{other: old for other, old in tapped.items() if other not in stale}, name: new}


def still_valid(tapped: Mapping[str, Tapped], record: Record | None) -> dict[str, Tapped]:
    """Without the findings of sensors that have since been turned over."""

    def moved(name: str, old: Tapped) -> bool:
        now = gravity_m_s2(record, name)
        if now is None:
            return False
        return angle_deg(replace(old, gravity_m_s2=tuple(now)).up, old.up) > _MOVED_DEG

    return {name: old for name, old in tapped.items() if not moved(name, old)}


def check_placement(sensor: Sensor, tapped: Tapped | None) -> list[Check]:
    if tapped is None:
        return [found("warn", "place_untested", sensor.name)]
    return [_check_place(sensor, tapped), _check_direction(sensor, tapped)]


def mended(house: House, tapped: Mapping[str, Tapped]) -> House:
    """The house as the taps found it.

    Sensors change places only once every place has a sensor again: half a swap would leave a
    level empty.
    """
    sensors = [_turned(sensor, tapped.get(sensor.name)) for sensor in house.sensors]
    spots = [tapped[s.name].spot if s.name in tapped else spot_of(s) for s in sensors]
    if Counter(spots) == Counter(map(spot_of, sensors)):
        mounts = {spot_of(sensor): sensor.mount for sensor in sensors}
        sensors = [
            sensor
            if spot == spot_of(sensor)
            else replace(sensor, level=spot[0], position_m=spot[1], mount=mounts[spot])
            for sensor, spot in zip(sensors, spots, strict=True)
        ]
    return replace(house, sensors=tuple(sensors))


def _check_place(sensor: Sensor, tapped: Tapped) -> Check:
    level, position_m = tapped.spot
    if level != sensor.level:
        return found("fail", "place_wrong", sensor.name)
    if position_m != sensor.position_m:
        return found("fail", "place_elsewhere", sensor.name)
    return found("pass", "place_ok", sensor.name)


def _check_direction(sensor: Sensor, tapped: Tapped) -> Check:
    axes = house_axes(sensor)
    if axes is None:
        return found("warn", "direction_unseen", sensor.name)
    forward = nearest_axis(tapped.forward)
    if (askew_deg := angle_deg(tapped.forward, forward)) > _SQUARE_DEG:
        return found("fail", "direction_askew", sensor.name, deg=askew_deg)
    if (along := float(axes[0] @ forward)) < 1:
        code = "direction_backwards" if along < 0 else "direction_turned"
        return found("fail", code, sensor.name)
    if axes[1] @ np.cross(nearest_axis(tapped.up), forward) < 1:
        return found("fail", "direction_mirrored", sensor.name)
    return found("pass", "direction_ok", sensor.name)


def _turned(sensor: Sensor, tapped: Tapped | None) -> Sensor:
    if tapped is None:
        return sensor
    code = _check_direction(sensor, tapped).finding.code
    wrong = code.endswith(("backwards", "turned", "mirrored"))
    return with_axes(sensor, tapped.up, tapped.forward) if wrong else sensor
