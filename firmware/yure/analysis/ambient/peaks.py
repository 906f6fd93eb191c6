"""Finds the resonances in a spectrum, and fits each with its close neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yure.analysis.ambient.tones import SHARPEST_MODE_RATIO
from yure.analysis.damping.pole import Pole
from yure.analysis.damping.spectrum_fit import SpectrumFit, spectrum_fit
from yure.analysis.dsp.filters import Band, free_of
from yure.analysis.dsp.welch import CrossSpectra
from yure.arrays import Bools, Floats, Ints

BROADEST_MODE_RATIO = 0.2  # damping; a broader hump is the forces' spectrum, not a mode
_SMOOTHING = 0.015  # half-width over frequency
_PROMINENCE_SPAN = 1.6  # a peak must fall away within this factor in frequency
_MOST_PEAKS = 8  # bounds the running time
# The deviance that a peak must explain. Noise gets to about 20, at the best of all frequencies.
_LEAST_DEVIANCE = 30.0
_FIT_HALF_WIDTHS = 6  # on each side, where a peak has fallen to 1/37 of its power
_WIDEST_FIT = 0.4  # on each side, over the peak's frequency
_NARROWEST_FIT = 0.08
_FEWEST_BINS = 8
_USABLE_SHARE = 0.85  # of the Nyquist frequency, below the filters' edge
_LEAST_PROMINENCE, _PROMINENCE_SIGMAS = 0.25, 4.0  # in the logarithm, and in its scatter
_HALF_POWER = 0.7  # in the logarithm
_BROADEST_GUESS_RATIO = 0.1
_MOST_MOVE = 0.15  # in log f₀, of a fit from its guess
_POOR_FIT_SCATTER = 1.15  # beyond which a peak may be a pair
# In the sum of their half-widths: two fits of one peak lie closer, and a pair further apart.
_SAME_PEAK_WIDTHS, _PAIR_WIDTHS = 0.7, 1.2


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
    filled = np.interp(at, at[free], values[free])
    # Not by differences of a running sum, where drift's huge power would round the rest away.
    sums = np.add.reduceat(np.r_[filled, 0], np.stack([first, last], axis=1).ravel())[::2]
    width_hz = np.hypot((last - first) * spectra.step_hz, spectra.resolution_hz / 2)
    return sums / (last - first), 1 / np.sqrt(spectra.duration_s * width_hz)


def local_maxima(frequency_hz: Floats, curve: Floats, band_hz: Band) -> Ints:
    tops = 1 + np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:]))
    return tops[(frequency_hz[tops] >= band_hz[0]) & (frequency_hz[tops] <= band_hz[1])]


def candidate_peaks(hertz: Floats, curve: Floats, scatter: Floats, band_hz: Band) -> list[Pole]:
    """A rough pole for each local maximum that chance would seldom make, most prominent first.

    Prominence is in the logarithm of `curve`, whose standard deviation is `scatter`.
    """
    log = np.log(curve)
    found = []
    for top in local_maxima(hertz, log, band_hz):
        sides = [
            log[int(top / _PROMINENCE_SPAN) : top + 1][::-1],
            log[top : int(top * _PROMINENCE_SPAN) + 1],
        ]
        sides = [side[np.maximum.accumulate(side) <= log[top]] for side in sides]
        prominence = log[top] - max(side.min() for side in sides)
        if prominence > max(_LEAST_PROMINENCE, _PROMINENCE_SIGMAS * scatter[top]):
            half_width = min(
                np.argmax(side <= log[top] - min(_HALF_POWER, prominence / 2)) for side in sides
            )
            damping_ratio = min(_BROADEST_GUESS_RATIO, half_width / top)
            found.append((prominence, Pole(float(hertz[top]), damping_ratio)))
    return [pole for _, pole in sorted(found, key=lambda pair: -pair[0])]


def find_peaks(spectra: CrossSpectra, tones_hz: list[Band], band_hz: Band) -> list[Peak]:
    """The peaks of the last channel that have a resonance's shape and stand out of the noise."""
    free = free_of(tones_hz, spectra.frequency_hz)
    curve, scatter = smooth(spectra, spectra.power(-1), free)
    guesses = candidate_peaks(spectra.frequency_hz, curve, scatter, band_hz)
    # The strongest in velocity are kept, which spares the lowest modes.
    guesses.sort(key=lambda g: -curve[round(g.frequency_hz / spectra.step_hz)] / g.frequency_hz**2)
    guesses = guesses[:_MOST_PEAKS]
    peaks: list[Peak] = []
    for guess in guesses:
        others = [other for other in guesses if other is not guess]
        for peak in fit_peak(spectra, free, guess, others):
            is_new = all(_apart(peak.pole, known.pole, _SAME_PEAK_WIDTHS) for known in peaks)
            if is_new and band_hz[0] <= peak.pole.frequency_hz <= band_hz[1]:
                peaks.append(peak)
    return sorted(peaks, key=lambda peak: peak.pole.frequency_hz)


