"""The drift that a house, as an earthquake showed and left it, would reach in another motion.

Model: a shear building, each axis alone, whose storeys follow the laws that `hysteresis` fits to
the record, with gravity's P-delta effect. It is run through the new motion once per trial.
Torsion is left out. The trials, the margin and the limits below are empirical, checked on
simulated houses only (tests/support/outlook_error.py).
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from yure.analysis.capacity.hysteresis import Elements, StoreyModel, fit_storey
from yure.analysis.dsp.signals import fast_length
from yure.analysis.mechanics.leapfrog import leapfrog
from yure.arrays import GRAVITY_M_S2, Floats
from yure.errors import InputError
from yure.model.curves import Analysis
from yure.model.house import House
from yure.model.masses import storey_masses_kg
from yure.model.result import AXES, Axis
from yure.model.values import Values
from yure.wording.notes import Note, note

# Trials: (strength of the motion, where the unyielded part yields over the largest drift seen).
# The first is the estimate, the second finds the house no weaker than it has shown itself, and
# the rest span what the record leaves open.
_TRIALS = np.array([(1, 1.6), (1, 1e6), (1, 1), (0.9, 1), (1.1, 1), (1.1, 1.6), (1.1, 3)])
_MARGIN = 1.2  # on the worst trial; the misfit of the loops is added to it
_MAX_EXTRAPOLATION = 2.0  # a record says nothing of drifts more than this many times its own
_STILL_ELASTIC = 1 / 8  # of the drift at which damage begins
_WORST_FIT = 0.5  # r.m.s. residual over r.m.s. shear, beyond which no outlook is given
_COLLAPSE_RATIO = 1 / 5  # the drift at which a storey is taken to have fallen
_MOST_STEPS = 400_000  # bounds the running time
_STRONG_SHARES = np.array([1e-4, 0.999])  # of the energy, between which a motion is strong
_LEAST_STEP_RATE_HZ = 200.0
_RINGING_S = 3.0  # kept on each side of the strong motion


class DriftOutlook(Values, frozen=True):
    """One storey along one axis. Drifts count from where the storey stood before the record."""

    seen_drift_ratio: float | None = None
    peak_drift_ratio: float | None = None  # None beyond what the record can tell
    peak_drift_ratio_high: float | None = None
    # If nothing that held in the record gave way. No bound: softening can also detune a house.
    no_weaker_drift_ratio: float | None = None
    fit_relative_error: float | None = None


class Outlook(Values, frozen=True):
    storeys: tuple[dict[Axis, DriftOutlook], ...]  # lowest first
    warnings: tuple[Note, ...] = ()


def outlook(
    house: House,
    analysis: Analysis,
    ground_m_s2: Mapping[Axis, Floats],
    rate_hz: float,
    *,
    undamaged: bool = False,
) -> Outlook:
    """`analysis` is that of the record; `ground_m_s2` is the other motion, with no offset.

    `undamaged` starts from the house as it was before the record. With the record's own motion,
    that checks the model.
    """
    count = len(house.storeys)
    masses_kg = storey_masses_kg(house)
    masses_kg = np.ones(count) if masses_kg is None else masses_kg
    heights_m = np.array([storey.height_m for storey in house.storeys])
    p_delta_n_m = GRAVITY_M_S2 * np.cumsum(masses_kg[::-1])[::-1] / heights_m
    elastic_m = _STILL_ELASTIC * house.applied_limits.drift_yellow_ratio * heights_m
    found = {axis: [DriftOutlook()] * count for axis in AXES}
    notes = list(analysis.result.warnings)
    for axis in AXES:
        fits = _identify(analysis, axis, heights_m, p_delta_n_m)
        models = [fit for fit in fits or () if fit and fit.relative_error <= _WORST_FIT]
        if fits is None:
            notes.append(note("capacity.no_loops", axis=axis))
        elif len(models) < count:
            notes.append(note("capacity.poor_fit", axis=axis))
        else:
            models = [model.undamaged() for model in models] if undamaged else models
            house_model = _ShearHouse(models, masses_kg, heights_m, p_delta_n_m, elastic_m)
            peaks_m = house_model.peaks_m(ground_m_s2[axis], rate_hz)
            found[axis] = _judge(models, peaks_m, heights_m, elastic_m)
            if found[axis][0].peak_drift_ratio is None:
                notes.append(note("capacity.beyond_record", axis=axis))
    storeys = tuple({axis: found[axis][n] for axis in AXES} for n in range(count))
    return Outlook(storeys, tuple(notes))


def _identify(
    analysis: Analysis, axis: Axis, heights_m: Floats, p_delta_n_m: Floats
) -> list[StoreyModel | None] | None:
    models = []
    for n, (height_m, p_delta) in enumerate(zip(heights_m, p_delta_n_m, strict=True)):
        curves = analysis.storeys.get((n + 1, axis))
        if curves is None or curves.shear_n is None or analysis.result.storeys[n].along(axis).span:
            return None
        loop = np.stack([curves.drift_ratio * height_m, curves.shear_n])
        if not (np.isfinite(loop).all() and loop.any(axis=1).all()):
            return None
        models.append(fit_storey(loop[0], loop[1], analysis.rate_hz, p_delta))
    return models


def _judge(
    models: Sequence[StoreyModel], peaks_m: Floats, heights_m: Floats, elastic_m: Floats
) -> list[DriftOutlook]:
    """One storey that goes beyond the record changes what every other one gets."""
    seen_m = np.array([model.seen_m for model in models])
    within = bool((peaks_m[0] <= np.maximum(_MAX_EXTRAPOLATION * seen_m, elastic_m)).all())
    margin = _MARGIN + max(model.relative_error for model in models)
    ratios = np.minimum(peaks_m / heights_m, _COLLAPSE_RATIO)
    return [
        DriftOutlook(
            float(seen_m[n] / heights_m[n]),
            float(ratios[0, n]) if within else None,
            float(min(margin * ratios[:, n].max(), _COLLAPSE_RATIO)) if within else None,
            float(ratios[1, n]),
            model.relative_error,
        )
        for n, model in enumerate(models)
    ]


class _ShearHouse:
    """Every trial at once: arrays are (trial, storey, ...)."""

    def __init__(
        self,
        models: Sequence[StoreyModel],
        masses_kg: Floats,
        heights_m: Floats,
        p_delta_n_m: Floats,
        elastic_m: Floats,
    ) -> None:
        def stacked(name: str) -> Floats:
            return np.array([[getattr(model.state, name) for model in models]] * len(_TRIALS))

        self._state = Elements(*map(stacked, ("limit_m", "set_m", "most_m", "least_m")))
        seen_m = np.array([model.seen_m for model in models])
        self._state.limit_m[..., -1] = _TRIALS[:, 1:] * np.maximum(seen_m, elastic_m)
        self._start_m = np.array([[model.drift_m for model in models]] * len(_TRIALS))
        self._stiffness_n_m = np.array([model.stiffness_n_m for model in models])
        self._damping_n_s_m = np.array([model.damping_n_s_m for model in models])
        self._p_delta_n_m = p_delta_n_m
        self._stop_m = _COLLAPSE_RATIO * heights_m
        to_drift = np.eye(len(models)) - np.eye(len(models), k=-1)
        self._shear_to_accel = -(to_drift / masses_kg) @ to_drift.T

    def peaks_m(self, ground_m_s2: Floats, rate_hz: float) -> Floats:
        ground, step_s = self._steps(ground_m_s2, rate_hz)
        push = -np.outer(_TRIALS[:, 0], np.eye(len(self._stop_m))[0])
        pushes = (ground_now * push for ground_now in ground)
        steps = leapfrog(
            self._shear_n, self._shear_to_accel, pushes, step_s, self._start_m, self._stop_m
        )
        peaks_m = np.zeros_like(self._start_m)
        for drift_m, _ in steps:
            np.maximum(peaks_m, np.abs(drift_m), out=peaks_m)
        return peaks_m

    def _shear_n(self, drift_m: Floats, rate_m_s: Floats) -> Floats:
        elongation_m = self._state.elongation_m(drift_m[..., None])
        shear_n: Floats = np.einsum("tskl,skl->ts", elongation_m, self._stiffness_n_m)
        shear_n += self._damping_n_s_m * rate_m_s - self._p_delta_n_m * drift_m
        return shear_n

    def _steps(self, ground_m_s2: Floats, rate_hz: float) -> tuple[Floats, float]:
        """The part of the motion that matters, in steps short enough for the stiffest mode."""
        energy = np.cumsum(ground_m_s2**2)
        first, last = np.searchsorted(energy, _STRONG_SHARES * energy[-1])
        margin = round(_RINGING_S * rate_hz)
        strong = ground_m_s2[max(0, first - margin) : last + margin]
        spring, dashpot = (
            np.abs(np.linalg.eigvals(self._shear_to_accel * each)).max()
            for each in (self._stiffness_n_m.sum(axis=(1, 2)), self._damping_n_s_m)
        )
        factor = math.ceil(max(_LEAST_STEP_RATE_HZ, 1.5 * np.sqrt(spring), 3 * dashpot) / rate_hz)
        if factor * len(strong) > _MOST_STEPS:
            longest_s = _MOST_STEPS / factor / rate_hz
            raise InputError(note("capacity.motion_too_long", longest_s=longest_s))
        length = fast_length(len(strong) + margin)
        fine = np.fft.irfft(np.fft.rfft(strong, length), factor * length) * factor
        return fine[: factor * (len(strong) + margin)], 1 / (factor * rate_hz)
