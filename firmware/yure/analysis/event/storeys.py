"""Every storey along one axis: drift, loop, spectra and yielding."""

from dataclasses import dataclass, field, replace

import msgspec
import numpy as np

from yure.analysis.drift.bound import peak_and_bound_m
from yure.analysis.drift.levels import FloorMotions, Span, floor_accel_m_s2
from yure.analysis.dsp.signals import derivative, low_pass
from yure.analysis.event.stiffness_spectrum import StiffnessSpectra, Weights, stiffness_spectra
from yure.analysis.event.yielding import assess_yielding
from yure.analysis.mechanics.modes import earthquake_modes
from yure.analysis.mechanics.restoring_force import fit_loop, storey_shear_n
from yure.analysis.quality.channels import Motion
from yure.arrays import Floats
from yure.model.curves import StoreyCurves
from yure.model.house import House
from yure.model.lean import PriorLean
from yure.model.result import AXES, Mode, StoreyAxisResult

_RESIDUAL_S = 2.0
_FIRST_MODE_BAND = 1.7  # the second mode of a shear building lies at 2.5 times the first or more
_IN_NEWTONS = (
    "stiffness_n_m",
    "damping_n_s_m",
    "peak_shear_n",
    "stiffness_before_n_m",
    "stiffness_at_peak_n_m",
    "stiffness_after_n_m",
    "dissipated_energy_j",
)


@dataclass(frozen=True, eq=False)
class AxisFindings:
    """By storey, from 1. A storey that was not measured has no entry."""

    directions: dict[int, StoreyAxisResult] = field(default_factory=dict)
    curves: dict[int, StoreyCurves] = field(default_factory=dict)
    modes: tuple[Mode, ...] = ()


def analyze_axis(
    house: House,
    motion: Motion,
    levels: FloorMotions,
    masses_kg: Floats,
    axis: int,
    weights: Weights,
    prior: PriorLean,
) -> AxisFindings:
    spans = [span for span in levels.spans if span.axis == axis]
    if not spans:
        return AxisFindings()
    noise_m_s2 = float(np.mean([n for key, n in motion.noise_m_s2.items() if key[1] == AXES[axis]]))
    floors = floor_accel_m_s2(house, levels.accel_m_s2, axis)
    base, uppers = levels.accel_m_s2[spans[0].lower, axis], [span.upper - 1 for span in spans]
    modes = earthquake_modes(base, floors[uppers], masses_kg[uppers], motion.rate_hz, noise_m_s2)
    if spans[0].lower > 0:
        modes = ()  # those of the storeys above that level, not of the house
    # A storey's shear needs every floor above it.
    shears = storey_shear_n(masses_kg, floors) if spans[-1].upper == len(floors) else None
    spectra = None
    if len(spans) == len(floors):
        stack = np.vstack([base, floors])
        spectra = stiffness_spectra(masses_kg, stack, motion.rate_hz, weights, noise_m_s2)
    findings = AxisFindings(modes=modes)
    for span in spans:
        direction = _drift(house, motion, span, levels.gain_error, prior)
        curves = StoreyCurves(span.track.drift_m / span.height_m)
        if shears is not None:
            first_mode_hz = modes[0].frequency_hz if modes and spectra is None else None
            direction, curves = _with_loop(
                direction, curves, span, shears[span.lower], motion, noise_m_s2, first_mode_hz
            )
        if spectra is not None:
            direction, curves = _with_spectra(direction, curves, spectra, span.lower)
        for storey in range(span.lower + 1, span.upper + 1):
            findings.directions[storey], findings.curves[storey] = direction, curves
    return findings


def per_mass(direction: StoreyAxisResult) -> StoreyAxisResult:
    """For floors taken as 1 kg each, whose newtons would be a guess."""
    return msgspec.structs.replace(
        direction, stiffness_per_mass_1_s2=direction.stiffness_n_m, **dict.fromkeys(_IN_NEWTONS)
    )


