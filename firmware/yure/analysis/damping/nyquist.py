"""Damping from the circle that a response draws: *Damping in Buildings* 4.4.2 (3) (ii)."""

import numpy as np

from yure.analysis.damping.pole import Pole, checked
from yure.analysis.dsp.least_squares import least_squares
from yure.arrays import Complexes, Floats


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
    spokes = np.exp(1j * np.angle(points - complex(x, y)))

    def misfit(point: Floats) -> Floats:
        ratio = frequency_hz / np.exp(point[0])
        turned = spokes * np.exp(2j * np.arctan2(2 * np.exp(point[1]) * ratio, 1 - ratio**2))
        angle: Floats = np.angle(turned * (weight**2 @ turned).conj())
        return weight * angle

    point, _ = least_squares(misfit, np.log([guess.frequency_hz, guess.damping_ratio]))
    return checked(*np.exp(point))
