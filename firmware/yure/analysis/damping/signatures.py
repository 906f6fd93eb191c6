"""A free decay from random motion: *Damping in Buildings* 4.3.1.

Its methods are (1) the autocorrelation, and (2), (3) the random decrement, plain and ranked.
"""

import numpy as np

from yure.analysis.dsp.signals import fast_length
from yure.arrays import Bools, Floats, Ints

_RANKS = 4
# By Eq. (4.3.14), this many leave the first cycles of a few per cent's damping within a tenth.
_FEWEST_PEAKS = 50


def autocorrelation(values: Floats, usable: Bools, lags: int) -> Floats:
    """The unbiased estimate of Eq. (4.3.7), over pairs of usable samples; 1 at lag 0."""
    length = fast_length(len(values) + lags)
    power = np.abs(np.fft.rfft([values * usable, usable], length)) ** 2
    products, pairs = np.fft.irfft(power)[:, :lags]
    mean: Floats = products / np.maximum(pairs, 1)
    return mean / float(mean[0])


def random_decrement(values: Floats, usable: Bools, lags: int) -> Floats | None:
    """The signed mean of what follows each peak: Eq. (4.3.9), combination (1); 1 at lag 0."""
    peaks = _peaks(values, usable, lags)
    return _signature(values, peaks, lags) if len(peaks) >= _FEWEST_PEAKS else None


def ranked_random_decrement(values: Floats, usable: Bools, lags: int) -> list[tuple[float, Floats]]:
    """Combination (2): (mean amplitude, signature) for ranks of equally many peaks.

    The smallest fifth is left out: there a peak is as often a ripple as a swing.
    """
    peaks = _peaks(values, usable, lags)
    ranks = np.array_split(peaks[np.argsort(np.abs(values[peaks]))], _RANKS + 1)[1:]
    return [
        (float(np.abs(values[rank]).mean()), _signature(values, rank, lags))
        for rank in ranks
        if len(rank) >= _FEWEST_PEAKS
    ]


def _peaks(values: Floats, usable: Bools, lags: int) -> Ints:
    slope = np.diff(values[: max(0, len(values) - lags)])
    peaks = 1 + np.flatnonzero(slope[1:] * slope[:-1] < 0)
    invalid = np.r_[0, np.cumsum(~usable)]
    clean: Ints = peaks[invalid[peaks + lags] == invalid[peaks]]
    return clean


def _signature(values: Floats, peaks: Ints, lags: int) -> Floats:
    signs = np.sign(values[peaks])
    total = np.array([signs @ values[peaks + lag] for lag in range(lags)])
    return np.asarray(total / total[0])
