"""Runs the damping estimators on one mode, each on the part of its curve that suits it."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from yure.analysis.ambient.curves import Decay
from yure.analysis.ambient.mode_selection import around
from yure.analysis.ambient.result import Curve, Estimate, Method
from yure.analysis.damping.blur import Blur
from yure.analysis.damping.frequency_domain import (
    inverse_fit,
    nyquist_fit,
    phase_gradient,
    root_two,
    transfer_fit,
)
from yure.analysis.damping.pole import Pole
from yure.analysis.damping.time_domain import decay_fit, fitted_decay, log_decrement
from yure.analysis.dsp.signals import moving_mean
from yure.analysis.dsp.welch import CrossSpectra
from yure.arrays import Bools, Complexes, Floats

Key: TypeAlias = tuple[Curve, Method]
Found: TypeAlias = dict[Key, Pole | None]

# In half-widths of the peak. Smoothing inflates damping; this much does so by about 3 %.
SMOOTHING = 0.5
_MODE_BAND = (0.3, 1.9)  # over the mode's frequency; the second mode lies above
_FEWEST_CYCLES = 2.5  # of a decay
_SWEPT_RATIO = 1e-3  # of the source's highest power; a sweep has ends
_LEAST_UNEXPLAINED = 1e-4  # share of the power, so that no bin weighs without bound


def estimates(found: Found, recommended: Key) -> tuple[Estimate, ...]:
    return tuple(
        Estimate(*key, pole.frequency_hz, pole.damping_ratio, key == recommended)
        if pole
        else Estimate(*key)
        for key, pole in found.items()
    )


def widened(pole: Pole, others: Sequence[Pole | None]) -> Pole:
    """A real peak is never quite one mass's. Other methods show by how much, so half their usual
    distance is added to the errors of the fit."""
    distances = [
        (other.frequency_hz - pole.frequency_hz, other.damping_ratio - pole.damping_ratio)
        for other in others
        if other and other is not pole
    ]
    own = (pole.frequency_error_hz or 0, pole.damping_error_ratio or 0)
    errors = np.hypot(own, np.median(np.abs(distances or [(0, 0)]), axis=0) / 2)
    return Pole(pole.frequency_hz, pole.damping_ratio, *errors.tolist())


def mode_band_hz(pole: Pole, neighbours_hz: Sequence[float] = ()) -> tuple[float, float]:
    """As wide as can be, but not as far as the next mode."""
    centre_hz, least_hz = pole.frequency_hz, 3 * pole.half_width_hz
    low_hz = max([_MODE_BAND[0] * centre_hz, *(f for f in neighbours_hz if f < centre_hz)])
    high_hz = min([_MODE_BAND[1] * centre_hz, *(f for f in neighbours_hz if f > centre_hz)])
    return min(low_hz, centre_hz - least_hz), max(high_hz, centre_hz + least_hz)


def decay_samples(pole: Pole, rate_hz: float, time_constants: float) -> int:
    """How long the swing takes to fall by that many factors of e, and at least 2½ cycles."""
    cycles = max(_FEWEST_CYCLES, time_constants / (2 * np.pi * pole.damping_ratio))
    return round(cycles * rate_hz / pole.frequency_hz)


def from_decay(
    curve: Curve, values: Floats, rate_hz: float, part: slice, guess: Pole
) -> tuple[Found, Decay]:
    pole = decay_fit(values[part], rate_hz, guess)
    fitted = np.full(len(values), np.nan)
    if pole:
        fitted[part] = fitted_decay(values[part], rate_hz, pole)
    found: Found = {(curve, "log_decrement"): log_decrement(values[part], rate_hz)}
    found[curve, "decay_fit"] = pole
    return found, Decay(np.arange(len(values)) / rate_hz, values, fitted)


def fit_transfer(spectra: CrossSpectra, free: Bools, guess: Pole, of_ground: bool) -> Pole | None:
    """The curve fit of H1, which needs no smoothing."""
    pole: Pole | None = guess
    response = _receptance(spectra, spectra.h1(0, -1), of_ground)
    repeats = spectra.resolution_hz / spectra.step_hz
    for _ in range(3):  # each fit sets the band of the next
        if pole:
            half_widths = max(5, 5 * spectra.resolution_hz / pole.half_width_hz)
            bins = around(spectra, pole, half_widths) & free
            frequency_hz, weight = spectra.frequency_hz[bins], _weight(spectra, bins)
            blur = Blur(spectra, frequency_hz) if spectra.is_averaged else None
            pole = transfer_fit(frequency_hz, response[bins], weight, pole, repeats, blur)
    return pole


def from_transfer(spectra: CrossSpectra, free: Bools, pole: Pole, of_ground: bool) -> Found:
    """The methods that read a transfer function's peak, its phase, its circle and its inverse."""
    smooth = spectra.smoothed(SMOOTHING * pole.half_width_hz)
    wide, near = (around(spectra, pole, half_widths) & free for half_widths in (4, 1.5))
    wide &= smooth.power(0) > _SWEPT_RATIO * smooth.power(0)[wide].max(initial=0)
    ratios: dict[Curve, Complexes | Floats]
    ratios = {"h1": smooth.h1(0, -1), "h2": smooth.h2(0, -1), "h3": smooth.h3(0, -1)}
    wide_hz = spectra.frequency_hz[wide]
    found: Found = {(h, "root_two"): root_two(wide_hz, np.abs(ratios[h][wide])) for h in ratios}
    response = _receptance(smooth, smooth.h1(0, -1), of_ground)[near]
    weight = np.sqrt(smooth.power(0)[near] / smooth.power(0)[near].max(initial=1e-300))
    # A shaker's sign is a matter of which way it stands. A response lags its force.
    response *= -np.sign(weight @ response.imag) or 1
    points = spectra.frequency_hz[near], response, weight
    found["h1", "phase_gradient"] = phase_gradient(*points)
    found["h1", "nyquist"] = nyquist_fit(*points, pole)
    found["h1", "inverse"] = inverse_fit(*points)
    return found


def _receptance(spectra: CrossSpectra, ratio: Complexes, of_ground: bool) -> Complexes:
    """From a ratio of accelerations to the displacement, relative to the ground, per force."""
    return np.asarray((ratio - of_ground) / np.maximum(spectra.frequency_hz, spectra.step_hz) ** 2)


def _weight(spectra: CrossSpectra, bins: Bools) -> Floats:
    """One over the receptance's scatter: the source's amplitude over what it leaves unexplained."""
    weight: Floats = np.sqrt(spectra.power(0)[bins]) * spectra.frequency_hz[bins] ** 2
    if spectra.is_averaged:  # else there is no coherence to go by
        unexplained = spectra.power(-1) * np.maximum(
            1 - spectra.coherence(0, -1), _LEAST_UNEXPLAINED
        )
        weight /= np.sqrt(moving_mean(unexplained[bins], max(5, len(weight) // 10)))
    return weight
