"""Damping from a least-squares fit of the one-mass curve: *Damping in Buildings* 4.4.2 (3) (i)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from yure.analysis.damping.blur import Blur
from yure.analysis.damping.pole import Pole, checked, receptance
from yure.analysis.dsp.least_squares import least_squares
from yure.arrays import Complexes, Floats

_FEWEST_POINTS = 5


def transfer_fit(
    frequency_hz: Floats,
    response: Complexes,
    weight: Floats,
    guess: Pole,
    repeats: float = 1.0,
    blur: Blur | None = None,
) -> Pole | None:
    """Fits Eq. (4.3.20) times a complex factor, plus a line that stands for the other modes.

    `repeats` is how many neighbouring points share one error, as they do after smoothing.
    Give `blur` for a response that was averaged over segments.
    """
    target = weight * response / np.abs(weight * response).max(initial=1e-300)
    others = [np.ones(len(frequency_hz)), frequency_hz / guess.frequency_hz - 1]
    curve = blur.receptance if blur else partial(receptance, frequency_hz)

    def misfit(point: Floats) -> Floats:
        rows = np.stack([curve(*np.exp(point)), *others], axis=1) * weight[:, None]
        left = rows @ np.linalg.lstsq(rows, target)[0] - target
        return np.concatenate([left.real, left.imag])

    return _fit(misfit, frequency_hz, guess, repeats)


def resonance_fit(frequency_hz: Floats, amplitude: Floats, guess: Pole) -> Pole | None:
    """Fits Eq. (4.3.21) times a power of frequency, which takes up what kind of shaker it was."""
    slope = np.stack([np.ones(len(frequency_hz)), np.log(frequency_hz / guess.frequency_hz)], 1)
    weight = np.sqrt(amplitude / amplitude.max(initial=1e-300))

    def misfit(point: Floats) -> Floats:
        left = weight * np.log(amplitude / np.abs(receptance(frequency_hz, *np.exp(point))))
        rows = slope * weight[:, None]
        result: Floats = left - rows @ np.linalg.lstsq(rows, left)[0]
        return result

    return _fit(misfit, frequency_hz, guess, 1.0)


def _fit(
    misfit: Callable[[Floats], Floats], frequency_hz: Floats, guess: Pole, repeats: float
) -> Pole | None:
    if len(frequency_hz) < _FEWEST_POINTS:
        return None
    point, covariance = least_squares(misfit, np.log([guess.frequency_hz, guess.damping_ratio]))
    found, left = np.exp(point), misfit(point)
    if checked(*found) is None or not frequency_hz.min() < found[0] < frequency_hz.max():
        return None
    variance = left @ left * repeats / max(1, len(left) - 4 * repeats)
    return Pole(*found.tolist(), *(found * np.sqrt(np.diag(covariance) * variance)).tolist())
