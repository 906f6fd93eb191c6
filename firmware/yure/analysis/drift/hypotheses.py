"""What may have happened to a storey's loops and to its sensors, as variances for the smoother.

A hypothesis names one kind of loop, and one rung on each of two ladders of sensor error. The
search goes up or down a ladder for as long as the record's evidence grows, so a sensor is taken
to be faulty only where the record shows it.

Every number here was chosen by hand, by trial on simulated houses and on the reference cases; no
script fits them. `make accuracy` tests them on other houses.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from yure.analysis.drift.regressors import SPRING_FIT_BLOCKS, Regressors, SensorPair
from yure.analysis.drift.smoother import Variances
from yure.analysis.dsp.signals import moving_mean
from yure.arrays import GRAVITY_M_S2, Floats

# How loops move, as multiples of the rms drift that a linear spring leaves unexplained.
_STEP_PER_ROOT_S = 2.8  # s, the loops' centre, is a random walk
_WITHIN = 1.2  # w
_STEP_POWER = 1.2  # a loop shifts more than in proportion to its width
_FORGETTING_1_S = 2.0  # wide loops pull their centre back
_SLOW_BUILDING_HZ = 1.2  # below this, one cycle spans several blocks
_UNSEEN_LEAN = 0.02  # what a gap may hide, as a drift ratio
# Shares of the noise's variance in a block, with which things move even at rest.
_ZERO_FLICKERS = 1e-4
_POST_CREEPS = 0.02

# The ladders: errors that grow with the shaking, as a rattle or rectification gives. At the peak
# of the shaking, rung r has 10^r times this share of the quiet variance.
_NOISE_SHARE, _WANDER_SHARE = 1.0, 0.03
_WANDER_POWER = 0.6  # a zero goes on moving while the shaking dies away
_MOST_NOISE, _MOST_WANDER = 1.0, 0.3  # over the rms of the shaking; the second per √s
_MOST_POST_NOISE = 0.05  # more would hide a post's true lean
# What a hypothesis must gain in evidence, for each thing that it takes to be unusual.
_NOISE_COST, _WANDER_COST, _STEP_COST, _WILD_COST = 30.0, 12.0, 12.0, 8.0


class Loops(NamedTuple):
    step: float  # a factor on the variance of s
    within: float  # and on that of w
    forgets: bool  # timber's loops return to their centre, and steel's stay where they are


WIDE, NARROW, STAYING = TAME = Loops(1, 1, True), Loops(0.03, 0.1, True), Loops(1, 0.1, False)
WILD = Loops(10, 10, True), Loops(100, 100, True)  # these would let a fault pass for drift
ELASTIC = Loops(0.003, 0.1, True)


class Hypothesis(NamedTuple):
    loops: Loops = WIDE
    noise: int = 0
    wander: int = 0  # of the zero
    step_block: int = 0  # where the zero stepped; 0 if it did not
    step_m: float = 0.0  # how far, as z

    @property
    def zero_moved(self) -> bool:
        return bool(self.wander or self.step_block)

    @property
    def cost(self) -> float:
        unusual = (self.noise, self.wander, self.step_block, self.loops in WILD)
        costs = (_NOISE_COST, _WANDER_COST, _STEP_COST, _WILD_COST)
        return sum(cost for cost, taken in zip(costs, unusual, strict=True) if taken)


Evidence: TypeAlias = Callable[[Hypothesis], float]


def _climb(rungs: list[Hypothesis], at: int, evidence: Evidence) -> Hypothesis:
    at = min(at, len(rungs) - 1)
    best = evidence(rungs[at])
    for way in (1, -1):
        while 0 <= at + way < len(rungs) and evidence(rungs[at + way]) > best + 1:
            at += way
            best = evidence(rungs[at])
    return rungs[at]


def slowness(pair: SensorPair) -> float:
    """What a slow building's spring leaves unexplained lasts for several blocks, and the ground
    has little motion below its first mode from which to match the sensors."""
    return max(1.0, _SLOW_BUILDING_HZ / pair.first_mode_hz) ** 2


def _hidden_twist_m2(pair: SensorPair, regressors: Regressors) -> Floats:
    """Over less than a cycle some spring fits any motion, so the local fits miss that share of a
    slow building's twist. Unexplained, it would pass for a gain or a wandering zero."""
    cycle = pair.rate_hz / (pair.first_mode_hz * pair.block)  # in blocks
    missed = 1 - SPRING_FIT_BLOCKS / max(cycle, SPRING_FIT_BLOCKS)
    return missed * moving_mean(regressors.off_spring_m**2, round(2 * cycle))


def _rung(unit: float, rung: int) -> float:
    return unit * 10.0**rung if rung else 0.0


def _rungs(unit: float, most: float) -> int:
    return 1 + max(0, math.floor(math.log10(most**2 / unit)))


