"""Time as the node sees it, real or simulated.

Sampling and scheduling use the monotonic clock alone, because UTC can step.
"""

import time
from typing import Protocol


class Clock(Protocol):
    simulated: bool

    def monotonic(self) -> float: ...

    def utc_offset_s(self) -> float:
        """The system's UTC minus the monotonic time. It changes only when the clock steps."""

    def sleep(self, duration_s: float) -> None: ...


class SystemClock:
    simulated = False

    def monotonic(self) -> float:
        return time.monotonic()

    def utc_offset_s(self) -> float:
        # A process can be held up between two readings, so keep the quickest of a few pairs.
        readings = [(time.monotonic(), time.time(), time.monotonic()) for _ in range(3)]
        before_s, utc_s, after_s = min(readings, key=lambda reading: reading[2] - reading[0])
        return utc_s - (before_s + after_s) / 2

    def sleep(self, duration_s: float) -> None:
        if duration_s > 0:
            time.sleep(duration_s)


class SimulatedClock:
    """Moves only when someone sleeps, and then at once. `utc_s` is UTC at the start."""

    simulated = True

    def __init__(self, utc_s: float = 1_800_000_000.0, monotonic_s: float = 0.0) -> None:
        self._now_s = monotonic_s
        self._utc_offset_s = utc_s - monotonic_s

    def monotonic(self) -> float:
        return self._now_s

    def utc_offset_s(self) -> float:
        return self._utc_offset_s

    def sleep(self, duration_s: float) -> None:
        if duration_s > 0:
            self._now_s += duration_s

    def step_utc(self, step_s: float) -> None:
        self._utc_offset_s += step_s
