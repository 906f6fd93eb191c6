"""Modes and damping along one axis, from the random motion that wind and traffic cause."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from yure.analysis.ambient import methods, mode_selection
from yure.analysis.ambient.curves import AxisCurves, AxisIdentification, Decay
from yure.analysis.ambient.levels import AmbientSignals
from yure.analysis.ambient.mode_selection import Candidate
from yure.analysis.ambient.peaks import (
    BROADEST_MODE_RATIO,
    Peak,
    candidate_peaks,
    find_peaks,
    smooth,
)
from yure.analysis.ambient.quiet import SHORTEST_RECORD_S, SHORTEST_RUN_S
from yure.analysis.ambient.result import AxisResult, Curve, Rank
from yure.analysis.ambient.tones import (
    NARROWEST_FILTER_HZ,
    SHARPEST_MODE_RATIO,
    Envelopes,
    find_tones,
)
from yure.analysis.damping.arx import arx
from yure.analysis.damping.frequency_domain import half_power
from yure.analysis.damping.pole import Pole
from yure.analysis.damping.signatures import (
    autocorrelation,
    random_decrement,
    ranked_random_decrement,
)
from yure.analysis.damping.time_domain import decay_fit
from yure.analysis.dsp.burg import Autoregression
from yure.analysis.dsp.filters import Band, free_of, isolate
from yure.analysis.dsp.signals import runs
from yure.analysis.dsp.welch import CrossSpectra, averaged, segments
from yure.arrays import Bools, Floats
from yure.model.house import House

_SEGMENT_S = (10.0, 50.0)  # the shortest and longest of Welch's segments
_SEGMENTS = 8  # a segment is this fraction of the record, within those limits
_GROUND_DRIVEN = 0.8  # empirical: the coherence from which H1 is trusted over the spectrum
_AGREEING_RATIO = 0.1  # and how near its frequency must then be to the spectrum's
_USED_SHARE = 0.9  # of the shortest record, which whole seconds may fall short of
_RIVAL_RATIO = 2.0  # a peak within this of the first mode's power may be the real one
_NEIGHBOUR_RATIO = 30.0  # and one within this is filtered out of the first mode's motion
_RATIO_PEAKS = 3  # of the ratio to the ground, that are tried
_MEM_POINTS = 1000  # across the peak: unlike Welch's, that spectrum has no bins
_SKIPPED_CYCLES = 0.7
_RECORD_OVER_LAG = 20  # the least, for a signature that is more than scatter


def microtremor(
    house: House,
    signals: AmbientSignals,
    used: Bools,
    other_top: Floats | None,
    mem: tuple[Autoregression, ...] = (),
) -> AxisIdentification:
    """`used` marks the quiet samples; `other_top` is the top's motion along the other axis."""
    rate_hz = signals.rate_hz
    result = AxisResult(
        used_s=float(used.sum() / rate_hz), mem_order=mem[-1].order if mem else None
    )
    if used.sum() < _USED_SHARE * SHORTEST_RECORD_S * rate_hz:
        return AxisIdentification((), result, None, ("too_broken",))
    length_s = np.clip(used.sum() / rate_hz / _SEGMENTS, *_SEGMENT_S)
    parts = segments(used, round(length_s * rate_hz), round(SHORTEST_RUN_S * rate_hz))
    spectra = averaged(signals.accel_m_s2, rate_hz, parts)
    band_hz = mode_selection.search_band_hz(house, rate_hz)
    envelopes = Envelopes(signals.top, used, rate_hz)
    tones_hz = find_tones(spectra, envelopes, band_hz)
    candidates = _candidates(spectra, signals.has_source, envelopes, tones_hz, band_hz)
    if other_top is not None and candidates:
        both = averaged(np.stack([other_top, signals.top]), rate_hz, parts)
        candidates = mode_selection.without_leaks(candidates, both)
    result = structs.replace(result, tones_hz=tuple(round(sum(band) / 2, 2) for band in tones_hz))
    curves = AxisCurves(
        rate_hz, signals.top, used, spectra, signals.levels, signals.has_source, mem=mem
    )
    first = mode_selection.first_mode(candidates, house)
    if first is None:
        reason = "no_first_mode" if candidates else "under_noise"
        return AxisIdentification((), result, curves, (reason,))
    if mode_selection.unresolved_below(spectra, first, band_hz[0]):
        return AxisIdentification((), result, curves, ("too_short",))
    opposed = mode_selection.has_phase_reversal(first)
    if opposed and mode_selection.may_hide_a_lower(spectra, first):
        return AxisIdentification((), result, curves, ("no_first_mode",))
    found = _describe(signals, AxisIdentification((), result, curves), first, candidates, tones_hz)
    clipped = signals.clipped_ratio > 0
    higher = mode_selection.higher_modes(candidates, first.peak.pole, tones_hz, clipped)
    rival = any(
        c.velocity_psd > first.velocity_psd / _RIVAL_RATIO for c in candidates if c is not first
    )
    applies = {"opposed": opposed, "maybe_soil": rival and not signals.has_source}
    poles = (*found.poles, *(c.peak.pole for c in higher))
    return replace(found, poles=poles, remarks=tuple(name for name in applies if applies[name]))


