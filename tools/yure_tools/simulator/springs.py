"""The hysteresis of a storey or a wall: yielding and slipping springs side by side."""

from dataclasses import dataclass

import numpy as np

from yure.arrays import Floats


@dataclass(frozen=True)
class Law:
    """How the initial stiffness is shared. What the springs leave of it stays elastic."""

    yield_drift_ratios: tuple[float, ...]
    shares: tuple[float, ...]
    # Of each spring: the part that leaves slack behind as it yields, as nails and braces do.
    slip_ratio: float = 0.0


LAWS = {
    "linear": Law((1.0,), (0.0,)),
    "wood": Law((1 / 800, 1 / 300, 1 / 120, 1 / 60), (0.35, 0.3, 0.2, 0.11), 0.65),
    "traditional-wood": Law((1 / 400, 1 / 150, 1 / 60, 1 / 30), (0.3, 0.3, 0.2, 0.12), 0.75),
    "rc": Law((1 / 1200, 1 / 400, 1 / 150), (0.45, 0.25, 0.28), 0.35),
    "steel": Law((1 / 160, 1 / 110), (0.6, 0.36)),
}


class Springs:
    """Any array of members with one law. `force_n` advances their state to a new drift."""

    def __init__(self, law: Law, stiffness_n_m: Floats, height_m: Floats) -> None:
        shares = np.array(law.shares)
        shape = (*stiffness_n_m.shape, len(shares))
        self._stiffness_n_m = stiffness_n_m
        self._elastic = 1 - shares.sum()
        self._yielding = shares * (1 - law.slip_ratio)
        self._slipping = shares * law.slip_ratio
        self._limit_m = np.broadcast_to(height_m[..., None] * law.yield_drift_ratios, shape).copy()
        self._set_m = np.zeros(shape)
        self._slack_up_m = np.zeros(shape)
        self._slack_down_m = np.zeros(shape)

    def force_n(self, drift_m: Floats) -> Floats:
        drift = drift_m[..., None]
        low, high = drift - self._limit_m, drift + self._limit_m
        self._set_m = np.minimum(np.maximum(self._set_m, low), high)
        self._slack_up_m = np.maximum(self._slack_up_m, low)
        self._slack_down_m = np.minimum(self._slack_down_m, high)
        slack_m = np.minimum(np.maximum(drift, self._slack_down_m), self._slack_up_m)
        stretch_m = (drift - self._set_m) @ self._yielding + (drift - slack_m) @ self._slipping
        force: Floats = self._stiffness_n_m * (stretch_m + self._elastic * drift_m)
        return force
