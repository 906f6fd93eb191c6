"""Finds the resonances in a spectrum, and fits each with its close neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yure.analysis.ambient.tones import SHARPEST_MODE_RATIO, free_of
from yure.analysis.damping.pole import Pole
from yure.analysis.damping.spectrum_fit import SpectrumFit, spectrum_fit
from yure.analysis.dsp.filters import Band
from yure.analysis.dsp.welch import CrossSpectra
from yure.arrays import Bools, Floats

BROADEST_MODE_RATIO = 0.2
_SMOOTHING = 0.015  # half-width over frequency
_SHOULDERS = 1.6  # a peak must fall away within this factor in frequency
_MOST_PEAKS = 8
# The deviance that a peak must explain. Noise gets to about 20, at the best of all frequencies.
_EVIDENCE = 30.0
_FIT_HALF_WIDTHS = 6
_WIDEST_FIT = 0.4


@dataclass(frozen=True, eq=False)
class Peak:
    pole: Pole
    height: float  # of the acceleration's power density
    fit: SpectrumFit | None = None  # None for a peak of the ratio to the ground


def smooth(
    spectra: CrossSpectra, values: Floats, free: Bools, share: float = _SMOOTHING
) -> tuple[Floats, Floats]:
    """Means over a fixed share of each frequency, bridging tones, and their relative scatter."""
    at = np.arange(len(values))
    half = np.maximum(share >= _SMOOTHING, np.round(share * at)).astype(np.intp)
    first, last = np.maximum(at - half, 0), np.minimum(at + half + 1, len(at))
    bridged = np.interp(at, at[free], values[free])
    # Not by differences of a running sum, where drift's huge power would round the rest away.
    sums = np.add.reduceat(np.r_[bridged, 0], np.stack([first, last], axis=1).ravel())[::2]
    width_hz = np.hypot((last - first) * spectra.step_hz, spectra.resolution_hz / 2)
    return sums / (last - first), 1 / np.sqrt(spectra.duration_s * width_hz)


def summits(frequency_hz: Floats, curve: Floats, scatter: Floats, band_hz: Band) -> list[Pole]:
    """A rough pole for each local maximum that chance would seldom make, most marked first."""
    log = np.log(curve)
    inside = (frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1])
    tops = 1 + np.flatnonzero((log[1:-1] > log[:-2]) & (log[1:-1] >= log[2:]) & inside[1:-1])
    found = []
    for top in tops:
        sides = [log[int(top / _SHOULDERS) : top + 1][::-1], log[top : int(top * _SHOULDERS) + 1]]
        sides = [side[np.maximum.accumulate(side) <= log[top]] for side in sides]
        rise = log[top] - max(side.min() for side in sides)
        if rise > max(0.25, 4 * scatter[top]):
            half_width = min(np.argmax(side <= log[top] - min(0.7, rise / 2)) for side in sides)
            found.append((rise, Pole(float(frequency_hz[top]), min(0.1, half_width / top))))
    return [pole for _, pole in sorted(found, key=lambda pair: -pair[0])]


def find_peaks(spectra: CrossSpectra, tones_hz: list[Band], band_hz: Band) -> list[Peak]:
    """The peaks of the last channel that have a resonance's shape and stand out of the noise."""
    free = free_of(tones_hz, spectra.frequency_hz)
    curve, scatter = smooth(spectra, spectra.power(-1), free)
    guesses = summits(spectra.frequency_hz, curve, scatter, band_hz)
    # The strongest in velocity are kept, which spares the lowest modes.
    guesses.sort(key=lambda g: -curve[round(g.frequency_hz / spectra.step_hz)] / g.frequency_hz**2)
    guesses = guesses[:_MOST_PEAKS]
    peaks: list[Peak] = []
    for guess in guesses:
        others = [other for other in guesses if other is not guess]
        for peak in fit_peak(spectra, free, guess, others):
            is_new = all(_apart(peak.pole, known.pole, 0.7) for known in peaks)
            if is_new and band_hz[0] <= peak.pole.frequency_hz <= band_hz[1]:
                peaks.append(peak)
    return sorted(peaks, key=lambda peak: peak.pole.frequency_hz)


def fit_peak(spectra: CrossSpectra, free: Bools, guess: Pole, others: Sequence[Pole]) -> list[Peak]:
    """No peak if noise would do as well, and two if the one summit hides a close pair."""
    pole = guess
    for _ in range(2):  # the first fit sets the width of the second
        bins, neighbours = _surroundings(spectra, free, pole, others)
        if np.count_nonzero(bins) < 8:
            return []
        fit = spectrum_fit(spectra, -1, bins, [pole, *neighbours])
        pole = fit.poles[0]
        if not abs(np.log(pole.frequency_hz / guess.frequency_hz)) < 0.15:
            return []
    without = spectrum_fit(spectra, -1, bins, neighbours)
    evidence = (without.deviance - fit.deviance) / fit.scatter
    if not (evidence > _EVIDENCE and _is_resonance(pole, fit)):
        return []
    if pair := _split(spectra, bins, fit):
        return [Peak(pair.poles[n], pair.heights[n], pair) for n in (0, 1)]
    return [Peak(pole, fit.heights[0], fit)]


def _surroundings(
    spectra: CrossSpectra, free: Bools, pole: Pole, others: Sequence[Pole]
) -> tuple[Bools, list[Pole]]:
    centre_hz, frequency_hz = pole.frequency_hz, spectra.frequency_hz
    reach_hz = max(_FIT_HALF_WIDTHS * pole.half_width_hz, 6 * spectra.resolution_hz)
    reach_hz = min(max(reach_hz, 0.08 * centre_hz), _WIDEST_FIT * centre_hz)
    low_hz, high_hz = centre_hz - reach_hz, centre_hz + reach_hz
    neighbours = [
        other
        for other in others
        if abs(other.frequency_hz - centre_hz) < reach_hz + 2 * other.half_width_hz
    ][:2]
    for other in neighbours:
        low_hz = min(low_hz, other.frequency_hz - 2 * other.half_width_hz)
        high_hz = max(high_hz, other.frequency_hz + 2 * other.half_width_hz)
    high_hz = min(high_hz, 0.85 * frequency_hz[-1])
    return free & (frequency_hz >= low_hz) & (frequency_hz <= high_hz), neighbours


def _split(spectra: CrossSpectra, bins: Bools, fit: SpectrumFit) -> SpectrumFit | None:
    pole, *neighbours = fit.poles
    best = fit
    for side in (-1, 1) if fit.scatter > 1.15 else ():
        pair = [
            Pole(pole.frequency_hz + side * shift * pole.half_width_hz, pole.damping_ratio / 1.5)
            for shift in (-0.3, 1.5)
        ]
        trial = spectrum_fit(spectra, -1, bins, [*pair, *neighbours])
        a, b = trial.poles[:2]
        sound = _is_resonance(a, trial) and _is_resonance(b, trial) and _apart(a, b, 1.2)
        if sound and trial.deviance < best.deviance:
            best = trial
    return best if fit.deviance - best.deviance > _EVIDENCE * best.scatter else None


def _is_resonance(pole: Pole, fit: SpectrumFit) -> bool:
    inside = fit.frequency_hz[0] < pole.frequency_hz < fit.frequency_hz[-1]
    return bool(inside) and SHARPEST_MODE_RATIO < pole.damping_ratio < BROADEST_MODE_RATIO


def _apart(a: Pole, b: Pole, widths: float) -> bool:
    return abs(a.frequency_hz - b.frequency_hz) > widths * (a.half_width_hz + b.half_width_hz)
