"""Averaged and smoothed spectra, H1, H2, H3 and coherence: *Damping in Buildings* 4.3.2."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from yure.analysis.dsp.signals import fast_length, runs
from yure.arrays import Bools, Complexes, Floats

_HOPS_PER_SEGMENT = 3  # squared Hann windows a third apart weigh every sample alike
_TINY = 1e-100  # keeps a ratio of silent channels finite


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """One-sided densities of several channels."""

    frequency_hz: Floats
    cross: Complexes  # (channel i, channel j, frequency): the mean of conj(X_i)·X_j
    duration_s: float  # of all the motion that went in
    lag_window: Floats  # what the segments' tapers do to an autocorrelation, per lag
    is_averaged: bool = False

    @cached_property
    def step_hz(self) -> float:
        return float(self.frequency_hz[1])

    @cached_property
    def resolution_hz(self) -> float:
        """The width of the band whose mean a bin holds."""
        window = self.lag_window
        return float(2 * self.frequency_hz[-1] / (2 * window @ window - 1))

    def power(self, channel: int) -> Floats:
        power: Floats = np.maximum(self.cross[channel, channel].real, _TINY)
        return power

    def h1(self, source: int, response: int) -> Complexes:
        """Unbiased by motion of the response that the source does not cause, such as wind."""
        ratio: Complexes = self.cross[source, response] / self.power(source)
        return ratio

    def h2(self, source: int, response: int) -> Complexes:
        """Unbiased by noise on the source."""
        ratio: Complexes = self.power(response) / (self.cross[response, source] + _TINY)
        return ratio

    def h3(self, source: int, response: int) -> Floats:
        return np.sqrt(self.power(response) / self.power(source))

    def coherence(self, source: int, response: int) -> Floats:
        """Squared coherence, Eq. (4.3.27)."""
        return np.abs(self.h1(source, response) * self.h1(response, source))

    def smoothed(self, bandwidth_hz: float) -> "CrossSpectra":
        """Through a Parzen window, which leaves the scatter of Eq. (4.3.25). Its bandwidth is
        280/151 over its length in seconds."""
        lag_s = np.arange(len(self.lag_window)) / (2 * self.frequency_hz[-1])
        u = np.minimum(lag_s * bandwidth_hz * 151 / 280, 1)
        parzen = np.where(u < 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3)
        half = parzen[: len(self.frequency_hz)]
        cross = np.fft.rfft(np.fft.irfft(self.cross) * np.r_[half, half[-2:0:-1]])
        return replace(self, cross=cross, lag_window=self.lag_window * parzen)


def segments(usable: Bools, longest: int, shortest: int) -> list[slice]:
    """Overlapping segments that cover each usable run of samples; a short run is one segment."""
    found = []
    for start, end in zip(*runs(usable), strict=True):
        if end - start >= shortest:
            length = min(longest, end - start)
            count = 1 + round(_HOPS_PER_SEGMENT * (end - start - length) / length)
            firsts = np.linspace(start, end - length, count).astype(int)
            found += [slice(int(first), int(first + length)) for first in firsts]
    return found


def averaged(values: Floats, rate_hz: float, parts: Sequence[slice]) -> CrossSpectra:
    """Welch's mean over Hann-tapered segments of (channel, sample): Eq. (4.3.26)."""
    length = fast_length(max(part.stop - part.start for part in parts))
    cross = np.zeros((len(values), len(values), length // 2 + 1), np.complex128)
    taper_power = np.zeros(length + 1)
    weight = np.zeros(values.shape[1])
    for size, group in groupby(parts, key=lambda part: part.stop - part.start):
        taper, alike = np.hanning(size), list(group)
        taper_power += len(alike) * np.abs(np.fft.rfft(taper, 2 * length)) ** 2
        for part in alike:
            spectrum = np.fft.rfft(values[:, part] * taper, length)
            cross += spectrum.conj()[:, None] * spectrum
            weight[part] += taper**2
    lag_window = np.fft.irfft(taper_power)[:length]
    return CrossSpectra(
        np.fft.rfftfreq(length, 1 / rate_hz).astype(np.float64),
        cross * 2 / (rate_hz * weight.sum()),
        float(weight.sum() ** 2 / (weight @ weight) / rate_hz),
        lag_window / lag_window[0],
        is_averaged=True,
    )


def transient(values: Floats, rate_hz: float, padding: int = 2) -> CrossSpectra:
    """The raw spectra of a motion that starts and ends at rest, and so needs no taper."""
    count = values.shape[1]
    length = fast_length(padding * count)
    spectrum = np.fft.rfft(values, length)
    return CrossSpectra(
        np.fft.rfftfreq(length, 1 / rate_hz).astype(np.float64),
        spectrum.conj()[:, None] * spectrum * 2 / (rate_hz * count),
        count / rate_hz,
        np.maximum(1 - np.arange(length // 2 + 1) / count, 0),
    )
