"""The columns X of the smoother's model, for one pair of sensors along one axis.

With ā the mean of the two readings and d the drift, the upper sensor less the lower reads

    d″ + gain·ā + cross_axis·ā_other + tilt·a_vertical + lead·ā′ - lean·(g/h)·d + offset + creep·t

Each error is passed through the mount's integrator, so that its column is in metres. The other
columns describe d itself: a spring and a damper on the storey's shear, the shear of the other
axis (a storey that twists), and sliding. The model is linear in the errors, which holds up to
about a quarter in gain, 10° in direction and a tenth of a period in time.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, partial

import numpy as np

from yure.analysis.drift.mounts import floor_drift_m, post_drift_m
from yure.analysis.dsp.integration import integrate
from yure.analysis.dsp.signals import blocks, derivative, moving_mean
from yure.arrays import GRAVITY_M_S2, Bools, Floats, Ints

# Both chosen by trial on simulated houses of 1 to 8 Hz.
_BLOCK_S = 1 / 3  # about one cycle of a damaged house
_TRUSTED_ABOVE_HZ = 0.4  # plain integration is good enough above this to show the loops' width
_GROUND_LOW_CUT_HZ = 0.1  # the usual corner for a strong-motion velocity
SPRING_FIT_BLOCKS = 3  # a block and its neighbours
MARGINS_S = (0.0, 0.6, 1.2, 2.4)  # from an open end or a gap
SURE_FROM_EDGE_S = 1.2  # a post's error from there has fallen to a tenth


class ErrorSource(IntEnum):
    """The terms of the bound, in the order of `DriftError`."""

    LOW_CUT, NOISE, GAIN, SYNC, MOUNT = range(5)


class RegressorColumn(IntEnum):
    """First what the sensors add, then the storey's own motion."""

    GAIN, CROSS_AXIS, TILT, LEAD, LEAN, OFFSET, CREEP, SPRING, DAMPER, TWIST, SLIDING = range(11)


MISMATCH, SENSOR_ERRORS = slice(RegressorColumn.LEAN), slice(RegressorColumn.SPRING)
SOURCE_OF_COLUMN = np.array(
    [ErrorSource.GAIN] * 3
    + [ErrorSource.SYNC, ErrorSource.MOUNT, ErrorSource.NOISE, ErrorSource.NOISE]
    + [ErrorSource.LOW_CUT] * 4
)


@dataclass(frozen=True, eq=False)
class SensorPair:
    """What a sensor and the level below read along the axis, and what else bears on the drift."""

    rate_hz: float
    height_m: float
    on_post: bool
    upper_m_s2: Floats
    lower_m_s2: Floats
    sideways_m_s2: Floats  # the upper sensor's other horizontal axis
    vertical_m_s2: Floats
    shear: Floats  # on any scale
    noise_m_s2: float  # of the difference
    suspect: Bools | None = None
    blank: Bools | None = None
    sideways_shear: Floats | None = None  # on the same scale; it drifts a storey that twists
    first_mode_hz: float = np.inf
    starts_still: bool = True
    ends_still: bool = True
    timber: bool = False  # known to be, so that its loops return to their centre

    @cached_property
    def block(self) -> int:
        """Samples in a block."""
        return max(2, round(_BLOCK_S * self.rate_hz))

    def block_means(self, values: Floats) -> Floats:
        return np.asarray(blocks(values, self.block).mean(axis=-1))

    def seen(self, margin_s: float) -> Bools:
        """The samples further than that from any gap or open end."""
        unseen: Floats = (
            np.zeros(len(self.shear)) if self.blank is None else self.blank.astype(np.float64)
        )
        unseen[0] += not self.starts_still
        unseen[-1] += not self.ends_still
        if unseen.any():
            unseen = moving_mean(unseen, round(2 * margin_s * self.rate_hz))
        return np.asarray(unseen == 0)

    def to_drift(self, across_m_s2: Floats) -> Floats:
        if self.on_post:
            return post_drift_m(across_m_s2, self.rate_hz, self.height_m)
        return floor_drift_m(across_m_s2, self.rate_hz)


