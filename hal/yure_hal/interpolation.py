"""Band-limited interpolation at any positions (J. O. Smith, "Digital Audio Resampling")."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

# Rounding a position to the nearest phase adds less noise than the chips have, even at 1 g.
_PHASES = 2048
_CHUNK = 2048


class Interpolator:
    """A Kaiser-windowed sinc, for positions about `step` input samples apart.

    It has no delay and passes DC exactly. Up to 0.4 of the lower of the two rates it is flat to
    0.02 %, and from 0.6 it is 76 dB down, so that nothing folds into the flat band.
    """

    def __init__(self, step: float) -> None:
        self._kernels = _kernels(max(step, 1.0))
        self.reach = self._kernels.shape[1] // 2  # samples needed on each side of a position

    def __call__(
        self, values: NDArray[np.float64], positions: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """`values` per (channel, sample), read at fractional sample numbers."""
        values = np.ascontiguousarray(values, dtype=np.float64)
        channels, count = values.shape
        taps = 2 * self.reach
        whole, phases = np.divmod((positions * _PHASES + 0.5).astype(np.int64), _PHASES)
        starts = whole - (self.reach - 1)
        if len(starts) and not 0 <= starts.min() <= starts.max() <= count - taps:
            raise ValueError(f"positions must lie {self.reach} samples inside the values")
        shape = (channels, count - taps + 1, taps)
        windows = np.ndarray(shape, np.float64, values, strides=(8 * count, 8, 8))
        result = np.empty((channels, len(starts)))
        for at in range(0, len(starts), _CHUNK):
            part = slice(at, at + _CHUNK)
            result[:, part] = np.vecdot(windows[:, starts[part]], self._kernels[phases[part]])
        return result


@cache
def _kernels(step: float) -> NDArray[np.float64]:
    reach = math.ceil(12.8 * step)
    kernels = np.empty((_PHASES, 2 * reach))
    # In parts, because np.i0 makes many temporary arrays.
    for phases in np.arange(_PHASES).reshape(16, -1):
        offsets = np.arange(1 - reach, reach + 1) - phases[:, np.newaxis] / _PHASES
        kernels[phases] = np.sinc(offsets / step) * np.i0(8 * np.sqrt(1 - (offsets / reach) ** 2))
    kernels /= kernels.sum(axis=1, keepdims=True)
    return kernels
