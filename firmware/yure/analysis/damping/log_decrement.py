"""Damping from the ratio of successive peaks: *Damping in Buildings* 4.4.1 (1)."""

from itertools import pairwise

import numpy as np

from yure.analysis.damping.pole import Pole, pole_of
from yure.arrays import Floats


def log_decrement(decay: Floats, rate_hz: float) -> Pole | None:
    """Eq. (4.4.4), as the slope of a line through the logarithms of all the peaks."""
    crossings = 1 + np.flatnonzero(np.diff(np.signbit(decay)))
    if len(crossings) < 3:
        return None
    size = np.abs(decay)
    swings = pairwise(crossings)
    at = np.array([start + np.argmax(size[start:end]) for start, end in swings])
    # A parabola through three samples finds the peak between them.
    before, peak, after = decay[at + np.array([[-1], [0], [1]])] * np.sign(decay[at])
    shift = (after - before) / (2 * (2 * peak - before - after) + 1e-300)
    height = peak + (after - before) * shift / 4
    if not (height > 0).all():
        return None
    swing = np.arange(len(at))
    half_period_s = np.polyfit(swing, (at + shift) / rate_hz, 1, w=height)[0]
    decrement = -np.polyfit(swing, np.log(height), 1, w=height)[0]
    return pole_of(complex(1, decrement / np.pi) / (2 * half_period_s))
