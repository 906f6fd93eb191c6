"""Finds how late each sensor's clock is, from the record alone.

Well below its resonances a building moves with the ground, up and down as well as sideways.
There the spectrum L of a sensor follows from the spectrum U of the one above it:

    L·exp(-iωτ) = (g + a·ω² + b·ω⁴)·U + shares of the other axes

τ is the lag, g a real gain, and a and b are complex, for stiffness and damping. None of these
turns the phase in proportion to ω, as τ does. The misfit is worked out for every τ at once, with
each frequency weighed by the inverse of its own misfit.

A storey that yields also turns the phase of slow motion a little, so a horizontal axis counts
for less the softer the storey is. The clocks must keep one lag throughout the record.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from yure.analysis.dsp.signals import delayed, fast_length, moving_mean
from yure.analysis.quality.channels import Motion
from yure.arrays import Bools, Complexes, Floats
from yure.model.house import House

LONGEST_LAG_S = 5.0
_LOWEST_HZ = 0.15
_HIGHEST_HZ = 4.0
_HIGHEST_HZ_M = 25.0  # over the building's height: about its first frequency
_SMOOTHING_HZ = 0.4
# The rest were chosen by trial, so that no record in step is given a lag.
_CLEAR = 10.0  # signal over noise, in power
_UNEXPLAINED = 0.1  # the most of an axis's weighted power that a fit may leave
_DOUBT = 2.0  # misfit is not noise, so the fit's own error is too small
_YIELDING_PHASE = 0.8  # of the storey's own share of the motion
_LEAST_ERROR_S = 0.0005
_SURE = 4.0  # standard errors
_ENOUGH_S = 0.003  # an axis that is this sure spares the others
_NEAR_S = 0.03  # how far one step of the fit reaches
_FAR_BETTER = 4.0  # in misfit
_MOST_LOG_GAIN = 0.4
_LEAST_BINS = 12


class Lag(NamedTuple):
    """Of a sensor behind the lowest one."""

    removed_s: float = 0.0  # 0 unless it is beyond doubt
    error_s: float = 0.0  # the standard error of what is left


class _LagFit(NamedTuple):
    lag_s: float
    error_s: float
    misfit: float = math.inf  # the mean logarithm of the power left


def align(house: House, motion: Motion, sync_error_s: float) -> tuple[Motion, dict[str, Lag]]:
    """The motion on the lowest sensor's clock, and the lag of each other sensor.

    `sync_error_s` is the recorder's bound. A lag that the record shows overrules it either way.
    """
    live = {name for name, _ in motion.accel_m_s2}
    sensors = sorted((s for s in house.sensors if s.name in live), key=lambda s: s.level)
    frame = [sensor.name for sensor in sensors if sensor.mount != "ground"]
    under = [(frame[0], s.name) for s in sensors if s.mount == "ground" and frame]
    height_m = sum(storey.height_m for storey in house.storeys)
    lags: dict[str, Lag] = {}
    for lower, upper in (*pairwise(frame), *under):
        lag_s, error_s = find_lag(motion, upper, lower, height_m)
        removed_s = lag_s if abs(lag_s) > _SURE * error_s else 0.0
        motion = _advanced(motion, upper, lag_s) if removed_s else motion
        below_s = lags[lower].error_s if lower in lags else 0.0
        left_s = math.hypot(lag_s - removed_s, error_s, below_s)
        lags[upper] = Lag(removed_s, left_s if removed_s else min(left_s, sync_error_s / 2))
    return motion, lags


def find_lag(motion: Motion, upper: str, lower: str, height_m: float) -> tuple[float, float]:
    """How late `upper` is, and the standard error of that."""
    length = fast_length(motion.count)
    frequency_hz = np.fft.rfftfreq(length, 1 / motion.rate_hz).astype(np.float64)
    axes = [a for a in "zxy" if {(upper, a), (lower, a)} <= motion.accel_m_s2.keys()]
    above = {axis: np.fft.rfft(motion.accel_m_s2[upper, axis], length) for axis in axes}
    found = [_LagFit(0.0, np.inf)]
    for axis in axes:
        top_hz = min(_HIGHEST_HZ, np.inf if axis == "z" else _HIGHEST_HZ_M / height_m)
        band = (frequency_hz >= _LOWEST_HZ) & (frequency_hz <= top_hz)
        noise = motion.count * sum(motion.noise_m_s2[name, axis] ** 2 for name in (upper, lower))
        target = np.fft.rfft(motion.accel_m_s2[lower, axis], length)[band]
        others = [above[other][band] for other in axes if other != axis]
        found.append(_axis_lag(frequency_hz[band], target, above[axis][band], others, noise))
        if found[-1].error_s < _ENOUGH_S:
            break
    surest = min(found, key=lambda fit: fit.error_s)
    return surest.lag_s, surest.error_s


def _axis_lag(
    frequency_hz: Floats, target: Complexes, own: Complexes, others: list[Complexes], noise: float
) -> _LagFit:
    width = max(5, int((frequency_hz < _LOWEST_HZ + _SMOOTHING_HZ).sum()))
    power = moving_mean(np.abs(target) ** 2, width)
    if np.count_nonzero(power > _CLEAR * noise) < _LEAST_BINS:
        return _LagFit(0.0, np.inf)
    omega, square = 2 * np.pi * frequency_hz, (frequency_hz / frequency_hz[-1]) ** 2
    shapes = np.array([square**0, square, 1j * square, square**2, 1j * square**2])
    columns = np.vstack([shapes * own, *others])
    first_weight = 1 / (power * (1e-2 + square**2) + noise)

    def refined(lag_s: float) -> _LagFit:
        """Gauss-Newton: the last row is the change with τ."""
        weight = first_weight
        for _ in range(3):
            moved = target * np.exp(-1j * omega * lag_s)
            rows = np.vstack([columns, 1j * omega * (moved + own) / 2])
            inverse = _inverse(((rows * weight) @ rows.conj().T).real)
            theta = inverse @ ((rows.conj() * weight) @ moved).real
            lag_s += float(np.clip(theta[-1], -_NEAR_S, _NEAR_S))
            residual = np.abs(moved - theta @ rows) ** 2
            weight = 1 / (moving_mean(residual, width) + noise / 2 + 1e-8 * power)
        if abs(theta[-1]) > _NEAR_S / 3:
            return _LagFit(0.0, np.inf)  # it is still on its way
        misfit = -float(np.log(weight).mean())
        plausible = abs(math.log(abs(theta[0]) + 1e-9)) < _MOST_LOG_GAIN
        if not plausible or weight @ residual > _UNEXPLAINED * weight @ np.abs(target) ** 2:
            return _LagFit(0.0, np.inf, misfit)
        telling = weight * omega**2 * np.abs(own) ** 2
        share_s = telling @ (np.abs(theta[1:5] @ shapes[1:]) / omega) / telling.sum()
        noise_s = _DOUBT * math.sqrt(abs(inverse[-1, -1]) / 2)
        return _LagFit(
            lag_s, math.hypot(noise_s, _YIELDING_PHASE * share_s, _LEAST_ERROR_S), misfit
        )

    near, best_s = refined(0.0), _best_lag_s(frequency_hz, target, columns, first_weight)
    if abs(best_s) <= _NEAR_S:
        return near
    # A motion with one strong period also fits half a period late, but never far better.
    far = refined(best_s)
    return far if far.misfit < near.misfit - math.log(_FAR_BETTER) else near


def _best_lag_s(
    frequency_hz: Floats, target: Complexes, columns: Complexes, weight: Floats
) -> float:
    """Where the columns explain most of the target, on a grid of a sixteenth of a cycle."""
    step_hz = frequency_hz[1] - frequency_hz[0]
    first, count = round(frequency_hz[0] / step_hz), fast_length(16 * frequency_hz[-1] / step_hz)
    products = np.pad(columns * weight * target.conj(), ((0, 0), (first, 0)))
    lags_s = np.fft.fftfreq(count, step_hz)
    near = np.abs(lags_s) <= min(LONGEST_LAG_S, 0.25 / step_hz)
    cross = np.fft.irfft(products, count)[:, near]
    inverse = _inverse(((columns * weight) @ columns.conj().T).real)
    return float(lags_s[near][(cross * (inverse @ cross)).sum(axis=0).argmax()])


def _inverse(gram: Floats) -> Floats:
    """With a ridge for a channel at rest, whose column is zero."""
    return np.linalg.inv(gram + np.diag(1e-10 * gram.diagonal() + 1e-15 * gram.trace() + 1e-200))


def _advanced(motion: Motion, name: str, lag_s: float) -> Motion:
    """What the sensor did not record, at one end, counts as a gap if the house was moving."""
    shift = round(lag_s * motion.rate_hz)
    index = np.arange(motion.count) + shift
    taken = index.clip(0, motion.count - 1)
    lost = (index != taken) & (not (motion.ends_still if shift > 0 else motion.starts_still))
    accel, suspect, blank = dict(motion.accel_m_s2), dict(motion.suspect), dict(motion.blank)
    for key in [key for key in accel if key[0] == name]:
        # Mirrored, so that a record which ends at rest keeps its zero and its noise there.
        whole = accel[key][2 * taken - index]
        accel[key] = delayed(whole, shift / motion.rate_hz - lag_s, motion.rate_hz)
        for masks in (suspect, blank):
            moved: Bools = masks[key][taken] | lost if key in masks else lost
            if moved.any():
                masks[key] = moved
    return replace(motion, accel_m_s2=accel, suspect=suspect, blank=blank)
