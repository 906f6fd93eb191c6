"""A free decay from random motion: the autocorrelation, *Damping in Buildings* 4.3.1 (1)."""

import numpy as np

from yure.analysis.dsp.signals import fast_length
from yure.arrays import Bools, Floats


def autocorrelation(values: Floats, usable: Bools, lags: int) -> Floats:
    """The unbiased estimate of Eq. (4.3.7), over pairs of usable samples; 1 at lag 0."""
    length = fast_length(len(values) + lags)
    power = np.abs(np.fft.rfft([values * usable, usable], length)) ** 2
    products, pairs = np.fft.irfft(power)[:, :lags]
    mean: Floats = products / np.maximum(pairs, 1)
    return mean / float(mean[0])
