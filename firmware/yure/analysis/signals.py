"""Small operations on evenly sampled signals. Time runs along the last axis."""

import numpy as np

from yure.arrays import Bools, Floats, Ints


def fast_length(count: int) -> int:
    """The smallest even length from `count` up whose FFT is quick."""
    odd_parts = (1, 3, 5, 9, 15, 25, 27, 45, 75, 81, 125, 135)
    return min(odd << max(1, (-(-count // odd) - 1).bit_length()) for odd in odd_parts)


def blocks(values: Floats, length: int) -> Floats:
    """A view with the last axis cut into whole blocks: (..., block, sample)."""
    count = values.shape[-1] // length
    return values[..., : count * length].reshape(*values.shape[:-1], count, length)


def moving_mean(values: Floats, length: int) -> Floats:
    """Centred mean over `length` samples, made odd; over fewer at the two ends."""
    count, half = values.shape[-1], length // 2
    sums = np.zeros((*values.shape[:-1], count + 1), values.dtype)
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    first, last = np.maximum(np.arange(count) - half, 0), np.arange(count) + half + 1
    last = np.minimum(last, count)
    mean: Floats = (sums[..., last] - sums[..., first]) / (last - first)
    return mean


def runs(mask: Bools) -> tuple[Ints, Ints]:
    """Starts and (exclusive) ends of the stretches where `mask` is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def low_cut_gain(frequency_hz: Floats, corner_hz: float) -> Floats:
    """Gain of a fourth-order Butterworth high-pass run forwards and backwards."""
    ratio = np.square(np.square(np.square(frequency_hz / corner_hz)))
    return ratio / (1 + ratio)
