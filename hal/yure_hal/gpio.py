"""Pins, by their BCM numbers, through whichever GPIO library works on this board."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

from yure_hal.errors import HardwareError

# The header's chip on a Pi 5, on a Pi 4 and on older boards. Its number changes with the kernel.
_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
# RPi.GPIO raises RuntimeError, lgpio an Exception of its own, and gpiod 1 lacks the names used.
_LIBRARY_ERRORS = Exception
_BUTTON_SETTLES = timedelta(milliseconds=30)


class Outputs(Protocol):
    """Pins that start low. `write` raises HardwareError."""

    def write(self, pin: int, high: bool) -> None: ...

    def close(self) -> None: ...


class Edges(Protocol):
    def newest_s(self) -> float | None:
        """The monotonic time of the last falling edge since the last call. It never waits."""

    def close(self) -> None: ...


def open_outputs(pins: Sequence[int], devices: Path = Path("/dev")) -> Outputs:
    """Raises HardwareError, with each library's reason, when neither works."""
    libraries: dict[str, Callable[[], Outputs]] = {
        "gpiod": lambda: _GpiodOutputs(pins, devices),
        "RPi.GPIO": lambda: _RpiOutputs(pins),
    }
    reasons = []
    for name, open_pins in libraries.items():
        try:
            return open_pins()
        except _LIBRARY_ERRORS as error:
            reasons.append(f"{name}: {error}")
    raise HardwareError(f"no GPIO library works ({'; '.join(reasons)})")


def open_edges(pin: int, devices: Path = Path("/dev"), button: bool = False) -> Edges:
    """Only gpiod 2 gives the kernel's timestamps; polling is as good as any other library.

    A `button` joins the pin to ground. The kernel pulls it up, and waits until it has settled.
    """
    try:
        return _GpiodEdges(pin, devices, button)
    except _LIBRARY_ERRORS as error:
        raise HardwareError(f"cannot watch GPIO{pin} (gpiod: {error})") from error


def _gpiod() -> Any:
    try:
        gpiod = import_module("gpiod")
    except ImportError:
        raise HardwareError("it is missing; install yure[pi]") from None
    if not hasattr(gpiod, "request_lines"):
        raise HardwareError("version 1 is installed; install yure[pi] for version 2")
    return gpiod


def _header_chip(gpiod: Any, devices: Path) -> str:
    for path in map(str, sorted(devices.glob("gpiochip*"))):
        with gpiod.Chip(path) as chip:
            if chip.get_info().label in _HEADER_LABELS:
                return path
    raise HardwareError("no GPIO chip of a Raspberry Pi was found")


class _GpiodOutputs:
    def __init__(self, pins: Sequence[int], devices: Path) -> None:
        gpiod = _gpiod()
        self._levels = (gpiod.line.Value.INACTIVE, gpiod.line.Value.ACTIVE)
        low = gpiod.LineSettings(
            direction=gpiod.line.Direction.OUTPUT, output_value=self._levels[0]
        )
        chip = _header_chip(gpiod, devices)
        self._lines: dict[int, Any] = {}
        self._refused: dict[int, str] = {}
        # One by one, so that a pin which a battery board holds does not cost the others.
        for pin in pins:
            try:
                self._lines[pin] = gpiod.request_lines(chip, consumer="yure", config={pin: low})
            except OSError as error:
                self._refused[pin] = str(error)

    def write(self, pin: int, high: bool) -> None:
        if pin in self._refused:
            raise HardwareError(f"cannot take GPIO{pin} ({self._refused[pin]}); choose another")
        try:
            self._lines[pin].set_value(pin, self._levels[high])
        except _LIBRARY_ERRORS as error:
            raise HardwareError(f"cannot set GPIO{pin} ({error})") from error

    def close(self) -> None:
        for line in self._lines.values():
            line.release()


class _RpiOutputs:
    """RPi.GPIO, or rpi-lgpio, which installs under the same name."""

    def __init__(self, pins: Sequence[int]) -> None:
        try:
            self._gpio = import_module("RPi.GPIO")
        except (ImportError, AttributeError) as error:  # the second is lgpio's empty stub
            raise HardwareError(f"{error}; install python3-rpi-lgpio with apt") from None
        self._pins = list(pins)
        self._gpio.setmode(self._gpio.BCM)
        self._gpio.setup(self._pins, self._gpio.OUT, initial=self._gpio.LOW)

    def write(self, pin: int, high: bool) -> None:
        try:
            self._gpio.output(pin, high)
        except _LIBRARY_ERRORS as error:
            raise HardwareError(f"cannot set GPIO{pin} ({error})") from error

    def close(self) -> None:
        self._gpio.cleanup(self._pins)


class _GpiodEdges:
    def __init__(self, pin: int, devices: Path, button: bool) -> None:
        gpiod = _gpiod()
        falling = gpiod.LineSettings(
            direction=gpiod.line.Direction.INPUT, edge_detection=gpiod.line.Edge.FALLING
        )
        if button:
            falling.bias, falling.debounce_period = gpiod.line.Bias.PULL_UP, _BUTTON_SETTLES
        self._lines = gpiod.request_lines(
            _header_chip(gpiod, devices), consumer="yure", config={pin: falling}
        )

    def newest_s(self) -> float | None:
        newest_s = None
        try:
            while self._lines.wait_edge_events(0):
                newest_s = self._lines.read_edge_events()[-1].timestamp_ns / 1e9
        except OSError:
            return None  # the samples are then timed by polling
        return newest_s

    def close(self) -> None:
        self._lines.release()
