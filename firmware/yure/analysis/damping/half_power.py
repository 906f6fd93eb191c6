"""Damping from the width of a peak: *Damping in Buildings* 4.4.2 (1)."""

import numpy as np

from yure.analysis.damping.pole import Pole, checked
from yure.arrays import Floats


def half_power(frequency_hz: Floats, power: Floats) -> Pole | None:
    """h = Δf / 2f₀, where Δf is the width of the highest peak at half its power."""
    if len(power) < 3:
        return None
    peak = int(np.argmax(power))
    level = power[peak] / 2
    below = np.flatnonzero(power < level)
    if not (len(below) and below[0] < peak < below[-1]):
        return None
    left, right = below[below < peak][-1], below[below > peak][0]
    low_hz = np.interp(level, power[[left, left + 1]], frequency_hz[[left, left + 1]])
    high_hz = np.interp(level, power[[right, right - 1]], frequency_hz[[right, right - 1]])
    natural_hz = np.sqrt((low_hz**2 + high_hz**2) / 2)
    return checked(natural_hz, (high_hz - low_hz) / (2 * natural_hz))


def root_two(frequency_hz: Floats, amplitude: Floats) -> Pole | None:
    """The 1/√2 method: the same width, read off a transfer function or a resonance curve."""
    return half_power(frequency_hz, amplitude**2)
