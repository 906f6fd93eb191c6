"""Displacement from acceleration."""

from functools import lru_cache

import numpy as np

from yure.analysis.dsp.signals import fast_length, low_cut_gain
from yure.arrays import Complexes, Floats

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
    gain = _gain(length, rate_hz, times, low_cut_hz)
    return np.fft.irfft(np.fft.rfft(accel_m_s2, length) * gain, length)[..., :count]


@lru_cache(maxsize=8)
def _gain(length: int, rate_hz: float, times: int, low_cut_hz: float) -> Complexes:
    frequency_hz = np.arange(1.0, length // 2 + 1) * (rate_hz / length)
    gain = low_cut_gain(frequency_hz, low_cut_hz) / (2 * np.pi * frequency_hz) ** times
    return np.concatenate([[0j], gain * (-1j) ** times])
