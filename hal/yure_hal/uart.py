"""The serial link of one chip: a UART, or a USB adapter that stands for one."""

import errno
from contextlib import suppress
from typing import Any, ClassVar

from yure_hal.chip import Chip
from yure_hal.errors import HardwareError

_READ_BYTES = 4096  # what Linux's terminal layer holds


class SerialChip(Chip):
    """A chip that sends its samples unasked. Their times are those of their arrival."""

    baud: ClassVar[int]
    usual_rate_hz: ClassVar[float]
    jitter_s: ClassVar[float]  # how much earlier or later than usual a sample may arrive


class SerialBus:
    """It opens on first use, and again after an error, so a cable may come and go."""

    def __init__(self, port: str, baud: int) -> None:
        self._port = port
        self._baud = baud
        self._device: Any = None

    def transfer(self, sent: bytes, /) -> bytes:
        """Sends `sent`, and returns what has arrived since the last call. It never waits."""
        try:
            if self._device is None:
                self._open()
            if sent:
                self._device.write(sent)
            return bytes(self._device.read(_READ_BYTES))
        except OSError as error:
            self.close()
            raise HardwareError(_explain(error)) from error

    def close(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            with suppress(OSError):
                device.close()

    def _open(self) -> None:
        try:
            import termios

            import serial
        except ImportError:
            raise HardwareError("the pyserial package is missing; install yure[pi]") from None
        try:
            self._device = serial.Serial(
                self._port, self._baud, timeout=0, write_timeout=0, exclusive=True
            )
        except termios.error as error:  # unplugged while it was being set up
            raise OSError(*error.args) from error
        # An FTDI adapter otherwise holds bytes back for 16 ms. Other ports have no such setting.
        with suppress(ValueError, NotImplementedError):
            self._device.set_low_latency_mode(True)


def _explain(error: OSError) -> str:
    causes: dict[int | None, str] = {
        errno.ENOENT: "no such port; plug the cable in, or correct `port`",
        errno.EPERM: "the service's device policy refuses it; load usbserial, and restart it",
        errno.EACCES: "permission denied; add this user to the group dialout",
        errno.EAGAIN: "another program is using the port",
    }
    return causes.get(error.errno, f"the link failed; check the cable ({error})")
