"""From a column of time stamps, rounded, jittery or with rows missing, to an even grid."""

import numpy as np

from yure.arrays import Floats, Ints
from yure_tools.formats.limits import MAX_DURATION_S, MAX_RATE_HZ, MAX_VALUES, MIN_RATE_HZ
from yure_tools.formats.trace import SourceFile

_ON_GRID_STEPS = 0.3
_BRIDGED_STEPS = 2.5  # between uneven samples; a longer wait is a gap


def even_columns(
    source: SourceFile, time_s: Floats, columns: Floats, lines: Ints
) -> tuple[float, float, Floats]:
    """(start in s, rate in Hz, columns), with NaN where rows are missing."""
    if np.count_nonzero(np.diff(time_s) < 0) > len(time_s) / 2:  # newest first
        time_s, columns, lines = time_s[::-1], columns[:, ::-1], lines[::-1]
    start_s = float(time_s[0])
    time_s = time_s - start_s
    steps_s = np.diff(time_s)
    if (steps_s < 0).any():
        line = int(lines[np.argmax(steps_s < 0) + 1])
        raise source.error("time runs backwards here; sort the rows, or split the file", line)
    if not 0 < time_s[-1] < np.inf:
        raise source.error("time stands still; the time column needs more digits")
    if rate_hz := _rate_without_gaps_hz(time_s, steps_s):
        return start_s, _checked_hz(source, rate_hz), columns
    if (repeats := np.flatnonzero(steps_s == 0)).size:
        differs = np.nan_to_num(columns[:, repeats]) != np.nan_to_num(columns[:, repeats + 1])
        if differs.any():
            line = int(lines[repeats[np.argmax(differs.any(axis=0))] + 1])
            raise source.error("the time repeats here; save it with more digits", line)
        time_s, lines = np.delete(time_s, repeats), np.delete(lines, repeats)
        columns = np.delete(columns, repeats, axis=1)
    return start_s, *_with_gaps(source, time_s, columns, lines)


def _rate_without_gaps_hz(time_s: Floats, steps_s: Floats) -> float | None:
    """The rate if the stamps lie on one line, apart from their rounding."""
    if steps_s.all():
        slots = np.arange(len(time_s), dtype=float)
        # Rounding, of 64 Hz to 0.01 s say, makes steps of two sizes, each common and in a steady
        # pattern. Where long steps are rare, they are taken for lost rows.
        long_steps = np.count_nonzero(steps_s > 1.5 * steps_s.min())
        rounded = long_steps > max(10, 0.15 * len(steps_s))
        return _fitted_hz(slots, time_s, 0.5 if rounded else _ON_GRID_STEPS)
    # Stamps coarser than the samples, whole seconds say, tell the time only where they change.
    changes = np.flatnonzero(steps_s) + 1
    if len(changes) < 3 or np.mean(steps_s == 0) < 0.05:
        return None
    return _fitted_hz(changes.astype(float), time_s[changes], 0.75)


def _fitted_hz(slots: Floats, time_s: Floats, tolerance_steps: float) -> float | None:
    centred = slots - slots.mean()
    step_s = float(centred @ time_s / (centred @ centred))
    if not step_s > 1e-12:
        return None
    stray_steps = float(np.abs((time_s - time_s.mean()) / step_s - centred).max())
    if not stray_steps <= tolerance_steps:
        return None
    # The roundest rate that the stamps cannot tell from the fitted one: 120, not 119.99998.
    slack = max(stray_steps / (slots[-1] - slots[0]), 1e-10)
    rounded = (float(f"{1 / step_s:.{digits}g}") for digits in range(1, 13))
    return next(rate_hz for rate_hz in rounded if abs(rate_hz * step_s - 1) <= slack)


def _with_gaps(
    source: SourceFile, time_s: Floats, columns: Floats, lines: Ints
) -> tuple[float, Floats]:
    steps_s = np.diff(time_s)
    usual_s = np.quantile(steps_s, 0.5, method="lower")
    step_s = float(steps_s[steps_s < 1.6 * usual_s].mean())
    _checked_hz(source, 1 / step_s)
    count = time_s[-1] / step_s
    if time_s[-1] > MAX_DURATION_S or count > min(10 * len(time_s), MAX_VALUES / len(columns)):
        line = int(lines[np.argmax(steps_s) + 1])
        raise source.error(
            f"time jumps by {steps_s.max():.6g} s here; mend it, or split the file", line
        )
    slots = np.concatenate([[0], np.cumsum(np.maximum(np.rint(steps_s / step_s), 1))])
    if rate_hz := _fitted_hz(slots, time_s, _ON_GRID_STEPS):
        even = np.full((len(columns), int(slots[-1]) + 1), np.nan)
        even[:, slots.astype(np.intp)] = columns
        return rate_hz, even
    rate_hz = float(f"{1 / step_s:.4g}")
    return rate_hz, _interpolated(time_s, columns, rate_hz)


def _interpolated(time_s: Floats, columns: Floats, rate_hz: float) -> Floats:
    """Cubic Hermite: straight lines between samples would shave the peaks."""
    grid_s = np.arange(int(time_s[-1] * rate_hz + 1e-6) + 1) / rate_hz
    left = np.minimum(np.searchsorted(time_s, grid_s, "right") - 1, len(time_s) - 2)
    width_s = time_s[left + 1] - time_s[left]
    part = (grid_s - time_s[left]) / width_s
    even = np.empty((len(columns), len(grid_s)))
    for row, values in zip(even, columns, strict=True):
        slopes = np.nan_to_num(np.gradient(values, time_s))
        rise = values[left + 1] - values[left]
        bow = (1 - part) * (slopes[left] * width_s - rise) - part * (
            slopes[left + 1] * width_s - rise
        )
        row[:] = values[left] + part * rise + part * (1 - part) * bow
    beside_sample = np.minimum(part, 1 - part) * width_s * rate_hz < 0.5
    even[:, (width_s * rate_hz > _BRIDGED_STEPS) & ~beside_sample] = np.nan
    return even


def _checked_hz(source: SourceFile, rate_hz: float) -> float:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise source.error(
            f"the time column gives {rate_hz:.4g} samples a second, outside {MIN_RATE_HZ:g} to "
            f"{MAX_RATE_HZ:g}; head it with its unit, 'time [s]' or 'time [ms]'"
        )
    return rate_hz
