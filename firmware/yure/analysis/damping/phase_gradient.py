"""Damping from how fast the phase turns at resonance: *Damping in Buildings* 4.4.2 (2)."""

import numpy as np

from yure.analysis.damping.pole import Pole, checked
from yure.arrays import Complexes, Floats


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
