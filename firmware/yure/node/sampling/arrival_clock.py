"""When the samples of a chip on a serial link arrived, had nothing held them up.

A busy host can hand bytes over late, by any amount, but never early. So a poll that does not find
a sample proves nothing, and the line of the arrivals is the one below all polls that did (Moon,
Skelly and Towsley, "Estimation and removal of clock skew from network delay measurements", 1999).
"""

import statistics
from collections import deque

from yure.node.sampling.sample_clock import SampleClock
from yure_hal.chip import FifoReading

_SLOT_S = 0.5  # of the polls in each, only the promptest is kept
_SLOTS = 24
_SETTLED_SLOTS = 4
_RECENT_SLOTS = 3
_MOST_RATE_ERROR = 0.002  # of a crystal against a clock that is being slewed; more is a delay


class ArrivalClock(SampleClock):
    def __init__(self, start_s: float, period_s: float, jitter_s: float) -> None:
        super().__init__(start_s, period_s)
        self._nominal_s, self._jitter_s = period_s, jitter_s
        self._polls: deque[tuple[int, float]] = deque(maxlen=_SLOTS)  # newest sample, and time
        self._slot_ends_s = start_s
        self._doubt_s = period_s

    @property
    def settled(self) -> bool:
        return len(self._polls) >= _SETTLED_SLOTS

    def error_s(self, sample: int) -> float:
        """The jitter either way, the polls' aim, and how far even the promptest miss the line."""
        return 3 * self._jitter_s + self._doubt_s

    def observe(self, newest: int, reading: FifoReading) -> None:
        poll = (newest, reading.after_s)
        if reading.after_s >= self._slot_ends_s:
            self._slot_ends_s = reading.after_s + _SLOT_S
            self._polls.append(poll)
        elif self._late_s(poll) < self._late_s(self._polls[-1]):
            self._polls[-1] = poll
        else:
            return
        self._fit()

    def poll_time_s(self, sample: int) -> float:
        due_s = self.time_s + (sample - self.sample) * self.period_s
        # Just after the line, so that most polls find their sample.
        return due_s + self._jitter_s + self._next_dither() * self.period_s / 2

    def _late_s(self, poll: tuple[int, float]) -> float:
        return poll[1] - self.time_s - (poll[0] - self.sample) * self.period_s

    def _fit(self) -> None:
        polls, periods_s = list(self._polls), [self.period_s]
        if self.settled:
            third = len(polls) // 3
            old, new = (min(part, key=self._late_s) for part in (polls[:third], polls[-third:]))
            period_s = (new[1] - old[1]) / max(new[0] - old[0], 1)
            if abs(period_s / self._nominal_s - 1) < _MOST_RATE_ERROR:
                periods_s.append(period_s)
        # Either of those two polls may have been held up, so the new rate must fit better.
        self.period_s = min(periods_s, key=self._misfit_s)
        self.sample, self.time_s = min(polls, key=self._late_s)
        self._doubt_s = max(
            self._misfit_s(self.period_s), min(map(self._late_s, polls[-_RECENT_SLOTS:]))
        )

    def _misfit_s(self, period_s: float) -> float:
        """How far the polls usually lie above the highest line of that slope below them all."""
        zeros_s = [time_s - sample * period_s for sample, time_s in self._polls]
        return statistics.median(zeros_s) - min(zeros_s)
