"""The mismatch of a sensor against the level below: what to expect, to undo and to keep."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yure.analysis.dsp.signals import delayed
from yure.arrays import Floats
from yure.model.result import Alignment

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
    absurd: bool = False  # the fit is sure of what no chip can do, and was set aside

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


def is_absurd(value: Floats) -> bool:
    return bool((np.abs(value) > 4 * AS_DELIVERED)[:2].any())


def from_axes(value: Floats, error: Floats) -> Mismatch:
    """Both axes share one clock."""
    absurd = np.array([[is_absurd(row)] for row in value])
    certain = bool((absurd & (np.abs(value) > 4 * _DOUBT * error))[:, :2].any())
    value, error = np.where(absurd, 0, value), np.where(absurd, AS_DELIVERED, error + 1e-12)
    weight = error[:, 3] ** -2.0
    value[:, 3], error[:, 3] = weight @ value[:, 3] / weight.sum(), error[:, 3].min()
    return Mismatch(value, error, certain)


def typical_spread(found: Sequence[Mismatch], vertical_gains: Sequence[Floats]) -> Floats:
    """How far this house's sensors differ. Until a record shows otherwise, as delivered.

    `vertical_gains` are further findings, each (value, standard error).
    """
    own = [np.stack([m.value[:, :2].ravel(), _DOUBT * m.error[:, :2].ravel()], 1) for m in found]
    value, error = np.vstack([*own, *vertical_gains]).T
    # Empirical Bayes. Sensors are mostly calibrated or not at all, and seldom in between.
    scatters = np.geomspace(_CALIBRATED[0], AS_DELIVERED[0], 8)
    prior = np.array([1, *[0.02] * 6, 1])
    variance = scatters[:, None] ** 2 + error**2
    # Student's t with four degrees of freedom, so that one misled fit does not decide.
    log_likelihood = -(5 * np.log1p(value**2 / variance / 4) + np.log(variance)).sum(axis=1) / 2
    weight = prior * np.exp(log_likelihood - log_likelihood.max())
    gain = weight @ scatters / weight.sum()
    spread: Floats = np.clip(gain * np.array([1, 1, 0.5, 0.05]), _CALIBRATED, AS_DELIVERED)
    return spread


def common_gain_error(spread: Floats, levels: int) -> float:
    """Chips that differ at all were never calibrated, however close they happen to be."""
    between_two = AS_DELIVERED[0] if spread[0] > _NOTICEABLE[0] else spread[0]
    return float(between_two / np.sqrt(2 * levels))


def expected(
    spread: Floats, old: Mismatch | None, lead_s: Floats | None, sync_error_s: float
) -> Mismatch:
    """The prior of one sensor. `lead_s` is (value, standard error) from its vertical channel."""
    value, error = np.zeros((2, 4)), np.tile(spread, (2, 1))
    if old is not None:
        value, error = old.value.copy(), np.minimum(old.error, spread)
    error[:, 3] = np.maximum(error[:, 3], sync_error_s / 2)
    if lead_s is not None and lead_s[1] < AS_DELIVERED[3] / 2:
        value[:, 3], error[:, 3] = lead_s
    return Mismatch(value, error)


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
