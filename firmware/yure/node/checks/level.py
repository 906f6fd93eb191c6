"""Gravity tells which way up a sensor is, and how far it leans."""

import numpy as np
from msgspec.structs import replace

from yure.arrays import GRAVITY_M_S2, Floats
from yure.model.house import House, Sensor
from yure.model.record import Record
from yure.node.checks.axes import (
    angle_deg,
    axis_name,
    chip_motion,
    house_axes,
    nearest_axis,
    with_axes,
)
from yure.node.checks.outcome import Check, found

# An ADXL355 as delivered may be 8 % off in gain and 75 mg in offset. On two axes that offset
# looks like 6.1° of tilt, so a smaller tilt is no proof of a bad mount.
GRAVITY_TOLERANCE = 0.17
_LEVEL_DEG, _TILTED_DEG = 3.0, 7.0
# Servo accelerometers often cancel gravity inside.
NO_GRAVITY = 0.1


def gravity_m_s2(record: Record | None, name: str) -> Floats | None:
    """What the chip reads at rest, which points up."""
    motion = chip_motion(record, name)
    return None if motion is None else np.nanmedian(motion, axis=1)


def check_level(sensor: Sensor, record: Record | None) -> Check:
    up, axes = gravity_m_s2(record, sensor.name), house_axes(sensor)
    if up is None:
        return found("fail", "level_silent", sensor.name)
    strength_g = float(np.linalg.norm(up)) / GRAVITY_M_S2
    if axes is None or strength_g < NO_GRAVITY:
        return found("warn", "level_unseen", sensor.name)
    if abs(strength_g - 1) > GRAVITY_TOLERANCE:
        return found("fail", "level_gravity", sensor.name, g=strength_g)
    tilt_deg = angle_deg(up, nearest_axis(up))
    if tilt_deg > _TILTED_DEG:
        return found("fail", "level_tilted", sensor.name, deg=tilt_deg)
    if (upright := float(axes[2] @ nearest_axis(up))) < 1:
        code = "level_upside_down" if upright < 0 else "level_on_side"
        return found("fail", code, sensor.name, axis=axis_name(up))
    if tilt_deg > _LEVEL_DEG:
        return found("warn", "level_tilted", sensor.name, deg=tilt_deg)
    return found("pass", "level_ok", sensor.name, deg=tilt_deg, axis=axis_name(up))


def set_upright(house: House, record: Record | None) -> House:
    """The house, with each sensor that lies squarely on its side or back mapped as it lies."""

    def upright(sensor: Sensor) -> Sensor:
        up, axes = gravity_m_s2(record, sensor.name), house_axes(sensor)
        turned = check_level(sensor, record).finding.code.endswith(("upside_down", "on_side"))
        if up is None or axes is None or not turned:
            return sensor
        return with_axes(sensor, up, axes[0])

    return replace(house, sensors=tuple(map(upright, house.sensors)))
