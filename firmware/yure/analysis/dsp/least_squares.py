"""Nonlinear least squares by scipy, which costs 48 MB: no always-on process may import this."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import leastsq

from yure.arrays import Floats

_TOLERANCE = 1e-6  # a step that lowers the sum of squares by a smaller share ends the search
_RIDGE = 1e-9  # gives a parameter that the data leave open a huge variance, not a singular matrix
_STEP = 1e-7  # of a difference, for parameters of order one
_WILD = 1e100  # stands for the residuals of a step that overflowed, so that it is turned down
_CONVERGED = (1, 2, 3, 4)  # among MINPACK's statuses

Residual = Callable[[Floats], Floats]  # of the parameters


def minimise(
    residual: Residual, start: Floats, jacobian: Residual | None = None, scale: Floats | float = 1.0
) -> tuple[Floats, Floats] | None:
    """The parameters of least squared residual, and their covariance for residuals of unit
    variance. None if the search did not converge.

    `jacobian` is (residual, parameter); without it, differences are taken. `scale` is a large
    step in each parameter. The search runs on the offset from `start`, which makes its first
    trust region one such step wide, so that it does not leap to another minimum.
    """
    jacobian = jacobian or partial(_differences, residual)

    def residual_at(offset: Floats) -> Floats:
        values = residual(start + offset)
        return values if np.isfinite(values @ values) else np.full(len(values), _WILD)

    with np.errstate(all="ignore"):
        first = residual(start)
        if len(first) < len(start) or not np.isfinite(first).all():
            return None
        # MINPACK directly: `least_squares` spends more on its own steps than these fits do.
        offset, *_, status = leastsq(
            residual_at,
            0 * start,
            Dfun=lambda offset: jacobian(start + offset),
            full_output=True,
            ftol=_TOLERANCE,
            factor=1.0,
            diag=np.ones(len(start)) / scale,
        )
        slopes = jacobian(start + offset)
        normal = slopes.T @ slopes
    if status not in _CONVERGED or not np.isfinite(normal).all():
        return None
    ridge = _RIDGE * np.diag(normal.diagonal() + _RIDGE * normal.max() + 1e-280)
    return start + offset, np.linalg.inv(normal + ridge)


def _differences(residual: Residual, point: Floats) -> Floats:
    """MINPACK's own steps shrink with the offset, and vanish near the start."""
    here = residual(point)
    return (
        np.array([residual(point + step) - here for step in _STEP * np.eye(len(point))]).T / _STEP
    )
