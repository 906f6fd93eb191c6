"""The terms that make up the integrated difference of two sensors, along one axis."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from yure.analysis.drift.mounts import floor_drift_m, post_drift_m
from yure.analysis.dsp.integration import integrate
from yure.analysis.dsp.signals import block_means, blocks, derivative, moving_mean
from yure.arrays import GRAVITY_M_S2, Bools, Floats

_KNOT_S = 1 / 3
_TRUSTED_ABOVE_HZ = 0.4

# The terms, in order. First what the sensors add: gain, a share of the other axis and of the
# vertical, a lead in time; the mount's lean; an offset and its drift. Then the house's own:
# shear, its rate, sideways shear, sliding.
MATCH = slice(0, 4)
LEAN = 4
ERRORS = 7
# Of each term, its place among the bound's sources: low cut, noise, gain, sync, mount.
SOURCES = np.array([2, 2, 2, 3, 4, 1, 1, 0, 0, 0, 0])


@dataclass(frozen=True, eq=False)
class SensorPair:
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

    @cached_property
    def knot(self) -> int:
        """Samples from one knot to the next."""
        return max(2, round(_KNOT_S * self.rate_hz))

    def at_knots(self, values: Floats) -> Floats:
        return block_means(values, self.knot)

    def to_drift(self, across_m_s2: Floats) -> Floats:
        if self.on_post:
            return post_drift_m(across_m_s2, self.rate_hz, self.height_m)
        return floor_drift_m(across_m_s2, self.rate_hz)


class Regressors:
    """The terms of a pair. `update` takes the same pair again once it has been corrected."""

    def __init__(self, pair: SensorPair, guess_m: Floats | None = None) -> None:
        # The mean of the two sensors has noise unrelated to their difference: no bias.
        mean = (pair.upper_m_s2 + pair.lower_m_s2) / 2
        self.causes = np.stack(
            [mean, pair.sideways_m_s2, pair.vertical_m_s2, derivative(mean, pair.rate_hz)]
        )
        if pair.blank is not None:
            self.causes[:, pair.blank] = 0
        self.power_m2_s4 = pair.at_knots(mean * mean)
        self.errors_m = np.empty((ERRORS, len(mean)))
        self.errors_m[MATCH] = pair.to_drift(self.causes)
        time_s = np.arange(1.0, len(mean) + 1) / pair.rate_hz
        offset_m = -pair.height_m / GRAVITY_M_S2 if pair.on_post else time_s * time_s / 2
        self.errors_m[-2] = offset_m
        self.errors_m[-1] = offset_m * time_s / (1 if pair.on_post else 3)
        velocity_m_s = pair.at_knots(pair.lower_m_s2.cumsum()) / pair.rate_hz
        velocity_m_s -= np.linspace(velocity_m_s[0], velocity_m_s[-1], len(velocity_m_s))
        self._ground_m_s = integrate(velocity_m_s, pair.rate_hz / pair.knot, 0, 0.1)
        self.update(pair, guess_m)

    def update(self, pair: SensorPair, guess_m: Floats | None) -> None:
        """`guess_m` is the drift as far as it is known; it enters only small terms."""
        across = pair.upper_m_s2 - pair.lower_m_s2
        if pair.blank is not None:
            across[pair.blank] = 0
        trusted_hz = min(_TRUSTED_ABOVE_HZ, pair.first_mode_hz / 3)
        fast = partial(integrate, rate_hz=pair.rate_hz, low_cut_hz=trusted_hz)
        lean = -GRAVITY_M_S2 / pair.height_m
        # Rows go in pairs, because two take the FFT little longer than one.
        if pair.on_post:
            guess_m = pair.to_drift(across) if guess_m is None else guess_m
            across += pair.vertical_m_s2 * guess_m / pair.height_m
            self.raw_m, self.errors_m[LEAN] = pair.to_drift(np.array([across, lean * guess_m]))
            fast_m, fast_shear = fast(np.array([self.raw_m, pair.shear]), times=0)
        else:
            fast_m, fast_shear = fast(np.array([across, pair.shear]), times=(2, 0))
            guess_m = fast_m if guess_m is None else guess_m
            self.raw_m, self.errors_m[LEAN] = pair.to_drift(across), pair.to_drift(lean * guess_m)
        self.probes = np.array([guess_m.argmax(), guess_m.argmin()])
        loop = np.array([fast_shear, derivative(fast_shear, pair.rate_hz), fast_m])
        compliance, self.inelastic_m2 = _spring_fit(loop, pair.knot)
        self.columns = self._columns(pair, guess_m, compliance)

    def _columns(self, pair: SensorPair, guess_m: Floats, compliance: Floats) -> Floats:
        """(knot, term), and last the observation less what the fitted spring gives."""
        errors_m = pair.at_knots(self.errors_m)
        # Half the drift is in the mean of the two sensors. Left there, a false gain could
        # explain some of the drift away.
        both = np.array([guess_m, pair.shear])
        (mean_m, shear), (rate_m_s, shear_rate) = map(
            pair.at_knots, (both, derivative(both, pair.rate_hz))
        )
        errors_m[0] -= mean_m / 2
        errors_m[3] -= rate_m_s / 2
        spring_m, damper_m = compliance[0] * shear, compliance[1] * shear_rate
        twist_m = np.zeros_like(spring_m)
        if pair.sideways_shear is not None:
            twist_m = compliance[0] * pair.at_knots(pair.sideways_shear)
        # A storey that slides follows the ground's velocity, just as a timing error does.
        # This term takes that up, so that timing is learnt where the storey is elastic.
        sliding_m = self._ground_m_s * self.inelastic_m2**0.25
        sliding_m *= np.sqrt(self.inelastic_m2.max()) / max(np.abs(sliding_m).max(), 1e-30)
        observed_m = pair.at_knots(self.raw_m) - spring_m - damper_m
        return np.array([*errors_m, spring_m, damper_m, twist_m, sliding_m, observed_m]).T


def _spring_fit(signals: Floats, knot: int) -> tuple[Floats, Floats]:
    """Fits drift to shear and its rate (the rows, drift last).

    Gives the two coefficients over the whole record, and per knot the mean square drift that
    even a spring fitted to that knot and its neighbours leaves unexplained.
    """
    cut = blocks(signals, knot).transpose(1, 0, 2)
    means = block_means(signals, knot)
    grams = (cut @ cut.transpose(0, 2, 1)).T / knot - means[:, None] * means
    grams = np.concatenate([moving_mean(grams, 3), grams.mean(axis=2, keepdims=True)], axis=2)
    (qq, qr, qd), (_, rr, rd), (_, _, dd) = grams
    determinant = np.maximum(qq * rr - qr * qr, 1e-9 * qq * rr + 1e-200)
    first, second = (qd * rr - rd * qr) / determinant, (rd * qq - qd * qr) / determinant
    unexplained = np.minimum(np.maximum(dd - first * qd - second * rd, 0), dd.max())[:-1]
    return np.array([first[-1], second[-1]]), unexplained + 1e-10 * dd[-1] + 1e-24
