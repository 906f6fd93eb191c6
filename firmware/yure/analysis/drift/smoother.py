"""Separates the slow error of an integrated acceleration from a storey's true slow drift.

The record is averaged in blocks of a fraction of a second. For each block, in metres,

    observed = X·θ + e + s + w

X·θ  what is linear in a few unknowns: the sensors' mismatch, and the storey's spring
e    integrated sensor noise: white on a post, twice summed on a floor
s    the centre of the storey's loops, which moves only while the storey is inelastic
w    the inelastic drift within one block

All are taken as Gaussian, so the best estimate is one banded least-squares problem, and its
posterior variance is the error of the drift (a fixed-interval smoother: Rauch, Tung & Striebel,
1965). Real slips are rarer and larger than Gaussian ones; `bound.py` allows for that.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from yure.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Variances:
    """Per block."""

    noise_m2: Floats  # of the second difference of e if `accumulates`, else of e
    accumulates: bool
    step_m2: Floats  # of s[k] - memory[k]·s[k - 1]
    memory: Floats
    within_m2: Floats  # of w


class SmootherFit(NamedTuple):
    theta: Floats
    covariance: Floats
    precision: Floats  # of θ over its prior spread
    misfit: float  # χ² per block


class Smoother:
    """Solves once for the observation and for every regressor, so θ can be fitted afterwards."""

    def __init__(self, columns: Floats, variances: Variances, peak_blocks: Ints) -> None:
        """`columns` is (block, regressor), then the observation as the last column.
        The variance of e is worked out at `peak_blocks` only."""
        count, width = columns.shape
        self._variances = variances
        right = np.zeros((count, 2, width + len(peak_blocks)))
        right[:, 0, :width] = right[:, 1, :width] = columns / variances.within_m2[:, None]
        right[peak_blocks, 0, width + np.arange(len(peak_blocks))] = 1
        factor = cholesky_banded(self._bands(), lower=True)
        solution = cho_solve_banded((factor, True), right.reshape(2 * count, -1))
        error, centre = solution[0::2], solution[1::2]
        within = -error - centre
        within[:, :width] += columns
        noise_rows, other_rows = self._whitened(error, centre, within)
        self.error_m = error[:, :width]  # what each column would put into e
        # Sums of squared residuals, which do not cancel as the normal equations would.
        noise_gram, other_gram = noise_rows.T @ noise_rows, other_rows.T @ other_rows
        self._gram = (noise_gram + other_gram)[:width, :width]
        # The variance of e at each peak, by its two causes.
        self.peak_noise_m2 = noise_gram.diagonal()[width:]
        self.peak_inelastic_m2 = other_gram.diagonal()[width:]
        self._log_determinant = 2 * np.log(factor[0]).sum()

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
        return SmootherFit(theta, covariance, precision, misfit / len(self.error_m))

    def evidence(self, fit: SmootherFit) -> float:
        """The logarithm of the observation's probability."""
        v = self._variances
        logs = np.log([v.noise_m2, v.step_m2, v.within_m2]).sum() + self._log_determinant
        logs += np.linalg.slogdet(fit.precision)[1]
        return -float(fit.misfit * len(self.error_m) + logs) / 2

    def _bands(self) -> Floats:
        """The precision of (e0, s0, e1, s1, ...)."""
        v = self._variances
        bands = np.zeros((5, len(v.within_m2), 2))
        bands[0] = (1 / v.within_m2)[:, None]
        bands[1, :, 0] = 1 / v.within_m2
        bands[0, :, 1] += 1 / v.step_m2
        bands[0, :-1, 1] += (v.memory**2 / v.step_m2)[1:]
        bands[2, :-1, 1] = -(v.memory / v.step_m2)[1:]
        if v.accumulates:
            weight = 1 / v.noise_m2[1:-1]
            bands[0, :, 0] += np.convolve(weight, [1, 4, 1])
            bands[2, :-1, 0] = np.convolve(weight, [-2, -2])
            bands[4, :-2, 0] = weight
        else:
            bands[0, :, 0] += 1 / v.noise_m2
        return bands.reshape(5, -1)

    def _whitened(self, error: Floats, centre: Floats, within: Floats) -> tuple[Floats, Floats]:
        v = self._variances
        if v.accumulates:
            noise = (error[2:] - 2 * error[1:-1] + error[:-2]) / np.sqrt(v.noise_m2[1:-1, None])
        else:
            noise = error / np.sqrt(v.noise_m2[:, None])
        steps = centre.copy()
        steps[1:] -= v.memory[1:, None] * centre[:-1]
        others = (steps / np.sqrt(v.step_m2[:, None]), within / np.sqrt(v.within_m2[:, None]))
        return noise, np.concatenate(others)
