"""When a chip finished each of its samples, on the monotonic clock.

A chip's oscillator can be several per cent off, and it wanders. A poll that finds sample n to be
the newest shows only that n was finished within one period before the poll, and a least-squares
line through such polls is 0.2 ms off after five seconds. But a poll aimed at the very moment when
a sample is expected tells whether the estimate is early or late, which narrows it as a bisection
does. So a Kalman filter follows the time and the period, and each poll cuts its Gaussian down to
the interval that the poll allows (Ribeiro, Giannakis and Roumeliotis, "SOI-KF: Distributed Kalman
filtering with low-cost communications using the sign of innovations").
"""

from math import erf, exp, pi, sqrt

from yure_hal.chip import FifoReading

_WANDER_PER_RT_S = 10e-6  # of the rate, as a random walk
_START_RATE_ERROR = 0.03
_RESTART_RATE_ERROR = 0.001
_EDGE_ERROR_S = 20e-6  # from an edge to the kernel's timestamp
_UNNOTICED_S = 60e-6
_SLOW_READ_S = 1e-3
_SURPRISE = 4.0  # standard deviations
_PROBE_ABOVE_S = 20e-6
_PROBE_SAMPLES = 10
_STREAK = 8
_GOLDEN = 0.6180339887


class SampleClock:
    """Sample `sample` was finished at `time_s`, and the others follow at `period_s`."""

    def __init__(self, start_s: float, period_s: float, measured: bool = False) -> None:
        self.sample = -1
        self.time_s = start_s - period_s / 2
        self.period_s = period_s
        # The covariance of time and period.
        self._tt = period_s**2
        self._tp = 0.0
        self._pp = ((_RESTART_RATE_ERROR if measured else _START_RATE_ERROR) * period_s) ** 2
        self._wander = _WANDER_PER_RT_S**2 * period_s**3
        self._doubted = False
        self._dither = 0.0
        self._probed = 0
        self._streak = 0

    def error_s(self, sample: int) -> float:
        """Three standard deviations of a sample's time, and what a change of rate may add."""
        return 3 * sqrt(self._variance_at(sample)) + _UNNOTICED_S

    @property
    def settled(self) -> bool:
        return sqrt(self._tt) < 50e-6 and sqrt(self._pp) < 100e-6 * self.period_s

    def observe(self, newest: int, reading: FifoReading) -> None:
        """Takes in a poll that found `newest` to be the last sample finished."""
        steps = newest - self.sample
        self._tt = self._variance_at(newest)
        self._tp += steps * (self._pp + self._wander * steps / 2)
        self._pp += steps * self._wander
        self.time_s += steps * self.period_s
        self.sample = newest
        half_s = (reading.after_s - reading.before_s) / 2
        if reading.edge_s is not None:
            self._probed = newest
            self._confine(reading.edge_s - 1e-6, reading.edge_s + 1e-6, _EDGE_ERROR_S)
        elif 2 * half_s < _SLOW_READ_S:
            middle_s = reading.before_s + half_s
            self._confine(middle_s - self.period_s, middle_s, half_s + 10e-6)

    def can_count(self, time_s: float) -> bool:
        """Whether samples can still be numbered from the time alone."""
        sample = self.sample + round((time_s - self.time_s) / self.period_s)
        return _SURPRISE * sqrt(self._variance_at(sample)) < self.period_s / 3

    def newest(self, reading: FifoReading) -> int | None:
        """The last sample finished at a poll, or None if the poll came too near to the next."""
        if reading.edge_s is not None:
            return self.sample + round((reading.edge_s - self.time_s) / self.period_s)
        earliest = int((reading.before_s - self.time_s) // self.period_s)
        margin_s = _SURPRISE * sqrt(self._variance_at(self.sample + earliest)) + 50e-6
        low = (reading.before_s - margin_s - self.time_s) // self.period_s
        high = (reading.after_s + margin_s - self.time_s) // self.period_s
        return self.sample + earliest if low == high else None

    def poll_time_s(self, sample: int) -> float:
        """When to fetch `sample`: just as it is due if the fit has much to learn, else after."""
        due_s = self.time_s + (sample - self.sample) * self.period_s
        spread_s = sqrt(self._variance_at(sample))
        if spread_s < _PROBE_ABOVE_S and sample < self._probed + _PROBE_SAMPLES:
            return due_s + self.period_s / 4
        self._probed = sample
        return due_s + self._next_dither() * (2 * spread_s + 150e-6)

    def between_samples_s(self, after_s: float) -> float:
        """The next moment that lies midway between two samples."""
        return after_s + (self.time_s + self.period_s / 2 - after_s) % self.period_s

    def _next_dither(self) -> float:
        """From -1 to 1: mostly near 0, but now and then far enough out to show a wrong estimate."""
        self._dither = (self._dither + _GOLDEN) % 1
        return (2 * self._dither - 1) ** 3

    def _variance_at(self, sample: int) -> float:
        steps = sample - self.sample
        return self._tt + steps * (
            2 * self._tp + steps * (self._pp + self._wander * abs(steps) / 3)
        )

    def _confine(self, low_s: float, high_s: float, blur_s: float) -> None:
        """Updates with the mean and variance of a normal distribution cut to the interval."""
        miss_s = max(low_s - self.time_s, self.time_s - high_s)
        spread_s = sqrt(self._tt + blur_s**2)
        doubted, self._doubted = self._doubted, False
        if miss_s < -_SURPRISE * spread_s:
            return
        if miss_s > _SURPRISE * spread_s:
            # A bit error in a count misses by whole periods, but only once.
            if miss_s > self.period_s / 4 and not doubted:
                self._doubted = True
                return
            # The rate has changed, as when chrony starts to slew, perhaps half a second ago.
            self._tt += (2 * miss_s) ** 2
            self._pp += (2 * miss_s * self.period_s / 0.5) ** 2
            spread_s = sqrt(self._tt + blur_s**2)
        low, high = (low_s - self.time_s) / spread_s, (high_s - self.time_s) / spread_s
        mass = (erf(high / sqrt(2)) - erf(low / sqrt(2))) * sqrt(pi / 2)
        at_low, at_high = exp(-low * low / 2) / mass, exp(-high * high / 2) / mass
        shift = at_low - at_high
        shrink = min(shift * shift - low * at_low + high * at_high, 1.0)
        time_gain, period_gain = self._tt / spread_s, self._tp / spread_s
        self.time_s += time_gain * shift
        self.period_s += period_gain * shift
        self._tt -= time_gain * time_gain * shrink
        self._tp -= time_gain * period_gain * shrink
        self._pp -= period_gain * period_gain * shrink
        if abs(shift) > 0.3:
            self._count_streak(1 if shift > 0 else -1)

    def _count_streak(self, side: int) -> None:
        """Corrections that keep going one way mean that the rate has changed: loosen the fit."""
        self._streak = self._streak + side if self._streak * side > 0 else side
        if abs(self._streak) >= _STREAK and self._tt < self.period_s**2:
            self._tt, self._tp, self._pp = 3 * self._tt, 4 * self._tp, 6 * self._pp
