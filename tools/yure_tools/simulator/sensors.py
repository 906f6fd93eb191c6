"""What real accelerometers add to a perfect record."""

from dataclasses import dataclass, replace

import numpy as np

from yure.arrays import GRAVITY_M_S2, Floats
from yure.model.record import Record


@dataclass(frozen=True)
class Grade:
    """Each error is drawn evenly from plus to minus its figure."""

    noise_g_rt_hz: float = 0.0
    offset_g: float = 0.0
    gain: float = 0.0
    cross_axis: float = 0.0
    turn_deg: float = 0.0
    lag_s: float = 0.0


# Noise, offset, gain and cross-axis of the raw chip are the ADXL355 data sheet's.
GRADES = {
    "perfect": Grade(),
    "calibrated": Grade(25e-6, 0.025, 0.003, 0.003, 0.0, 0.0003),
    "raw": Grade(25e-6, 0.025, 0.08, 0.01, 3.0, 0.002),
}


def measure(record: Record, grade: Grade = GRADES["calibrated"], seed: int = 0) -> Record:
    """The record as sensors of that grade give it. Its channels must come as x, y, z."""
    random = np.random.default_rng(seed)
    count = record.values.shape[1]
    frequency_hz = np.fft.rfftfreq(2 * count, 1 / record.rate_hz)
    noise_m_s2 = grade.noise_g_rt_hz * GRAVITY_M_S2 * np.sqrt(record.rate_hz / 2)
    readings = []
    for true in record.values.reshape(-1, 3, count):
        turn = np.radians(grade.turn_deg) * random.uniform(-1, 1)
        axes = np.eye(3) + grade.cross_axis * random.uniform(-1, 1, (3, 3)) * (1 - np.eye(3))
        axes[:2] = [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]] @ axes[:2]
        axes *= 1 + grade.gain * random.uniform(-1, 1, (3, 1))
        delay = np.exp(-2j * np.pi * frequency_hz * grade.lag_s * random.uniform(-1, 1))
        mirrored = np.concatenate([true, true[:, ::-1]], axis=1)
        late = np.fft.irfft(np.fft.rfft(mirrored) * delay)[:, :count] if grade.lag_s else true
        offset = grade.offset_g * GRAVITY_M_S2 * random.uniform(-1, 1, (3, 1))
        readings.append(axes @ late + offset + noise_m_s2 * random.standard_normal((3, count)))
    return replace(record, values=np.concatenate(readings))


def tipped(accel_m_s2: Floats, lean_rad: Floats) -> Floats:
    """What a sensor (x, y, z; sample) reads when its top leans by `lean_rad` (x, y; sample)."""
    angle_rad = np.hypot(*lean_rad)
    towards = lean_rad / np.maximum(angle_rad, 1e-300)
    along, up = (towards * accel_m_s2[:2]).sum(axis=0), accel_m_s2[2]
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    level = accel_m_s2[:2] + towards * (along * (cos - 1) - up * sin)
    return np.vstack([level, up * cos + along * sin])
