"""From a column of time stamps, rounded, jittery or with rows missing, to an even grid."""

from dataclasses import dataclass

import numpy as np

from yure.arrays import Floats, Ints
from yure.formats.limits import MAX_DURATION_S, MAX_RATE_HZ, MAX_VALUES, MIN_RATE_HZ
from yure.formats.trace import SourceFile
from yure.wording.notes import note

_ON_GRID_STEPS = 0.3
_BRIDGED_STEPS = 2.5  # between uneven samples; a longer wait is a gap
_FEW_REPEATS = 0.05
_BUNCH_S = 0.1  # how long a radio link or a buffer may hold samples before they are stamped
_GIVE_RATE = note("formats.give_rate")
_TRUNCATED_S = 0.09  # a clock this coarse is cut off, not rounded


@dataclass(frozen=True, eq=False)
class EvenColumns:
    start_s: float
    rate_hz: float
    columns: Floats  # NaN where rows are missing
    start_error_s: float = 0.0  # above 0 where the stamps do not time each row


def even_columns(source: SourceFile, time_s: Floats, columns: Floats, lines: Ints) -> EvenColumns:
    """Changes `time_s`, of which a day's copy would be large."""
    if np.count_nonzero(time_s[1:] < time_s[:-1]) > np.count_nonzero(time_s[1:] > time_s[:-1]):
        time_s, columns, lines = time_s[::-1], columns[:, ::-1], lines[::-1]  # newest first
    start_s = float(time_s[0])
    time_s -= start_s
    if (backwards := time_s[1:] < time_s[:-1]).any():
        line = int(lines[np.argmax(backwards) + 1])
        raise source.error(note("formats.backwards"), line)
    if not 0 < time_s[-1] < np.inf:
        raise source.error(note("formats.time_still", give_rate=_GIVE_RATE))
    if rate_hz := _rate_without_gaps_hz(time_s):
        return EvenColumns(start_s, _checked_hz(source, rate_hz), columns)
    if bunched := _bunched(time_s):
        offset_s, rate_hz, error_s = bunched
        return EvenColumns(start_s + offset_s, _checked_hz(source, rate_hz), columns, error_s)
    return EvenColumns(
        start_s, *_with_gaps(source, *_without_repeats(source, time_s, columns, lines))
    )


def _rate_without_gaps_hz(time_s: Floats) -> float | None:
    """The rate if the stamps lie on one line, apart from their rounding."""
    steps_s = np.diff(time_s)
    if not steps_s.all():
        return None
    # Rounding, of 64 Hz to 0.01 s say, makes steps of two sizes, each common and in a steady
    # pattern. Where long steps are rare, they are taken for lost rows.
    rounded = np.count_nonzero(steps_s > 1.5 * steps_s.min()) > max(10, 0.15 * len(steps_s))
    del steps_s
    slots = np.arange(len(time_s), dtype=float)
    return _fitted_hz(slots, time_s, 0.5 if rounded else _ON_GRID_STEPS)


def _bunched(time_s: Floats) -> tuple[float, float, float] | None:
    """(offset of the start, rate, error of the start) of even samples that share their stamps.

    Stamps in whole seconds, or given to a packet of samples as it arrives, tell the time only
    where they move on.
    """
    steps_s = np.diff(time_s)
    mean_s = time_s[-1] / len(steps_s)
    changes = np.flatnonzero(steps_s > mean_s / 4) + 1
    if len(changes) < 3 or len(changes) > (1 - _FEW_REPEATS) * len(steps_s):
        return None
    slots, ticks_s, tick_s = (
        changes.astype(float),
        time_s[changes],
        float(steps_s[changes - 1].min()),
    )
    rate_hz = _fitted_hz(slots, ticks_s, 0.75)
    if rate_hz and tick_s < _TRUNCATED_S:
        return 0.0, rate_hz, tick_s
    # Rows that are lost would also move the later ones off the line, so a packet may be late only
    # where the bunches are many, or the clock coarse.
    if not rate_hz and (len(changes) < 0.8 * len(steps_s)):
        rate_hz = _fitted_hz(slots, ticks_s, _BUNCH_S / mean_s)
    if not rate_hz:
        return None
    offsets_s = ticks_s - slots / rate_hz
    return float(offsets_s.mean()), rate_hz, max(1 / rate_hz, float(np.ptp(offsets_s)))


def _without_repeats(
    source: SourceFile, time_s: Floats, columns: Floats, lines: Ints
) -> tuple[Floats, Floats, Ints]:
    """A row that was written twice goes. A few that only share a stamp are spread out."""
    repeats = np.flatnonzero(time_s[1:] == time_s[:-1]) + 1
    same = (np.nan_to_num(columns[:, repeats]) == np.nan_to_num(columns[:, repeats - 1])).all(
        axis=0
    )
    if np.count_nonzero(~same) > max(1, _FEW_REPEATS * len(time_s)):
        raise source.error(
            note("formats.time_repeats", give_rate=_GIVE_RATE), int(lines[repeats[~same][0]])
        )
    if same.any():
        time_s, lines = np.delete(time_s, repeats[same]), np.delete(lines, repeats[same])
        columns = np.delete(columns, repeats[same], axis=1)
    if not same.all():
        own = np.flatnonzero(np.diff(time_s, prepend=-1))
        time_s = np.interp(np.arange(own[-1] + 1), own, time_s[own])
        columns, lines = columns[:, : len(time_s)], lines[: len(time_s)]
    return time_s, columns, lines


def _fitted_hz(slots: Floats, time_s: Floats, tolerance_steps: float) -> float | None:
    centred = slots - slots.mean()
    step_s = float(centred @ time_s / (centred @ centred))
    if not step_s > 1e-12:
        return None
    centred *= step_s
    centred -= time_s
    stray_steps = float(max(centred.max() + time_s.mean(), -centred.min() - time_s.mean()) / step_s)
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
        raise source.error(note("formats.time_jumps", step_s=steps_s.max()), line)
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
            note(
                "formats.time_rate",
                rate_hz=rate_hz,
                min_rate_hz=MIN_RATE_HZ,
                max_rate_hz=MAX_RATE_HZ,
                give_rate=_GIVE_RATE,
            )
        )
    return rate_hz
