"""Damping from an ARX model of an input and its response: *Damping in Buildings* 4.4.3."""

import numpy as np

from yure.analysis.damping.pole import Pole, pole_of
from yure.analysis.dsp.filters import ramp
from yure.analysis.dsp.signals import fast_length
from yure.arrays import Floats

# Far more than the modes need: the spare poles take up the noise, which would bias the others.
_ORDER = 20
_SAMPLES_PER_CYCLE = 5  # empirical; many more would spend the poles on higher bands
_SEARCH_FACTOR = 1.25  # empirical: a pole within this factor of the guess is the same mode


def arx(source: Floats, response: Floats, rate_hz: float, near_hz: float) -> Pole | None:
    """The pole near `near_hz` that adds most to the impulse response of A(q)y = B(q)u + e.

    Both signals are thinned to a few samples a cycle first, through the same filter, which
    leaves their transfer function as it is.
    """
    step = max(1, int(rate_hz / (_SAMPLES_PER_CYCLE * near_hz)))
    length = fast_length(2 * len(source))
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz).astype(np.float64)
    gain = ramp(frequency_hz, 0.5 * rate_hz / step, 0.45 * rate_hz / step)
    u, y = np.fft.irfft(np.fft.rfft([source, response], length) * gain)[:, : len(source) : step]
    order = min(_ORDER, len(y) // 8)
    if order < 2 or not (u.std() > 0 and y.std() > 0):
        return None
    past_u, past_y = (
        np.lib.stride_tricks.sliding_window_view(v / v.std(), order + 1)[:, ::-1] for v in (u, y)
    )
    fitted = np.linalg.lstsq(np.hstack([-past_y[:, 1:], past_u]), past_y[:, 0], rcond=1e-9)[0]
    a, b = np.r_[1, fitted[:order]], fitted[order:]
    roots = np.roots(a).astype(np.complex128)
    roots = roots[(roots.imag > 0) & (np.abs(roots) < 1)]
    residues = np.polyval(b, roots) / np.polyval(np.polyder(a), roots)
    energy = np.abs(residues) ** 2 / (1 - np.abs(roots) ** 2)
    for root in roots[np.argsort(-energy)]:
        pole = pole_of(np.log(root) * rate_hz / step / (2j * np.pi))
        if pole and 1 / _SEARCH_FACTOR < pole.frequency_hz / near_hz < _SEARCH_FACTOR:
            return pole
    return None
