"""What an emulated sensor feels."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from yure_hal.chip import G_M_S2
from yure_hal.interpolation import Interpolator

Floats: TypeAlias = NDArray[np.float64]
# From monotonic times to m/s² per (axis, time), gravity included. NaN spoils the sample.
Motion: TypeAlias = Callable[[Floats], Floats]


def at_rest(time_s: Floats) -> Floats:
    accel_m_s2 = np.zeros((3, len(time_s)))
    accel_m_s2[2] = G_M_S2
    return accel_m_s2


class Sum:
    """Several motions at once. Only one of them should hold gravity."""

    def __init__(self, *motions: Motion) -> None:
        self._motions = motions

    def __call__(self, time_s: Floats) -> Floats:
        return sum((motion(time_s) for motion in self._motions), np.zeros((3, len(time_s))))


class SampledMotion:
    """Samples per (axis, sample) that begin at `start_s`, read by band-limited interpolation.

    Before and after, it rests at the mean of its first and of its last second.
    """

    def __init__(self, values_m_s2: Floats, rate_hz: float, start_s: float = 0.0) -> None:
        self.start_s = start_s
        self.end_s = start_s + values_m_s2.shape[1] / rate_hz
        self._rate_hz = rate_hz
        self._margin = 2 * Interpolator(1.0).reach + 1
        first, last = (_level(values_m_s2[:, ::way], round(rate_hz)) for way in (1, -1))
        self._values = np.hstack(
            [first.repeat(self._margin, axis=1), values_m_s2, last.repeat(self._margin, axis=1)]
        ).astype(np.float32)  # finer than any chip

    def __call__(self, time_s: Floats) -> Floats:
        interpolate = Interpolator(1.0)
        positions = (time_s - self.start_s) * self._rate_hz + self._margin
        before = positions < interpolate.reach
        inside = ~before & (positions < self._values.shape[1] - 1 - interpolate.reach)
        accel_m_s2 = np.where(before, self._values[:, :1], self._values[:, -1:]).astype(np.float64)
        if inside.any():
            wanted = positions[inside]
            first = int(wanted.min()) - interpolate.reach
            near = self._values[:, first : int(wanted.max()) + interpolate.reach + 2]
            accel_m_s2[:, inside] = interpolate(near.astype(np.float64), wanted - first)
        return accel_m_s2


def _level(values: Floats, count: int) -> Floats:
    """A column with the mean of each row's first `count` numbers; NaN for a row without any."""
    heads = (row[np.isfinite(row)][: max(count, 1)] for row in values)
    return np.array([[head.mean() if len(head) else np.nan] for head in heads])
