"""How a chip's axes lie in the house, and the channel map that says so."""

import math

import numpy as np
from msgspec.structs import replace

from yure.arrays import Floats
from yure.model.house import Sensor
from yure.model.record import Record

_AXES = "xyz"


def chip_motion(record: Record | None, name: str) -> Floats | None:
    """(axis, sample) in the chip's own axes; None if an axis or most samples are missing."""
    if record is None:
        return None
    rows = [record.row(Sensor(name, 0), axis) for axis in _AXES]
    if None in rows:
        return None
    values: Floats = record.values[[row for row in rows if row is not None]]
    whole = np.isfinite(values).all(axis=0)
    return values if whole.any() and whole.mean() >= 0.5 else None


def house_axes(sensor: Sensor) -> Floats | None:
    """Rows are the house's x, y and z in chip axes; None if the map is not of the chip's own."""
    own = [f"{sensor.name}_{axis}".casefold() for axis in _AXES]
    matrix = np.zeros((3, 3))
    for row, axis in enumerate(_AXES):
        channel, sign = sensor.channel(axis)
        if channel.casefold() not in own:
            return None
        matrix[row, own.index(channel.casefold())] = sign
    return matrix


def with_axes(sensor: Sensor, up: Floats, forward: Floats) -> Sensor:
    """The sensor, mapped so that z is the chip axis nearest `up`, and x that nearest `forward`."""
    z = nearest_axis(up)
    level = forward * (z == 0)
    x = nearest_axis(level if level.any() else np.roll(z, 1))
    channels = {}
    for axis, row in zip(_AXES, (x, np.cross(z, x), z), strict=True):
        chip_axis = _AXES[int(np.abs(row).argmax())]
        channel = f"{'-' if row.sum() < 0 else ''}{sensor.name}_{chip_axis}"
        channels[axis] = None if channel == f"{sensor.name}_{axis}" else channel
    return replace(sensor, **channels)


def nearest_axis(vector: Floats) -> Floats:
    axis = np.zeros(3)
    index = int(np.abs(vector).argmax())
    axis[index] = math.copysign(1.0, vector[index])
    return axis


def axis_name(vector: Floats) -> str:
    axis = nearest_axis(vector)
    return ("−" if axis.sum() < 0 else "+") + _AXES[int(np.abs(axis).argmax())]


def angle_deg(a: Floats, b: Floats) -> float:
    return math.degrees(math.atan2(float(np.linalg.norm(np.cross(a, b))), float(a @ b)))
