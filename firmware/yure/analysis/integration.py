"""Displacement from acceleration."""

import numpy as np

from yure.analysis.signals import fast_length, low_cut_gain
from yure.arrays import Floats

PAPER_LOW_CUT_HZ = 0.2


def integrate(
    accel_m_s2: Floats, rate_hz: float, times: int = 2, low_cut_hz: float = PAPER_LOW_CUT_HZ
) -> Floats:
    """Integral along the last axis, through a low cut: Honda & Hori Eq. (4) for `times` = 2.

    `times` = 1 gives velocity, and 0 the acceleration through the same filter.
    """
    count = accel_m_s2.shape[-1]
    # The padding takes the filter's ringing, which would wrap around otherwise.
    length = fast_length(count + min(count, round(2 * rate_hz / low_cut_hz)))
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz).astype(np.float64)
    gain = np.zeros(len(frequency_hz), np.complex128)
    gain[1:] = low_cut_gain(frequency_hz[1:], low_cut_hz) / (2j * np.pi * frequency_hz[1:]) ** times
    return np.fft.irfft(np.fft.rfft(accel_m_s2, length) * gain, length)[..., :count]
