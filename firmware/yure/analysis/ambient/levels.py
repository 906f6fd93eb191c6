"""Turns a record into one acceleration per level, at a rate that suits small motions."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
from scipy.ndimage import label

from yure.analysis.dsp.filters import ramp
from yure.analysis.dsp.signals import fast_length, fill_gaps
from yure.analysis.quality.faults import clipped_samples
from yure.arrays import Bools, Floats
from yure.errors import InputError
from yure.model.house import House
from yure.model.record import Record
from yure.model.result import Axis
from yure.wording.notes import Note, note

RATE_HZ = 100.0  # that of Okada et al., on which their chaos degree depends
_DRIFT_HZ = (0.02, 0.1)  # the low cut's ramp: below any building's first mode
_FILLED_GAP_S = 0.03  # a line across a gap this short changes nothing below 10 Hz
_STUCK_S = 1.0  # empirical: a working sensor's noise repeats no value for so long
_DEAD_SHARE = 0.99  # of the samples missing or repeated
_MOST_FLOORS = 6  # more add memory and time, but nothing to the choice of a mode


@dataclass(frozen=True, eq=False)
class AmbientSignals:
    """One axis. Row 0 is the source (ground or shaker) if there is one; the last is the top."""

    accel_m_s2: Floats  # (row, sample)
    rate_hz: float
    levels: tuple[int | None, ...]  # None is the shaker
    present: Bools  # per sample: no row has a gap
    frozen: Bools  # per sample: some row repeats itself, as only a dropout or an idle shaker does
    clipped_ratio: float

    @property
    def has_source(self) -> bool:
        return not self.levels[0]

    @property
    def top(self) -> Floats:
        top: Floats = self.accel_m_s2[-1]
        return top


@dataclass(frozen=True, eq=False)
class _Channel:
    accel_m_s2: Floats
    present: Bools
    frozen: Bools
    clipped_ratio: float


def gather(
    house: House, record: Record, axis: Axis, shaker: str | None, notes: list[Note]
) -> AmbientSignals | None:
    """None if no sensor above the ground moved along `axis`. Sensors that share a level are
    averaged, which cancels much of the torsion."""
    found: dict[int | None, list[_Channel]] = {}
    if shaker is not None:
        found[None] = [_shaker(record, shaker)]
    for sensor in sorted(house.sensors, key=lambda sensor: sensor.level):
        row = record.row(sensor, axis)
        if row is None or (shaker is not None and sensor.level == 0):
            continue
        if channel := _channel(record, row, sensor.channel(axis)[1]):
            found.setdefault(sensor.level, []).append(channel)
        else:
            notes.append(note("ambient.dead", channel=record.names[row]))
    floors = [level for level in found if level]
    if not floors:
        return None
    picks = np.linspace(len(floors) - 1, 0, min(len(floors), _MOST_FLOORS)).astype(int)[::-1]
    levels = (*(level for level in found if not level), *(floors[pick] for pick in picks))
    channels = [channel for level in levels for channel in found[level]]
    return AmbientSignals(
        np.array([np.mean([c.accel_m_s2 for c in found[level]], axis=0) for level in levels]),
        _lengths(record)[2],
        levels,
        np.logical_and.reduce([channel.present for channel in channels]),
        np.logical_or.reduce([channel.frozen for channel in channels]),
        max(channel.clipped_ratio for channel in channels),
    )


def _shaker(record: Record, name: str) -> _Channel:
    names = [known.casefold() for known in record.names]
    if name.casefold() not in names:
        nearest = get_close_matches(name, record.names, n=1, cutoff=0)[0]
        raise InputError(
            note("ambient.no_shaker_column", source=record.source, name=name, nearest=nearest)
        )
    channel = _channel(record, names.index(name.casefold()), 1.0)
    if channel is None:
        raise InputError(note("ambient.shaker_still", source=record.source, name=name))
    return channel


def _channel(record: Record, row: int, sign: float) -> _Channel | None:
    values = sign * record.values[row].astype(np.float64)
    missing = ~np.isfinite(values)
    still = np.r_[False, values[1:] == values[:-1]]
    if np.count_nonzero(~missing) < len(values) / 2 or (still | missing)[1:].mean() > _DEAD_SHARE:
        return None
    stuck = _long_runs(still, _STUCK_S * record.rate_hz)
    values[missing] = np.nan
    clipped_ratio = float(clipped_samples(np.where(stuck, np.nan, values)).mean())
    values = fill_gaps(values, missing)
    gaps = _long_runs(missing, _FILLED_GAP_S * record.rate_hz + 1)
    accel = _acceleration(values, record, record.names[row] in record.velocities)
    at = np.arange(len(accel)) * len(values) // len(accel)
    return _Channel(accel, ~gaps[at], stuck[at], clipped_ratio)


def _long_runs(mask: Bools, length: float) -> Bools:
    """The runs of `mask` that have at least `length` samples."""
    run_numbers = label(mask)[0]
    return np.asarray(mask & (np.bincount(run_numbers) >= length)[run_numbers])


def _lengths(record: Record) -> tuple[int, int, float]:
    """The FFT's length before and after thinning, and the rate that results."""
    before = fast_length(record.values.shape[1] + round(5 * record.rate_hz))
    after = min(before, 2 * round(before * RATE_HZ / record.rate_hz / 2))
    return before, after, record.rate_hz * after / before


def _acceleration(values: Floats, record: Record, is_velocity: bool) -> Floats:
    before, after, rate_hz = _lengths(record)
    # A line from the last second's level back to the first's keeps drift from making a step.
    second = max(1, round(record.rate_hz))
    bridge = np.linspace(values[-second:].mean(), values[:second].mean(), before - len(values))
    spectrum = np.fft.rfft(np.r_[values, bridge] - values.mean())[: after // 2 + 1]
    frequency_hz = np.arange(len(spectrum), dtype=np.float64) * (record.rate_hz / before)
    spectrum = (
        spectrum * ramp(frequency_hz, *_DRIFT_HZ) * ramp(frequency_hz, rate_hz / 2, 0.45 * rate_hz)
    )
    if is_velocity:
        spectrum *= 2j * np.pi * frequency_hz
    return np.fft.irfft(spectrum, after)[: len(values) * after // before] * (after / before)
