"""Pins, by their BCM numbers, through whichever GPIO library works on this board."""

from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

from yure_hal.errors import HardwareError

# The header's chip on a Pi 5, on a Pi 4 and on older boards. Its number changes with the kernel.
_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
# RPi.GPIO raises RuntimeError, lgpio an Exception of its own, and gpiod 1 lacks the names used.
_LIBRARY_ERRORS = Exception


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


def open_edges(pin: int, devices: Path = Path("/dev")) -> Edges:
    """Only gpiod 2 gives the kernel's timestamps; polling is as good as any other library."""
    try:
        return _GpiodEdges(pin, devices)
    except _LIBRARY_ERRORS as error:
        raise HardwareError(f"cannot watch GPIO{pin} (gpiod: {error})") from error


def _gpiod() -> Any:
    gpiod = import_module("gpiod")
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
        self._lines = gpiod.request_lines(
            _header_chip(gpiod, devices), consumer="yure", config={tuple(pins): low}
        )

    def write(self, pin: int, high: bool) -> None:
        try:
            self._lines.set_value(pin, self._levels[high])
        except _LIBRARY_ERRORS as error:
            raise HardwareError(f"cannot set GPIO{pin} ({error})") from error

    def close(self) -> None:
        self._lines.release()


class _RpiOutputs:
    """RPi.GPIO, or rpi-lgpio, which installs under the same name."""

    def __init__(self, pins: Sequence[int]) -> None:
        self._gpio = import_module("RPi.GPIO")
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
    def __init__(self, pin: int, devices: Path) -> None:
        gpiod = _gpiod()
        falling = gpiod.LineSettings(
            direction=gpiod.line.Direction.INPUT, edge_detection=gpiod.line.Edge.FALLING
        )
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
