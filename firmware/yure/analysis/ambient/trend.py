"""Finds lasting changes in a series of natural frequencies.

Timber swings by several per cent with the seasons, and softens as the amplitude grows. Both are
regressed out of the frequency's logarithm. A step is then sought against the last few weeks
alone, so that what the thermometer cannot explain (humidity, say) has no time to build up. A slow
change is sought against the same season of the first year.

Model: log f = level + a·T + b·log A + noise, for frequency f in Hz, temperature T in °C and
amplitude A. The level is constant between steps, and a and b have Gaussian priors about zero.
The fit is by iteratively reweighted least squares with Cauchy weights. Numbers without a source
are empirical, checked on simulated years only (tests/support/seasons.py). The node's always-on
process imports this module, so it uses numpy alone.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from yure.arrays import Bools, Floats

DAY_S = 86400.0
_YEAR_S = 365.25 * DAY_S
_LEARNING = 7  # measurements before there is a baseline
_BEFORE = 21  # measurements that make the level before a step
_LASTING = 4  # measurements in a row, over at least...
_LASTING_S = 2.5 * DAY_S
# Houses pushed close to collapse lost as little as 5.6 % (Nakaji, 1999), so half of that counts.
_LEAST_CHANGE = 0.028
_SIGMAS = 4.5  # standard errors; high, because a step is sought every night for years
_OUTLIER_JUMP = 0.1  # a jump there and back of this much in log f is an outlier
_SEASON_S = 25 * DAY_S  # half the span over which seasons are compared
# What a slope may be before the data say: per °C, and per factor of e in amplitude.
_PRIOR_STD = np.array([0.003, 0.02])
_LEAST_SCATTER = 0.002  # in log f: no house repeats itself more closely
_SEASON_TURNS_S = 60 * DAY_S  # a silence this long may hide the whole seasonal swing
_NO_THERMOMETER_RATIO = 1.4  # on the least change
_RECENT_MEDIAN, _LONG_MEDIAN = 1.2, 1.5  # a median's variance over a mean's, of few and of many
_FIRST_SCATTER = 0.01  # in log f, that a single measurement is granted
_MAD_TO_STD = 1.4826


@dataclass(frozen=True, eq=False)
class FrequencySeries:
    """Oldest first."""

    utc_s: Floats
    frequency_hz: Floats
    temperature_c: Floats  # NaN where it is not known
    amplitude: Floats


@dataclass(frozen=True)
class Trend:
    corrected_hz: float  # the newest frequency, at the usual temperature and amplitude
    baseline_hz: float | None
    change_ratio: float | None = None
    changed_utc_s: float | None = None


def new_step_utc_s(series: FrequencySeries, steps_utc_s: Sequence[float]) -> float | None:
    """When the newest measurements left the level before them, if they have and stayed away."""
    series = _without_outliers(series)
    time_s = series.utc_s
    if len(time_s) < _LEARNING + _LASTING:
        return None
    recent = (time_s >= time_s[-_LASTING]) | (time_s > time_s[-1] - _LASTING_S)
    # A change makes itself known over several nights; those must not pass for the level before.
    earlier = np.flatnonzero(~recent & (time_s >= max(steps_utc_s, default=-np.inf)))
    if len(earlier) < _LASTING or np.count_nonzero(~recent) < _LEARNING:
        return None
    before = earlier[-_BEFORE:]
    fit = _Fit(series, steps_utc_s, np.arange(len(time_s)) <= max(earlier[-1] - 3, _LEARNING - 1))
    offsets = fit.corrected - np.median(fit.corrected[before])
    step = float(np.median(offsets[recent]))
    scatter = max(_robust_std(offsets[before]), fit.scatter / 2)
    weather = fit.regressors[recent].mean(axis=0) - fit.regressors[before].mean(axis=0)
    # Over a long silence the seasons move on, by as much as the whole history scatters.
    silence = min(1, np.diff(time_s[before[0] :]).max() / _SEASON_TURNS_S)
    variance = scatter**2 * (_RECENT_MEDIAN / _LASTING + _LONG_MEDIAN / len(before))
    variance += (silence * fit.scatter) ** 2
    # With no thermometer, a spell of weather stays in the residuals for days on end.
    least = _LEAST_CHANGE * (
        1 if np.isfinite(series.temperature_c).any() else _NO_THERMOMETER_RATIO
    )
    bound = max(least, _SIGMAS * np.sqrt(variance + weather @ fit.covariance @ weather))
    away = offsets * np.sign(step) > bound / 2
    first = len(time_s) - int(np.argmin(away[::-1]))
    if abs(step) < bound or not away[recent].all() or time_s[-1] - time_s[first] < _LASTING_S:
        return None
    return float(time_s[max(first, earlier[0] + 1)])


def trend(series: FrequencySeries, steps_utc_s: Sequence[float]) -> Trend:
    time_s = series.utc_s
    fit = _Fit(series, steps_utc_s, np.ones(len(time_s), bool))
    corrected_hz = float(np.exp(fit.corrected[-1]))
    if len(time_s) < _LEARNING:
        return Trend(corrected_hz, None)
    levelled = fit.corrected.copy()
    changes: list[tuple[float, float]] = []
    for index, step_s in enumerate(steps_utc_s):
        ours = fit.interval == index + 1
        before, after = levelled[time_s < step_s][-_BEFORE:], levelled[ours][:_BEFORE]
        if len(before) and len(after):
            size = float(np.median(after) - np.median(before))
            levelled[time_s >= step_s] -= size
            changes = _with_step(changes, step_s, size)
    changes += _slow_change(time_s, levelled)
    baseline_hz = float(np.exp(np.median(levelled[time_s < time_s[0] + _YEAR_S])))
    # A retrofit must not hide a later loss.
    shown = [change for change in changes if change[1] < 0] or changes
    if not shown:
        return Trend(corrected_hz, baseline_hz)
    ratio = float(np.expm1(sum(size for _, size in shown)))
    return Trend(corrected_hz, baseline_hz, ratio, min(at_s for at_s, _ in shown))


def _without_outliers(series: FrequencySeries) -> FrequencySeries:
    """One night on which another peak was taken for the first mode must not restart the count."""
    jumps = np.diff(np.log(series.frequency_hz))
    outlier = (jumps[1:] * jumps[:-1] < 0) & (
        np.minimum(abs(jumps[1:]), abs(jumps[:-1])) > _OUTLIER_JUMP
    )
    kept = np.delete(np.arange(len(series.utc_s)), 1 + np.flatnonzero(outlier))
    return FrequencySeries(*(values[kept] for values in astuple(series)))


def _with_step(
    changes: list[tuple[float, float]], at_s: float, size: float
) -> list[tuple[float, float]]:
    """A step back undoes a fall (the snow has gone), or a rise that was brief (a frost)."""
    if changes:
        last_s, last = changes[-1]
        if abs(last + size) < _LEAST_CHANGE and (last < 0 or at_s - last_s < _SEASON_S):
            return changes[:-1]
    return [*changes, (at_s, size)] if abs(size) > _LEAST_CHANGE / 2 else changes


def _slow_change(time_s: Floats, levelled: Floats) -> list[tuple[float, float]]:
    """The last weeks against the same weeks of the earliest year that has them."""
    now = time_s > time_s[-1] - 2 * _SEASON_S
    for years in range(round((time_s[-1] - time_s[0]) / _YEAR_S), 0, -1):
        then = np.abs(time_s + years * _YEAR_S + _SEASON_S - time_s[-1]) < _SEASON_S
        count = min(np.count_nonzero(now), np.count_nonzero(then))
        if count >= _LEARNING:
            size = float(np.median(levelled[now]) - np.median(levelled[then]))
            error = np.hypot(_robust_std(levelled[now]), _robust_std(levelled[then])) / np.sqrt(
                count / 2
            )
            since_s = float(time_s[then][-1])
            return [(since_s, size)] if abs(size) > max(_LEAST_CHANGE, _SIGMAS * error) else []
    return []


class _Fit:
    """log f on temperature and log amplitude, with a level of its own between each two steps.

    Outliers, such as a night when another mode was taken for the first, get little weight.
    """

    def __init__(self, series: FrequencySeries, steps_utc_s: Sequence[float], taken: Bools) -> None:
        time_s, log = series.utc_s, np.log(series.frequency_hz)
        known = np.isfinite(series.temperature_c)
        temperature_c = np.zeros(len(log))
        if known.any():
            temperature_c = np.interp(time_s, time_s[known], series.temperature_c[known])
        self.regressors = np.stack([temperature_c, np.log(series.amplitude)], axis=1)
        self.regressors -= self.regressors.mean(axis=0)
        self.interval = np.searchsorted(steps_utc_s, time_s, side="right")
        rows = np.hstack(
            [self.regressors, self.interval[:, None] == np.unique(self.interval[taken])]
        )
        rows, values = rows[taken], log[taken]
        prior_precision = np.diag(np.r_[_PRIOR_STD**-2, np.zeros(rows.shape[1] - 2)])
        residual = values - np.median(values)
        for _ in range(6):
            self.scatter = max(_robust_std(residual), _FIRST_SCATTER / np.sqrt(len(residual)))
            weighted = rows.T / (self.scatter**2 + residual**2 / 6)
            covariance = np.linalg.inv(weighted @ rows + prior_precision)
            fitted = covariance @ weighted @ values
            residual = values - rows @ fitted
        self.covariance = covariance[:2, :2]
        self.corrected = log - self.regressors @ fitted[:2]


def _robust_std(values: Floats) -> float:
    """A standard deviation from the median absolute deviation."""
    return max(_LEAST_SCATTER, _MAD_TO_STD * float(np.median(np.abs(values - np.median(values)))))