def _candidates(
    spectra: CrossSpectra, has_ground: bool, envelopes: Envelopes, tones_hz: list[Band], band: Band
) -> list[Candidate]:
    """The resonances that are neither a machine's nor the soil's, lowest first."""

    def is_tone(pole: Pole) -> bool:
        return envelopes.is_steady(
            pole.frequency_hz, max(NARROWEST_FILTER_HZ, 2 * pole.half_width_hz), tones_hz
        )

    free = free_of(tones_hz, spectra.frequency_hz)
    peaks = [peak for peak in find_peaks(spectra, tones_hz, band) if not is_tone(peak.pole)]
    if has_ground:
        peaks += _transfer_peaks(spectra, free, band, peaks)
    peaks.sort(key=lambda peak: peak.pole.frequency_hz)
    examined = [mode_selection.examine(spectra, has_ground, free, peak) for peak in peaks]
    return mode_selection.of_the_house(examined)


def _transfer_peaks(
    spectra: CrossSpectra, free: Bools, band_hz: Band, known: list[Peak]
) -> list[Peak]:
    """Modes that only the ratio to the ground shows, because the soil's own peak drowns them."""
    (ground, scatter), (top, _) = (smooth(spectra, spectra.power(n), free) for n in (0, -1))
    found = []
    # A ratio of two spectra scatters √2 times as much as either.
    guesses = candidate_peaks(spectra.frequency_hz, top / ground, 1.4 * scatter, band_hz)
    for guess in guesses[:_RATIO_PEAKS]:
        if mode_selection.coherence_at(spectra, guess) < _GROUND_DRIVEN:
            continue
        pole = methods.fit_transfer(spectra, free, guess, of_ground=True)
        if pole and SHARPEST_MODE_RATIO < pole.damping_ratio < BROADEST_MODE_RATIO:
            distances_hz = (abs(peak.pole.frequency_hz - pole.frequency_hz) for peak in known)
            if min(distances_hz, default=np.inf) > max(pole.half_width_hz, spectra.step_hz):
                found.append(Peak(pole, float(top[round(pole.frequency_hz / spectra.step_hz)])))
    return found


