"""Modes and damping along one axis, from the random motion that wind and traffic cause."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from yure.analysis.ambient import methods, mode_selection
from yure.analysis.ambient.curves import AxisCurves, AxisIdentification, Decay
from yure.analysis.ambient.levels import AmbientSignals
from yure.analysis.ambient.peaks import BROADEST_MODE_RATIO, Peak, find_peaks, smooth, summits
from yure.analysis.ambient.quiet import SHORTEST_RECORD_S, SHORTEST_STRETCH_S
from yure.analysis.ambient.result import AxisResult, Curve, Rank
from yure.analysis.ambient.tones import SHARPEST_MODE_RATIO, Envelopes, find_tones, free_of
from yure.analysis.damping.arx import arx
from yure.analysis.damping.autocorrelation import autocorrelation
from yure.analysis.damping.decay_fit import decay_fit
from yure.analysis.damping.half_power import half_power
from yure.analysis.damping.pole import Pole
from yure.analysis.damping.random_decrement import random_decrement, ranked_random_decrement
from yure.analysis.dsp.filters import Band, isolate
from yure.analysis.dsp.signals import runs
from yure.analysis.dsp.welch import CrossSpectra, averaged, segments
from yure.arrays import Bools, Floats
from yure.model.house import House

_SEGMENT_S = (10.0, 50.0)
_SEGMENTS = 8
_COHERENT = 0.4  # the bound that *Damping in Buildings* puts on a usable transfer function
_GROUND_DRIVEN = 0.8


def microtremor(
    house: House, levels: AmbientSignals, used: Bools, other_top: Floats | None
) -> AxisIdentification:
    """`used` marks the quiet samples; `other_top` is the top's motion along the other axis."""
    rate_hz = levels.rate_hz
    result = AxisResult(used_s=float(used.sum() / rate_hz))
    if used.sum() < 0.9 * SHORTEST_RECORD_S * rate_hz:
        return AxisIdentification((), result, None, ("too_broken",))
    length_s = np.clip(used.sum() / rate_hz / _SEGMENTS, *_SEGMENT_S)
    parts = segments(used, round(length_s * rate_hz), round(SHORTEST_STRETCH_S * rate_hz))
    spectra = averaged(levels.accel_m_s2, rate_hz, parts)
    band_hz = mode_selection.search_band_hz(house, rate_hz)
    envelopes = Envelopes(levels.top, used, rate_hz)
    tones_hz = find_tones(spectra, envelopes, band_hz)
    candidates = _candidates(spectra, levels.has_source, envelopes, tones_hz, band_hz)
    if other_top is not None and candidates:
        both = averaged(np.stack([other_top, levels.top]), rate_hz, parts)
        candidates = mode_selection.without_leaks(candidates, both)
    result = structs.replace(
        result, tones_hz=tuple(round((low + high) / 2, 2) for low, high in tones_hz)
    )
    curves = AxisCurves(rate_hz, levels.top, used, spectra, levels.levels, levels.has_source)
    first = mode_selection.first_mode(candidates, house)
    if first is None:
        return AxisIdentification(
            (), result, curves, ("no_first_mode" if candidates else "under_noise",)
        )
    if mode_selection.unresolved_below(spectra, first, band_hz[0]):
        return AxisIdentification((), result, curves, ("too_short",))
    opposed = mode_selection.swings_opposed(first)
    if opposed and mode_selection.may_hide_a_lower(spectra, first):
        return AxisIdentification((), result, curves, ("no_first_mode",))
    found = _describe(levels, AxisIdentification((), result, curves), first, candidates, tones_hz)
    higher = mode_selection.higher_modes(
        candidates, first.peak.pole, tones_hz, levels.clipped_ratio > 0
    )
    doubts = {
        "opposed": opposed,
        "maybe_soil": not levels.has_source
        and any(c.strength > first.strength / 2 for c in candidates if c is not first),
    }
    return replace(
        found,
        poles=(*found.poles, *(c.peak.pole for c in higher)),
        remarks=tuple(remark for remark, applies in doubts.items() if applies),
    )


def _candidates(
    spectra: CrossSpectra,
    has_ground: bool,
    envelopes: Envelopes,
    tones_hz: list[Band],
    band_hz: Band,
) -> list[mode_selection.Candidate]:
    free = free_of(tones_hz, spectra.frequency_hz)
    peaks = [
        peak
        for peak in find_peaks(spectra, tones_hz, band_hz)
        if not envelopes.is_steady(
            peak.pole.frequency_hz, max(0.06, 2 * peak.pole.half_width_hz), tones_hz
        )
    ]
    if has_ground:
        peaks += _shoulders(spectra, free, band_hz, peaks)
    peaks.sort(key=lambda peak: peak.pole.frequency_hz)
    return mode_selection.of_the_house(
        [mode_selection.examine(spectra, has_ground, free, p) for p in peaks]
    )


