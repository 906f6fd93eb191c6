"""Output pins that remember what was done to them, and a button that a program presses."""

from collections import deque
from collections.abc import Sequence

from yure_hal.clock import Clock


class MockPins:
    def __init__(self, pins: Sequence[int], clock: Clock) -> None:
        self.levels = dict.fromkeys(pins, False)
        self.changes: deque[tuple[float, int, bool]] = deque(maxlen=10_000)  # time, pin, level
        self._clock = clock

    def write(self, pin: int, high: bool) -> None:
        if self.levels[pin] != high:
            self.levels[pin] = high
            self.changes.append((self._clock.monotonic(), pin, high))

    def close(self) -> None:
        for pin in self.levels:
            self.write(pin, False)


class MockButton:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._edge_s: float | None = None

    def press(self) -> None:
        """One falling edge. A contact that bounces gives several."""
        self._edge_s = self._clock.monotonic()

    def newest_s(self) -> float | None:
        edge_s, self._edge_s = self._edge_s, None
        return edge_s

    def close(self) -> None:
        pass