def _drift(
    house: House, motion: Motion, span: Span, gain_error: float, prior: PriorLean
) -> StoreyAxisResult:
    alone = span.upper - span.lower == 1
    peak_m, high_m, error = peak_and_bound_m(
        span.track, span.height_m, gain_error, span.on_post and not alone
    )
    residual = None
    if span.on_post and alone and motion.starts_still and motion.ends_still:
        tail_m = span.track.drift_m[-round(_RESIDUAL_S * motion.rate_hz) :]
        residual = float(np.average(tail_m, weights=np.hanning(len(tail_m)))) / span.height_m
    lowest_m = min(storey.height_m for storey in house.storeys[span.lower : span.upper])
    lean = prior.of_storey(span.upper, span.axis)
    low = max(0.0, 2 * peak_m - high_m) / span.height_m
    return StoreyAxisResult(
        peak_drift_ratio=peak_m / span.height_m,
        peak_drift_ratio_high=(high_m + span.twist_m) / lowest_m,
        residual_drift_ratio=residual,
        span=None if alone else (span.lower + 1, span.upper),
        drift_error=error,
        peak_drift_ratio_low=low,
        worst_wall_drift_ratio_low=low,
        worst_wall_drift_ratio_high=(high_m + span.twist_m) / lowest_m + abs(lean),
        prior_lean_ratio=lean or None,
    )


def _with_loop(
    direction: StoreyAxisResult,
    curves: StoreyCurves,
    span: Span,
    shear_n: Floats,
    motion: Motion,
    noise_m_s2: float,
    first_mode_hz: float | None,
) -> tuple[StoreyAxisResult, StoreyCurves]:
    """With floors unmeasured, only the first mode gives a loop: Honda & Hori, section 4 (2)."""
    drift_m, rate_hz = span.track.drift_m, motion.rate_hz
    if first_mode_hz is not None:
        both = np.stack([drift_m, shear_n])
        drift_m, shear_n = low_pass(both, rate_hz, _FIRST_MODE_BAND * first_mode_hz)
    velocity_m_s = derivative(drift_m, rate_hz)
    found = assess_yielding(
        drift_m,
        velocity_m_s,
        shear_n,
        rate_hz,
        height_m=span.height_m,
        noise_m_s2=noise_m_s2,
        peak_error_m=float(np.linalg.norm(span.track.errors_m, axis=1).max()),
    )
    fit = fit_loop(drift_m, velocity_m_s, shear_n)
    measured = fit is not None and found.at_peak_n_m is not None and direction.span is None
    direction = msgspec.structs.replace(
        direction,
        stiffness_n_m=fit.kc_stiffness_n_m if fit and measured else None,
        peak_shear_n=float(np.abs(shear_n).max()),
        yielded=found.yielded,
        stiffness_before_n_m=found.before_n_m,
        stiffness_at_peak_n_m=found.at_peak_n_m,
        stiffness_after_n_m=found.after_n_m,
        stiffness_loss_ratio=found.loss_ratio,
        dissipated_energy_j=found.energy_j,
        equivalent_damping_ratio=found.damping_ratio,
        fit=fit,
    )
    return direction, replace(
        curves,
        drift_ratio=drift_m / span.height_m,
        shear_n=shear_n,
        secant_time_s=found.time_s,
        secant_stiffness_n_m=found.secant_n_m,
    )


def _with_spectra(
    direction: StoreyAxisResult, curves: StoreyCurves, spectra: StiffnessSpectra, index: int
) -> tuple[StoreyAxisResult, StoreyCurves]:
    stiffness, damping = spectra.weighted(index) or (0.0, 0.0)
    direction = msgspec.structs.replace(
        direction,
        stiffness_n_m=stiffness if stiffness > 0 else None,
        damping_n_s_m=damping if stiffness > 0 and damping > 0 else None,
    )
    return direction, replace(
        curves,
        frequency_hz=spectra.frequency_hz,
        stiffness_n_m=spectra.stiffness_n_m[index],
        damping_n_s_m=spectra.damping_n_s_m[index],
        weight=spectra.weight[index],
    )
