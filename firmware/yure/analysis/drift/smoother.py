"""Separates the slow error of an integrated acceleration from a storey's true slow drift.

The record is averaged in blocks of a fraction of a second. For each block k, in metres,

    observed[k] = X[k]·θ + e[k] + s[k] + w[k]
    e[k + 1] - c·e[k] + e[k - 1] = z[k] + n[k]

X·θ  what is linear in a few unknowns: the sensors' mismatch, and the storey's spring
e    the sensors' error, integrated. On a floor c is 2; on a post, which leans, it is more
n    their noise, and z their zero, a random walk; both times the block's length squared
s    the centre of the storey's loops, which moves only while the storey is inelastic
w    the inelastic drift within one block

Nothing ties e at the two ends, so the record may start or stop in the shaking. All are taken as
Gaussian, so the best estimate is one banded least-squares problem, and its posterior variance is
the error of the drift (a fixed-interval smoother: Rauch, Tung & Striebel, 1965). Real slips are
rarer and larger than Gaussian ones; `bound.py` allows for that.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yure.analysis.dsp.banded import solve_banded
from yure.arrays import Floats, Ints

_ERROR, _CENTRE, _ZERO = _STATES = range(3)


@dataclass(frozen=True, eq=False)
class Variances:
    """Per block."""

    c: float
    noise_m2: Floats  # of n
    zero_step_m2: Floats  # of z[k] - z[k - 1]
    step_m2: Floats  # of s[k] - memory[k]·s[k - 1]
    memory: Floats
    within_m2: Floats  # of w


class SmootherFit(NamedTuple):
    theta: Floats
    covariance: Floats
    misfit: float  # χ² per block
    evidence: float  # the logarithm of the observation's probability


class Smoother:
    """Solves once for the observation and for every regressor, so θ can be fitted afterwards."""

    def __init__(self, columns: Floats, variances: Variances, peak_blocks: Ints) -> None:
        """`columns` is (block, regressor), then the observation as the last column.
        The variance of e is worked out at `peak_blocks` only."""
        count, width = columns.shape
        v = self._variances = variances
        right = np.zeros((count, len(_STATES), width + len(peak_blocks)))
        right[:, _ERROR, :width] = right[:, _CENTRE, :width] = columns / v.within_m2[:, None]
        right[peak_blocks, _ERROR, width + np.arange(len(peak_blocks))] = 1
        flat = right.reshape(len(_STATES) * count, -1)
        solution, log_determinant = solve_banded(self._bands(), flat)
        error, centre, zero = solution.reshape(right.shape).transpose(1, 0, 2)
        within = -error - centre
        within[:, :width] += columns
        # What each column would put into e and into z.
        self.error_m, self.zero_m = error[:, :width], zero[:, :width]
        noise = error[2:] - v.c * error[1:-1] + error[:-2] - zero[1:-1]
        # Sums of squared residuals, which do not cancel as the normal equations would.
        noise_gram = _gram(noise, v.noise_m2[1:-1]) + _gram(_steps(zero, 1.0), v.zero_step_m2)
        loop_gram = _gram(_steps(centre, v.memory[1:, None]), v.step_m2)
        loop_gram += _gram(within, v.within_m2)
        self._gram = (noise_gram + loop_gram)[:width, :width]
        # The covariance of e between the peaks, by its two causes.
        self.peak_noise_m2 = noise_gram[width:, width:]
        self.peak_inelastic_m2 = loop_gram[width:, width:]
        spreads = np.concatenate([v.noise_m2[1:-1], v.zero_step_m2, v.step_m2, v.within_m2])
        self._log_determinant = log_determinant + float(np.log(spreads).sum())

    def fit(self, mean: Floats, spread: Floats) -> SmootherFit:
        """θ for that prior."""
        gram, cross = self._gram[:-1, :-1], self._gram[:-1, -1]
        scale = spread[:, None] * spread
        precision = gram * scale
        precision.flat[:: len(mean) + 1] += 1
        covariance = np.linalg.inv(precision) * scale
        theta = mean + covariance @ (cross - gram @ mean)
        mix, strayed = np.concatenate([-theta, [1]]), (theta - mean) / spread
        misfit = float(mix @ self._gram @ mix + strayed @ strayed)
        logs = self._log_determinant + float(np.linalg.slogdet(precision)[1])
        return SmootherFit(theta, covariance, misfit / len(self.error_m), -(misfit + logs) / 2)

    def _bands(self) -> Floats:
        """The precision of (e0, s0, z0, e1, ...): `bands[j, i]` is the entry (i + j, i)."""
        v, stride = self._variances, len(_STATES)
        bands = np.zeros((2 * stride + 1, len(v.within_m2), stride))
        bands[0, :, _ERROR] = bands[0, :, _CENTRE] = bands[1, :, _ERROR] = 1 / v.within_m2
        walks = (_CENTRE, v.step_m2, v.memory[1:]), (_ZERO, v.zero_step_m2, 1.0)
        for state, step_m2, memory in walks:
            bands[0, :, state] += 1 / step_m2
            bands[0, :-1, state] += memory**2 / step_m2[1:]
            bands[stride, :-1, state] = -memory / step_m2[1:]
        weight = 1 / v.noise_m2[1:-1]
        bands[0, :, _ERROR] += np.convolve(weight, [1, v.c**2, 1])
        bands[stride, :-1, _ERROR] = np.convolve(weight, [-v.c, -v.c])
        bands[2 * stride, :-2, _ERROR] = weight
        bands[0, 1:-1, _ZERO] += weight
        bands[stride + _ZERO, :-2, _ERROR] = bands[stride - _ZERO, 1:-1, _ZERO] = -weight
        bands[_ZERO, 1:-1, _ERROR] = v.c * weight
        return bands.reshape(len(bands), -1)


def _steps(walk: Floats, memory: Floats | float) -> Floats:
    steps = walk.copy()
    steps[1:] -= memory * walk[:-1]
    return steps


def _gram(rows: Floats, variances: Floats) -> Floats:
    gram: Floats = (rows.T / variances) @ rows
    return gram
