"""Nonlinear least squares in numpy alone, because importing scipy costs a node 80 MB."""

from collections.abc import Callable

import numpy as np

from yure.arrays import Floats

_STEP = 1e-6
_MOST_STEPS = 60


def least_squares(misfit: Callable[[Floats], Floats], start: Floats) -> tuple[Floats, Floats]:
    """Minimises the sum of squares by Levenberg and Marquardt's method.

    Parameters should be of order one, such as logarithms. Also returns their covariance for
    misfits of unit variance.
    """
    with np.errstate(all="ignore"):  # a wild trial step gives NaN, and is turned down
        point, residual, caution = start, misfit(start), 1e-2
        for _ in range(_MOST_STEPS):
            slopes = np.array([misfit(point + step) - residual for step in _steps(point)]) / _STEP
            gram, cost = slopes @ slopes.T, residual @ residual
            if not np.isfinite(gram).all():
                return point, np.full_like(gram, np.nan)
            scale = np.diag(np.diag(gram) + 1e-9 * gram.max() + 1e-300)
            while caution < 1e8:
                step = np.linalg.solve(gram + caution * scale, -slopes @ residual)
                step /= max(1, np.abs(step).max())
                trial = misfit(point + step)
                if trial @ trial < cost:
                    point, residual, caution = point + step, trial, max(caution / 5, 1e-7)
                    break
                caution *= 8
            if cost - residual @ residual <= 1e-6 * cost:
                break
    return point, np.linalg.inv(gram + 1e-9 * scale)


def _steps(point: Floats) -> Floats:
    return _STEP * np.eye(len(point))
