"""The first mode along one axis, from a free decay, a shaker's sweep or an earthquake."""

from dataclasses import replace

import numpy as np

from yure.analysis.ambient import methods
from yure.analysis.ambient.curves import AxisCurves, AxisIdentification
from yure.analysis.ambient.levels import AmbientSignals
from yure.analysis.ambient.methods import Found, Key
from yure.analysis.ambient.mode_selection import (
    USABLE_COHERENCE,
    around,
    coherence_at,
    search_band_hz,
)
from yure.analysis.ambient.peaks import local_maxima
from yure.analysis.ambient.result import AxisResult
from yure.analysis.damping.arx import arx
from yure.analysis.damping.frequency_domain import half_power, resonance_fit, root_two
from yure.analysis.damping.pole import Pole
from yure.analysis.damping.time_domain import decay_fit
from yure.analysis.dsp.filters import Band, isolate
from yure.analysis.dsp.signals import fast_length, moving_mean
from yure.analysis.dsp.welch import CrossSpectra, transient
from yure.arrays import Floats
from yure.model.house import House

_USUAL_DAMPING_RATIO = 0.03  # only the start of a fit
_SURVEY_HZ = 0.2  # smoothing with which to look for the peak
_WORST_ERROR = 0.3  # of the damping, beyond which the fit has found nothing
_STEP_S = 2.0  # the windows in which a sweep is taken for one sine
_TRANSFER_FIT: Key = ("h1", "curve_fit")
_LOWEST_HZ = 0.1  # keeps a division by frequency finite
_FIRST_PEAK_RATIO = 4.0  # the most by which the highest peak's power may pass the first mode's
_SAME_PEAK_SPAN = 1.5  # in frequency, within which the strongest maximum is the peak
_SOURCE_FLOOR = 1e-3  # of the source's highest power
# Shares of a decay's largest swing: where the fit begins and ends, and what it must fall to.
_DECAY_START, _DECAY_END, _DECAY_FALL = 0.8, 1 / 20, 1 / 3
_STANDS_OUT_RATIO, _BACKGROUND_QUANTILE = 8.0, 0.2
_SINE_SHARE = 0.7  # of a window's power, that one sine must hold
_SAME_STEP_RATIO = 0.002  # windows this close in frequency are one step of a sweep
_FEWEST_STEPS, _MOST_WINDOWS = 5, 1500
_RESONANCE_SPAN = 0.3  # in log f, on each side of the peak


def free_decay(house: House, signals: AmbientSignals) -> AxisIdentification:
    """After a pull, a knock or a shaker's stop. Of several, the strongest is used.

    The first mode is filtered out and fitted from half a cycle after its envelope is last near its
    peak, until it has died away or doubles again. A decay that falls too little, or has a gap,
    gives no mode.
    """
    rate_hz = signals.rate_hz
    spectra = transient(signals.accel_m_s2, rate_hz)
    velocity = (
        spectra.smoothed(_SURVEY_HZ).power(-1) / np.maximum(spectra.frequency_hz, _LOWEST_HZ) ** 2
    )
    pole: Pole | None = _first_peak(spectra, velocity, search_band_hz(house, rate_hz))
    nothing = AxisIdentification((), AxisResult(), _curves(signals, spectra), ("no_decay",))
    if pole is None:
        return nothing
    motion = isolate(signals.top, rate_hz, pole.frequency_hz, methods.mode_band_hz(pole))
    cycle = round(rate_hz / pole.frequency_hz)
    envelope = np.sqrt(np.abs(moving_mean(motion**2, 2 * cycle)))
    # A shaker holds the amplitude until it stops, so the decay begins at the last high point.
    start = int(np.flatnonzero(envelope > _DECAY_START * envelope.max())[-1]) + cycle // 2
    tail, after = motion[start:], envelope[start:]
    over = (after < _DECAY_END * envelope.max()) | (after > 2 * np.minimum.accumulate(after))
    length = max(3 * cycle, int(np.argmax(np.r_[over, True])))
    pole = decay_fit(tail[:length], rate_hz, pole)
    fell = len(after) > 0 and after[:length].min() < _DECAY_FALL * envelope.max()
    if not (pole and fell and _stands_out(envelope) and signals.present[start:][:length].all()):
        return nothing
    shown = tail[: 2 * length]
    table, decay = methods.from_decay("free_decay", shown, rate_hz, slice(length), pole)
    ringing = transient(tail[None, : methods.decay_samples(pole, rate_hz, 6)], rate_hz, 8)
    peak = around(ringing, pole, 4)
    table["spectrum", "half_power"] = half_power(ringing.frequency_hz[peak], ringing.power(0)[peak])
    at = np.arange(len(motion))
    used = (at >= start) & (at < start + length)
    curves = replace(_curves(signals, spectra), used=used, decays={"free_decay": decay})
    return _finding(table, ("free_decay", "decay_fit"), motion, curves, None)