def fit_peak(spectra: CrossSpectra, free: Bools, guess: Pole, others: Sequence[Pole]) -> list[Peak]:
    """No peak if noise would do as well, and two if the one maximum hides a close pair.

    The evidence is a likelihood ratio: the deviance without the peak less that with it. A fit
    that does not converge, or moves far from its guess, gives no peak.
    """
    pole = guess
    for _ in range(2):  # the first fit sets the width of the second
        bins, neighbours = _surroundings(spectra, free, pole, others)
        if bins.sum() < _FEWEST_BINS or not (
            fit := spectrum_fit(spectra, bins, [pole, *neighbours])
        ):
            return []
        pole = fit.poles[0]
        if not abs(np.log(pole.frequency_hz / guess.frequency_hz)) < _MOST_MOVE:
            return []
    if not (fit and (without := _fit_without(spectra, bins, pole, neighbours))):
        return []
    evidence = (without.deviance - fit.deviance) / fit.scatter
    if not (evidence > _LEAST_DEVIANCE and _is_resonance(pole, fit)):
        return []
    if pair := _split(spectra, bins, fit):
        return [Peak(pair.poles[n], pair.heights[n], pair) for n in (0, 1)]
    return [Peak(pole, fit.heights[0], fit)]


def _fit_without(
    spectra: CrossSpectra, bins: Bools, pole: Pole, neighbours: Sequence[Pole]
) -> SpectrumFit | None:
    """The neighbours alone. One that slides onto `pole` would stand in for the very peak that is
    being tested, so the fit is made again without it."""
    fit = spectrum_fit(spectra, bins, neighbours)
    poles = fit.poles if fit else neighbours
    kept = [p for p in poles if abs(p.frequency_hz - pole.frequency_hz) > pole.half_width_hz]
    return fit if len(kept) == len(poles) else spectrum_fit(spectra, bins, kept)


def _surroundings(
    spectra: CrossSpectra, free: Bools, pole: Pole, others: Sequence[Pole]
) -> tuple[Bools, list[Pole]]:
    centre_hz, frequency_hz = pole.frequency_hz, spectra.frequency_hz
    reach_hz = max(_FIT_HALF_WIDTHS * pole.half_width_hz, 6 * spectra.resolution_hz)
    reach_hz = min(max(reach_hz, _NARROWEST_FIT * centre_hz), _WIDEST_FIT * centre_hz)
    low_hz, high_hz = centre_hz - reach_hz, centre_hz + reach_hz
    near = (o for o in others if abs(o.frequency_hz - centre_hz) < reach_hz + 2 * o.half_width_hz)
    neighbours = list(near)[:2]
    for other in neighbours:
        low_hz = min(low_hz, other.frequency_hz - 2 * other.half_width_hz)
        high_hz = max(high_hz, other.frequency_hz + 2 * other.half_width_hz)
    high_hz = min(high_hz, _USABLE_SHARE * frequency_hz[-1])
    return free & (frequency_hz >= low_hz) & (frequency_hz <= high_hz), neighbours


def _split(spectra: CrossSpectra, bins: Bools, fit: SpectrumFit) -> SpectrumFit | None:
    """Two peaks in place of one, if that one fits badly and two distinct ones fit far better."""
    pole, *neighbours = fit.poles
    best = fit
    for side in (-1, 1) if fit.scatter > _POOR_FIT_SCATTER else ():
        pair = [
            Pole(pole.frequency_hz + side * shift * pole.half_width_hz, pole.damping_ratio / 1.5)
            for shift in (-0.3, 1.5)
        ]
        if not (trial := spectrum_fit(spectra, bins, [*pair, *neighbours])):
            continue
        a, b = trial.poles[:2]
        valid = _is_resonance(a, trial) and _is_resonance(b, trial) and _apart(a, b, _PAIR_WIDTHS)
        if valid and trial.deviance < best.deviance:
            best = trial
    return best if fit.deviance - best.deviance > _LEAST_DEVIANCE * best.scatter else None


def _is_resonance(pole: Pole, fit: SpectrumFit) -> bool:
    inside = fit.frequency_hz[0] < pole.frequency_hz < fit.frequency_hz[-1]
    return bool(inside) and SHARPEST_MODE_RATIO < pole.damping_ratio < BROADEST_MODE_RATIO


def _apart(a: Pole, b: Pole, widths: float) -> bool:
    return abs(a.frequency_hz - b.frequency_hz) > widths * (a.half_width_hz + b.half_width_hz)
