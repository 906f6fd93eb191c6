"""What the vertical channels say of two sensors.

A house is stiff and stays elastic vertically, so below a few hertz every level moves up and
down as the foundation does, however much the storeys yield sideways. In the spectra,
with s = iω and V the mean of the two: upper - lower = (gain + lead·s + flexing·s²)·V, plus shares
of the horizontal motions. It needs a difference under a third of V.
"""

import numpy as np

from yure.analysis.dsp.signals import fast_length
from yure.arrays import Floats

_BAND_HZ = (0.3, 4.0)
_FLOOR_MOTION = np.array([0.002, 0.00015])  # gain, s: what a floor adds of its own; judgement


def vertical_mismatch(
    upper_m_s2: Floats, lower_m_s2: Floats, horizontal_m_s2: Floats, rate_hz: float
) -> tuple[Floats, Floats] | None:
    """(gain less one, lead in s) of the upper sensor and their standard errors, if they show."""
    length = fast_length(len(upper_m_s2))
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    band = (frequency_hz >= _BAND_HZ[0]) & (frequency_hz <= _BAND_HZ[1])
    rows = np.vstack([upper_m_s2, lower_m_s2, horizontal_m_s2])
    upper, lower, *sideways = np.fft.rfft(rows, length)[:, band]
    mean, s = (upper + lower) / 2, 2j * np.pi * frequency_hz[band]
    # The s² term takes up a floor's flexing; the horizontal ones rocking and cross-axis.
    columns = np.stack([mean, s * mean, s * s * mean, *sideways, upper - lower])
    gram = (columns @ columns.conj().T).real
    freedom = 2 * len(mean) - len(gram)
    if freedom < 20 or gram[-1, -1] > gram[0, 0] / 10 or gram[-1, -1] == 0:
        return None
    # The ridge is for a channel at rest, whose column is zero.
    inverse = np.linalg.inv(gram[:-1, :-1] + 1e-15 * gram.trace() * np.eye(len(gram) - 1))
    theta = inverse @ gram[:-1, -1]
    residual = max(float(gram[-1, -1] - theta @ gram[:-1, -1]), 0.0) / freedom
    # Misfit is seldom white, hence the 3.
    return theta[:2], np.hypot(3 * np.sqrt(residual * inverse.diagonal()[:2]), _FLOOR_MOTION)