def with_source(house: House, signals: AmbientSignals) -> AxisIdentification:
    """From the transfer function to the ground or to the shaker, over the whole record."""
    rate_hz, of_ground = signals.rate_hz, signals.levels[0] == 0
    spectra = transient(signals.accel_m_s2, rate_hz)
    survey = spectra.smoothed(_SURVEY_HZ)
    # Where the source has next to no motion, the ratio is noise over noise.
    source = survey.power(0) + _SOURCE_FLOOR * survey.power(0).max()
    mobility = np.abs(survey.cross[0, -1] - of_ground * survey.power(0)) / source
    mobility /= np.maximum(spectra.frequency_hz, _LOWEST_HZ)
    guess = _first_peak(spectra, mobility**2, search_band_hz(house, rate_hz))
    free = np.ones(len(source), bool)
    pole = guess and methods.fit_transfer(spectra, free, guess, of_ground)
    curves = _curves(signals, survey, driven=True)
    nothing = AxisIdentification((), AxisResult(), curves, ("no_resonance",))
    if not (pole and _is_precise(pole)):
        return nothing
    shown = spectra.smoothed(max(pole.half_width_hz, 6 * spectra.resolution_hz))
    coherence = coherence_at(shown, pole)
    if coherence < USABLE_COHERENCE:
        return nothing
    table: Found = {_TRANSFER_FIT: pole}
    table |= methods.from_transfer(spectra, free, pole, of_ground)
    table["record", "arx"] = arx(signals.accel_m_s2[0], signals.top, rate_hz, pole.frequency_hz)
    motion = isolate(signals.top, rate_hz, pole.frequency_hz, methods.mode_band_hz(pole))
    return _finding(table, _TRANSFER_FIT, motion, _curves(signals, shown, driven=True), coherence)


def output_only_sweep(house: House, signals: AmbientSignals) -> AxisIdentification:
    """From the resonance curve of a sweep whose force was not recorded: in steps, or slow."""
    band_hz = search_band_hz(house, signals.rate_hz)
    frequency_hz, amplitude = _resonance_curve(signals, band_hz)
    spectra = transient(signals.accel_m_s2, signals.rate_hz).smoothed(_SURVEY_HZ)
    curves = replace(_curves(signals, spectra), resonance=(frequency_hz, amplitude))
    nothing = AxisIdentification((), AxisResult(), curves, ("no_resonance",))
    if len(frequency_hz) < _FEWEST_STEPS:
        return nothing
    # An eccentric mass pushes as f², so its first mode stands out only in displacement.
    centre_hz = frequency_hz[np.argmax(amplitude / frequency_hz**2)]
    near = np.abs(np.log(frequency_hz / centre_hz)) < _RESONANCE_SPAN
    width = root_two(frequency_hz[near], amplitude[near] / frequency_hz[near] ** 2)
    pole = width and resonance_fit(frequency_hz[near], amplitude[near], width)
    if not (pole and _is_precise(pole)):
        return nothing
    table: Found = {("resonance", "curve_fit"): pole, ("resonance", "root_two"): width}
    return _finding(table, ("resonance", "curve_fit"), signals.top, curves, None)


def _resonance_curve(signals: AmbientSignals, band_hz: Band) -> tuple[Floats, Floats]:
    """The median amplitude at each frequency that the shaker dwelt on, in Hz and m/s²."""
    length = min(round(_STEP_S * signals.rate_hz), len(signals.top))
    view = np.lib.stride_tricks.sliding_window_view
    hop = max(length // 2, len(signals.top) // _MOST_WINDOWS)
    windows = view(signals.top, length)[::hop][view(signals.present, length)[::hop].all(axis=1)]
    taper, padded = np.hanning(length), fast_length(8 * length)
    grid_hz = np.fft.rfftfreq(padded, 1 / signals.rate_hz)
    points = []
    for window in windows * taper:
        size = np.abs(np.fft.rfft(window, padded)) + 1e-300
        peak = int(np.argmax(size))
        amplitude = 2 * size[peak] / taper.sum()
        is_tone = amplitude**2 / 2 > _SINE_SHARE * (window @ window) / (taper @ taper)
        if is_tone and band_hz[0] < grid_hz[peak] < band_hz[1]:
            a, b, c = np.log(size[peak - 1 : peak + 2])
            points.append(((peak + (c - a) / (2 * (2 * b - a - c))) * grid_hz[1], amplitude))
    table = np.array(points).reshape(-1, 2)
    step = np.round(np.log(table[:, 0]) / _SAME_STEP_RATIO)
    groups = (table[step == each] for each in np.unique(step))
    # The house also rings faintly at its own frequency whenever the shaker starts or stops.
    curve = np.array([np.median(g[g[:, 1] > g[:, 1].max() / 2], axis=0) for g in groups])
    return curve.reshape(-1, 2)[:, 0], curve.reshape(-1, 2)[:, 1]


def _first_peak(spectra: CrossSpectra, curve: Floats, band_hz: Band) -> Pole | None:
    """The lowest peak that is not far weaker than the highest."""
    tops = local_maxima(spectra.frequency_hz, curve, band_hz)
    if len(tops) == 0:
        return None
    lowest = tops[curve[tops] >= curve[tops].max() / _FIRST_PEAK_RATIO][0]
    near = tops[(tops >= lowest) & (tops <= _SAME_PEAK_SPAN * lowest)]
    return Pole(float(spectra.frequency_hz[near[np.argmax(curve[near])]]), _USUAL_DAMPING_RATIO)


def _stands_out(envelope: Floats) -> bool:
    """Whether the largest swing is more than random motion reaches now and then."""
    return bool(envelope.max() > _STANDS_OUT_RATIO * np.quantile(envelope, _BACKGROUND_QUANTILE))


def _is_precise(pole: Pole) -> bool:
    return (pole.damping_error_ratio or 0) < _WORST_ERROR * pole.damping_ratio


def _curves(signals: AmbientSignals, spectra: CrossSpectra, driven: bool = False) -> AxisCurves:
    return AxisCurves(
        signals.rate_hz, signals.top, signals.present, spectra, signals.levels, driven
    )


def _finding(
    table: Found, best: Key, motion: Floats, curves: AxisCurves, coherence: float | None
) -> AxisIdentification:
    pole = table[best]
    assert pole
    result = AxisResult(
        used_s=float(curves.used.sum() / curves.rate_hz),
        amplitude_m_s2=float(motion[curves.used].std()),
        coherence=coherence,
        damping=methods.estimates(table, best),
    )
    return AxisIdentification((methods.widened(pole, list(table.values())),), result, curves)
