"""Damping from the line that 1/response draws: *Damping in Buildings* 4.4.2 (3) (ii)."""

import numpy as np

from yure.analysis.damping.pole import Pole, checked
from yure.arrays import Complexes, Floats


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
