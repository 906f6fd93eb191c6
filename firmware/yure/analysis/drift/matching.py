"""The mismatch of a sensor against the level below: what to expect, to undo and to keep.

Per axis, the upper sensor reads (1 + gain)·a + cross_axis·a_other + tilt·a_vertical, early by
`lead` seconds. Each is a Gaussian unknown. Its prior comes from how far this house's sensors
differ, and from earlier events. Only differences show: an error that all sensors share does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yure.analysis.drift.regressors import RegressorColumn
from yure.analysis.dsp.signals import delayed
from yure.arrays import Floats
from yure.model.result import Alignment

# Standard deviations between two sensors, by Column. As delivered: the ADXL355's ±8 % of gain
# taken as even, and sensors fixed by eye (judgement). Calibrated: judgement.
AS_DELIVERED = np.array([0.065, 0.043, 0.02, 0.0017])
_CALIBRATED = np.array([0.0025, 0.0025, 0.0025, 0.00025])
_NOTICEABLE = np.array([0.015, 0.015, np.inf, 0.001])  # worth telling the user to calibrate
_BETWEEN_EVENTS = _CALIBRATED * [0.5, 0.5, 0, 0]  # temperature moves the chips a little
_DOUBT = 2.0  # a yielding house misleads the fit by more than its own error says; by trial
_MEASURED_LEAD_S = (
    0.75 * _DOUBT * AS_DELIVERED[RegressorColumn.LEAD]
)  # a larger error is mostly the prior
_IMPOSSIBLE = 4.0  # standard deviations
_GAINS = slice(RegressorColumn.TILT)  # own axis and other axis


@dataclass(frozen=True, eq=False)
class Mismatch:
    """A row per axis, with the columns of AS_DELIVERED."""

    value: Floats
    error: Floats
    absurd: tuple[bool, ...] = (
        False,
        False,
    )  # the fit is sure of what no chip can do, and was set aside

    def undo(self, upper_m_s2: Floats, vertical_m_s2: Floats, rate_hz: float) -> Floats:
        """The upper sensor's (x, y) as the one below would have read them."""
        (gain_x, y_in_x), (gain_y, x_in_y) = self.value[:, _GAINS]
        # The gain was fitted against the mean of the two sensors, hence the halves.
        half = np.array([[gain_x], [gain_y]]) / 2
        matrix = (np.eye(2) * (1 - half) - [[0, y_in_x], [x_in_y, 0]]) / (1 + half)
        level = matrix @ (upper_m_s2 - self.value[:, [RegressorColumn.TILT]] * vertical_m_s2)
        return delayed(level, float(self.value[0, RegressorColumn.LEAD]), rate_hz)

    @property
    def noticeable(self) -> bool:
        return bool((np.abs(self.value) > np.maximum(_NOTICEABLE, 2 * _DOUBT * self.error)).any())


def is_absurd(value: Floats) -> bool:
    return bool((np.abs(value) > _IMPOSSIBLE * AS_DELIVERED)[_GAINS].any())


def from_axes(value: Floats, error: Floats) -> Mismatch:
    """Both axes share one clock."""
    absurd = np.array([[is_absurd(row)] for row in value])
    certain = (absurd & (np.abs(value) > _IMPOSSIBLE * _DOUBT * error))[:, _GAINS].any(axis=1)
    value, error = np.where(absurd, 0, value), np.where(absurd, AS_DELIVERED, error + 1e-12)
    weight = error[:, RegressorColumn.LEAD] ** -2.0
    value[:, RegressorColumn.LEAD] = weight @ value[:, RegressorColumn.LEAD] / weight.sum()
    error[:, RegressorColumn.LEAD] = error[:, RegressorColumn.LEAD].min()
    return Mismatch(value, error, tuple(certain.tolist()))


def typical_spread(found: Sequence[Mismatch], vertical_gains: Sequence[Floats]) -> Floats:
    """How far this house's sensors differ. Until a record shows otherwise, as delivered.

    `vertical_gains` are further findings, each (value, standard error).
    """
    own = [
        np.stack([m.value[:, _GAINS].ravel(), _DOUBT * m.error[:, _GAINS].ravel()], 1)
        for m in found
    ]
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


def carried(own_error: Floats, from_below: Floats) -> Floats:
    """What stays wrong in a matched sensor: the fit's error, and that of what it was matched to."""
    return np.asarray(np.minimum(np.hypot(own_error, from_below), AS_DELIVERED))


def common_gain_error(spread: Floats, levels: int) -> float:
    """Chips that differ at all were never calibrated, however close they happen to be."""
    between_two = AS_DELIVERED[0] if spread[0] > _NOTICEABLE[0] else spread[0]
    return float(between_two / np.sqrt(2 * levels))


def expected(
    spread: Floats, old: Mismatch | None, lead_s: Floats | None, lead_error_s: float
) -> Mismatch:
    """The prior of one sensor. `lead_s` is (value, standard error) from its vertical channel."""
    value, error = np.zeros((2, 4)), np.tile(spread, (2, 1))
    if old is not None:
        value, error = old.value.copy(), np.minimum(old.error, spread)
    error[:, RegressorColumn.LEAD] = np.maximum(error[:, RegressorColumn.LEAD], lead_error_s)
    if lead_s is not None and lead_s[1] < AS_DELIVERED[RegressorColumn.LEAD] / 2:
        value[:, RegressorColumn.LEAD], error[:, RegressorColumn.LEAD] = lead_s
    return Mismatch(value, error)


def remembered(
    calibration: Sequence[Alignment], sensor: str, reference: str, now: Mismatch
) -> Mismatch | None:
    """What earlier events found, unless this record shows that a sensor has changed since."""
    old = next((a for a in calibration if (a.sensor, a.reference) == (sensor, reference)), None)
    if old is None:
        return None
    value = np.array([np.subtract(old.gain, 1), old.rotation_rad, (0, 0), (0, 0)]).T
    # Clocks differ from one event to the next, so no lag is remembered.
    errors = [
        old.gain_error,
        old.rotation_error_rad,
        (AS_DELIVERED[RegressorColumn.TILT],) * 2,
        (1, 1),
    ]
    error = np.hypot(np.array(errors).T, _BETWEEN_EVENTS)
    agrees = np.abs(value - now.value) < _IMPOSSIBLE * np.hypot(error, _DOUBT * now.error)
    return Mismatch(value, error) if agrees.all() else None


def to_keep(
    sensor: str, reference: str, now: Mismatch, old: Mismatch | None, removed_s: float
) -> Alignment:
    """`removed_s` is the lag that was taken out before the fit."""
    value, error = (
        now.value,
        np.minimum(_DOUBT * now.error, [*AS_DELIVERED[: RegressorColumn.LEAD], np.inf]),
    )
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
        lag_s=removed_s - lead[0] if removed_s or lead_error[0] < _MEASURED_LEAD_S else None,
        gain_error=gain_error,
        rotation_error_rad=rotation_error,
        lag_error_s=lead_error[0],
    )
