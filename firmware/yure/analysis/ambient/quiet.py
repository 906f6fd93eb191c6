"""Picks the parts of a record that footsteps, doors and lorries leave alone."""

import numpy as np

from yure.analysis.ambient.levels import AmbientSignals
from yure.analysis.dsp.filters import butterworth_band
from yure.analysis.dsp.signals import blocks
from yure.analysis.dsp.welch import segments
from yure.arrays import Bools, Floats

SHORTEST_RUN_S = 8.0  # empirical: a shorter quiet run blurs the spectrum too much
SHORTEST_RECORD_S = 30.0
WINDOW_S = 5.0  # this and their number are Okada et al.'s
_WINDOWS = 4
# In power over the usual second's. A mode under steady random forces gets this loud in one second
# of a few hundred, so leaving those out does not favour small swings and distort the damping.
_TRANSIENT_RATIO = 12.0
_USUAL_QUANTILE = 0.35  # so that a house that is busy more than half the time still has a quiet
_LEAST_SHARE = 0.25  # of the record; the limit on power is raised until this much is left


def power_ratios(signals: AmbientSignals) -> Floats:
    """Per second: the most that any level exceeds its usual power, in sway or in all motion."""
    second = round(signals.rate_hz)
    whole = blocks((signals.present & ~signals.frozen).astype(np.float64), second).min(axis=-1) > 0
    highest = np.zeros(len(whole))
    for row in signals.accel_m_s2 if whole.any() else ():
        for motion in (row, butterworth_band(row, signals.rate_hz, (1.0, 7.0))):
            power = blocks(motion, second).var(axis=-1)
            highest = np.maximum(highest, power / np.quantile(power[whole], _USUAL_QUANTILE))
    return np.where(whole, highest, np.inf)


def quiet_samples(signals: AmbientSignals, power_ratio: Floats) -> tuple[Bools, bool]:
    """The samples to use, and whether the house was so busy that loud ones are among them."""
    count, second = len(signals.present), round(signals.rate_hz)
    enough = max(SHORTEST_RECORD_S * signals.rate_hz, _LEAST_SHARE * signals.present.sum())
    for limit in (
        _TRANSIENT_RATIO,
        3 * _TRANSIENT_RATIO,
        10 * _TRANSIENT_RATIO,
        100 * _TRANSIENT_RATIO,
        np.finfo(np.float64).max,
    ):
        # The house rings on after a knock, so the next second goes too.
        invalid = (power_ratio > limit) | np.r_[False, power_ratio[:-1] > limit]
        calm = np.zeros(count, bool)
        calm[: len(power_ratio) * second] = np.repeat(~invalid, second)
        used = np.zeros(count, bool)
        for part in segments(calm, count, round(SHORTEST_RUN_S * signals.rate_hz)):
            used[part] = True
        if used.sum() >= enough:
            break
    return used, limit > _TRANSIENT_RATIO


def quiet_windows(signals: AmbientSignals, power_ratio: Floats) -> list[slice]:
    """The four 5 s windows whose loudest second is least, one from each quarter of the record."""
    second, length = round(signals.rate_hz), round(WINDOW_S)
    worst = np.lib.stride_tricks.sliding_window_view(power_ratio, length).max(axis=1)
    quarters = (part[:-length] for part in np.array_split(np.arange(len(worst)), _WINDOWS))
    starts = [int(part[np.argmin(worst[part])]) for part in quarters if len(part)]
    return [slice(s * second, (s + length) * second) for s in starts if np.isfinite(worst[s])]
