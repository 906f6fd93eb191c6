"""Synthetic ground motions."""

import numpy as np

from yure.analysis.signals import low_cut_gain
from yure.arrays import Floats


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


def with_rest(accel_m_s2: Floats, rate_hz: float, before_s: float, after_s: float) -> Floats:
    return np.pad(accel_m_s2, ((0, 0), (round(before_s * rate_hz), round(after_s * rate_hz))))
