"""What goes wrong with a sensor, its clock or its recorder, done to a perfect record."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from yure.analysis.dsp.signals import delayed, moving_mean
from yure.arrays import GRAVITY_M_S2, Floats
from yure.errors import InputError
from yure.model.house import House
from yure.model.record import Record
from yure.wording.notes import note
from yure_tools.simulator.sensors import Grade, measure, tipped

_OFFSET_G_C = 0.15e-3  # the ADXL355's greatest change with temperature
_FLICKER_G_RT_HZ, _FLICKER_HZ = 25e-6, 0.02
_HOLDS_M_S2 = 1.0  # a loose sensor stays put below this


@dataclass(frozen=True)
class Fault:
    """docs/simulator.md lists the kinds, and the unit of each one's size."""

    kind: str
    size: float
    at_s: float | None = None  # by default, when the sensor shakes hardest
    sensor: str | None = None  # by default, every one

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(
                note("simulator.no_such_fault", kind=self.kind, names=", ".join(KINDS))
            )
        if self.size <= 0 and self.kind in ("clip", "gap", "start", "end"):
            raise InputError(note("simulator.fault_size", kind=self.kind))
        if self.sensor and self.kind in _CUTS:
            raise InputError(note("simulator.cut_sensor", kind=self.kind))

    @classmethod
    def parse(cls, text: str) -> "Fault":
        number = r"(?:\d{1,6}(?:\.\d*)?|\.\d+)"
        parts = re.fullmatch(rf"([a-z-]+):(-?{number})(?:@({number}))?(?::(.+))?", text.strip())
        if parts is None:
            raise InputError(note("simulator.bad_fault", text=text))
        return cls(parts[1], float(parts[2]), float(parts[3]) if parts[3] else None, parts[4])


def misread(
    house: House, record: Record, grade: Grade, faults: Sequence[Fault] = (), seed: int = 0
) -> Record:
    """The simulator's perfect record, as sensors of that grade and with those faults give it."""
    for fault in faults:
        _check(fault, house, record)
    random = np.random.default_rng([seed, 1])
    record = _apply(_OF_THE_MOUNT, house, record, faults, random)
    record = _apply(_OF_THE_CHIP, house, measure(record, grade, seed), faults, random)
    first_s = max((fault.size for fault in faults if fault.kind == "start"), default=0)
    last_s = min((fault.size for fault in faults if fault.kind == "end"), default=np.inf)
    kept = (record.time_s >= first_s) & (record.time_s < last_s)
    if np.count_nonzero(kept) < 2:
        raise InputError(note("simulator.nothing_left", duration_s=record.duration_s))
    return replace(record, values=record.values[:, kept])


@dataclass(frozen=True, eq=False)
class _Readout:
    accel_m_s2: Floats  # (x, y, z; sample)
    rate_hz: float
    since_s: Floats  # the time from the fault's moment
    random: np.random.Generator

    def shaking_m_s2(self) -> Floats:
        return self.accel_m_s2 - moving_mean(self.accel_m_s2, round(4 * self.rate_hz))

    def some_way(self) -> Floats:
        angle_rad = self.random.uniform(0, 2 * np.pi)
        return np.array([[np.cos(angle_rad)], [np.sin(angle_rad)]])

    def ramp(self, start_s: float, lasts_s: float) -> Floats:
        return np.clip((self.since_s - start_s) / lasts_s, 0, 1)


def _tip(one: _Readout, size_deg: float) -> Floats:
    return tipped(one.accel_m_s2, np.radians(size_deg) * one.some_way() * one.ramp(0, 0.1))


def _slip(one: _Readout, size_deg: float) -> Floats:
    """It gives a little at each strong jolt, and turns about the vertical as far as it tips."""
    jolt = np.hypot(*one.shaking_m_s2()[:2])
    given = np.cumsum(np.maximum(jolt - 0.6 * jolt.max(), 0))
    angle_rad = np.radians(size_deg) * given / max(given[-1], 1e-300)
    x, y, z = tipped(one.accel_m_s2, angle_rad * one.some_way())
    turned = (x + 1j * y) * np.exp(-1j * angle_rad)
    return np.array([turned.real, turned.imag, z])


def _loose(one: _Readout, play_deg: float) -> Floats:
    """Each jolt throws it to the far end of its play, where it knocks and stays."""
    shaking = one.shaking_m_s2()[:2]
    thrown = np.where(np.abs(shaking) > _HOLDS_M_S2, -np.sign(shaking), 0)
    latest = np.maximum.accumulate(np.abs(thrown) * np.arange(shaking.shape[1]), axis=1)
    side = moving_mean(
        np.take_along_axis(thrown, latest.astype(int), axis=1), round(0.05 * one.rate_hz)
    )
    lean_rad = np.radians(play_deg) / 2 * side
    accel_m_s2 = tipped(one.accel_m_s2, lean_rad)
    # The chip is about 2 cm from the edge on which the case rocks.
    accel_m_s2[:2, 1:-1] += 0.02 * np.diff(lean_rad, 2) * one.rate_hz**2
    return accel_m_s2