class VarianceModel:
    """The variances of one pair of sensors under any hypothesis."""

    def __init__(self, pair: SensorPair, regressors: Regressors) -> None:
        self._pair = pair
        block_s = pair.block / pair.rate_hz
        lean_1_s2 = GRAVITY_M_S2 / pair.height_m if pair.on_post else 0.0
        self._c = 2 * math.cosh(block_s * math.sqrt(lean_1_s2))
        power, inelastic_m2 = regressors.power_m2_s4, regressors.inelastic_m2
        self._power_m2 = power * block_s**4
        # The floor keeps a record without noise well conditioned.
        quiet_m2 = (pair.noise_m_s2**2 + 1e-9 * power.max()) / pair.block * block_s**4
        self._noise_m2 = np.full(len(power), quiet_m2)
        self._flicker_m2 = _ZERO_FLICKERS * quiet_m2
        self._least_m2 = 1e-5 * quiet_m2
        # Drift is counted from the start of the shaking; from then on a post may also creep.
        shaken = np.maximum.accumulate(power) >= 1e-3 * power.max()
        self._creep_m2 = shaken * (
            _POST_CREEPS * quiet_m2 / (self._c - 2) ** 2 if pair.on_post else 0
        )
        width = inelastic_m2 / inelastic_m2.max()
        self._step_m2 = _STEP_PER_ROOT_S**2 * block_s * inelastic_m2.max() * width**_STEP_POWER
        self._memory = np.exp(-_FORGETTING_1_S * block_s * np.sqrt(width))
        within_m2 = np.maximum(inelastic_m2, _hidden_twist_m2(pair, regressors))
        self._within_m2 = (_WITHIN * slowness(pair)) ** 2 * within_m2
        self._unseen_m2 = np.zeros(len(power))
        if not pair.starts_still:
            self._step_m2[0] = self._step_m2.max() / block_s
        if pair.suspect is not None:
            # A bad sample may be wrong by as much as the motion around it.
            bad = moving_mean(pair.block_means(pair.suspect.astype(np.float64)), 3)
            self._noise_m2 += 3 * np.minimum(bad, 0.1) * moving_mean(self._power_m2, 9)
        if pair.blank is not None:
            blank = pair.block_means(pair.blank.astype(np.float64)) > 0
            self._noise_m2[moving_mean(blank.astype(np.float64), 3) > 0] += self._power_m2.max()
            self._step_m2[blank] = self._step_m2.max()
            self._unseen_m2[blank] = (_UNSEEN_LEAN * pair.height_m) ** 2
        loudest_m2 = max(self._power_m2.max(), quiet_m2)
        self._wander_m2 = loudest_m2 * (self._power_m2 / loudest_m2) ** _WANDER_POWER
        self._noise_unit = _NOISE_SHARE * quiet_m2 * pair.block / loudest_m2
        self._wander_unit = _WANDER_SHARE * quiet_m2 / (block_s * loudest_m2)

    def best_noise(self, start: Hypothesis, evidence: Evidence) -> Hypothesis:
        most = _MOST_POST_NOISE if self._pair.on_post and not start.zero_moved else _MOST_NOISE
        count = _rungs(self._noise_unit, most)
        return _climb([start._replace(noise=r) for r in range(count)], start.noise, evidence)

    def best_wander(self, start: Hypothesis, evidence: Evidence, from_top: bool) -> Hypothesis:
        """The lowest rungs may change too little to show the way; `from_top` avoids them."""
        count = _rungs(self._wander_unit, _MOST_WANDER)
        rungs = [start._replace(wander=r) for r in range(count)]
        return _climb(rungs, max(count - 2, 0) if from_top else start.wander, evidence)

    def under(self, hypothesis: Hypothesis) -> Variances:
        block_s = self._pair.block / self._pair.rate_hz
        steps, within, forgets = hypothesis.loops
        noise_m2 = _rung(self._noise_unit, hypothesis.noise) * self._power_m2 / self._pair.block
        zero_step_m2 = (
            self._flicker_m2
            + _rung(self._wander_unit, hypothesis.wander) * block_s * self._wander_m2
        )
        if at := hypothesis.step_block:
            zero_step_m2[at - 1 : at + 2] += hypothesis.step_m**2
        # Only a post can see, after a gap, how far the storey leant over in it.
        unseen_m2: Floats | float = self._unseen_m2 if self._pair.on_post else 0.0
        return Variances(
            c=self._c,
            noise_m2=self._noise_m2 + noise_m2,
            zero_step_m2=zero_step_m2,
            step_m2=steps * self._step_m2 + self._least_m2 + self._creep_m2 + unseen_m2,
            memory=self._memory**forgets,
            within_m2=within * self._within_m2 + self._least_m2 + self._unseen_m2,
        )
