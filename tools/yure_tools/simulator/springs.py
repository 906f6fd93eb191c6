"""The hysteresis of a storey or a wall: yielding and slipping springs side by side."""

from dataclasses import dataclass, replace

import numpy as np

from yure.arrays import Floats


@dataclass(frozen=True)
class Law:
    """How the initial stiffness is shared. What the springs leave of it stays elastic."""

    yield_drift_ratios: tuple[float, ...]
    shares: tuple[float, ...]
    # Of each spring: the part that leaves slack behind as it yields, as nails and braces do.
    slip_ratio: float | tuple[float, ...] = 0.0
    peak_drift_ratio: float | None = None  # beyond it, strength is lost for good

    def strength_ratio(self) -> float:
        """The greatest force, over the initial stiffness times the height."""
        reach = self.peak_drift_ratio or max(self.yield_drift_ratios)
        yielded = np.minimum(self.yield_drift_ratios, reach) @ np.array(self.shares)
        return float(yielded + (1 - sum(self.shares)) * reach)


LAWS = {
    "linear": Law((1.0,), (0.0,)),
    "wood": Law((1 / 800, 1 / 300, 1 / 120, 1 / 60), (0.35, 0.3, 0.2, 0.11), 0.65),
    "traditional-wood": Law((1 / 400, 1 / 150, 1 / 60, 1 / 30), (0.3, 0.3, 0.2, 0.12), 0.75),
    "rc": Law((1 / 1200, 1 / 400, 1 / 150), (0.45, 0.25, 0.28), 0.35),
    "steel": Law((1 / 160, 1 / 110), (0.6, 0.36)),
}

# Walls that fail. Timber also softens from the smallest amplitudes, by friction that does no harm.
_TIMBER_SHARES, _TIMBER_SLIP = (0.36, 0.28, 0.21, 0.115, 0.035), (0.0, 0.2, 0.7, 0.8, 0.8)
FAILING_LAWS = {
    "wood": Law(
        (1 / 3000, 1 / 800, 1 / 250, 1 / 100, 1 / 30), _TIMBER_SHARES, _TIMBER_SLIP, 1 / 30
    ),
    "traditional-wood": Law(
        (1 / 1500, 1 / 400, 1 / 125, 1 / 50, 1 / 15), _TIMBER_SHARES, _TIMBER_SLIP, 1 / 15
    ),
    "rc": replace(LAWS["rc"], peak_drift_ratio=1 / 50),
    "steel": replace(LAWS["steel"], peak_drift_ratio=1 / 25),
}
_SPENT_PEAKS = 5.0  # times the drift of peak strength: where a wall has lost all that it can
_LEAST_STRENGTH = 0.1


class Springs:
    """Any array of members with one law. `force_n` advances their state to a new drift."""

    def __init__(self, law: Law, stiffness_n_m: Floats, height_m: Floats) -> None:
        shares, slip = np.array(law.shares), np.array(law.slip_ratio)
        height_m = np.broadcast_to(height_m, stiffness_n_m.shape).ravel()
        self._stiffness_n_m = stiffness_n_m
        self._shares = np.concatenate([shares * (1 - slip), shares * slip])
        # (spring, member): numpy is quickest with the long axis last.
        self._limit_m = np.outer(law.yield_drift_ratios, height_m)
        self._slack_up_m, self._slack_down_m = np.zeros((2, *self._limit_m.shape))
        # Where each yielding spring, then each slipping one, would carry nothing.
        self._rest_m = np.zeros((2 * len(shares), len(height_m)))
        self._set_m, self._slack_m = np.split(self._rest_m, 2)
        self._peak_m = law.peak_drift_ratio * height_m if law.peak_drift_ratio else None
        self._reach = np.ones(len(height_m))

    def force_n(self, drift_m: Floats) -> Floats:
        drift = drift_m.ravel()
        low, high = drift - self._limit_m, drift + self._limit_m
        np.minimum(np.maximum(self._set_m, low), high, out=self._set_m)
        np.maximum(self._slack_up_m, low, out=self._slack_up_m)
        np.minimum(self._slack_down_m, high, out=self._slack_down_m)
        np.minimum(np.maximum(drift, self._slack_down_m), self._slack_up_m, out=self._slack_m)
        stretch_m = drift - self._shares @ self._rest_m
        if self._peak_m is not None:
            np.maximum(self._reach, np.abs(drift) / self._peak_m, out=self._reach)
            left = (_SPENT_PEAKS - self._reach) / (_SPENT_PEAKS - 1)
            stretch_m *= np.maximum(left, _LEAST_STRENGTH)
        force: Floats = self._stiffness_n_m * stretch_m.reshape(drift_m.shape)
        return force