def _shoulders(spectra: CrossSpectra, free: Bools, band_hz: Band, known: list[Peak]) -> list[Peak]:
    """Modes that only the ratio to the ground shows, because the soil's own peak drowns them."""
    (ground, scatter), (top, _) = (smooth(spectra, spectra.power(n), free) for n in (0, -1))
    found = []
    for guess in summits(spectra.frequency_hz, top / ground, 1.4 * scatter, band_hz)[:3]:
        if mode_selection.coherence_at(spectra, guess) < _GROUND_DRIVEN:
            continue
        pole = methods.fit_transfer(spectra, free, guess, of_ground=True)
        if pole and SHARPEST_MODE_RATIO < pole.damping_ratio < BROADEST_MODE_RATIO:
            distances_hz = (abs(peak.pole.frequency_hz - pole.frequency_hz) for peak in known)
            if min(distances_hz, default=np.inf) > max(pole.half_width_hz, spectra.step_hz):
                found.append(Peak(pole, float(top[round(pole.frequency_hz / spectra.step_hz)])))
    return found


def _describe(
    levels: AmbientSignals,
    found: AxisIdentification,
    first: mode_selection.Candidate,
    candidates: list[mode_selection.Candidate],
    tones_hz: list[Band],
) -> AxisIdentification:
    """The first mode by every method."""
    assert found.curves
    spectra, used, pole = found.curves.spectra, found.curves.used, first.peak.pole
    free = free_of(tones_hz, spectra.frequency_hz)
    smoothed, _ = smooth(
        spectra, spectra.power(-1), free, methods.SMOOTHING * pole.damping_ratio / 2
    )
    peak = mode_selection.around(spectra, pole, 4)
    table: methods.Found = {
        ("spectrum", "curve_fit"): pole if first.peak.fit else None,
        ("spectrum", "half_power"): half_power(spectra.frequency_hz[peak], smoothed[peak]),
    }
    others = [c for c in candidates if c is not first and c.peak.height > first.peak.height / 30]
    band_hz = methods.mode_band_hz(pole, [c.frequency_hz for c in others])
    motion = isolate(levels.top, levels.rate_hz, pole.frequency_hz, band_hz, tones_hz)
    decays = _decays(motion, used, levels.rate_hz, pole, table)
    if (first.coherence or 0) >= _COHERENT or not first.peak.fit:
        table["h1", "curve_fit"] = methods.fit_transfer(spectra, free, pole, of_ground=True)
        table |= methods.from_transfer(spectra, free, pole, of_ground=True)
        start, end = max(zip(*runs(used), strict=True), key=lambda run: run[1] - run[0])
        ground, top = levels.accel_m_s2[[0, -1], start:end]
        table["record", "arx"] = arx(ground, top, levels.rate_hz, pole.frequency_hz)
    best = _recommended(table, first)
    result = structs.replace(
        found.result,
        amplitude_m_s2=float(motion[used].std()),
        coherence=first.coherence,
        damping=methods.estimates(table, best),
        damping_by_amplitude=_ranks(motion, used, levels.rate_hz, pole),
    )
    fit = (first.peak.fit.frequency_hz, first.peak.fit.model) if first.peak.fit else None
    check: methods.Key = ("record", "arx") if best[0] == "h1" else ("autocorrelation", "decay_fit")
    pole = methods.widened(table[best] or pole, [table.get(check)])
    return AxisIdentification((pole,), result, replace(found.curves, fit=fit, decays=decays))


def _recommended(table: methods.Found, first: mode_selection.Candidate) -> methods.Key:
    """The spectrum's fit, which wind does not upset. Where the ground drives the house, the
    transfer function's, which the soil's own peaks do not upset."""
    transfer, pole = table.get(("h1", "curve_fit")), first.peak.pole
    agrees = transfer and abs(transfer.frequency_hz / pole.frequency_hz - 1) < 0.1
    if not first.peak.fit or (agrees and (first.coherence or 0) >= _GROUND_DRIVEN):
        return "h1", "curve_fit"
    return "spectrum", "curve_fit"


def _decays(
    motion: Floats, used: Bools, rate_hz: float, pole: Pole, table: methods.Found
) -> dict[Curve, Decay]:
    # Noise and the forces' own colour sit near lag 0; far out, a signature is mostly scatter.
    skip = round(0.7 * rate_hz / pole.frequency_hz)
    part = slice(skip, skip + min(methods.decay_samples(pole, rate_hz, 1), int(used.sum()) // 20))
    lags = min(2 * part.stop, len(motion))
    signatures: dict[Curve, Floats | None] = {
        "autocorrelation": autocorrelation(motion, used, lags),
        "random_decrement": random_decrement(motion, used, lags),
    }
    decays = {}
    for curve, values in signatures.items():
        if values is not None:
            rows, decays[curve] = methods.from_decay(curve, values, rate_hz, part, pole)
            table |= rows
    return decays


def _ranks(motion: Floats, used: Bools, rate_hz: float, pole: Pole) -> tuple[Rank, ...]:
    # A signature remembers the amplitude that it began with only for its first cycles.
    lags = min(methods.decay_samples(pole, rate_hz, 0.5), int(used.sum()) // 20)
    return tuple(
        Rank(amplitude_m_s2, fit.frequency_hz, fit.damping_ratio)
        for amplitude_m_s2, signature in ranked_random_decrement(motion, used, lags)
        if (fit := decay_fit(signature, rate_hz, pole))
    )
