"""Damping from a free decay: *Damping in Buildings* 4.4.1, (1) by its peaks and (2) by a fit."""

from itertools import pairwise

import numpy as np

from yure.analysis.damping.pole import Pole, checked, pole_of
from yure.analysis.dsp.least_squares import minimise
from yure.arrays import Floats


def log_decrement(decay: Floats, rate_hz: float) -> Pole | None:
    """Eq. (4.4.4), as the slope of a line through the logarithms of all the peaks."""
    crossings = 1 + np.flatnonzero(np.diff(np.signbit(decay)))
    if len(crossings) < 3:
        return None
    size = np.abs(decay)
    at = np.array([start + np.argmax(size[start:end]) for start, end in pairwise(crossings)])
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


def decay_fit(decay: Floats, rate_hz: float, guess: Pole) -> Pole | None:
    """Eq. (4.4.7). Amplitude and phase enter linearly, so only the pole is searched for.

    None unless the fit converges and explains half of the signal's energy. The standard errors
    take the residual for independent noise.
    """

    def residual_at(point: Floats) -> Floats:
        return fitted_decay(decay, rate_hz, Pole(*np.exp(point))) - decay

    start = np.log([guess.frequency_hz, guess.damping_ratio])
    if len(decay) < 8 or not (fit := minimise(residual_at, start)):
        return None
    found, residual = np.exp(fit[0]), residual_at(fit[0])
    if not (checked(*found) and residual @ residual < decay @ decay / 2):
        return None
    return Pole(*found.tolist(), *(found * np.sqrt(np.diag(fit[1])) * residual.std()).tolist())


def fitted_decay(decay: Floats, rate_hz: float, pole: Pole) -> Floats:
    """The curve of Eq. (4.4.1) with this pole that lies closest to `decay`."""
    angle = 2 * np.pi * pole.frequency_hz * np.arange(len(decay)) / rate_hz
    damping_ratio = min(pole.damping_ratio, 0.99)
    swing = np.exp(complex(-damping_ratio, np.sqrt(1 - damping_ratio**2)) * angle)
    basis = np.stack([swing.real, swing.imag], axis=1)
    curve: Floats = basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ decay)[0]
    return curve
