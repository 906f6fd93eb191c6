"""A storey's restoring force as a sum of simple springs, fitted to its measured loops.

After Iwan, "A distributed-element model for hysteresis" (1966), with more kinds of element, so
that no one law is assumed. The force is linear in the elements' stiffnesses, which makes the fit
a least-squares problem with one answer.
"""

from dataclasses import dataclass, replace

import numpy as np

from yure.analysis.dsp.signals import moving_mean
from yure.arrays import Floats

# As shares of the largest drift seen: where the elements yield. The last is for the part that
# had not yielded; its limit is unknown, and is left to the caller.
_LIMITS = np.array([0.006, 0.02, 0.05, 0.1, 0.18, 0.3, 0.48, 0.72, np.inf])
_KINDS = 4
# The unyielded part's elements are all alike in the record. It is taken to go on as the rest has.
_USUAL_MIX = np.array([0.4, 0.4, 0.2, 0.0])


@dataclass(eq=False)
class Elements:
    """Four kinds at each limit; any leading axes are storeys or trials."""

    limit_m: Floats  # (..., limit)
    set_m: Floats  # where the plastic elements are at rest
    most_m: Floats  # (..., 1): the largest drift so far, and the most negative
    least_m: Floats

    def stretch_m(self, drift_m: Floats) -> Floats:
        """Moves on to `drift_m` (..., 1), and gives force over stiffness (..., kind, limit)."""
        self.set_m = np.minimum(
            np.maximum(self.set_m, drift_m - self.limit_m), drift_m + self.limit_m
        )
        self.most_m = np.maximum(self.most_m, drift_m)
        self.least_m = np.minimum(self.least_m, drift_m)
        return _stretch_m(self, drift_m)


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


def fit_storey(drift_m: Floats, shear_n: Floats, rate_hz: float, leaning_n_m: float) -> StoreyModel:
    """`leaning_n_m` is the weight above over the height: the stiffness that gravity takes away."""
    seen_m = float(np.abs(drift_m).max())
    limit_m, drift = np.minimum(_LIMITS, 1e6) * seen_m, drift_m[:, None]
    history = Elements(
        limit_m,
        _sets_m(drift, limit_m),
        np.maximum.accumulate(np.maximum(drift, 0)),
        np.minimum.accumulate(np.minimum(drift, 0)),
    )
    stretch_m = _stretch_m(history, drift)
    velocity_m_s = np.gradient(drift_m) * rate_hz
    columns = np.column_stack([stretch_m[:, :, :-1].reshape(len(drift), -1), drift_m, velocity_m_s])
    target_n = shear_n + leaning_n_m * drift_m
    # The few large cycles set the peak drift, and must not be outvoted by a long coda.
    weight = np.abs(moving_mean(velocity_m_s**2, round(rate_hz))) ** 0.25
    columns, target_n = columns * weight[:, None], target_n * weight
    fitted = _non_negative_fit(columns, target_n)
    yielding = fitted[:-2].reshape(_KINDS, -1)
    # By strength, and leaning on the usual mix as far as little has yielded.
    mix = yielding @ limit_m[:-1] + 0.2 * fitted[-2] * seen_m * _USUAL_MIX + 1e-30
    return StoreyModel(
        np.column_stack([yielding, fitted[-2] * mix / mix.sum()]),
        float(fitted[-1]),
        Elements(limit_m, history.set_m[-1], history.most_m[-1], history.least_m[-1]),
        float(drift_m[-1]),
        seen_m,
        float(np.linalg.norm(columns @ fitted - target_n) / np.linalg.norm(target_n)),
    )


def _stretch_m(state: Elements, drift_m: Floats) -> Floats:
    """Plastic (friction), slipping (nails and braces that leave slack), softening (cracks that
    close again), and breaking (sheathing that comes away, and takes strength with it)."""
    slack_up_m = np.maximum(state.most_m - state.limit_m, 0)
    slack_down_m = np.minimum(state.least_m + state.limit_m, 0)
    reach_m = np.where(drift_m > 0, state.most_m, -state.least_m)
    left = state.limit_m / np.maximum(reach_m, state.limit_m)
    slipping_m = drift_m - np.minimum(np.maximum(drift_m, slack_down_m), slack_up_m)
    return np.stack([drift_m - state.set_m, slipping_m, drift_m * left, drift_m * left**2], axis=-2)


def _sets_m(drift_m: Floats, limit_m: Floats) -> Floats:
    low, high = drift_m - limit_m, drift_m + limit_m
    sets, now = np.empty_like(low), np.zeros(len(limit_m))
    for index in range(len(sets)):
        now = np.minimum(np.maximum(now, low[index]), high[index], out=sets[index])
    return sets


def _non_negative_fit(columns: Floats, target: Floats) -> Floats:
    """Lawson and Hanson's active-set method, on the normal equations."""
    scale = np.linalg.norm(columns, axis=0) + 1e-300
    gram = columns.T @ columns / np.outer(scale, scale) + 1e-9 * np.eye(len(scale))
    right = columns.T @ target / scale
    found, free = np.zeros(len(scale)), np.zeros(len(scale), bool)
    for _ in range(4 * len(scale)):
        gain = np.where(free, 0, right - gram @ found)
        if gain.max() <= 1e-8 * np.abs(right).max():
            break
        free[np.argmax(gain)] = True
        while True:
            trial = np.zeros_like(found)
            trial[free] = np.linalg.solve(gram[np.ix_(free, free)], right[free])
            crossing = np.flatnonzero(trial < 0)
            if len(crossing) == 0:
                break
            shares = found[crossing] / (found[crossing] - trial[crossing])
            found += shares.min() * (trial - found)
            free[crossing[np.argmin(shares)]] = False
        found = trial
    stiffness: Floats = found / scale
    return stiffness
