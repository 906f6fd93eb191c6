"""Finds the samples of a channel that do not show the house's motion."""

import numpy as np

from yure.analysis.dsp.signals import blocks, moving_mean, runs
from yure.arrays import Bools, Floats

_STUCK_S = 0.2
_SPIKE_M_S2 = 0.2
_FALLEN_M_S2, _UPRIGHT_M_S2 = 4.0, 2.0  # gravity's pull at 24° and at 12°
_STILL_RATIO = 0.1
_FOOTSTEPS_M_S2 = 0.01  # rms; about the least shaking that people feel
_AROUND = np.r_[:11, 13:24]  # eleven steps either side of a spike's own two


def clipped_samples(values: Floats) -> Bools:
    """Samples that pile up on the channel's largest or smallest value.

    A true peak is reached once. A steady tone or a coarse converter repeats it, but then the
    neighbours repeat too, or lie only a step away.
    """
    clipped = np.zeros(len(values), bool)
    top, bottom = np.fmax.reduce(values), np.fmin.reduce(values)
    for extreme in (top, bottom):
        hits = values == extreme
        if np.count_nonzero(hits) < 3 or top == bottom:
            continue
        starts, ends = runs(hits)
        entries = np.abs(values[starts[starts > 0] - 1] - extreme)
        distances = np.abs(values - extreme)
        steps = np.diff(np.unique(values[np.isfinite(values)]))
        steep = entries > 8 * steps.min()
        piled = np.count_nonzero(hits) >= np.count_nonzero(distances < 0.002 * (top - bottom)) / 2
        flat_top = (ends - starts).max() >= 3
        if steep.any() and piled and (flat_top or len(np.unique(entries)) >= 3):
            clipped |= hits
    return clipped


def stuck_samples(values: Floats, shaking: Bools, rate_hz: float) -> Bools:
    """Stretches of one repeated value while the house shakes."""
    stuck = np.zeros(len(values), bool)
    starts, ends = runs(values[1:] == values[:-1])
    long = ends - starts >= max(4, _STUCK_S * rate_hz)
    for start, end in zip(starts[long], ends[long] + 1, strict=True):
        # A simulated ground comes back to the exact value at which it rested, and stays.
        back_at_rest = end == len(values) and values[start] == values[0] and starts[0] == 0 < start
        if not back_at_rest and np.count_nonzero(shaking[start:end]) >= max(4, _STUCK_S * rate_hz):
            stuck[start:end] = True
    return stuck


def spike_samples(values: Floats) -> Bools:
    """Lone samples far from both neighbours, as a flipped bit gives and no filtered motion can."""
    spikes = np.zeros(len(values), bool)
    steps = np.abs(np.diff(values))
    jumps = np.minimum(steps[:-1], steps[1:])
    lone = (jumps > _SPIKE_M_S2) & (jumps > 5 * np.abs(values[2:] - values[:-2]))
    if lone.any():
        at = np.flatnonzero(lone)
        around = np.concatenate([np.zeros(11), np.fmax(steps, 0), np.zeros(11)])
        spikes[at + 1] = jumps[at] > 8 * around[at[:, None] + _AROUND].max(axis=1)
    return spikes


def fallen_samples(horizontal: Floats, rate_hz: float) -> Bools:
    """From just before a sensor fell over for good, given its (axis, sample)."""
    known = np.asarray(np.isfinite(horizontal).all(axis=0))
    fallen, second = np.zeros_like(known), round(rate_hz)
    whole = horizontal[:, known]
    if whole.shape[1] < 4 * second:
        return fallen
    first, last = whole[:, : 2 * second], whole[:, -2 * second :]
    pull_m_s2 = np.linalg.norm(last.mean(axis=1) - first.mean(axis=1))
    if pull_m_s2 > max(_FALLEN_M_S2, 3 * np.linalg.norm([first.std(axis=1), last.std(axis=1)])):
        slow = moving_mean(whole - first.mean(axis=1, keepdims=True), second)
        upright = np.flatnonzero(np.linalg.norm(slow, axis=0) < _UPRIGHT_M_S2)
        fallen[np.flatnonzero(known)[max(upright.max(initial=0) - second // 2, 0)] :] = True
    return fallen


def shaking_samples(values: Floats, rate_hz: float) -> Bools:
    """Where some channel of (channel, sample) moves far more than a converter's step."""
    length = min(values.shape[1], max(2, round(0.1 * rate_hz)))
    cut = blocks(values, length)
    swing_m_s2 = np.nan_to_num(np.ptp(cut.transpose(2, 0, 1).copy(), axis=0)).max(axis=0)
    shaking = np.zeros(values.shape[1], bool)
    shaking[: cut.shape[1] * length] = np.repeat(
        swing_m_s2 > max(0.05, 0.05 * swing_m_s2.max()), length
    )
    return shaking


def still_at_ends(power: Floats, noise_m_s2: Floats) -> tuple[bool, bool]:
    """Whether the record starts and ends at rest, from the power per (channel, second)."""
    total = power.sum(axis=0)
    noise = 9 * np.square(noise_m_s2).sum()
    still = total <= max(_STILL_RATIO**2 * total.max(), noise, _FOOTSTEPS_M_S2**2 * len(power))
    return bool(still[0]), bool(still[-2:].all())
