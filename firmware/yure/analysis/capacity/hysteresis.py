"""A storey's restoring force as a sum of simple springs, fitted to its measured loops.

After Iwan, "A distributed-element model for hysteresis" (1966), with more kinds of element, so
that no one law is assumed. The force is linear in the elements' stiffnesses, which makes the fit
a least-squares problem with one answer.

Model: Q + (W/H)·d = Σ k_j·u_j(d) + c·d', for storey shear Q in N, drift d in m, weight above W
and height H. Element j has stiffness k_j ≥ 0 in N/m and an elongation u_j that depends on the
drift's history; c ≥ 0 is in N·s/m. The fit knows nothing of drifts beyond the record's. The
yield limits, the usual mix and its weight are empirical, checked on simulated houses only
(tests/support/outlook_error.py).
"""

from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
from scipy.optimize import nnls

from yure.analysis.dsp.signals import moving_mean
from yure.arrays import Floats

# As shares of the largest drift seen: where the elements yield. The last is for the part that
# had not yielded; its limit is unknown, and is left to the caller.
_LIMITS = np.array([0.006, 0.02, 0.05, 0.1, 0.18, 0.3, 0.48, 0.72, np.inf])
_KINDS = 4
_MOST_ITERATIONS = 1000
_RIDGE = 3e-5  # of each column's norm: far below any record's noise
# The unyielded part's elements are all alike in the record. It is taken to go on as the rest has.
_USUAL_MIX = np.array([0.4, 0.4, 0.2, 0.0])
_USUAL_WEIGHT = 0.2


@dataclass(eq=False)
class Elements:
    """Four kinds at each limit; any leading axes are storeys or trials."""

    limit_m: Floats  # (..., limit)
    set_m: Floats  # where the plastic elements are at rest
    most_m: Floats  # (..., 1): the largest drift so far, and the most negative
    least_m: Floats

    def elongation_m(self, drift_m: Floats) -> Floats:
        """Moves on to `drift_m` (..., 1), and gives force over stiffness (..., kind, limit)."""
        self.set_m = self.set_m.clip(drift_m - self.limit_m, drift_m + self.limit_m)
        self.most_m = np.maximum(self.most_m, drift_m)
        self.least_m = np.minimum(self.least_m, drift_m)
        return _elongation_m(self, drift_m)


@dataclass(frozen=True, eq=False)
class StoreyModel:
    stiffness_n_m: Floats  # (kind, limit)
    damping_n_s_m: float
    state: Elements  # as the record left it
    drift_m: float  # at the record's end
    seen_m: float  # the largest drift in the record
    relative_error: float  # of the fitted shear

    def undamaged(self) -> "StoreyModel":
        limit_m, at_rest = self.state.limit_m, np.zeros(1)
        return replace(self, state=Elements(limit_m, 0 * limit_m, at_rest, at_rest), drift_m=0.0)


def fit_storey(
    drift_m: Floats, shear_n: Floats, rate_hz: float, p_delta_n_m: float
) -> StoreyModel | None:
    """`p_delta_n_m` is the weight above over the height: the stiffness that gravity takes away.
    None if the fit does not converge."""
    seen_m = float(np.abs(drift_m).max())
    limit_m, drift = np.minimum(_LIMITS, 1e6) * seen_m, drift_m[:, None]
    sets_m = accumulate(
        drift_m, lambda at, d: at.clip(d - limit_m, d + limit_m), initial=0 * limit_m
    )
    most_m, least_m = (f.accumulate(f(drift, 0)) for f in (np.maximum, np.minimum))
    history = Elements(limit_m, np.array(list(sets_m)[1:]), most_m, least_m)
    elongation_m = _elongation_m(history, drift)
    velocity_m_s = np.gradient(drift_m) * rate_hz
    columns = np.column_stack(
        [elongation_m[:, :, :-1].reshape(len(drift), -1), drift_m, velocity_m_s]
    )
    target_n = shear_n + p_delta_n_m * drift_m
    # The few large cycles set the peak drift, and must not be outvoted by a long coda.
    weight = np.abs(moving_mean(velocity_m_s**2, round(rate_hz))) ** 0.25
    columns, target_n = columns * weight[:, None], target_n * weight
    # A faint ridge shares the stiffness out among elements that the record cannot tell apart.
    ridge = np.diag(_RIDGE * np.linalg.norm(columns, axis=0))
    rows, targets_n = np.vstack([columns, ridge]), np.pad(target_n, (0, len(ridge)))
    try:
        fitted = nnls(rows, targets_n, maxiter=_MOST_ITERATIONS)[0]
    except (RuntimeError, ValueError):  # too many iterations; a singular or overflowing system
        return None
    yielding = fitted[:-2].reshape(_KINDS, -1)
    # By strength, and leaning on the usual mix as far as little has yielded.
    mix = yielding @ limit_m[:-1] + _USUAL_WEIGHT * fitted[-2] * seen_m * _USUAL_MIX + 1e-30
    return StoreyModel(
        np.column_stack([yielding, fitted[-2] * mix / mix.sum()]),
        float(fitted[-1]),
        Elements(limit_m, history.set_m[-1], history.most_m[-1], history.least_m[-1]),
        float(drift_m[-1]),
        seen_m,
        float(np.linalg.norm(columns @ fitted - target_n) / np.linalg.norm(target_n)),
    )


def _elongation_m(state: Elements, drift_m: Floats) -> Floats:
    """Plastic (friction), slipping (nails and braces that leave slack), softening (cracks that
    close again), and breaking (sheathing that comes away, and takes strength with it)."""
    slack_up_m = np.maximum(state.most_m - state.limit_m, 0)
    slack_down_m = np.minimum(state.least_m + state.limit_m, 0)
    excursion_m = np.where(drift_m > 0, state.most_m, -state.least_m)
    secant_ratio = state.limit_m / np.maximum(excursion_m, state.limit_m)
    slipping_m = drift_m - np.minimum(np.maximum(drift_m, slack_down_m), slack_up_m)
    return np.stack(
        [drift_m - state.set_m, slipping_m, drift_m * secant_ratio, drift_m * secant_ratio**2],
        axis=-2,
    )
