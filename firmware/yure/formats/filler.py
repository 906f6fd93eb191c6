"""Finds the numbers that a logger writes where it has no reading."""

import numpy as np

from yure.arrays import GRAVITY_M_S2, Floats

_MARKS = [
    sign * mark for sign in (-1, 1) for mark in (999, 999.9, 999.99, 999.999, 9999.9, 9999.99)
]
_MARKS += [sign * (10**digits - 1) for sign in (-1, 1) for digits in range(4, 10)]
_LEAP = 2.0
_FEWEST_READINGS = 10


def blank_marks(values: Floats) -> int:
    """Makes -9999 and its kin NaN, and counts them.

    Motion may pass through such a value, so it is a mark only where the channel leaps to it
    further than it ever steps.
    """
    if not (np.fmax.reduce(values) >= 999 or np.fmin.reduce(values) <= -999):
        return 0
    count = 0
    for mark in np.unique(values[np.isin(values, _MARKS)]):
        marked = values == mark
        steps = np.abs(np.diff(values))
        plain = ~np.isin(values, _MARKS)
        usual = np.fmax.reduce(steps[plain[1:] & plain[:-1]], initial=0)
        if np.fmin.reduce(steps[marked[1:] != marked[:-1]], initial=np.inf) > _LEAP * usual:
            values[marked] = np.nan
            count += int(np.count_nonzero(marked))
    return count


def blank_zeros(sensor_m_s2: list[Floats]) -> int:
    """Makes NaN of the rows in which a sensor that feels gravity reads 0 on every axis."""
    zeros = np.logical_and.reduce([values == 0 for values in sensor_m_s2])
    if not zeros.any() or np.count_nonzero(~zeros) < _FEWEST_READINGS:
        return 0
    # Gravity keeps one axis on one side nearly all the time; a pulse rises from zero.
    ranges_m_s2 = (np.quantile(np.nan_to_num(v[~zeros]), [0.05, 0.95]) for v in sensor_m_s2)
    if all(max(low, -high) < GRAVITY_M_S2 / 3 for low, high in ranges_m_s2):
        return 0
    for values in sensor_m_s2:
        values[zeros] = np.nan
    return int(np.count_nonzero(zeros))


def live_rows(columns: Floats) -> slice:
    """From the first row with a reading to the last."""
    live = np.asarray(~np.isnan(columns).all(axis=0))
    return slice(int(np.argmax(live)), len(live) - int(np.argmax(live[::-1])))
