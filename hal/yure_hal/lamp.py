"""The green, yellow and red lamp, the buzzer and its mute button. They need no network."""

import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from yure_hal.clock import Clock
from yure_hal.errors import HardwareError
from yure_hal.gpio import Edges, Outputs

log = logging.getLogger(__name__)

_OUTPUTS = ("green", "yellow", "red", "buzzer")
_BOUNCE_S = 0.5  # edges closer than this are one press


@dataclass(frozen=True)
class _Pattern:
    """Steps of so many seconds, each with the output that is on. It repeats."""

    steps: tuple[tuple[float, str | None], ...]

    @property
    def duration_s(self) -> float:
        return sum(duration_s for duration_s, _ in self.steps)

    def at(self, time_s: float) -> str | None:
        time_s %= self.duration_s
        for duration_s, output in self.steps:
            if (time_s := time_s - duration_s) < 0:
                return output
        return None


def _pulses(output: str, on_s: float, off_s: float, count: int, rest_s: float = 0.0) -> _Pattern:
    return _Pattern(((on_s, output), (off_s, None)) * count + ((rest_s, None),))


_WARNINGS = {
    "unknown": _pulses("yellow", 1.0, 1.0, 1),
    "yellow": _Pattern(((1.0, "yellow"),)),
    "leave": _Pattern(((0.5, "red"), (0.5, "yellow"))),
    "red": _Pattern(((1.0, "red"),)),
}
# Short flashes speak of the node, and long ones of the house.
_LIGHTS = _WARNINGS | {
    "green": _Pattern(((1.0, "green"),)),
    "alive": _pulses("green", 0.3, 4.7, 1),
    "care": _pulses("yellow", 0.4, 0.4, 1, 4.2),
    "wifi_missing": _pulses("yellow", 0.4, 0.4, 2, 4.2),
    "wifi_password": _pulses("yellow", 0.4, 0.4, 3, 4.2),
    "wifi_failed": _pulses("yellow", 0.4, 0.4, 4, 4.2),
}
# They differ enough to be told apart in the dark. Both reasons to leave sound alike.
_SOUNDS = {
    "green": _pulses("buzzer", 0.2, 0.2, 1),
    "unknown": _pulses("buzzer", 0.4, 1.6, 3),
    "yellow": _pulses("buzzer", 0.4, 0.4, 10),
    "leave": _pulses("buzzer", 1.6, 0.4, 30),
    "red": _pulses("buzzer", 1.6, 0.4, 30),
}
_TEST = _Pattern(tuple((1.0, output) for output in _OUTPUTS))


class Lamp:
    """`wiring` gives the pin of "green", "yellow", "red" and "buzzer"; any may be left out.

    No method sleeps or raises. A pin that fails is named in `fault`, as is what the caller knows
    to be `miswired`, and the others work on. The button ends a sound, or else tests the lamp.
    """

    def __init__(
        self,
        wiring: Mapping[str, int],
        open_pins: Callable[[Sequence[int]], Outputs],
        clock: Clock,
        open_button: Callable[[], Edges] | None = None,
        miswired: str | None = None,
    ) -> None:
        self.fault: str | None = None
        self.pins: Outputs | None = None
        self.button: Edges | None = None
        self.presses = 0
        self._wiring = wiring
        self._open_pins = open_pins
        self._open_button = open_button
        self._miswired = miswired
        self._clock = clock
        self._lock = threading.RLock()
        self._levels: dict[str, bool] = {}
        self._unopened: str | None = None
        self._shown: str | None = None
        self._sound: tuple[_Pattern, float] | None = None  # and when it began
        self._test_start_s = self._pressed_s = float("-inf")
        self.show(None)

    @property
    def sounding(self) -> bool:
        sound = self._sound
        return sound is not None and self._clock.monotonic() - sound[1] < sound[0].duration_s

    def show(self, sign: str | None) -> None:
        """A verdict, or another key of `_LIGHTS`. None is dark. Missing pins are tried again."""
        with self._lock:
            self._shown = sign
            try:
                self._unopened = None
                self.pins = self.pins or self._open_pins(list(self._wiring.values()))
                self.button = self.button or (self._open_button() if self._open_button else None)
            except HardwareError as error:
                self._unopened = str(error)
            self.tick()

    def sound(self, sign: str) -> None:
        with self._lock:
            self._sound = _SOUNDS[sign], self._clock.monotonic()
            self.tick()

    def silence(self) -> None:
        """Leaves the light as it is."""
        with self._lock:
            self._sound = None
            self.tick()

    def test(self) -> bool:
        """Green, yellow, red and the buzzer, a second each. False if a warning must stay lit."""
        with self._lock:
            if self._warning():
                return False
            self._test_start_s = self._clock.monotonic()
            self.tick()
            return True

    def tick(self) -> None:
        """Reads the button and carries the patterns on. Call it about five times a second."""
        with self._lock:
            self._read_button()
            fault, wanted = self._miswired or self._unopened, self._wanted()
            for name, pin in self._wiring.items():
                if self.pins is not None and self._levels.get(name) != (name in wanted):
                    try:
                        self.pins.write(pin, name in wanted)
                        self._levels[name] = name in wanted
                    except HardwareError as error:
                        fault = str(error)
            if fault and fault != self.fault:
                log.warning("The lamp does not work: %s", fault)
            self.fault = fault

    def close(self) -> None:
        with self._lock:
            if self.button is not None:
                self.button.close()
            self._shown, self.button, self._test_start_s = None, None, float("-inf")
            self.silence()
            if self.pins is not None:
                self.pins.close()

    def _warning(self) -> bool:
        return self._shown in _WARNINGS or self.sounding

    def _read_button(self) -> None:
        if self.button is None or (edge_s := self.button.newest_s()) is None:
            return
        before_s, self._pressed_s = self._pressed_s, edge_s
        if edge_s - before_s > _BOUNCE_S:
            self.presses += 1
            if not self._warning():
                self._test_start_s = self._clock.monotonic()
            self._sound = None

    def _wanted(self) -> set[str | None]:
        now_s = self._clock.monotonic()
        if self._warning():
            self._test_start_s = float("-inf")
        if now_s - self._test_start_s < _TEST.duration_s:
            return {_TEST.at(now_s - self._test_start_s)}
        wanted = {_LIGHTS[self._shown].at(now_s) if self._shown else None}
        if self._sound and self.sounding:
            wanted.add(self._sound[0].at(now_s - self._sound[1]))
        return wanted
