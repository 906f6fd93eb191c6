"""The drift between one sensor and the level below it, along one axis.

A low cut throws the slow drift away with the slow error. Instead, the storey's own shear says
what the slow drift is: shear over stiffness, plus a shift of the loops that can happen only
while they are open. Whatever else is slow is error. Where that error looks like the ground's
motion, it is a difference of gain, direction or timing between the two sensors.
"""

from dataclasses import dataclass

import numpy as np

from yure.analysis.drift.mounts import floor_drift_m, post_drift_m
from yure.analysis.drift.smoother import Smoother, Variances
from yure.analysis.integration import integrate
from yure.analysis.signals import blocks, crest, cubic_between_blocks, moving_mean, slope
from yure.arrays import GRAVITY_M_S2, Bools, Floats, Ints

_KNOT_S = 1 / 3
_TRUSTED_ABOVE_HZ = 0.4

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

MATCH = slice(0, 4)  # of θ: gain, share of the other axis, share of the vertical, lead in s


@dataclass(frozen=True, eq=False)
class Pair:
    """What a sensor and the level below read along the axis, and what else bears on the drift."""

    rate_hz: float
    height_m: float
    on_post: bool
    upper_m_s2: Floats
    lower_m_s2: Floats
    sideways_m_s2: Floats  # the other horizontal axis
    vertical_m_s2: Floats
    shear: Floats  # on any scale
    noise_m_s2: float  # of the difference
    suspect: Bools | None = None
    blank: Bools | None = None
    sideways_shear: Floats | None = None  # on the same scale; it drifts a storey that twists
    first_mode_hz: float = np.inf


@dataclass(frozen=True, eq=False)
class Track:
    drift_m: Floats
    correction_m_s2: Floats  # to take from the upper sensor's reading
    # Standard error by source (low cut, noise, gain, sync, mount), at the greatest and the
    # least drift.
    extremes_m: Floats
    errors_m: Floats

    def scaled(self, factor: float) -> "Track":
        return Track(*(factor * part for part in vars(self).values()))


