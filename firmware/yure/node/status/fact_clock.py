"""The clock by which facts are dated. Their order decides the status, so it never runs back."""

from collections.abc import Callable

_STEP_S = 1.0  # less is slewing, which reorders nothing that matters

Redating = Callable[[float], float]


class FactClock:
    """A node without a network starts from a stale time. This clock starts after the last fact."""

    def __init__(self, monotonic: Callable[[], float], utc_s: float, after_utc_s: float) -> None:
        self._monotonic = monotonic
        self.started_utc_s = max(utc_s, after_utc_s + _STEP_S)
        self._offset_s = self.started_utc_s - monotonic()

    def now_s(self) -> float:
        return self._monotonic() + self._offset_s

    def follow(self, utc_s: float, trusted: bool) -> Redating | None:
        """Steps to `utc_s`, backwards only if it is trusted. Then returns how to mend old dates.

        This run's facts move with the step, since the clock was wrong by that much all along.
        Older ones that would then lie in this run are squeezed, in order, into the second before.
        """
        step_s = utc_s - self.now_s()
        if abs(step_s) < _STEP_S or (step_s < 0 and not trusted):
            return None
        was_s, start_s = self.started_utc_s, self.started_utc_s + step_s
        self._offset_s += step_s
        self.started_utc_s = start_s
        edge_s = start_s - _STEP_S

        def redated(time_s: float) -> float:
            if time_s >= was_s:
                return time_s + step_s
            if time_s <= edge_s:
                return time_s
            return edge_s + _STEP_S * (time_s - edge_s) / (was_s - edge_s)

        return redated