class Regressors:
    """The regressors of a pair. `update` takes the same pair again once it has been corrected."""

    def __init__(self, pair: SensorPair) -> None:
        # The mean of the two sensors has noise unrelated to their difference: no bias.
        mean = (pair.upper_m_s2 + pair.lower_m_s2) / 2
        self.causes = np.stack(
            [mean, pair.sideways_m_s2, pair.vertical_m_s2, derivative(mean, pair.rate_hz)]
        )
        if pair.blank is not None:
            self.causes[:, pair.blank] = 0
        self.power_m2_s4 = pair.block_means(mean * mean + pair.sideways_m_s2**2)
        self.errors_m = np.empty((SENSOR_ERRORS.stop, len(mean)))
        self.errors_m[MISMATCH] = pair.to_drift(self.causes)
        time_s = np.arange(1.0, len(mean) + 1) / pair.rate_hz
        offset_m = -pair.height_m / GRAVITY_M_S2 if pair.on_post else time_s * time_s / 2
        self.errors_m[RegressorColumn.OFFSET] = offset_m
        self.errors_m[RegressorColumn.CREEP] = offset_m * time_s / (1 if pair.on_post else 3)
        velocity_m_s = pair.block_means(pair.lower_m_s2.cumsum()) / pair.rate_hz
        velocity_m_s -= np.linspace(velocity_m_s[0], velocity_m_s[-1], len(velocity_m_s))
        self._ground_m_s = integrate(velocity_m_s, pair.rate_hz / pair.block, 0, _GROUND_LOW_CUT_HZ)
        self.update(pair, None)

    def update(self, pair: SensorPair, guess_m: Floats | None) -> None:
        """`guess_m` is the drift as an earlier pass found it."""
        across = pair.upper_m_s2 - pair.lower_m_s2
        if pair.blank is not None:
            across[pair.blank] = 0
        trusted_hz = min(_TRUSTED_ABOVE_HZ, pair.first_mode_hz / 3)
        fast = partial(integrate, rate_hz=pair.rate_hz, low_cut_hz=trusted_hz)
        if pair.on_post and guess_m is not None:
            across += pair.vertical_m_s2 * guess_m / pair.height_m
        self.raw_m = pair.to_drift(across)
        if guess_m is None and not pair.on_post:
            guess_m = fast_m = fast(across)
        else:
            guess_m = self.raw_m if guess_m is None else guess_m
            fast_m = fast(_tapered(guess_m, pair.rate_hz), times=0)
        fast_shear = fast(_tapered(pair.shear, pair.rate_hz), times=0)
        self.errors_m[RegressorColumn.LEAN] = pair.to_drift(-GRAVITY_M_S2 / pair.height_m * guess_m)
        self.peak_indices, self.around_peaks = _peaks(pair, guess_m)
        loop = np.array([fast_shear, derivative(fast_shear, pair.rate_hz), fast_m])
        compliance, self.inelastic_m2 = _spring_fit(loop, pair.block)
        # Per block, what one spring for the whole record leaves of the fast drift.
        self.off_spring_m = pair.block_means(fast_m - compliance @ loop[:2])
        self.elastic_m = compliance[0] * pair.shear
        self.columns = self._columns(pair, guess_m, compliance)

    def _columns(self, pair: SensorPair, guess_m: Floats, compliance: Floats) -> Floats:
        """(block, column), and last the observation less what the fitted spring gives."""
        errors_m = pair.block_means(self.errors_m)
        # Half the drift is in the mean of the two sensors. Left there, a false gain could
        # explain some of the drift away.
        both = np.array([guess_m, pair.shear])
        (mean_m, shear), (rate_m_s, shear_rate) = map(
            pair.block_means, (both, derivative(both, pair.rate_hz))
        )
        errors_m[RegressorColumn.GAIN] -= mean_m / 2
        errors_m[RegressorColumn.LEAD] -= rate_m_s / 2
        spring_m, damper_m = compliance[0] * shear, compliance[1] * shear_rate
        twist_m = np.zeros_like(spring_m)
        if pair.sideways_shear is not None:
            twist_m = compliance[0] * pair.block_means(pair.sideways_shear)
        # A storey that slides follows the ground's velocity, just as a timing error does.
        # This term takes that up, so that timing is learnt where the storey is elastic.
        sliding_m = self._ground_m_s * self.inelastic_m2**0.25
        sliding_m *= np.sqrt(self.inelastic_m2.max()) / max(np.abs(sliding_m).max(), 1e-30)
        observed_m = pair.block_means(self.raw_m) - spring_m - damper_m
        return np.array([*errors_m, spring_m, damper_m, twist_m, sliding_m, observed_m]).T


def _tapered(values: Floats, rate_hz: float) -> Floats:
    """Less the ramp to its last second's mean, so that a lasting lean makes no step at the end."""
    return values - np.linspace(0, values[-round(rate_hz) :].mean(), len(values))


def _peaks(pair: SensorPair, guess_m: Floats) -> tuple[Ints, list[slice]]:
    """Where the drift's error is wanted, and the samples for which each such place stands.

    The error grows steeply towards an open end or a gap, so there the largest drift may prove
    less than one that lies further in.
    """
    if pair.seen(0.0).all():
        whole = slice(len(guess_m) - pair.block)  # the last samples belong to no block
        return np.array([guess_m[whole].argmax(), guess_m[whole].argmin()]), [whole] * 2
    peaks = []
    for seen in map(pair.seen, MARGINS_S):
        peaks += [int(np.where(seen, sign * guess_m, -np.inf).argmax()) for sign in (1, -1)]
    near = max(1, pair.block // 8)
    return np.array(peaks), [slice(max(at - near, 0), at + near + 1) for at in peaks]


def _spring_fit(signals: Floats, block: int) -> tuple[Floats, Floats]:
    """Fits drift to shear and its rate (the rows, drift last).

    Gives the two coefficients over the whole record, and per block the mean square drift that
    even a spring fitted to that block and its neighbours leaves unexplained.
    """
    cut = blocks(signals, block).transpose(1, 0, 2)
    means = cut.mean(axis=2).T
    grams = (cut @ cut.transpose(0, 2, 1)).T / block - means[:, None] * means
    grams = np.concatenate(
        [moving_mean(grams, SPRING_FIT_BLOCKS), grams.mean(axis=2, keepdims=True)], axis=2
    )
    (qq, qr, qd), (_, rr, rd), (_, _, dd) = grams
    determinant = np.maximum(qq * rr - qr * qr, 1e-9 * qq * rr + 1e-200)
    first, second = (qd * rr - rd * qr) / determinant, (rd * qq - qd * qr) / determinant
    unexplained = np.minimum(np.maximum(dd - first * qd - second * rd, 0), dd.max())[:-1]
    return np.array([first[-1], second[-1]]), unexplained + 1e-10 * dd[-1] + 1e-24
