"""The green, yellow and red lamp and the buzzer, which show the verdict without any network."""

import logging
import threading
from collections.abc import Callable, Mapping, Sequence

from yure_hal.clock import Clock
from yure_hal.errors import HardwareError
from yure_hal.gpio import Outputs

log = logging.getLogger(__name__)

# Verdict: seconds on, seconds off, repeats. They differ enough to be told apart in the dark.
_SOUNDS = {
    "green": (0.2, 0.2, 1),
    "unknown": (0.4, 1.6, 3),
    "yellow": (0.4, 0.4, 10),
    "red": (1.6, 0.4, 30),
}
_BLINK_S = 2.0


class Lamp:
    """`wiring` gives the pin of "green", "yellow", "red" and "buzzer"; any may be left out.

    "unknown" blinks yellow. No method sleeps or raises: pins that fail are named in `fault`, and
    tried again with the next verdict.
    """

    def __init__(
        self, wiring: Mapping[str, int], open_pins: Callable[[Sequence[int]], Outputs], clock: Clock
    ) -> None:
        self.fault: str | None = None
        self.pins: Outputs | None = None
        self._wiring = wiring
        self._open_pins = open_pins
        self._clock = clock
        self._lock = threading.Lock()
        self._levels: dict[str, bool] = {}
        self._shown: str | None = None
        self._sound = (0.0, 1.0, 0)
        self._sound_start_s = 0.0
        self.show(None)

    def show(self, verdict: str | None) -> None:
        with self._lock:
            self._shown = verdict
            if self.pins is None:
                try:
                    self.pins = self._open_pins(list(self._wiring.values()))
                except HardwareError as error:
                    self._fail(error)
        self.tick()

    def sound(self, verdict: str) -> None:
        with self._lock:
            self._sound, self._sound_start_s = _SOUNDS[verdict], self._clock.monotonic()
        self.tick()

    def silence(self) -> None:
        with self._lock:
            self._sound = (0.0, 1.0, 0)
        self.tick()

    def tick(self) -> None:
        """Carries on the blinking and the sound. Call it about five times a second."""
        with self._lock:
            if self.pins is None:
                return
            try:
                for name, high in self._wanted().items():
                    if name in self._wiring and self._levels.get(name) != high:
                        self.pins.write(self._wiring[name], high)
                        self._levels[name] = high
                self.fault = None
            except HardwareError as error:
                self._fail(error)

    def close(self) -> None:
        self._shown = None
        self.silence()
        with self._lock:
            if self.pins is not None:
                self.pins.close()

    def _wanted(self) -> dict[str, bool]:
        now_s = self._clock.monotonic()
        lit = self._shown
        if lit == "unknown":
            lit = "yellow" if now_s % _BLINK_S < _BLINK_S / 2 else None
        on_s, off_s, repeats = self._sound
        done, within_s = divmod(now_s - self._sound_start_s, on_s + off_s)
        colours = {colour: colour == lit for colour in ("green", "yellow", "red")}
        return colours | {"buzzer": done < repeats and within_s < on_s}

    def _fail(self, error: HardwareError) -> None:
        if self.fault != str(error):
            log.warning("The lamp does not work: %s", error)
        self.fault = str(error)
