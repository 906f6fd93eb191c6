"""The drift between one sensor and the level below it, along one axis.

A low cut throws the slow drift away with the slow error. Instead, the storey's own shear says
what the slow drift is: shear over stiffness, plus a shift of the loops that can happen only
while they are open. Whatever else is slow is error. Where that error looks like the ground's
motion, it is a difference of gain, direction or timing between the two sensors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from yure.analysis.drift.hypotheses import (
    ELASTIC,
    TAME,
    WIDE,
    WILD,
    Hypothesis,
    Loops,
    VarianceModel,
    slowness,
)
from yure.analysis.drift.regressors import (
    MISMATCH,
    SENSOR_ERRORS,
    SOURCE_OF_COLUMN,
    SURE_FROM_EDGE_S,
    ErrorSource,
    RegressorColumn,
    Regressors,
    SensorPair,
)
from yure.analysis.drift.smoother import Smoother, SmootherFit
from yure.analysis.dsp.integration import integrate
from yure.analysis.dsp.signals import cubic_between_blocks, interpolated_peak, low_pass, moving_mean
from yure.arrays import GRAVITY_M_S2, Floats

# Chosen by hand, as those of `hypotheses.py` were.
_FITS = 1.5  # χ² per block
# No hypothesis is exactly true, so evidence overstates; and a hard choice would let a whisker
# of noise move the answer by a step.
_EVIDENCE_SCALE = 8.0
_LEAST_WEIGHT = 0.02
# A storey's slow drift resembles the ground's, and misleads the fit of the gain by more than
# its own error says. Narrowing the prior and widening the errors so much weighs the record less.
_TEMPER = np.array([1.8, 1, 1, 1])
_SLIDING = 5.0  # prior of that column, which is scaled to the widest loop

# Standard deviations of the other unknowns.
_OFFSET_M_S2 = 0.05  # wide, so that the record decides
_CREEP_M_S3 = 4e-6  # 0.4 µg/s: the ADXL355's worst case at 10 °C an hour
_FLOOR_LEANS = 0.04  # of the storey's drift. Judgement: not measured on a house
_POST_FOLLOWS_ERROR = 0.04  # likewise
_SLOW_STIFFNESS_ERROR = 0.3  # against the stiffness of the fast cycles. Judgement
_BETWEEN_BLOCKS_ERROR = 0.03  # of a post's e, which is no cubic near an open end

# A storey leans slowly only by yielding in its fast cycles. In simulated houses the slow drift
# reached three quarters of this multiple of the fast one, and sensors that slipped by half a
# degree in a sound house passed twice it.
_FAST_ABOVE_HZ = 0.6
_SLOW_OVER_FAST = ((0.0, 1 / 150, 1 / 30), (1.0, 2.0, 5.0))  # by the fast drift ratio
_HARMLESS_LEAN = 1 / 700

_EXTREMES = np.array([[1, 0], [0, -1], [0.5, -0.5]])  # from the highest and the lowest drift
_OF_SOURCE = np.array(ErrorSource)[:, None] == SOURCE_OF_COLUMN


@dataclass(frozen=True, eq=False)
class DriftEstimate:
    drift_m: Floats
    correction_m_s2: Floats  # to take from the upper sensor's reading
    # (stretch, 3): the greatest drift, the least negated, and half the swing between them, which
    # is sure even where the loops' centre is not. The first stretch is the whole record. One with
    # an open end or a gap has more, each further from those.
    extremes_m: Floats
    errors_m: Floats  # (stretch, 3, ErrorSource): standard errors
    height_m: float
    elastic_m: float  # the most that the storey's shear gives on a linear spring
    hypothesis: Hypothesis  # the likeliest
    mismatch_error: Floats  # standard errors, of the columns MISMATCH
    zero_m_s2: Floats  # how the upper sensor's zero moved against the lower's, if it did
    # Its slow drift was too large to be the storey's, and was put down to the sensors.
    doubtful: bool = False

    def scaled(self, factor: float) -> "DriftEstimate":
        lengths = ("drift_m", "extremes_m", "errors_m")
        return replace(self, **{name: factor * getattr(self, name) for name in lengths})


class _Attempt(NamedTuple):
    smoother: Smoother
    fit: SmootherFit

    def of_observation(self, per_column: Floats) -> Floats:
        """e or z, once the regressors have taken their part."""
        return np.asarray(per_column @ np.append(-self.fit.theta, 1))


class Tracker:
    """Runs the smoother under several hypotheses, and averages them by their evidence."""

    def __init__(self, pair: SensorPair, regressors: Regressors | None = None) -> None:
        self._pair = pair
        self._regressors = regressors or Regressors(pair)
        self._model = VarianceModel(pair, self._regressors)
        last = len(self._regressors.columns) - 1
        self._peak_blocks = np.minimum(self._regressors.peak_indices // pair.block, last)
        self._to_extremes = np.kron(np.eye(len(self._peak_blocks) // 2), _EXTREMES)
        self._smoothers: dict[Hypothesis, Smoother] = {}
        self._tried: dict[Hypothesis, _Attempt] = {}

    def solve(
        self, mean: Floats, spread: Floats, rough: bool = False, hint: Hypothesis | None = None
    ) -> DriftEstimate:
        """`mean` and `spread` are the prior of the sensors' mismatch: gain, cross-axis, tilt and
        lead in s. `rough` is content with the first hypothesis that fits. `hint` is where an
        earlier pass ended."""
        prior, self._tried, model = self._prior(mean, spread / _TEMPER), {}, self._model
        hint = hint or Hypothesis()
        tame = [loops for loops in TAME if loops.forgets or not self._pair.timber]

        def evidence(hypothesis: Hypothesis) -> float:
            return self._try(hypothesis, prior).fit.evidence

        def best_loops(start: Hypothesis, kinds: Sequence[Loops]) -> Hypothesis:
            return max((start._replace(loops=loops) for loops in kinds), key=evidence)

        plain = best_loops(Hypothesis(), (WIDE,) if rough else tame)
        fits = self._tried[plain].fit.misfit <= _FITS
        if not fits:
            best_loops(plain, WILD)
        if not (self._pair.on_post or (rough and fits and not hint.zero_moved)):
            wandering = model.best_wander(plain._replace(wander=hint.wander), evidence, False)
            if wandering.wander:
                best_loops(model.best_noise(wandering, evidence), tame)
            if stepped := self._as_one_step(wandering):  # which leaves far less in doubt
                best_loops(stepped, tame)
        if not fits or hint.noise:
            best_loops(model.best_noise(plain._replace(noise=hint.noise), evidence), tame)
        estimate = self._estimate()
        if not _leans_without_yielding(self._pair, estimate.drift_m, self._regressors.elastic_m):
            return estimate
        self._tried = {}
        wandering = model.best_wander(Hypothesis(ELASTIC), evidence, from_top=True)
        if stepped := self._as_one_step(model.best_noise(wandering, evidence)):
            evidence(stepped)
        return replace(self._estimate(), doubtful=True)

    def plain_evidence(self, spread: Floats) -> float:
        """For a storey with nothing unusual about it; minus infinity if that does not fit."""
        fit = self._try(Hypothesis(), self._prior(np.zeros_like(spread), spread)).fit
        return fit.evidence if fit.misfit <= _FITS else -np.inf

    def plain_estimate(self, spread: Floats) -> DriftEstimate:
        """For a storey with nothing unusual about it, whether that fits or not."""
        self._try(Hypothesis(), self._prior(np.zeros_like(spread), spread))
        return self._estimate()

    def mismatch(self, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """After `solve`: the mismatch and its standard error under any prior."""
        prior, (attempts, weights) = self._prior(mean, spread), self._weighed()
        fits = [attempt.smoother.fit(*prior) for attempt in attempts]
        theta = weights @ [fit.theta[MISMATCH] for fit in fits]
        variance = weights @ [np.abs(fit.covariance.diagonal()[MISMATCH]) for fit in fits]
        return theta, slowness(self._pair) * np.sqrt(variance)

    def _prior(self, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        # How a post follows cannot be told from the loops, so it enters only the bound.
        leans = 1e-9 if self._pair.on_post else _FLOOR_LEANS
        others = [leans, _OFFSET_M_S2, _CREEP_M_S3, *[_SLOW_STIFFNESS_ERROR] * 3, _SLIDING]
        return np.concatenate([mean, np.zeros(len(others))]), np.concatenate([spread, others])

    def _try(self, hypothesis: Hypothesis, prior: tuple[Floats, Floats]) -> _Attempt:
        if hypothesis not in self._smoothers:
            variances, columns = self._model.under(hypothesis), self._regressors.columns
            self._smoothers[hypothesis] = Smoother(columns, variances, self._peak_blocks)
        if hypothesis not in self._tried:
            smoother = self._smoothers[hypothesis]
            self._tried[hypothesis] = _Attempt(smoother, smoother.fit(*prior))
        return self._tried[hypothesis]

    def _as_one_step(self, hypothesis: Hypothesis) -> Hypothesis | None:
        """The step that leaves the same velocity and the same zero at the end."""
        attempt = self._tried[hypothesis]
        zero_m = attempt.of_observation(attempt.smoother.zero_m)
        change_m = float(zero_m[-1] - zero_m[0])
        if not hypothesis.zero_moved or not change_m:
            return None
        at = round(len(zero_m) - (zero_m - zero_m[0]).sum() / change_m)
        stepped = hypothesis._replace(wander=0, step_block=at, step_m=abs(change_m))
        return stepped if 0 < at < len(zero_m) else None

    def _scores(self) -> dict[Hypothesis, float]:
        return {h: attempt.fit.evidence - h.cost for h, attempt in self._tried.items()}

    def _weighed(self) -> tuple[list[_Attempt], Floats]:
        scores = np.array(list(self._scores().values()))
        weights = np.exp((scores - scores.max()) / _EVIDENCE_SCALE)
        kept = np.flatnonzero(weights > _LEAST_WEIGHT)
        attempts = list(self._tried.values())
        return [attempts[index] for index in kept], weights[kept] / weights[kept].sum()

    def _estimate(self) -> DriftEstimate:
        """The mean of the attempts. Their disagreement adds to the error of the slow drift."""
        pair, regressors, (attempts, weights) = self._pair, self._regressors, self._weighed()
        thetas = np.array([attempt.fit.theta for attempt in attempts])
        slow_m = np.array([a.of_observation(a.smoother.error_m) for a in attempts])
        drift_m = regressors.raw_m - weights @ thetas[:, SENSOR_ERRORS] @ regressors.errors_m
        drift_m -= cubic_between_blocks(weights @ slow_m, pair.block, len(drift_m))
        taken_m = thetas[:, SENSOR_ERRORS] @ regressors.errors_m[:, regressors.peak_indices]
        taken_m += self._at_peaks(slow_m.T).T
        taken_m = taken_m @ self._to_extremes.T
        errors_m2 = np.einsum("a,aps->ps", weights, [self._errors_m2(a) for a in attempts])
        errors_m2[:, ErrorSource.LOW_CUT] += weights @ (taken_m - weights @ taken_m) ** 2
        if pair.on_post:
            between_m = np.abs(self._to_extremes) @ np.abs(weights @ slow_m[:, self._peak_blocks])
            errors_m2[:, ErrorSource.LOW_CUT] += (_BETWEEN_BLOCKS_ERROR * between_m) ** 2
        if pair.blank is not None:
            drift_m[pair.blank] = 0
        signs = np.resize([1, -1], len(regressors.peak_indices))
        peaks_m = [
            sign * interpolated_peak(sign * drift_m[around])
            for sign, around in zip(signs, regressors.around_peaks, strict=True)
        ]
        scores = self._scores()
        best = max(scores, key=scores.__getitem__)
        zero_m = self._tried[best].of_observation(self._tried[best].smoother.zero_m)
        zero_m_s2 = best.zero_moved * zero_m * (pair.rate_hz / pair.block) ** 2
        middles = (np.arange(len(zero_m)) + 0.5) * pair.block
        variances = [attempt.fit.covariance.diagonal()[MISMATCH] for attempt in attempts]
        return DriftEstimate(
            drift_m=drift_m,
            correction_m_s2=weights @ thetas[:, MISMATCH] @ regressors.causes,
            extremes_m=(self._to_extremes @ peaks_m).reshape(-1, len(_EXTREMES)),
            errors_m=np.sqrt(errors_m2).reshape(-1, len(_EXTREMES), len(ErrorSource)),
            height_m=pair.height_m,
            elastic_m=float(np.abs(regressors.elastic_m).max()),
            hypothesis=best,
            mismatch_error=_TEMPER * np.sqrt(weights @ np.abs(variances)),
            zero_m_s2=np.interp(np.arange(len(drift_m)), middles, zero_m_s2),
        )

    def _at_peaks(self, per_block: Floats) -> Floats:
        """Rows of block means, at the peaks' own samples: by a parabola through three blocks."""
        at = self._peak_blocks.clip(1, len(per_block) - 2)
        t = ((self._regressors.peak_indices + 0.5) / self._pair.block - 0.5 - at)[:, None]
        before, own, after = per_block[at - 1], per_block[at], per_block[at + 1]
        bend = (t * t / 2 - 1 / 24) * (before - 2 * own + after)
        return np.asarray(own + t * (after - before) / 2 + bend)

    def _errors_m2(self, attempt: _Attempt) -> Floats:
        """Variances, as (extreme, ErrorSource)."""
        smoother, peaks = attempt.smoother, self._regressors.peak_indices
        leverage = -self._at_peaks(smoother.error_m[:, :-1])  # how the peaks move with θ
        leverage[:, SENSOR_ERRORS] += self._regressors.errors_m[:, peaks].T
        leverage[:, MISMATCH] *= _TEMPER
        mix = self._to_extremes
        leverage = mix @ leverage
        parts = leverage[:, None] * _OF_SOURCE
        errors_m2: Floats = np.abs((parts @ attempt.fit.covariance * parts).sum(axis=2))
        errors_m2[:, ErrorSource.LOW_CUT] += (mix @ smoother.peak_inelastic_m2 * mix).sum(axis=1)
        errors_m2[:, ErrorSource.NOISE] += (mix @ smoother.peak_noise_m2 * mix).sum(axis=1)
        if (pair := self._pair).on_post:
            noise_m = pair.noise_m_s2 * pair.height_m / GRAVITY_M_S2
            errors_m2[:, ErrorSource.NOISE] += noise_m**2 / pair.block
            errors_m2[:, ErrorSource.MOUNT] += (
                _POST_FOLLOWS_ERROR * leverage[:, RegressorColumn.LEAN]
            ) ** 2
        return np.abs(errors_m2) * max(1.0, attempt.fit.misfit / _FITS)


def _leans_without_yielding(pair: SensorPair, drift_m: Floats, elastic_m: Floats) -> bool:
    """As a post's sensor seems to when it has slipped."""
    ratio = drift_m / pair.height_m
    if np.abs(drift_m).max() < max(_HARMLESS_LEAN * pair.height_m, 1.5 * np.abs(elastic_m).max()):
        return False
    # Less the ramp between its ends, whose step back to zero would count as a fast cycle.
    ends = moving_mean(ratio, round(pair.rate_hz))[[0, -1]]
    fast = integrate(
        ratio - np.linspace(ends[0], ends[1], len(ratio)), pair.rate_hz, 0, _FAST_ABOVE_HZ
    )
    seen, slow = pair.seen(SURE_FROM_EDGE_S), ratio - fast
    # Slow shaking, as on isolators, bends a storey slowly without any yielding.
    unexplained = slow - low_pass(elastic_m, pair.rate_hz, _FAST_ABOVE_HZ) / pair.height_m
    most_fast, *slows = (np.abs(part[seen]).max(initial=0) for part in (fast, slow, unexplained))
    most_slow = min(slows)
    return bool(most_slow > max(_HARMLESS_LEAN, most_fast * np.interp(most_fast, *_SLOW_OVER_FAST)))
