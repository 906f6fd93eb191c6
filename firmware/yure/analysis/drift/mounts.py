"""From the acceleration across a storey to its drift, with no low cut, for each mount."""

from functools import lru_cache

import numpy as np

from yure.analysis.dsp.signals import fast_length
from yure.arrays import GRAVITY_M_S2, Complexes, Floats


def floor_drift_m(across_m_s2: Floats, rate_hz: float) -> Floats:
    """The double integral from rest, by Numerov's rule. Any offset grows without bound."""
    velocity = across_m_s2.cumsum(axis=-1)
    drift = velocity.cumsum(axis=-1)
    drift -= velocity
    drift += across_m_s2 / 12
    drift /= rate_hz**2
    return drift


def post_drift_m(across_m_s2: Floats, rate_hz: float, height_m: float) -> Floats:
    """A sensor on a post leans by d/h, so it reads d'' - (g/h)·d: D = -A / (ω² + g/h).

    That has no pole at ω = 0, so slow and lasting drift come through.
    """
    count = across_m_s2.shape[-1]
    lean_1_s2 = GRAVITY_M_S2 / height_m
    # The filter reaches about sqrt(h/g) either way; the last lean is held for several of those.
    length = fast_length(count + round(14 * rate_hz / lean_1_s2**0.5))
    padded = np.zeros((*across_m_s2.shape[:-1], length))
    padded[..., :count] = across_m_s2
    last = across_m_s2[..., -round(rate_hz) :]
    padded[..., count : (count + length) // 2] = last.sum(axis=-1, keepdims=True) / last.shape[-1]
    spectrum = np.fft.rfft(padded)
    spectrum *= _post_gain_s2(length, rate_hz, lean_1_s2)
    return np.fft.irfft(spectrum, length)[..., :count]


@lru_cache(maxsize=2)
def _post_gain_s2(length: int, rate_hz: float, lean_1_s2: float) -> Complexes:
    omega = 2 * np.pi * np.fft.rfftfreq(length, 1 / rate_hz)
    return np.asarray(-1 / (omega**2 + lean_1_s2), np.complex128)
