"""The drift between one sensor and the level below it, along one axis.

A low cut throws the slow drift away with the slow error. Instead, the storey's own shear says
what the slow drift is: shear over stiffness, plus a shift of the loops that can happen only
while they are open. Whatever else is slow is error. Where that error looks like the ground's
motion, it is a difference of gain, direction or timing between the two sensors.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yure.analysis.drift.regressors import (
    MISMATCH,
    SENSOR_ERRORS,
    SOURCE_OF_COLUMN,
    Column,
    ErrorSource,
    Regressors,
    SensorPair,
)
from yure.analysis.drift.smoother import Smoother, SmootherFit, Variances
from yure.analysis.dsp.signals import cubic_between_blocks, interpolated_peak, moving_mean
from yure.arrays import GRAVITY_M_S2, Floats

# How loops move, as multiples of the rms drift that a linear spring leaves unexplained. All the
# numbers down to _LEAST_WEIGHT were chosen by hand, by trial on simulated houses and on the
# timber reference cases; no script fits them. `make accuracy` tests them on other houses.
_STEP_PER_ROOT_S = 2.8  # s, the loops' centre, is a random walk
_WITHIN = 1.2  # w
_STEP_POWER = 1.2  # a loop shifts more than in proportion to its width
_FORGETTING_1_S = 2.0  # wide loops pull their centre back
_SLOW_BUILDING_HZ = 1.2  # below this, one cycle spans several blocks
_SLIDING = 5.0  # prior of that column, which is scaled to the widest loop
# Hypotheses, as factors on the variances of s and w. The record weighs them by its evidence.
_LOOPS = ((1.0, 1.0), (0.03, 0.1))
_WILD_LOOPS = ((10.0, 10.0), (100.0, 100.0))  # tried if none of those fits
_FITS = 2.0  # χ² per block
# Noise in proportion to the signal is tried only if the quiet seconds' noise cannot fit.
_SIGNAL_NOISES = (0.003, 0.01, 0.03)
_SIGNAL_NOISE_EVIDENCE = 30.0
# No hypothesis is exactly true, so evidence overstates; and a hard choice would let a whisker
# of noise move the answer by a step.
_EVIDENCE_SCALE = 8.0
_LEAST_WEIGHT = 0.02

# Standard deviations of the other unknowns.
_OFFSET_M_S2 = 0.05  # wide, so that the record decides
_CREEP_M_S3 = 4e-6  # 0.4 µg/s: the ADXL355's worst case at 10 °C an hour
_FLOOR_LEANS = 0.04  # of the storey's drift. Judgement: not measured on a house
_POST_FOLLOWS_ERROR = 0.04  # likewise
_SLOW_STIFFNESS_ERROR = 0.3  # against the stiffness of the fast cycles. Judgement

_OF_SOURCE = np.array(ErrorSource)[:, None] == SOURCE_OF_COLUMN


@dataclass(frozen=True, eq=False)
class DriftEstimate:
    drift_m: Floats
    correction_m_s2: Floats  # to take from the upper sensor's reading
    extremes_m: Floats  # the greatest drift, and the least negated
    errors_m: Floats  # (extreme, ErrorSource): standard errors

    def scaled(self, factor: float) -> "DriftEstimate":
        return DriftEstimate(*(factor * part for part in vars(self).values()))


class _Attempt(NamedTuple):
    smoother: Smoother
    fit: SmootherFit
    evidence: float


class Tracker:
    """Runs the smoother under several hypotheses on the loops, and averages by evidence."""

    def __init__(self, pair: SensorPair, regressors: Regressors | None = None) -> None:
        self._pair = pair
        self._regressors = regressors or Regressors(pair)
        self._peak_blocks = np.minimum(
            self._regressors.peak_indices // pair.block, len(self._regressors.columns) - 1
        )
        # What a slow building's spring leaves unexplained lasts for several blocks, and the
        # ground has little motion below its first mode from which to match the sensors.
        self._slow = max(1.0, _SLOW_BUILDING_HZ / pair.first_mode_hz) ** 2
        self._attempts: list[_Attempt] = []
        self._weights = np.zeros(0)

    def solve(self, mean: Floats, spread: Floats, rough: bool = False) -> DriftEstimate:
        """`mean` and `spread` are the prior of the sensors' mismatch: gain, cross-axis, tilt and
        lead in s. `rough` tries fewer hypotheses."""
        prior = self._prior(mean, spread)
        scales = _LOOPS[:1] if rough else _LOOPS
        tried = [self._try(scale, 0.0, prior) for scale in scales]
        if min(attempt.fit.misfit for attempt in tried) > _FITS:
            tried += [self._try(scale, 0.0, prior) for scale in _WILD_LOOPS]
            tried += [self._try(s, noise, prior) for s in scales for noise in _SIGNAL_NOISES]
        evidence = np.array([attempt.evidence for attempt in tried])
        weights = np.exp((evidence - evidence.max()) / _EVIDENCE_SCALE)
        kept = np.flatnonzero(weights > _LEAST_WEIGHT)
        self._weights = weights[kept] / weights[kept].sum()
        self._attempts = [tried[index] for index in kept]
        return self._track()

    def mismatch(self, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """After `solve`: the mismatch and its standard error under any prior."""
        prior = self._prior(mean, spread)
        fits = [attempt.smoother.fit(*prior) for attempt in self._attempts]
        theta = self._weights @ [fit.theta[MISMATCH] for fit in fits]
        variance = self._weights @ [np.abs(fit.covariance.diagonal()[MISMATCH]) for fit in fits]
        return theta, self._slow * np.sqrt(variance)

    def _prior(self, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        # How a post follows cannot be told from the loops, so it enters only the bound.
        leans = 1e-9 if self._pair.on_post else _FLOOR_LEANS
        others = [leans, _OFFSET_M_S2, _CREEP_M_S3, *[_SLOW_STIFFNESS_ERROR] * 3, _SLIDING]
        return np.concatenate([mean, np.zeros(len(others))]), np.concatenate([spread, others])

    def _try(
        self, scale: tuple[float, float], signal_noise: float, prior: tuple[Floats, Floats]
    ) -> _Attempt:
        pair, regressors = self._pair, self._regressors
        power_m2_s4, inelastic_m2 = regressors.power_m2_s4, regressors.inelastic_m2
        block_s = pair.block / pair.rate_hz
        # The floor keeps a record without noise well conditioned.
        noise = pair.noise_m_s2**2 + 1e-9 * power_m2_s4.max()
        noise = (noise + signal_noise**2 * power_m2_s4) / pair.block
        if pair.suspect is not None:
            # A bad sample may be wrong by as much as the motion around it.
            bad = moving_mean(pair.block_means(pair.suspect.astype(np.float64)), 3)
            noise = noise + 3 * np.minimum(bad, 0.1) * moving_mean(power_m2_s4, 9)
        width = inelastic_m2 / inelastic_m2.max()
        step_m2 = _STEP_PER_ROOT_S**2 * block_s * inelastic_m2.max() * width**_STEP_POWER
        to_metres = (pair.height_m / GRAVITY_M_S2) ** 2 / 2 if pair.on_post else block_s**4
        floor_m2 = 1e-5 * noise.min() * to_metres
        variances = Variances(
            noise_m2=noise * to_metres,
            accumulates=not pair.on_post,
            step_m2=scale[0] * step_m2 + floor_m2,
            memory=np.exp(-_FORGETTING_1_S * block_s * np.sqrt(width)),
            within_m2=scale[1] * _WITHIN**2 * self._slow**2 * inelastic_m2 + floor_m2,
        )
        smoother = Smoother(self._regressors.columns, variances, self._peak_blocks)
        fit = smoother.fit(*prior)
        evidence = smoother.evidence(fit) - _SIGNAL_NOISE_EVIDENCE * (signal_noise > 0)
        return _Attempt(smoother, fit, evidence)

    def _track(self) -> DriftEstimate:
        """The mean of the attempts. Their disagreement adds to the error of the slow drift."""
        regressors, weights = self._regressors, self._weights
        thetas = np.array([attempt.fit.theta for attempt in self._attempts])
        drift_m = regressors.raw_m - weights @ thetas[:, SENSOR_ERRORS] @ regressors.errors_m
        taken_m = thetas[:, SENSOR_ERRORS] @ regressors.errors_m[:, regressors.peak_indices]
        if not self._pair.on_post:
            slow_m = np.array(
                [a.smoother.error_m @ np.append(-a.fit.theta, 1) for a in self._attempts]
            )
            drift_m -= cubic_between_blocks(weights @ slow_m, self._pair.block, len(drift_m))
            taken_m += slow_m[:, self._peak_blocks]
        errors_m2 = np.einsum("a,aps->ps", weights, [self._errors_m2(a) for a in self._attempts])
        errors_m2[:, ErrorSource.LOW_CUT] += weights @ (taken_m - weights @ taken_m) ** 2
        extremes_m = np.array([interpolated_peak(drift_m), interpolated_peak(-drift_m)])
        correction_m_s2 = weights @ thetas[:, MISMATCH] @ regressors.causes
        return DriftEstimate(drift_m, correction_m_s2, extremes_m, np.sqrt(errors_m2))

    def _errors_m2(self, attempt: _Attempt) -> Floats:
        """Variances, as (extreme, ErrorSource)."""
        pair, smoother = self._pair, attempt.smoother
        leverage = np.zeros((2, len(Column)))  # how the drift at the peaks moves with θ
        leverage[:, SENSOR_ERRORS] = self._regressors.errors_m[:, self._regressors.peak_indices].T
        if not pair.on_post:
            leverage -= smoother.error_m[self._peak_blocks, :-1]
        parts = leverage[:, None] * _OF_SOURCE
        errors_m2: Floats = np.abs((parts @ attempt.fit.covariance * parts).sum(axis=2))
        if pair.on_post:
            noise_m = pair.noise_m_s2 * pair.height_m / GRAVITY_M_S2
            errors_m2[:, ErrorSource.NOISE] += noise_m**2 / pair.block
            errors_m2[:, ErrorSource.MOUNT] += (_POST_FOLLOWS_ERROR * leverage[:, Column.LEAN]) ** 2
        else:
            errors_m2[:, ErrorSource.LOW_CUT] += smoother.peak_inelastic_m2
            errors_m2[:, ErrorSource.NOISE] += smoother.peak_noise_m2
        return errors_m2
