"""Nonlinear least squares in numpy alone, because importing scipy costs a node 80 MB."""

from collections.abc import Callable

import numpy as np

from yure.arrays import Floats

_STEP = 1e-6
_MOST_STEPS = 60

# From a point to its misfits and their slopes, (parameter, misfit).
Linearised = Callable[[Floats], tuple[Floats, Floats]]


def least_squares(misfit: Callable[[Floats], Floats], start: Floats) -> tuple[Floats, Floats]:
    """As `descend`, with slopes from differences."""

    def linearised(point: Floats) -> tuple[Floats, Floats]:
        left = misfit(point)
        return left, np.array(
            [misfit(point + s) - left for s in _STEP * np.eye(len(point))]
        ) / _STEP

    return descend(linearised, start)


def descend(linearised: Linearised, start: Floats) -> tuple[Floats, Floats]:
    """Minimises the sum of squares by Levenberg and Marquardt's method.

    Parameters should be of order one, such as logarithms. Also returns their covariance for
    misfits of unit variance.
    """
    unit = np.eye(len(start))
    with np.errstate(all="ignore"):  # a wild trial step gives NaN, and is turned down
        point, caution = start, 1e-2
        left, slopes = linearised(point)
        for _ in range(_MOST_STEPS):
            gram, pull, cost = slopes @ slopes.T, -(slopes @ left), left @ left
            if not np.isfinite(largest := gram.max()):
                return point, np.full_like(gram, np.nan)
            scale = unit * (gram.diagonal() + (1e-9 * largest + 1e-300))
            while caution < 1e8:
                step = np.linalg.solve(gram + caution * scale, pull)
                step /= max(1, np.abs(step).max())
                trial = linearised(point + step)
                if trial[0] @ trial[0] < cost:
                    point, (left, slopes), caution = point + step, trial, max(caution / 5, 1e-7)
                    break
                caution *= 8
            if cost - left @ left <= 1e-6 * cost:
                break
    return point, np.linalg.inv(gram + 1e-9 * scale)
