"""Damping from a resonance peak: *Damping in Buildings* 4.4.2.

Its methods are (1) the peak's width, (2) the phase gradient, and (3) fits of (i) the curve and
(ii) its circle or its inverse. Each takes the peak for that of one mass, of natural frequency f₀
and damping ratio h. `response` is a receptance on any scale, and `weight` is one over each
point's scatter. None means that the points do not show such a peak.
"""

from functools import partial

import numpy as np

from yure.analysis.damping.blur import Blur
from yure.analysis.damping.pole import Pole, checked, receptance
from yure.analysis.dsp.least_squares import Residual, minimise
from yure.arrays import Complexes, Floats

_FEWEST_POINTS = 5  # one more than the four unknowns of a resonance curve


def half_power(frequency_hz: Floats, power: Floats) -> Pole | None:
    """h = Δf / 2f₀, where Δf is the width of the highest peak at half its power."""
    if len(power) < 3:
        return None
    peak = int(np.argmax(power))
    level = power[peak] / 2
    below = np.flatnonzero(power < level)
    if not (len(below) and below[0] < peak < below[-1]):
        return None
    low, high = below[below < peak][-1], below[below > peak][0]
    low_hz = np.interp(level, power[[low, low + 1]], frequency_hz[[low, low + 1]])
    high_hz = np.interp(level, power[[high, high - 1]], frequency_hz[[high, high - 1]])
    natural_hz = np.sqrt((low_hz**2 + high_hz**2) / 2)
    return checked(natural_hz, (high_hz - low_hz) / (2 * natural_hz))


def root_two(frequency_hz: Floats, amplitude: Floats) -> Pole | None:
    """The 1/√2 method: the same width, read off a transfer function or a resonance curve."""
    return half_power(frequency_hz, amplitude**2)


def phase_gradient(frequency_hz: Floats, response: Complexes, weight: Floats) -> Pole | None:
    """Eq. (4.4.11), at a lag of 90°. Give the points around the peak of a receptance.

    The lag itself bends away from its tangent, but its cotangent is straight and has the same
    slope at 90°, so a line through that can use every point.
    """
    if len(frequency_hz) < 3:
        return None
    lag = -np.angle(response)
    rows = np.stack([frequency_hz * np.sin(lag), np.sin(lag)], axis=1) * weight[:, None]
    slope, offset = np.linalg.lstsq(rows, np.cos(lag) * weight)[0]
    if slope >= 0 or offset <= 0:
        return None
    return checked(-offset / slope, 1 / offset)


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

    def residual_at(point: Floats) -> Floats:
        rows = np.stack([curve(*np.exp(point)), *others], axis=1) * weight[:, None]
        residual = rows @ np.linalg.lstsq(rows, target)[0] - target
        return np.concatenate([residual.real, residual.imag])

    return _fit(residual_at, frequency_hz, guess, repeats)


def resonance_fit(frequency_hz: Floats, amplitude: Floats, guess: Pole) -> Pole | None:
    """Fits Eq. (4.3.21) times a power of frequency, which takes up what kind of shaker it was."""
    slope = np.stack([np.ones(len(frequency_hz)), np.log(frequency_hz / guess.frequency_hz)], 1)
    weight = np.sqrt(amplitude / amplitude.max(initial=1e-300))

    def residual_at(point: Floats) -> Floats:
        residual = weight * np.log(amplitude / np.abs(receptance(frequency_hz, *np.exp(point))))
        rows = slope * weight[:, None]
        return np.asarray(residual - rows @ np.linalg.lstsq(rows, residual)[0])

    return _fit(residual_at, frequency_hz, guess, 1.0)


def _fit(residual_at: Residual, frequency_hz: Floats, guess: Pole, repeats: float) -> Pole | None:
    """Searches log f₀ and log h. The scatter of the residual sets the standard errors."""
    if len(frequency_hz) < _FEWEST_POINTS:
        return None
    if not (fit := minimise(residual_at, np.log([guess.frequency_hz, guess.damping_ratio]))):
        return None
    found, residual = np.exp(fit[0]), residual_at(fit[0])
    if checked(*found) is None or not frequency_hz.min() < found[0] < frequency_hz.max():
        return None
    variance = residual @ residual * repeats / max(1, len(residual) - 4 * repeats)
    return Pole(*found.tolist(), *(found * np.sqrt(np.diag(fit[1]) * variance)).tolist())


def nyquist_fit(
    frequency_hz: Floats, response: Complexes, weight: Floats, guess: Pole
) -> Pole | None:
    """Fits a circle, then the pace at which the points go round its centre.

    Velocity over force is an exact circle, and the angle at its centre is twice the phase of
    Eq. (4.4.9). Other modes only shift the circle.
    """
    if len(frequency_hz) < 4:
        return None
    points = response * frequency_hz
    points /= np.abs(points).max()
    rows = np.stack([2 * points.real, 2 * points.imag, np.ones(len(points))], axis=1)
    x, y, _ = np.linalg.lstsq(rows * weight[:, None], np.abs(points) ** 2 * weight)[0]
    radii = np.exp(1j * np.angle(points - complex(x, y)))

    def residual_at(point: Floats) -> Floats:
        ratio = frequency_hz / np.exp(point[0])
        rotated = radii * np.exp(2j * np.arctan2(2 * np.exp(point[1]) * ratio, 1 - ratio**2))
        angle: Floats = np.angle(rotated * (weight**2 @ rotated).conj())
        return weight * angle

    fit = minimise(residual_at, np.log([guess.frequency_hz, guess.damping_ratio]))
    return checked(*np.exp(fit[0])) if fit else None


def inverse_fit(frequency_hz: Floats, response: Complexes, weight: Floats) -> Pole | None:
    """Near the peak, 1/response is a line in f² that passes zero at f₀²(1 + 2ih).

    Rows are multiplied by the response, so that small and noisy values do not rule the fit.
    """
    if len(frequency_hz) < 3:
        return None
    scaled = weight * response / np.abs(response).max()
    rows = np.stack([scaled * frequency_hz**2, scaled], axis=1)
    slope, offset = np.linalg.lstsq(rows, weight.astype(np.complex128))[0]
    root = -offset / slope
    if not root.real > 0:
        return None
    return checked(np.sqrt(root.real), root.imag / (2 * root.real))
