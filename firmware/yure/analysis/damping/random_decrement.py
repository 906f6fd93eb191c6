"""A free decay from random motion: the random decrement, *Damping in Buildings* 4.3.1 (2), (3)."""

import numpy as np

from yure.arrays import Bools, Floats, Ints

_RANKS = 4
# By Eq. (4.3.14), this many leave the first cycles of a few per cent's damping within a tenth.
_FEWEST_PEAKS = 50
_MOST_VALUES = 50_000  # copied at once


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
    after = np.lib.stride_tricks.sliding_window_view(values, lags)
    total = np.zeros(lags)
    for some in np.array_split(peaks, 1 + len(peaks) * lags // _MOST_VALUES):
        total += np.sign(values[some]) @ after[some]
    signature: Floats = total / float(total[0])
    return signature
