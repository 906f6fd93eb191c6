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
NARROWEST_FILTER_HZ = 0.06  # through which an amplitude is followed
_WANDER_RATIO = 0.01  # of a motor's speed
_SURROUNDINGS_HZ = 0.4  # on each side of a line, at least
_LEAST_EXCESS, _LINE_SIGMAS = 2.0, 4.5  # of a line's power over that of its surroundings
_SUNK_EXCESS = 1.5  # where a line ends
_SUNK_RATIO = 10.0  # or where it rises again, this far below its top
_BAND_MARGIN = 1.4  # tones just outside the band of the modes still reach into fits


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
    reach = round(max(_SURROUNDINGS_HZ, 6 * spectra.resolution_hz) / spectra.step_hz)
    excess = power / median_filter(power, 2 * reach + 1, mode="nearest")
    looks = spectra.duration_s * spectra.resolution_hz
    # Wilson and Hilferty's quantile of χ².
    threshold = max(_LEAST_EXCESS, (1 + _LINE_SIGMAS / np.sqrt(9 * looks)) ** 3)
    lines = (excess > threshold) & (power == maximum_filter1d(power, 5))
    lines &= (frequency_hz >= band_hz[0] / _BAND_MARGIN) & (
        frequency_hz <= _BAND_MARGIN * band_hz[1]
    )
    found: list[Band] = []
    for peak in sorted(np.flatnonzero(lines).tolist(), key=lambda i: -excess[i] / i)[:_MOST_TONES]:
        centre_hz = float(frequency_hz[peak])
        if any(low <= centre_hz <= high for low, high in found):
            continue
        steady = envelopes.is_steady(centre_hz, max(NARROWEST_FILTER_HZ, _WANDER_RATIO * centre_hz))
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
    while 0 < at < len(excess) - 1 and abs(at - peak) < reach and excess[at] > _SUNK_EXCESS:
        if excess[at + step] > excess[at] and excess[at] < excess[peak] / _SUNK_RATIO:
            break
        at += step
    return at + step / 2
