"""Records as the motion of emulated sensors."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from yure.arrays import GRAVITY_M_S2
from yure.errors import InputError
from yure.model.record import Record
from yure.node.sampling.settings import SensorSettings
from yure.wording.notes import note
from yure_hal.clock import Clock
from yure_hal.emulators.motion import Motion, SampledMotion
from yure_hal.interpolation import Interpolator

_DEFAULT_WAIT_S = 5.0
_CHIP_HZ = 250.0


def record_motion(record: Record, channels: Sequence[str], start_s: float) -> SampledMotion:
    """Three channels as x, y and z, from the monotonic time `start_s`. An absent one is still."""
    rows = {name.casefold(): row for row, name in enumerate(record.names)}
    values = np.zeros((3, record.values.shape[1]))
    for axis, channel in enumerate(channels):
        if (row := rows.get(channel.casefold())) is None:
            continue
        if record.names[row] in record.velocities:
            raise InputError(
                note("running.velocity", source=record.source, names=record.names[row])
            )
        values[axis] = record.values[row]
    levels = [np.nanmedian(axis) for axis in values if np.isfinite(axis).any()]
    if np.linalg.norm(levels) < GRAVITY_M_S2 / 2:
        values[2] += GRAVITY_M_S2
    if record.rate_hz <= _CHIP_HZ:
        return SampledMotion(values, record.rate_hz, start_s)
    # A real chip filters before it samples, so what is faster than it must not fold back.
    step = record.rate_hz / _CHIP_HZ
    interpolate = Interpolator(step)
    padded = np.pad(values, ((0, 0), (interpolate.reach,) * 2), mode="edge")
    positions = interpolate.reach + np.arange(0, values.shape[1] - 0.5, step)
    return SampledMotion(interpolate(padded, positions), _CHIP_HZ, start_s)


def load_motions(
    sensors: Sequence[SensorSettings], read_record: Callable[[Path], Record], clock: Clock
) -> dict[str, Motion]:
    """The motion of each sensor whose [sensor.emulate] names a record."""
    records: dict[str, Record] = {}
    for sensor in sensors:
        if sensor.emulate and (path := sensor.emulate.record) and path not in records:
            records[path] = read_record(Path(path))
    default_start_s = clock.monotonic() + _DEFAULT_WAIT_S
    motions: dict[str, Motion] = {}
    for sensor in sensors:
        if not (sensor.emulate and sensor.emulate.record):
            continue
        record, start_utc_s = records[sensor.emulate.record], sensor.emulate.start_utc_s
        channels = [f"{sensor.name}_{axis}" for axis in "xyz"]
        if {c.casefold() for c in channels}.isdisjoint(map(str.casefold, record.names)):
            raise InputError(
                note(
                    "running.no_column",
                    source=record.source,
                    sensor=sensor.name,
                    x=channels[0],
                    y=channels[1],
                    z=channels[2],
                )
            )
        start_s = default_start_s if start_utc_s is None else start_utc_s - clock.utc_offset_s()
        motions[sensor.name] = record_motion(record, channels, start_s)
    return motions
