"""Small operations on evenly sampled signals. Time runs along the last axis."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from yure.arrays import Bools, Complexes, Floats, Ints

# Three more points of the parabola through the three at an end, the outermost of those first.
_ONWARD = np.array([[3.0, -3, 1], [6, -8, 3], [10, -15, 6]])


@lru_cache
def fast_length(count: int) -> int:
    """The smallest even length from `count` up whose FFT is quick."""
    odd_parts = (1, 3, 5, 9, 15, 25, 27, 45, 75, 81, 125, 135)
    return min(odd << max(1, (-(-int(count) // odd) - 1).bit_length()) for odd in odd_parts)


def blocks(values: Floats, length: int) -> Floats:
    """A view with the last axis cut into whole blocks: (..., block, sample)."""
    count = values.shape[-1] // length
    return values[..., : count * length].reshape(*values.shape[:-1], count, length)


def moving_mean(values: Floats, length: int) -> Floats:
    """Centred mean over `length` samples, made odd; over fewer at the two ends."""
    count, half = values.shape[-1], length // 2
    sums = np.zeros((*values.shape[:-1], count + 2 * half + 1), values.dtype)
    sums[..., half + 1 : half + 1 + count] = values
    sums = sums.cumsum(axis=-1)
    mean: Floats = (sums[..., 2 * half + 1 :] - sums[..., :count]) / _taken(count, half)
    return mean


@lru_cache(maxsize=4)
def _taken(count: int, half: int) -> Ints:
    index = np.arange(count)
    return np.minimum(index + half + 1, count) - np.maximum(index - half, 0)


def runs(mask: Bools) -> tuple[Ints, Ints]:
    """Starts and (exclusive) ends of the stretches where `mask` is true."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    (edges,) = (padded[1:] != padded[:-1]).nonzero()
    return edges[::2], edges[1::2]


def low_cut_gain(frequency_hz: Floats, corner_hz: float) -> Floats:
    """Gain of a fourth-order Butterworth high-pass run forwards and backwards."""
    ratio = np.square(np.square(np.square(frequency_hz / corner_hz)))
    gain: Floats = ratio / (1 + ratio)
    return gain


def derivative(values: Floats, rate_hz: float) -> Floats:
    """The time derivative by five points; zero at the two samples of each end."""
    rate = np.zeros(values.shape)
    inner = np.subtract(values[..., 3:-1], values[..., 1:-3], out=rate[..., 2:-2])
    inner *= 8
    inner -= values[..., 4:]
    inner += values[..., :-4]
    inner *= rate_hz / 12
    return rate


def delayed(values: Floats, delay_s: float, rate_hz: float) -> Floats:
    """Shifted in time by any fraction of a sample."""
    return _filtered(values, rate_hz, lambda hertz: np.exp(-2j * np.pi * delay_s * hertz))


def low_pass(values: Floats, rate_hz: float, corner_hz: float) -> Floats:
    return _filtered(values, rate_hz, lambda hertz: 1 - low_cut_gain(hertz, corner_hz))


def _filtered(
    values: Floats, rate_hz: float, gain: Callable[[Floats], Floats | Complexes]
) -> Floats:
    count = values.shape[-1]
    length = fast_length(count + round(rate_hz))
    # A ramp from the last value back to the first keeps the ends from ringing.
    ramp = np.linspace(values[..., -1], values[..., 0], length - count, axis=-1)
    spectrum = np.fft.rfft(np.concatenate([values, ramp], axis=-1))
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz).astype(np.float64)
    return np.fft.irfft(spectrum * gain(frequency_hz), length)[..., :count]


def fill_gaps(values: Floats, missing: Bools) -> Floats:
    """A copy with straight lines across the holes. A row that is all hole is left as it is."""
    whole = values.copy()
    for row, holes in zip(np.atleast_2d(whole), np.atleast_2d(missing), strict=True):
        if holes.any() and not holes.all():
            row[holes] = np.interp(np.flatnonzero(holes), np.flatnonzero(~holes), row[~holes])
    return whole


def cubic_between_blocks(means: Floats, length: int, count: int) -> Floats:
    """`count` samples of the Catmull-Rom curve whose blocks have those means."""
    means = means - np.pad(np.diff(means, 2), 1, "edge") / 24  # the values at their middles
    means = np.concatenate([(_ONWARD @ means[:3])[::-1], means, _ONWARD @ means[:-4:-1]])
    fours = np.array([means[:-3], means[1:-2], means[2:-1], means[3:]])
    curve: Floats = (fours.T @ _catmull_rom(length)).ravel()
    start = 2 * length - length // 2
    return curve[start : start + count]


@lru_cache(maxsize=4)
def _catmull_rom(length: int) -> Floats:
    t = (np.arange(length) + (length + 1) % 2 / 2) / length
    basis = np.array([[0, -1, 2, -1], [2, 0, -5, 3], [0, 1, 4, -3], [0, 0, -1, 1]]) / 2
    weights: Floats = basis @ np.vander(t, 4, increasing=True).T
    return weights


def interpolated_peak(values: Floats) -> float:
    """The greatest value, also between samples, from a parabola through the top three."""
    at = int(values.argmax())
    if not 0 < at < len(values) - 1:
        return float(values[at])
    before, top, after = values[at - 1 : at + 2].tolist()
    return float(top + (before - after) ** 2 / (8 * (2 * top - before - after) or 1))


def upsample(values: Floats, factor: int) -> Floats:
    """Band-limited interpolation along the last axis."""
    count = values.shape[-1]
    fine = np.fft.irfft(np.fft.rfft(values, 2 * count), 2 * count * factor)
    return factor * fine[..., : count * factor]


def downsample(values: Floats, factor: int) -> Floats:
    """Every `factor`-th sample, after a filter that falls over the top fifth of the new band."""
    count = values.shape[-1] // factor
    mirrored = np.concatenate([values, values[..., ::-1]], axis=-1)
    gain = np.sin(np.pi / 2 * np.minimum(5 * np.linspace(1, 0, count + 1), 1)) ** 2
    return np.fft.irfft(np.fft.rfft(mirrored)[..., : count + 1] * gain / factor)[..., :count]
