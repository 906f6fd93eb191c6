"""The drift between one sensor and the level below it, along one axis.

A low cut throws the slow drift away with the slow error. Instead, the storey's own shear says
what the slow drift is: shear over stiffness, plus a shift of the loops that can happen only
while they are open. Whatever else is slow is error. Where that error looks like the ground's
motion, it is a difference of gain, direction or timing between the two sensors.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yure.analysis.drift.smoother import Smoother, SmootherFit, Variances
from yure.analysis.drift.terms import ERRORS, LEAN, MATCH, SOURCES, Regressors, SensorPair
from yure.analysis.dsp.signals import cubic_between_blocks, interpolated_peak, moving_mean
from yure.arrays import GRAVITY_M_S2, Floats

# How loops move, as multiples of the rms drift that a linear spring leaves unexplained.
# Chosen on simulated houses of six hysteresis laws; docs/accuracy.md tests them on others.
_STEP_PER_ROOT_S = 2.8
_WITHIN = 1.2
_STEP_POWER = 1.2  # a loop shifts more than in proportion to its width
_FORGETTING_1_S = 2.0  # wide loops pull their centre back
_SLOW_BUILDING_HZ = 1.2
_SLIDING = 5.0
# Hypotheses, as factors on those two variances. The record weighs them by its evidence.
_LOOPS = ((1.0, 1.0), (0.03, 0.1))
_WILD_LOOPS = ((10.0, 10.0), (100.0, 100.0))  # tried if none of those fits
_FITS = 2.0  # χ² per knot
# No hypothesis is exactly true, so evidence overstates; and a hard choice would let a whisker
# of noise move the answer by a step.
_EVIDENCE_SCALE = 8.0

_OFFSET_M_S2 = 0.05
_OFFSET_DRIFT_M_S3 = 4e-6  # 0.4 µg/s: the ADXL355's worst case at 10 °C an hour
_FLOOR_LEANS = 0.04  # of the storey's drift
_POST_FOLLOWS_ERROR = 0.04
_SLOW_STIFFNESS_ERROR = 0.3
# Noise in proportion to the signal is tried only if the quiet seconds' noise cannot fit.
_SIGNAL_NOISES = (0.003, 0.01, 0.03)
_SIGNAL_NOISE_EVIDENCE = 30.0

_OF_SOURCE = np.arange(5)[:, None] == SOURCES


@dataclass(frozen=True, eq=False)
class DriftEstimate:
    drift_m: Floats
    correction_m_s2: Floats  # to take from the upper sensor's reading
    # Standard error by source (low cut, noise, gain, sync, mount), at the greatest and the
    # least drift.
    extremes_m: Floats
    errors_m: Floats

    def scaled(self, factor: float) -> "DriftEstimate":
        return DriftEstimate(*(factor * part for part in vars(self).values()))


class _Attempt(NamedTuple):
    smoother: Smoother
    fit: SmootherFit
    evidence: float


class Tracker:
    def __init__(self, pair: SensorPair, terms: Regressors | None = None) -> None:
        self._pair = pair
        self._terms = terms or Regressors(pair)
        self._probe_knots = np.minimum(
            self._terms.probes // pair.knot, len(self._terms.columns) - 1
        )
        # What a slow building's spring leaves unexplained lasts for several knots, and the
        # ground has little motion below its first mode from which to match the sensors.
        self._slow = max(1.0, _SLOW_BUILDING_HZ / pair.first_mode_hz) ** 2
        self._attempts: list[_Attempt] = []
        self._weights = np.zeros(0)

    def solve(self, mean: Floats, spread: Floats, rough: bool = False) -> DriftEstimate:
        """With that prior on the sensors' mismatch. `rough` tries fewer hypotheses."""
        prior = self._prior(mean, spread)
        if rough and (only := self._try(_LOOPS[0], 0.0, prior, weigh=False)).fit.misfit <= _FITS:
            self._attempts, self._weights = [only], np.ones(1)
            return self._track()
        scales = _LOOPS[:1] if rough else _LOOPS
        tried = [self._try(scale, 0.0, prior) for scale in scales]
        if min(attempt.fit.misfit for attempt in tried) > _FITS:
            tried += [self._try(scale, 0.0, prior) for scale in _WILD_LOOPS]
            tried += [self._try(s, noise, prior) for s in scales for noise in _SIGNAL_NOISES]
        evidence = np.array([attempt.evidence for attempt in tried])
        weights = np.exp((evidence - evidence.max()) / _EVIDENCE_SCALE)
        kept = np.flatnonzero(weights > 0.02)
        self._weights = weights[kept] / weights[kept].sum()
        self._attempts = [tried[index] for index in kept]
        return self._track()

    def mismatch(self, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """After `solve`: the mismatch and its standard error under any prior."""
        prior = self._prior(mean, spread)
        fits = [attempt.smoother.fit(*prior) for attempt in self._attempts]
        theta = self._weights @ [fit.theta[MATCH] for fit in fits]
        variance = self._weights @ [np.abs(fit.covariance.diagonal()[MATCH]) for fit in fits]
        return theta, self._slow * np.sqrt(variance)

    def _prior(self, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        # How a post follows cannot be told from the loops, so it enters only the bound.
        leans = 1e-9 if self._pair.on_post else _FLOOR_LEANS
        others = [leans, _OFFSET_M_S2, _OFFSET_DRIFT_M_S3, *[_SLOW_STIFFNESS_ERROR] * 3, _SLIDING]
        return np.concatenate([mean, np.zeros(len(others))]), np.concatenate([spread, others])

    def _try(
        self,
        scale: tuple[float, float],
        signal_noise: float,
        prior: tuple[Floats, Floats],
        weigh: bool = True,
    ) -> _Attempt:
        pair, power_m2_s4, inelastic_m2 = (
            self._pair,
            self._terms.power_m2_s4,
            self._terms.inelastic_m2,
        )
        knot_s = pair.knot / pair.rate_hz
        # The floor keeps a record without noise well conditioned.
        noise = pair.noise_m_s2**2 + 1e-9 * power_m2_s4.max()
        noise = (noise + signal_noise**2 * power_m2_s4) / pair.knot
        if pair.suspect is not None:
            bad = moving_mean(pair.at_knots(pair.suspect.astype(np.float64)), 3)
            noise = noise + 3 * np.minimum(bad, 0.1) * moving_mean(power_m2_s4, 9)
        width = inelastic_m2 / inelastic_m2.max()
        step_m2 = _STEP_PER_ROOT_S**2 * knot_s * inelastic_m2.max() * width**_STEP_POWER
        to_metres = (pair.height_m / GRAVITY_M_S2) ** 2 / 2 if pair.on_post else knot_s**4
        floor_m2 = 1e-5 * noise.min() * to_metres
        variances = Variances(
            noise_m2=noise * to_metres,
            accumulates=not pair.on_post,
            step_m2=scale[0] * step_m2 + floor_m2,
            memory=np.exp(-_FORGETTING_1_S * knot_s * np.sqrt(width)),
            within_m2=scale[1] * _WITHIN**2 * self._slow**2 * inelastic_m2 + floor_m2,
        )
        smoother = Smoother(self._terms.columns, variances, self._probe_knots, weigh)
        fit = smoother.fit(*prior)
        evidence = smoother.evidence(fit) if weigh else 0.0
        return _Attempt(smoother, fit, evidence - _SIGNAL_NOISE_EVIDENCE * (signal_noise > 0))

    def _track(self) -> DriftEstimate:
        """The mean of the attempts. Their disagreement adds to the error of the slow drift."""
        terms, weights = self._terms, self._weights
        thetas = np.array([attempt.fit.theta for attempt in self._attempts])
        drift_m = terms.raw_m - weights @ thetas[:, :ERRORS] @ terms.errors_m
        taken_m = thetas[:, :ERRORS] @ terms.errors_m[:, terms.probes]
        if not self._pair.on_post:
            slow_m = np.array(
                [a.smoother.error_m @ np.append(-a.fit.theta, 1) for a in self._attempts]
            )
            drift_m -= cubic_between_blocks(weights @ slow_m, self._pair.knot, len(drift_m))
            taken_m += slow_m[:, self._probe_knots]
        errors_m2 = np.einsum("a,aps->ps", weights, [self._errors_m2(a) for a in self._attempts])
        errors_m2[:, 0] += weights @ (taken_m - weights @ taken_m) ** 2
        extremes_m = np.array([interpolated_peak(drift_m), interpolated_peak(-drift_m)])
        correction_m_s2 = weights @ thetas[:, MATCH] @ terms.causes
        return DriftEstimate(drift_m, correction_m_s2, extremes_m, np.sqrt(errors_m2))

    def _errors_m2(self, attempt: _Attempt) -> Floats:
        """(probe, source)"""
        pair, smoother = self._pair, attempt.smoother
        leverage = np.zeros((2, len(SOURCES)))  # how the drift at the probes moves with θ
        leverage[:, :ERRORS] = self._terms.errors_m[:, self._terms.probes].T
        if not pair.on_post:
            leverage -= smoother.error_m[self._probe_knots, :-1]
        parts = leverage[:, None] * _OF_SOURCE
        errors_m2: Floats = np.abs((parts @ attempt.fit.covariance * parts).sum(axis=2))
        if pair.on_post:
            errors_m2[:, 1] += (pair.noise_m_s2 * pair.height_m / GRAVITY_M_S2) ** 2 / pair.knot
            errors_m2[:, 4] += (_POST_FOLLOWS_ERROR * leverage[:, LEAN]) ** 2
        else:
            errors_m2[:, 0] += smoother.probe_inelastic_m2
            errors_m2[:, 1] += smoother.probe_noise_m2
        return errors_m2
