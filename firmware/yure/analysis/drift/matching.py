"""The mismatch of a sensor against the level below: what to expect, to undo and to keep."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yure.analysis.signals import delayed
from yure.arrays import Floats
from yure.result import Alignment

# Standard deviations between two sensors of (gain, share of the other axis, share of the
# vertical, lead in s): ADXL355s as delivered and fixed by eye, and after a calibration.
AS_DELIVERED = np.array([0.065, 0.043, 0.02, 0.0017])
_CALIBRATED = np.array([0.0025, 0.0025, 0.0025, 0.00025])
_NOTICEABLE = np.array([0.015, 0.015, np.inf, 0.001])
_DOUBT = 2.0  # a yielding house misleads the fit by more than its own error says


@dataclass(frozen=True, eq=False)
class Mismatch:
    """A row per axis, with the columns of AS_DELIVERED."""

    value: Floats
    error: Floats

    def undo(self, upper_m_s2: Floats, vertical_m_s2: Floats, rate_hz: float) -> Floats:
        """The upper sensor's (x, y) as the one below would have read them."""
        (gain_x, y_in_x), (gain_y, x_in_y) = self.value[:, :2]
        # The fit is against the mean of the two sensors, hence the halves.
        half = np.array([[gain_x, y_in_x], [x_in_y, gain_y]]) / 2
        matrix = np.linalg.solve(np.eye(2) + half, np.eye(2) - half)
        level = matrix @ (upper_m_s2 - self.value[:, 2:3] * vertical_m_s2)
        return delayed(level, float(self.value[0, 3]), rate_hz)

    @property
    def noticeable(self) -> bool:
        return bool((np.abs(self.value) > np.maximum(_NOTICEABLE, 2 * _DOUBT * self.error)).any())


def from_axes(value: Floats, error: Floats) -> Mismatch:
    """Both axes share one clock."""
    value, error = np.clip(value, -0.5, 0.5), np.maximum(error, 1e-12)
    weight = error[:, 3] ** -2.0
    value[:, 3], error[:, 3] = weight @ value[:, 3] / weight.sum(), error[:, 3].min()
    return Mismatch(value, error)


def typical_spread(found: Sequence[Mismatch]) -> Floats:
    """How far this house's sensors differ. Until a record shows otherwise, as delivered."""
    value, error = (
        np.concatenate([m.value for m in found]),
        np.concatenate([m.error for m in found]),
    )
    gain = _spread(value[:, :2].ravel(), error[:, :2].ravel(), 0)
    lead = max(_spread(value[::2, 3], error[::2, 3], 3, odds=0.1), gain / 30)
    return np.clip([gain, gain, gain / 2, lead], _CALIBRATED, AS_DELIVERED)


def _spread(value: Floats, error: Floats, column: int, odds: float = 1.0) -> float:
    """The posterior mean of the scatter behind these findings (empirical Bayes)."""
    scatters = np.geomspace(_CALIBRATED[column], AS_DELIVERED[column], 8)
    # Sensors are mostly calibrated or not at all, and seldom something in between.
    prior = np.array([1, *[0.05 * odds] * 6, odds])
    variance = scatters[:, None] ** 2 + (_DOUBT * error) ** 2
    log_likelihood = -(value**2 / variance + np.log(variance)).sum(axis=1) / 2
    weight = prior * np.exp(log_likelihood - log_likelihood.max())
    return float(weight @ scatters / weight.sum())


def remembered(
    calibration: Sequence[Alignment], sensor: str, reference: str, now: Mismatch
) -> Mismatch | None:
    """What earlier events found, unless this record shows that a sensor has changed since."""
    old = next((a for a in calibration if (a.sensor, a.reference) == (sensor, reference)), None)
    if old is None:
        return None
    value = np.array([np.subtract(old.gain, 1), old.rotation_rad, (0, 0), (-old.lag_s,) * 2]).T
    errors = [
        old.gain_error,
        old.rotation_error_rad,
        (AS_DELIVERED[2],) * 2,
        (old.lag_error_s,) * 2,
    ]
    # Temperature and clocks move a little between events.
    error = np.hypot(np.array(errors).T, _CALIBRATED * [0.5, 0.5, 0, 2])
    agrees = np.abs(value - now.value) < 4 * np.hypot(error, _DOUBT * now.error)
    return Mismatch(value, error) if agrees.all() else None


def to_keep(sensor: str, reference: str, now: Mismatch, old: Mismatch | None) -> Alignment:
    value, error = now.value, np.minimum(_DOUBT * now.error, AS_DELIVERED)
    if old is not None:
        share = old.error**2 / (old.error**2 + error**2)
        value, error = old.value + share * (value - old.value), error * np.sqrt(share)
    (gain, rotation, _, lead), (gain_error, rotation_error, _, lead_error) = (
        [(float(x), float(y)) for x, y in table.T] for table in (value, error)
    )
    return Alignment(
        sensor=sensor,
        reference=reference,
        gain=(1 + gain[0], 1 + gain[1]),
        rotation_rad=rotation,
        lag_s=-lead[0],
        gain_error=gain_error,
        rotation_error_rad=rotation_error,
        lag_error_s=lead_error[0],
    )