def _describe(
    signals: AmbientSignals,
    found: AxisIdentification,
    first: Candidate,
    candidates: list[Candidate],
    tones_hz: list[Band],
) -> AxisIdentification:
    """The first mode by every method."""
    assert found.curves
    spectra, used, pole = found.curves.spectra, found.curves.used, first.peak.pole
    free = free_of(tones_hz, spectra.frequency_hz)
    share = methods.SMOOTHING * pole.damping_ratio / 2
    smoothed, _ = smooth(spectra, spectra.power(-1), free, share)
    peak = mode_selection.around(spectra, pole, 4)
    table: methods.Found = {
        ("spectrum", "curve_fit"): pole if first.peak.fit else None,
        ("spectrum", "half_power"): half_power(spectra.frequency_hz[peak], smoothed[peak]),
    }
    if found.curves.mem:
        low_hz, high_hz = spectra.frequency_hz[peak][[0, -1]]
        near_hz = np.linspace(low_hz, high_hz, _MEM_POINTS)
        near_hz = near_hz[free_of(tones_hz, near_hz)]
        table["mem", "half_power"] = half_power(near_hz, found.curves.mem[-1].power(near_hz))
    least = first.peak.height / _NEIGHBOUR_RATIO
    others = [c for c in candidates if c is not first and c.peak.height > least]
    band_hz = methods.mode_band_hz(pole, [c.frequency_hz for c in others])
    motion = isolate(signals.top, signals.rate_hz, pole.frequency_hz, band_hz, tones_hz)
    decays = _decays(motion, used, signals.rate_hz, pole, table)
    if (first.coherence or 0) >= mode_selection.USABLE_COHERENCE or not first.peak.fit:
        table["h1", "curve_fit"] = methods.fit_transfer(spectra, free, pole, of_ground=True)
        table |= methods.from_transfer(spectra, free, pole, of_ground=True)
        start, end = max(zip(*runs(used), strict=True), key=lambda run: run[1] - run[0])
        ground, top = signals.accel_m_s2[[0, -1], start:end]
        table["record", "arx"] = arx(ground, top, signals.rate_hz, pole.frequency_hz)
    best = _recommended(table, first)
    result = structs.replace(
        found.result,
        amplitude_m_s2=float(motion[used].std()),
        coherence=first.coherence,
        damping=methods.estimates(table, best),
        damping_by_amplitude=_ranks(motion, used, signals.rate_hz, pole),
    )
    fit = (first.peak.fit.frequency_hz, first.peak.fit.model) if first.peak.fit else None
    check: methods.Key = ("record", "arx") if best[0] == "h1" else ("autocorrelation", "decay_fit")
    pole = methods.widened(table[best] or pole, [table.get(check)])
    return AxisIdentification((pole,), result, replace(found.curves, fit=fit, decays=decays))


def _recommended(table: methods.Found, first: Candidate) -> methods.Key:
    """The spectrum's fit, which wind does not upset. Where the ground drives the house, the
    transfer function's, which the soil's own peaks do not upset."""
    transfer, pole = table.get(("h1", "curve_fit")), first.peak.pole
    agrees = transfer and abs(transfer.frequency_hz / pole.frequency_hz - 1) < _AGREEING_RATIO
    if not first.peak.fit or (agrees and (first.coherence or 0) >= _GROUND_DRIVEN):
        return "h1", "curve_fit"
    return "spectrum", "curve_fit"


def _decays(
    motion: Floats, used: Bools, rate_hz: float, pole: Pole, table: methods.Found
) -> dict[Curve, Decay]:
    # Noise and the forces' own colour sit near lag 0; far out, a signature is mostly scatter.
    skip = round(_SKIPPED_CYCLES * rate_hz / pole.frequency_hz)
    longest = int(used.sum()) // _RECORD_OVER_LAG
    part = slice(skip, skip + min(methods.decay_samples(pole, rate_hz, 1), longest))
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
    lags = min(methods.decay_samples(pole, rate_hz, 0.5), int(used.sum()) // _RECORD_OVER_LAG)
    return tuple(
        Rank(amplitude_m_s2, fit.frequency_hz, fit.damping_ratio)
        for amplitude_m_s2, signature in ranked_random_decrement(motion, used, lags)
        if (fit := decay_fit(signature, rate_hz, pole))
    )
