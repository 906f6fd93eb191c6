"""Tells when summaries pour in faster than they are stored.

A house that is missing then is more likely in the queue than silent, so the search for silent
houses waits for the rush to pass, though not for ever.
"""

_CROWD = 50  # new summaries in one batch
_CALM_S = 5.0
_LONGEST_S = 180.0


class IntakeBacklog:
    def __init__(self) -> None:
        self._began_s = self._last_s = float("-inf")

    def note(self, stored: int, now_s: float) -> None:
        if stored >= _CROWD:
            if now_s - self._last_s > _CALM_S:
                self._began_s = now_s
            self._last_s = now_s

    def is_on(self, now_s: float) -> bool:
        return now_s - self._last_s <= _CALM_S and now_s - self._began_s < _LONGEST_S
