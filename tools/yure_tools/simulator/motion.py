"""Synthetic ground motions."""

import numpy as np

from yure.analysis.dsp.signals import low_cut_gain, upsample
from yure.arrays import Floats
from yure.errors import InputError
from yure.model.record import Record

_LEAST_RATE_HZ = 100.0
_MAX_DURATION_S = 1200.0


def synthetic_motion(
    pga_m_s2: float,
    duration_s: float = 30.0,
    rate_hz: float = 100.0,
    seed: int = 0,
    ground_hz: float = 2.0,
) -> Floats:
    """Acceleration (x, y, z; sample) without gravity. The larger horizontal peak is `pga_m_s2`.

    Noise under a rising and decaying envelope, shaped by the Kanai-Tajimi filter of a soil
    layer that resonates at `ground_hz`. A low cut brings the ground back to where it was.
    """
    count = round(duration_s * rate_hz)
    phase = np.arange(count) / count
    envelope = np.minimum(phase / 0.12, 1) ** 2 * np.exp(-7 * np.maximum(phase - 0.3, 0))
    noise = np.random.default_rng(seed).standard_normal((3, count)) * envelope
    frequency_hz = np.fft.rfftfreq(2 * count, 1 / rate_hz).astype(np.float64)
    ratio = 1j * frequency_hz / (ground_hz * np.array([[1], [1], [2.5]]))
    soil = (1 + 1.2 * ratio) / (1 + 1.2 * ratio + ratio**2)
    band = low_cut_gain(frequency_hz, 0.15) * (1 - low_cut_gain(frequency_hz, min(15, rate_hz / 5)))
    source = frequency_hz**2 / (frequency_hz**2 + 0.3**2)
    accel = np.fft.irfft(np.fft.rfft(noise, 2 * count) * soil * band * source)[:, :count]
    accel *= np.minimum(1, np.minimum(phase, 1 - phase) / 0.04)
    accel /= np.abs(accel).max(axis=1, keepdims=True)
    scaled: Floats = accel * pga_m_s2 * np.array([[1.0], [0.8], [0.5]])
    return scaled


def prepared_motion(record: Record, pga_m_s2: float | None = None) -> tuple[Floats, float]:
    """A measured ground motion as (x, y, z; sample) that starts and ends at rest, and its rate."""
    if record.duration_s > _MAX_DURATION_S:
        raise InputError(
            f"{record.source}: simulating takes at most {_MAX_DURATION_S:.0f} s of motion"
        )
    accel = np.zeros((3, record.values.shape[1]))
    for index, (name, row) in enumerate(zip(record.names, record.values, strict=True)):
        axis = "xyz".index(name[-1]) if name.endswith(("_x", "_y", "_z")) else index
        if np.isfinite(row).any():
            accel[axis] = np.nan_to_num(row - np.nanmean(row))
    peak_m_s2 = np.abs(accel[:2]).max()
    if not peak_m_s2 > 0:
        raise InputError(f"{record.source}: holds no horizontal motion")
    factor = int(np.ceil(_LEAST_RATE_HZ / record.rate_hz))
    return upsample(accel, factor) * (pga_m_s2 or peak_m_s2) / peak_m_s2, factor * record.rate_hz


def with_rest(accel_m_s2: Floats, rate_hz: float, before_s: float, after_s: float) -> Floats:
    return np.pad(accel_m_s2, ((0, 0), (round(before_s * rate_hz), round(after_s * rate_hz))))