class Tracker:
    def __init__(self, pair: Pair, guess_m: Floats | None = None) -> None:
        """`guess_m` is the drift as far as it is known; it enters only small terms."""
        self._pair = pair
        self._knot = max(2, round(_KNOT_S * pair.rate_hz))
        # What a slow building's spring leaves unexplained lasts for several knots, and the
        # ground has little motion below its first mode from which to match the sensors.
        self._slow = max(1.0, _SLOW_BUILDING_HZ / pair.first_mode_hz) ** 2
        across = pair.upper_m_s2 - pair.lower_m_s2
        # The mean of the two sensors has noise unrelated to their difference: no bias.
        mean = (pair.upper_m_s2 + pair.lower_m_s2) / 2
        self._causes = np.stack(
            [mean, pair.sideways_m_s2, pair.vertical_m_s2, slope(mean, pair.rate_hz)]
        )
        if pair.blank is not None:
            across[pair.blank] = self._causes[:, pair.blank] = 0
        if guess_m is None:
            plain = self._to_drift(across) if pair.on_post else None
            guess_m = (
                integrate(across, pair.rate_hz, 2, min(0.3, pair.first_mode_hz / 3))
                if plain is None
                else plain
            )
        if pair.on_post:
            across = across + pair.vertical_m_s2 * guess_m / pair.height_m
        lean = -GRAVITY_M_S2 / pair.height_m * guess_m
        drifts = self._to_drift(np.vstack([self._causes, lean, across]))
        self._errors_m, self._raw_m = drifts[:-1], drifts[-1]
        self._probes = np.array([guess_m.argmax(), guess_m.argmin()])
        self._power_m2_s4 = self._at_knots(mean * mean)
        self._set_up(across)
        # Half the drift is in the mean of the two sensors. Left there, a false gain could
        # explain some of the drift away.
        halves_m = self._at_knots(np.stack([guess_m, slope(guess_m, pair.rate_hz)])) / 2
        self._columns[:, [0, 3]] -= halves_m.T

    def solve(self, mean: Floats, spread: Floats, rough: bool = False) -> Track:
        """With that prior on the sensors' mismatch. `rough` tries fewer hypotheses."""
        prior = self._prior(mean, spread)
        scales = _LOOPS[:1] if rough else _LOOPS
        tried = [self._try(scale, 0.0, prior) for scale in scales]
        if min(misfit for _, misfit, _ in tried) > 2:
            tried += [self._try(scale, 0.0, prior) for scale in _WILD_LOOPS]
            tried += [self._try(s, noise, prior) for s in scales for noise in _SIGNAL_NOISES]
        evidence = np.array([attempt[0] for attempt in tried])
        weights = np.exp((evidence - evidence.max()) / _EVIDENCE_SCALE)
        kept = np.flatnonzero(weights > 0.02)
        self._weights = weights[kept] / weights[kept].sum()
        self._smoothers = [tried[index][2] for index in kept]
        tracks = [self._track(smoother, prior) for smoother in self._smoothers]
        drift_m = self._weights @ [track.drift_m for track in tracks]
        extremes_m = np.array([crest(drift_m), crest(-drift_m)])
        errors_m2 = np.tensordot(self._weights, [track.errors_m**2 for track in tracks], 1)
        errors_m2[:, 0] += self._weights @ [(t.extremes_m - extremes_m) ** 2 for t in tracks]
        correction_m_s2 = self._weights @ [track.correction_m_s2 for track in tracks]
        return Track(drift_m, correction_m_s2, extremes_m, np.sqrt(errors_m2))

    def mismatch(self, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """After `solve`: the mismatch and its standard error under any prior."""
        fits = [smoother.fit(*self._prior(mean, spread)) for smoother in self._smoothers]
        theta = self._weights @ [fit[0][MATCH] for fit in fits]
        variance = self._weights @ [np.abs(fit[1].diagonal()[MATCH]) for fit in fits]
        return theta, self._slow * np.sqrt(variance)

    def _prior(self, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        return np.append(mean, np.zeros(len(self._spreads))), np.append(spread, self._spreads)

    def _to_drift(self, across_m_s2: Floats) -> Floats:
        if self._pair.on_post:
            return post_drift_m(across_m_s2, self._pair.rate_hz, self._pair.height_m)
        return floor_drift_m(across_m_s2, self._pair.rate_hz)

    def _at_knots(self, values: Floats) -> Floats:
        means: Floats = blocks(values, self._knot) @ np.full(self._knot, 1 / self._knot)
        return means

    def _set_up(self, across_m_s2: Floats) -> None:
        pair = self._pair
        trusted_hz = min(_TRUSTED_ABOVE_HZ, pair.first_mode_hz / 3)
        if pair.on_post:
            fast_m = integrate(self._raw_m, pair.rate_hz, 0, trusted_hz)
        else:
            fast_m = integrate(across_m_s2, pair.rate_hz, 2, trusted_hz)
        fast_shear = integrate(pair.shear, pair.rate_hz, 0, trusted_hz)
        fast = np.stack([fast_shear, slope(fast_shear, pair.rate_hz), fast_m])
        compliance, self._inelastic_m2 = _spring_fit(fast, self._knot)
        elastic_m = self._at_knots(np.stack([pair.shear, slope(pair.shear, pair.rate_hz)]))
        elastic_m *= compliance[:, None]
        sideways = 0 * pair.shear if pair.sideways_shear is None else pair.sideways_shear
        twist_m = compliance[0] * self._at_knots(sideways)
        # A storey that slides follows the ground's velocity, just as a timing error does.
        # This term takes that up, so that timing is learnt where the storey is elastic.
        sliding_m = self._at_knots(integrate(pair.lower_m_s2, pair.rate_hz, 1, 0.1))
        sliding_m *= self._inelastic_m2**0.25
        sliding_m *= np.sqrt(self._inelastic_m2.max()) / max(np.abs(sliding_m).max(), 1e-30)
        time_s = (np.arange(len(self._raw_m)) + 1.0) / pair.rate_hz
        if pair.on_post:
            offsets = -pair.height_m / GRAVITY_M_S2 * np.stack([np.ones_like(time_s), time_s])
        else:
            offsets = np.stack([time_s * time_s / 2, time_s * time_s * time_s / 6])
        self._errors_m = np.vstack([self._errors_m, offsets])
        observed_m = self._at_knots(self._raw_m) - elastic_m.sum(axis=0)
        self._columns = np.vstack(
            [self._at_knots(self._errors_m), elastic_m, twist_m, sliding_m, observed_m]
        ).T
        # How a post follows cannot be told from the loops, so it enters only the bound.
        leans = 1e-9 if pair.on_post else _FLOOR_LEANS
        self._spreads = np.array(
            [leans, _OFFSET_M_S2, _OFFSET_DRIFT_M_S3, *[_SLOW_STIFFNESS_ERROR] * 3, _SLIDING]
        )

    def _try(
        self, scale: tuple[float, float], signal_noise: float, prior: tuple[Floats, Floats]
    ) -> tuple[float, float, Smoother]:
        pair, inelastic_m2 = self._pair, self._inelastic_m2
        knot_s = self._knot / pair.rate_hz
        # The floor keeps a record without noise well conditioned.
        noise = pair.noise_m_s2**2 + 1e-9 * self._power_m2_s4.max()
        noise = (noise + signal_noise**2 * self._power_m2_s4) / self._knot
        if pair.suspect is not None:
            bad = moving_mean(self._at_knots(pair.suspect.astype(np.float64)), 3)
            noise = noise + 3 * np.minimum(bad, 0.1) * moving_mean(self._power_m2_s4, 9)
        width = inelastic_m2 / inelastic_m2.max()
        step_m2 = _STEP_PER_ROOT_S**2 * knot_s * inelastic_m2.max() * width**_STEP_POWER
        to_metres = (pair.height_m / GRAVITY_M_S2) ** 2 / 2 if pair.on_post else knot_s**4
        floor_m2 = 1e-5 * noise.min() * to_metres
        variances = Variances(
            noise_m2=noise * to_metres,
            accumulates=not pair.on_post,
            step_m2=scale[0] * step_m2 + floor_m2,
            memory=np.exp(-_FORGETTING_1_S * knot_s * np.sqrt(width)),
            within_m2=scale[1] * _WITHIN**2 * inelastic_m2 * self._slow**2 + floor_m2,
        )
        smoother = Smoother(self._columns, variances, self._probe_knots())
        _, _, evidence, misfit = smoother.fit(*prior)
        return evidence - _SIGNAL_NOISE_EVIDENCE * (signal_noise > 0), misfit, smoother

    def _probe_knots(self) -> Ints:
        return np.minimum(self._probes // self._knot, len(self._columns) - 1)

    def _track(self, smoother: Smoother, prior: tuple[Floats, Floats]) -> Track:
        theta, covariance, _, _ = smoother.fit(*prior)
        count = len(self._errors_m)
        drift_m = self._raw_m - theta[:count] @ self._errors_m
        # How the drift at the probes moves with θ.
        leverage = np.zeros((2, len(theta)))
        leverage[:, :count] = self._errors_m[:, self._probes].T
        if self._pair.on_post:
            own_m2 = np.full(2, self._pair.noise_m_s2**2 / self._knot)
            own_m2 *= (self._pair.height_m / GRAVITY_M_S2) ** 2
            inelastic_m2 = np.zeros(2)
        else:
            error_m = smoother.error_m @ np.append(-theta, 1)
            drift_m -= cubic_between_blocks(error_m, self._knot, len(drift_m))
            leverage -= smoother.error_m[self._probe_knots(), :-1]
            own_m2, inelastic_m2 = smoother.probe_noise_m2, smoother.probe_inelastic_m2

        def variance_m2(*which: int) -> Floats:
            part = leverage[:, which]
            variance: Floats = ((part @ covariance[np.ix_(which, which)]) * part).sum(axis=1)
            return np.abs(variance)

        mount_m2 = variance_m2(4) + (self._pair.on_post * _POST_FOLLOWS_ERROR * leverage[:, 4]) ** 2
        errors_m2 = [
            inelastic_m2 + variance_m2(7, 8, 9, 10),
            own_m2 + variance_m2(5, 6),
            variance_m2(0, 1, 2),
            variance_m2(3),
            mount_m2,
        ]
        extremes_m = np.array([crest(drift_m), crest(-drift_m)])
        return Track(drift_m, theta[MATCH] @ self._causes, extremes_m, np.sqrt(errors_m2).T)


def _spring_fit(signals: Floats, knot: int) -> tuple[Floats, Floats]:
    """Fits drift to shear and its rate (the rows, drift last).

    Gives the two coefficients over the whole record, and per knot the mean square drift that
    even a spring fitted to that knot and its neighbours leaves unexplained.
    """
    cut = blocks(signals, knot).transpose(1, 0, 2)
    cut = cut - cut.mean(axis=2, keepdims=True)
    grams = (cut @ cut.transpose(0, 2, 1)).T / knot
    grams = np.concatenate([moving_mean(grams, 3), grams.mean(axis=2, keepdims=True)], axis=2)
    (qq, qr, qd), (_, rr, rd), (_, _, dd) = grams
    determinant = np.maximum(qq * rr - qr * qr, 1e-9 * qq * rr + 1e-200)
    first, second = (qd * rr - rd * qr) / determinant, (rd * qq - qd * qr) / determinant
    unexplained = np.clip(dd - first * qd - second * rd, 0, dd.max())[:-1]
    return np.array([first[-1], second[-1]]), unexplained + 1e-10 * dd[-1] + 1e-24
