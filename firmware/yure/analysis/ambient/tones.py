"""Finds the lines that machines put into a spectrum."""

from collections.abc import Sequence

import numpy as np

from yure.analysis.damping.pole import Pole
from yure.analysis.damping.spectrum_fit import spectrum_fit
from yure.analysis.dsp.filters import Band
from yure.analysis.dsp.signals import fast_length
from yure.analysis.dsp.welch import CrossSpectra
from yure.arrays import Bools, Floats

# A peak with less damping than this is no building: even steel towers have twice as much.
SHARPEST_MODE_RATIO = 0.002
_STEADY = 0.24
_MOST_TONES = 16
_CYCLES = 25


class Envelopes:
    """Tells a machine from a mode by how its amplitude moves.

    A mode under random forces swells and fades: once it has forgotten its past, its power
    has changed by half its sum on average. A motor holds its amplitude, even if its speed wanders
    or it runs only part of the time.
    """

    def __init__(self, values: Floats, used: Bools, rate_hz: float) -> None:
        self._length = fast_length(len(values))
        self._spectrum = np.fft.rfft(values * used, self._length)
        self._used = used
        self._step_hz = rate_hz / self._length

    def is_steady(self, centre_hz: float, width_hz: float, known_hz: Sequence[Band] = ()) -> bool:
        """Of the motion around a frequency, once the known tones are taken out."""
        offsets = np.arange(-(reach := int(4 * width_hz / self._step_hz) + 1), reach)
        bins = np.clip(round(centre_hz / self._step_hz) + offsets, 0, len(self._spectrum) - 1)
        gain = np.exp(-0.5 * (offsets * self._step_hz / width_hz) ** 2)
        gain *= free_of(known_hz, bins.astype(np.float64) * self._step_hz)
        power = np.abs(np.fft.ifft(self._spectrum[bins] * gain)) ** 2
        at = np.arange(len(power)) * self._length // len(power)
        used = (at < len(self._used)) & self._used[np.minimum(at, len(self._used) - 1)]
        lag_s = max(_CYCLES / centre_hz, 0.4 / width_hz)
        lag = max(1, round(lag_s * len(power) * self._step_hz))
        pairs = used[lag:] & used[:-lag]
        early, late = power[:-lag][pairs], power[lag:][pairs]
        return bool(np.abs(late - early).sum() < _STEADY * (late + early).sum())


def find_tones(spectra: CrossSpectra, envelopes: Envelopes, band_hz: Band) -> list[Band]:
    """The band that each tone of the last channel covers: narrow peaks that are steady, or
    sharper than any building."""
    frequency_hz, power = spectra.frequency_hz, spectra.power(-1)
    reach = round(max(0.4, 6 * spectra.resolution_hz) / spectra.step_hz)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(power, reach, "edge"), 2 * reach + 1)
    excess = power / np.median(around, axis=1)
    looks = spectra.duration_s * spectra.resolution_hz
    chance = max(2, (1 + 4.5 / np.sqrt(9 * looks)) ** 3)  # Wilson and Hilferty's quantile, at 4.5 σ
    near = slice(reach - 2, reach + 3)
    lines = (excess > chance) & (power == around[:, near].max(axis=1))
    lines &= (frequency_hz >= 0.7 * band_hz[0]) & (frequency_hz <= 1.4 * band_hz[1])
    found: list[Band] = []
    for peak in sorted(np.flatnonzero(lines).tolist(), key=lambda i: -excess[i] / i)[:_MOST_TONES]:
        centre_hz = float(frequency_hz[peak])
        if any(low <= centre_hz <= high for low, high in found):
            continue
        if envelopes.is_steady(centre_hz, max(0.06, 0.01 * centre_hz)) or _is_line(
            spectra, centre_hz, found, chance
        ):
            low, high = (_foot(excess, peak, step, reach) for step in (-1, 1))
            found.append((float(low * spectra.step_hz), float(high * spectra.step_hz)))
    return sorted(found)


def free_of(tones_hz: Sequence[Band], frequency_hz: Floats) -> Bools:
    free = np.ones(len(frequency_hz), bool)
    for low_hz, high_hz in tones_hz:
        free &= (frequency_hz < low_hz) | (frequency_hz > high_hz)
    return free


def _is_line(spectra: CrossSpectra, centre_hz: float, known_hz: list[Band], chance: float) -> bool:
    bins = np.abs(spectra.frequency_hz - centre_hz) < 5 * spectra.resolution_hz
    bins &= free_of(known_hz, spectra.frequency_hz) & (spectra.frequency_hz > 0)
    power = spectra.power(-1)
    # The top of a broad mode also stands above the wider surroundings, spikes and all.
    if power[round(centre_hz / spectra.step_hz)] < chance * np.median(power[bins]):
        return False
    guess = Pole(centre_hz, spectra.resolution_hz / (4 * centre_hz))
    return spectrum_fit(spectra, -1, bins, [guess]).poles[0].damping_ratio < SHARPEST_MODE_RATIO


def _foot(excess: Floats, peak: int, step: int, reach: int) -> float:
    """The bin, on one side, where the tone has sunk into its surroundings."""
    at = peak + 2 * step
    while 0 < at < len(excess) - 1 and abs(at - peak) < reach and excess[at] > 1.5:
        if excess[at + step] > excess[at] and excess[at] < excess[peak] / 10:
            break
        at += step
    return at + step / 2
