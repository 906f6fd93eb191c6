"""Damping from a least-squares fit of a free decay: *Damping in Buildings* 4.4.1 (2)."""

import numpy as np

from yure.analysis.damping.pole import Pole
from yure.analysis.dsp.least_squares import least_squares
from yure.arrays import Floats


def decay_fit(decay: Floats, rate_hz: float, guess: Pole) -> Pole | None:
    """Eq. (4.4.7). Amplitude and phase enter linearly, so only the pole is searched for.

    The standard errors take what is left over for independent noise.
    """
    if len(decay) < 8:
        return None
    point, covariance = least_squares(
        lambda p: fitted_decay(decay, rate_hz, Pole(*np.exp(p))) - decay,
        np.log([guess.frequency_hz, guess.damping_ratio]),
    )
    found = np.exp(point)
    left = fitted_decay(decay, rate_hz, Pole(*found)) - decay
    if not (found[1] < 0.5 and left @ left < 0.5 * decay @ decay):
        return None
    return Pole(*found.tolist(), *(found * np.sqrt(np.diag(covariance)) * left.std()).tolist())


def fitted_decay(decay: Floats, rate_hz: float, pole: Pole) -> Floats:
    """The curve of Eq. (4.4.1) with this pole that lies closest to `decay`."""
    angle = 2 * np.pi * pole.frequency_hz * np.arange(len(decay)) / rate_hz
    damping_ratio = min(pole.damping_ratio, 0.99)
    swing = np.exp(complex(-damping_ratio, np.sqrt(1 - damping_ratio**2)) * angle)
    basis = np.stack([swing.real, swing.imag], axis=1)
    curve: Floats = basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ decay)[0]
    return curve
