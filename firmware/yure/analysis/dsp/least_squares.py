"""Nonlinear least squares by scipy, which costs 48 MB: no always-on process may import this."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares

from yure.arrays import Floats

_TOLERANCE = 1e-6  # a step that lowers the sum of squares by a smaller share ends the search
_RIDGE = 1e-9  # gives a parameter that the data leave open a huge variance, not a singular matrix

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
    jac = (lambda offset: jacobian(start + offset)) if jacobian else "2-point"
    try:
        with np.errstate(all="ignore"):  # a wild trial step gives NaN, and is turned down
            fit = least_squares(
                lambda x: residual(start + x), 0 * start, jac, ftol=_TOLERANCE, x_scale=scale
            )
    except ValueError:  # how scipy reports a start or a Jacobian that is not finite
        return None
    normal = fit.jac.T @ fit.jac
    ridge = _RIDGE * np.diag(normal.diagonal() + _RIDGE * normal.max() + 1e-280)
    return (start + fit.x, np.linalg.inv(normal + ridge)) if fit.success else None