def _person(one: _Readout, size_mrad: float) -> Floats:
    """Someone walks onto the sensor's beam and stays, for a while or for good."""
    leaves_s = one.random.uniform(3, 40)
    load = one.ramp(0, 1) - one.ramp(leaves_s, 1)
    walking = (np.abs(one.since_s) < 2) | (np.abs(one.since_s - leaves_s) < 2)
    footfall = walking * np.exp(-10 * (one.since_s % 0.55)) * np.sin(2 * np.pi * 14 * one.since_s)
    accel_m_s2 = tipped(one.accel_m_s2, 1e-3 * size_mrad * one.some_way() * load)
    accel_m_s2 += np.outer([0.01, 0.01, 0.1], footfall)
    return accel_m_s2


def _zero_shift(one: _Readout, size_m_s2: float) -> Floats:
    shift_m_s2: Floats = size_m_s2 * np.vstack([one.some_way(), [0]]) * one.ramp(0, 0.02)
    return one.accel_m_s2 + shift_m_s2


def _rectify(one: _Readout, size_1_g: float) -> Floats:
    """Vibration on any axis shifts each zero by its mean square."""
    power = moving_mean(np.square(one.shaking_m_s2()).sum(axis=0), round(0.3 * one.rate_hz))
    shift_m_s2: Floats = size_1_g * power / GRAVITY_M_S2 * one.random.choice([-1, 1], (3, 1))
    return one.accel_m_s2 + shift_m_s2


def _warming(one: _Readout, size_c_min: float) -> Floats:
    """The zero follows the temperature, and wanders with the chip's flicker noise."""
    count = len(one.since_s)
    warmed_c = size_c_min / 60 * (one.since_s - one.since_s[0])
    hertz = np.maximum(np.fft.rfftfreq(2 * count, 1 / one.rate_hz), one.rate_hz / count)
    white_g = _FLICKER_G_RT_HZ * np.sqrt(one.rate_hz / 2) * one.random.normal(size=(3, 2 * count))
    flicker_g = np.fft.irfft(np.fft.rfft(white_g) * np.sqrt(_FLICKER_HZ / hertz))[:, :count]
    shift_g: Floats = _OFFSET_G_C * one.random.uniform(-1, 1, (3, 1)) * warmed_c + flicker_g
    return one.accel_m_s2 + GRAVITY_M_S2 * shift_g


def _lag(one: _Readout, size_s: float) -> Floats:
    whole = round(size_s * one.rate_hz)
    # Mirrored at the ends, so that they keep their noise.
    padded = np.pad(one.accel_m_s2, ((0, 0), (abs(whole), abs(whole))), "reflect")
    late = padded[:, abs(whole) - whole :][:, : len(one.since_s)]
    return delayed(late, size_s - whole / one.rate_hz, one.rate_hz)


def _clip(one: _Readout, range_m_s2: float) -> Floats:
    """The range counts from 1 g along z, so that a small one leaves gravity whole."""
    middle_m_s2 = np.outer([0, 0, np.sign(one.accel_m_s2[2, 0])], GRAVITY_M_S2)
    return np.clip(one.accel_m_s2, middle_m_s2 - range_m_s2, middle_m_s2 + range_m_s2)


def _gap(one: _Readout, lasts_s: float) -> Floats:
    return np.where((one.since_s >= 0) & (one.since_s < lasts_s), np.nan, one.accel_m_s2)


_Changes = dict[str, Callable[[_Readout, float], Floats]]
_OF_THE_MOUNT: _Changes = {"tip": _tip, "slip": _slip, "loose": _loose, "person": _person}
# In the order in which they befall a sample.
_OF_THE_CHIP: _Changes = {
    "zero-shift": _zero_shift,
    "rectify": _rectify,
    "warming": _warming,
    "lag": _lag,
    "clip": _clip,
    "gap": _gap,
}
_CUTS = ("start", "end")
KINDS = (*_OF_THE_MOUNT, *_OF_THE_CHIP, *_CUTS)


def _check(fault: Fault, house: House, record: Record) -> None:
    names = [sensor.name for sensor in house.sensors]
    if fault.sensor not in (None, *names):
        raise InputError(
            note("simulator.no_such_sensor", sensor=fault.sensor, names=", ".join(names))
        )
    time_s = abs(fault.size) if fault.kind in ("lag", *_CUTS) else fault.at_s or 0
    if time_s >= record.duration_s:
        raise InputError(
            note(
                "simulator.late_fault", kind=fault.kind, time_s=time_s, duration_s=record.duration_s
            )
        )


def _apply(
    changes: _Changes,
    house: House,
    record: Record,
    faults: Sequence[Fault],
    random: np.random.Generator,
) -> Record:
    values = record.values.reshape(len(house.sensors), 3, -1).copy()
    for sensor, accel_m_s2 in zip(house.sensors, values, strict=True):
        hardest_s = np.hypot(*(accel_m_s2[:2] - accel_m_s2[:2, :1])).argmax() / record.rate_hz
        for kind, change in changes.items():
            for fault in faults:
                if fault.kind == kind and fault.sensor in (None, sensor.name):
                    since_s = record.time_s - (hardest_s if fault.at_s is None else fault.at_s)
                    reading = _Readout(accel_m_s2, record.rate_hz, since_s, random)
                    accel_m_s2[:] = change(reading, fault.size)
    return replace(record, values=values.reshape(record.values.shape))
