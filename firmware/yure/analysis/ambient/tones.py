"""Finds the lines that machines put into a spectrum."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from yure.analysis.damping.pole import Pole
from yure.analysis.damping.spectrum_fit import spectrum_fit
from yure.analysis.dsp.filters import Band, free_of
from yure.analysis.dsp.signals import fast_length
from yure.analysis.dsp.welch import CrossSpectra
from yure.arrays import Bools, Floats

# A peak with less damping than this is no building: even steel towers have twice as much.
SHARPEST_MODE_RATIO = 0.002
_STEADY_CHANGE = 0.24  # empirical: about half the 0.5 that a mode's change of power has
_MOST_TONES = 16  # bounds the running time
_LAG_CYCLES = 25  # empirical: the lag after which a mode has forgotten its amplitude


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
        """Of the motion around a frequency, once the known tones are taken out.

        The motion passes a Gaussian filter of standard deviation `width_hz`. With P its squared
        envelope, the statistic is Σ|P(t + lag) − P(t)| / Σ(P(t + lag) + P(t)): 0 for a constant
        tone, and 1/2 for independent values of a Gaussian process. The lag outlasts the filter's
        own memory.
        """
        offsets = np.arange(-(reach := int(4 * width_hz / self._step_hz) + 1), reach)
        bins = np.clip(round(centre_hz / self._step_hz) + offsets, 0, len(self._spectrum) - 1)
        gain = np.exp(-0.5 * (offsets * self._step_hz / width_hz) ** 2)
        gain *= free_of(known_hz, bins.astype(np.float64) * self._step_hz)
        power = np.abs(np.fft.ifft(self._spectrum[bins] * gain)) ** 2
        at = np.arange(len(power)) * self._length // len(power)
        used = (at < len(self._used)) & self._used[np.minimum(at, len(self._used) - 1)]
        lag_s = max(_LAG_CYCLES / centre_hz, 0.4 / width_hz)
        lag = max(1, round(lag_s * len(power) * self._step_hz))
        pairs = used[lag:] & used[:-lag]
        early, late = power[:-lag][pairs], power[lag:][pairs]
        return bool(np.abs(late - early).sum() < _STEADY_CHANGE * (late + early).sum())


def find_tones(spectra: CrossSpectra, envelopes: Envelopes, band_hz: Band) -> list[Band]:
    """The band that each tone of the last channel covers: narrow peaks that are steady, or
    sharper than any building."""
    frequency_hz, power = spectra.frequency_hz, spectra.power(-1)
    reach = round(max(0.4, 6 * spectra.resolution_hz) / spectra.step_hz)
    excess = power / median_filter(power, 2 * reach + 1, mode="nearest")
    looks = spectra.duration_s * spectra.resolution_hz
    threshold = max(
        2, (1 + 4.5 / np.sqrt(9 * looks)) ** 3
    )  # Wilson and Hilferty's quantile, at 4.5 σ
    lines = (excess > threshold) & (power == maximum_filter1d(power, 5))
    lines &= (frequency_hz >= 0.7 * band_hz[0]) & (frequency_hz <= 1.4 * band_hz[1])
    found: list[Band] = []
    for peak in sorted(np.flatnonzero(lines).tolist(), key=lambda i: -excess[i] / i)[:_MOST_TONES]:
        centre_hz = float(frequency_hz[peak])
        if any(low <= centre_hz <= high for low, high in found):
            continue
        steady = envelopes.is_steady(centre_hz, max(0.06, 0.01 * centre_hz))
        if steady or _is_line(spectra, centre_hz, found, threshold):
            low, high = (_edge_bin(excess, peak, step, reach) for step in (-1, 1))
            found.append((float(low * spectra.step_hz), float(high * spectra.step_hz)))
    return sorted(found)


def _is_line(
    spectra: CrossSpectra, centre_hz: float, known_hz: list[Band], threshold: float
) -> bool:
    bins = np.abs(spectra.frequency_hz - centre_hz) < 5 * spectra.resolution_hz
    bins &= free_of(known_hz, spectra.frequency_hz) & (spectra.frequency_hz > 0)
    power = spectra.power(-1)
    # The top of a broad mode also stands above the wider surroundings, spikes and all.
    if power[round(centre_hz / spectra.step_hz)] < threshold * np.median(power[bins]):
        return False
    guess = Pole(centre_hz, spectra.resolution_hz / (4 * centre_hz))
    fit = spectrum_fit(spectra, bins, [guess])
    return fit is not None and fit.poles[0].damping_ratio < SHARPEST_MODE_RATIO


def _edge_bin(excess: Floats, peak: int, step: int, reach: int) -> float:
    """The bin, on one side, where the tone has sunk into its surroundings."""
    at = peak + 2 * step
    while 0 < at < len(excess) - 1 and abs(at - peak) < reach and excess[at] > 1.5:
        if excess[at + step] > excess[at] and excess[at] < excess[peak] / 10:
            break
        at += step
    return at + step / 2
