"""Finds what no motion can have caused in a chip's samples. Arrays are per (axis, sample)."""

import numpy as np

from yure.arrays import Bools, Floats

SPIKE_REACH = 8  # a sample is judged by this many on each side
_SPIKE_FLOOR_M_S2 = 0.03  # ten times the noise of a MEMS chip
_SPIKE_RATIO = 8.0
# What a lone spike of 1 adds to the misfit of the samples around it.
_SPIKE_SHAPE = np.array([1, -4, 6, -4, 1]) / 6
_STUCK_SAMPLES = 24


def mend_spikes(values: Floats) -> int:
    """Replaces lone wrong samples in place, and returns their number.

    The ADXL355 has no checksum, so a flipped bit looks like a sample. But motion has passed the
    chip's low-pass, and never moves one sample alone: a sample is wrong if the cubic through its
    neighbours misses it, and putting it on that cubic leaves all around it smooth.
    """
    sides = values[:, 1:-3] + values[:, 3:-1]
    misfit = values[:, 2:-2] - (4 * sides - values[:, :-4] - values[:, 4:]) / 6
    size = np.abs(misfit)
    reach = SPIKE_REACH - 2
    middle = size[:, reach:-reach]
    if not (large := middle > _SPIKE_FLOOR_M_S2).any():
        return 0
    axes, places = np.nonzero(large)
    around = misfit[axes[:, np.newaxis], places[:, np.newaxis] + np.arange(2 * reach + 1)]
    spikes = around[:, reach].copy()
    around[:, reach - 2 : reach + 3] -= spikes[:, np.newaxis] * _SPIKE_SHAPE
    lone = np.abs(spikes) > _SPIKE_RATIO * np.abs(around).max(axis=1)
    values[axes[lone], places[lone] + SPIKE_REACH] -= spikes[lone]
    return int(lone.sum())


def stuck(values: Floats) -> Bools | None:
    """Marks long runs of one value, or is None if there are none. A live channel has noise."""
    same = values[:, 1:] == values[:, :-1]
    if np.count_nonzero(same) < _STUCK_SAMPLES - 1:
        return None
    runs = np.zeros(values.shape, dtype=np.intp)
    np.cumsum(~same, axis=1, out=runs[:, 1:])
    marks = np.array([np.bincount(row)[row] >= _STUCK_SAMPLES for row in runs])
    return marks if marks.any() else None
