"""Every storey along one axis: loop, spectra and yielding."""

from dataclasses import dataclass, field, replace

import msgspec
import numpy as np

from yure.analysis.drift.levels import Span
from yure.analysis.drift.survey import floor_accel_m_s2
from yure.analysis.dsp.signals import derivative, low_pass
from yure.analysis.event.drifts import side_by_side
from yure.analysis.event.measurement import Measurement
from yure.analysis.event.stiffness_spectrum import StiffnessSpectra, Weights, stiffness_spectra
from yure.analysis.event.yielding import assess_yielding
from yure.analysis.mechanics.modes import earthquake_modes
from yure.analysis.mechanics.restoring_force import fit_low_cut_loop, storey_shear_n
from yure.arrays import Floats
from yure.model.curves import StoreyCurves
from yure.model.house import House
from yure.model.limits import Limits, apply_limits
from yure.model.result import AXES, Mode, StoreyAxisResult

_FIRST_MODE_BAND = 1.7  # the second mode of a shear building lies at 2.5 times the first or more
_LEAST_YIELD = 0.4  # of the damage limit: 1/300 in timber, where sheathing nails begin to bend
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
    """By storey, from 1. A storey that was not measured has no curves."""

    directions: dict[int, StoreyAxisResult] = field(default_factory=dict)
    curves: dict[int, StoreyCurves] = field(default_factory=dict)
    modes: tuple[Mode, ...] = ()


def analyze_axis(house: House, found: Measurement, axis: int, weights: Weights) -> AxisFindings:
    motion, levels, masses_kg = found.motion, found.levels, found.masses_kg
    directions = {n: storey.along(AXES[axis]) for n, storey in enumerate(found.storeys, 1)}
    tiers = side_by_side(levels.spans, axis)
    if not tiers:
        return AxisFindings(directions)
    noise_m_s2 = float(np.mean([n for key, n in motion.noise_m_s2.items() if key[1] == AXES[axis]]))
    floors = floor_accel_m_s2(house, levels.accel_m_s2, axis)
    lowest, uppers = tiers[0][0].lower, [spans[0].upper - 1 for spans in tiers]
    base = levels.accel_m_s2[lowest, axis]
    modes: tuple[Mode, ...] = ()
    if lowest == 0:  # or they would be those of the storeys above that level
        modes = earthquake_modes(
            base, floors[uppers], masses_kg[uppers], motion.rate_hz, noise_m_s2
        )
    # A storey's shear needs every floor above it.
    shears = storey_shear_n(masses_kg, floors) if uppers[-1] == len(floors) - 1 else None
    # A floor without a sensor is placed between its neighbours, which holds in the first mode only.
    first_mode_hz = modes[0].frequency_hz if modes and len(tiers) < len(floors) else None
    whole_from = max((s[0].upper for s in tiers if s[0].upper - s[0].lower > 1), default=0)
    highest_hz = np.full(len(floors), np.inf)
    highest_hz[:whole_from] = _FIRST_MODE_BAND * (first_mode_hz or 0)
    stack = np.vstack([base, floors[lowest:]])
    spectra = stiffness_spectra(
        masses_kg[lowest:], stack, motion.rate_hz, weights, noise_m_s2, highest_hz[lowest:, None]
    )
    findings = AxisFindings(directions, modes=modes)
    for spans in tiers:
        span, direction = spans[0], directions[spans[0].upper]
        if direction.peak_drift_ratio is None:
            continue
        # The loop of a storey with several sensors is that of their mean, as its shear is.
        curves = StoreyCurves(np.mean([s.track.drift_m for s in spans], axis=0) / span.height_m)
        if shears is not None:
            direction, curves = _with_loop(
                house, direction, curves, span, shears[span.lower], noise_m_s2, first_mode_hz
            )
            if direction.span is None:
                direction, curves = _with_spectra(direction, curves, spectra, span.lower - lowest)
        for storey in range(span.lower + 1, span.upper + 1):
            findings.directions[storey], findings.curves[storey] = direction, curves
    return findings


def per_mass(direction: StoreyAxisResult) -> StoreyAxisResult:
    """For floors taken as 1 kg each, whose newtons would be a guess."""
    return msgspec.structs.replace(
        direction, stiffness_per_mass_1_s2=direction.stiffness_n_m, **dict.fromkeys(_IN_NEWTONS)
    )


def _with_loop(
    house: House,
    direction: StoreyAxisResult,
    curves: StoreyCurves,
    span: Span,
    shear_n: Floats,
    noise_m_s2: float,
    first_mode_hz: float | None,
) -> tuple[StoreyAxisResult, StoreyCurves]:
    """With floors unmeasured, only the first mode gives a loop: Honda & Hori, section 4 (2)."""
    drift_m, rate_hz = curves.drift_ratio * span.height_m, span.pair.rate_hz
    if first_mode_hz is not None:
        both = np.stack([drift_m, shear_n])
        drift_m, shear_n = low_pass(both, rate_hz, _FIRST_MODE_BAND * first_mode_hz)
    velocity_m_s = derivative(drift_m, rate_hz)
    damage_ratio = apply_limits(house.structure, Limits()).drift_yellow_ratio
    found = assess_yielding(
        drift_m,
        velocity_m_s,
        shear_n,
        rate_hz,
        least_yield_m=_LEAST_YIELD * damage_ratio * span.height_m,
        noise_m_s2=noise_m_s2,
        peak_error_m=float(np.linalg.norm(span.track.errors_m[-1], axis=1).max()),
    )
    direction = msgspec.structs.replace(
        direction,
        peak_shear_n=float(np.abs(shear_n).max()),
        yielded=found.yielded,
        stiffness_before_n_m=found.before_n_m,
        stiffness_at_peak_n_m=found.at_peak_n_m,
        stiffness_after_n_m=found.after_n_m,
        stiffness_loss_ratio=found.loss_ratio,
        dissipated_energy_j=found.energy_j,
        equivalent_damping_ratio=found.damping_ratio,
        fit=fit_low_cut_loop(velocity_m_s, shear_n, rate_hz),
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
        transfer_ratio=spectra.transfer_ratio,
    )
