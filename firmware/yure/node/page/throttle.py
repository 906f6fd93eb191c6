"""Limits how often each address may do a thing."""

import time
from collections import OrderedDict
from collections.abc import Callable

_MOST_ADDRESSES = 256


class Throttle:
    """A token bucket per address. Not thread-safe: the server's event loop alone uses it."""

    def __init__(
        self, burst: int, every_s: float, now_s: Callable[[], float] = time.monotonic
    ) -> None:
        self._burst, self._every_s, self._now_s = burst, every_s, now_s
        self._full_at_s: OrderedDict[str, float] = OrderedDict()

    def wait_s(self, address: str) -> float:
        """How long until `address` has a token; 0 if it has one now."""
        owed_s = self._full_at_s.get(address, 0.0) - self._now_s()
        return max(0.0, owed_s - (self._burst - 1) * self._every_s)

    def spend(self, address: str) -> None:
        full_at_s = max(self._full_at_s.pop(address, 0.0), self._now_s())
        self._full_at_s[address] = full_at_s + self._every_s
        if len(self._full_at_s) > _MOST_ADDRESSES:
            self._full_at_s.popitem(last=False)
