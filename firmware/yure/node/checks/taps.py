"""Finds an installer's taps in a record: which sensor felt them, and which way it was pushed.

A tap is strongest at the sensor beside it, and that sensor starts to move the way of the tap.
The start is read from displacement: filters ring ahead of a sharp pulse of acceleration, with
either sign, and the rebound exceeds the pulse. Integrating shrinks both.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from yure.arrays import Floats
from yure.model.record import Record
from yure.node.checks.axes import angle_deg, chip_motion

TAPS_NEEDED = 3
APART_S = 0.45  # from each other, and from the ends of a record

_FAINTEST_M_S2 = 0.03
_ABOVE_NOISE = 15.0
_RISE_S = 0.15  # how long before its peak a tap may begin
_MEMORY_S = 0.04
_SMOOTH_S = 0.04
_FIRST_SWING = 0.4  # of the largest: above a filter's ringing, and below any first swing
_SWING_ABOVE_NOISE = 8.0
_LOUDER = 2.0  # than any other sensor
_AGREE_DEG = 35.0


@dataclass(frozen=True, eq=False)
class Tap:
    sensor: str | None  # None if two sensors felt it much alike, or it was too soft
    push: Floats  # unit vector in that chip's axes


def find_taps(record: Record, names: Iterable[str]) -> list[Tap]:
    """Oldest first. A tap too near either end of the record is left out."""
    motions = {name: chip_motion(record, name) for name in names}
    swings = {
        name: np.nan_to_num(motion - np.nanmedian(motion, axis=1, keepdims=True))
        for name, motion in motions.items()
        if motion is not None
    }
    if not swings:
        return []
    heard = list(swings)
    sizes = np.array([np.linalg.norm(swings[name], axis=0) for name in heard])
    noise_m_s2 = np.median(sizes, axis=1, keepdims=True) / 1.54  # of one axis, if Gaussian
    clear = np.where(sizes > np.maximum(_ABOVE_NOISE * noise_m_s2, _FAINTEST_M_S2), sizes, 0.0)
    rise = round(_RISE_S * record.rate_hz)
    taps = []
    for peak in sorted(_peaks(clear.max(axis=0), round(APART_S * record.rate_hz))):
        loudness = sizes[:, peak - rise : peak + rise].max(axis=1)
        loudest = int(loudness.argmax())
        alone = np.count_nonzero(_LOUDER * loudness > loudness[loudest]) == 1
        displacement = _displacement(swings[heard[loudest]], record.rate_hz)
        push = _first_swing(displacement, slice(peak - rise, peak + rise))
        is_clear = alone and push is not None
        taps.append(
            Tap(heard[loudest] if is_clear else None, np.zeros(3) if push is None else push)
        )
    return taps


def agreed(taps: list[Tap]) -> Tap | None:
    """The last taps as one, if the same sensor felt each of them, and the same way."""
    last = taps[-TAPS_NEEDED:]
    if len(last) < TAPS_NEEDED or last[0].sensor is None:
        return None
    mean = np.mean([tap.push for tap in last], axis=0)
    alike = all(
        tap.sensor == last[0].sensor and angle_deg(tap.push, last[-1].push) < _AGREE_DEG
        for tap in last
    )
    return Tap(last[0].sensor, mean / np.linalg.norm(mean)) if alike else None


def _peaks(size: Floats, apart: int) -> Iterator[int]:
    """Samples that are the largest within `apart` on both sides, so a ring-down is no tap."""
    last = -apart
    for index in map(int, np.flatnonzero(size[apart:-apart]) + apart):
        if index - last >= apart and size[index] >= size[index - apart : index + apart].max():
            last = index
            yield index


def _displacement(swing: Floats, rate_hz: float) -> Floats:
    """Integrates twice and forgets, as a critically damped seismometer does. To no scale."""
    time_s = np.arange(round(6 * _MEMORY_S * rate_hz)) / rate_hz
    # The window takes out what rings near the top of the band.
    window = np.hanning(round(_SMOOTH_S * rate_hz) + 1)
    kernel = np.convolve(time_s * np.exp(-time_s / _MEMORY_S), window)
    return np.array([np.convolve(row, kernel)[: len(row)] for row in swing])


def _first_swing(displacement: Floats, around: slice) -> Floats | None:
    """Its direction, or None if noise could have made it."""
    sizes = np.linalg.norm(displacement, axis=0)
    size, part = sizes[around], displacement[:, around]
    # Most of a record may be ring-down; its quietest quarter is noise.
    if size.max() < _SWING_ABOVE_NOISE * np.quantile(sizes, 0.25):
        return None
    start = int(np.argmax(size > _FIRST_SWING * size.max()))
    crest = start + int(np.argmax(np.diff(part[:, start] @ part[:, start:], append=-np.inf) < 0))
    direction: Floats = part[:, crest] / size[crest]
    return direction
