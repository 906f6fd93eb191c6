"""The SPI bus of one chip."""

import errno
from contextlib import suppress
from typing import Any, Protocol

from yure_hal.errors import HardwareError


class Bus(Protocol):
    def transfer(self, sent: bytes, /) -> bytes:
        """One full-duplex transfer under one chip select. Raises HardwareError."""

    def close(self) -> None: ...


class SpidevBus:
    """Linux's spidev. It opens on first use, and again after an error."""

    def __init__(self, bus: int, select: int, mode: int, speed_hz: int) -> None:
        self._address = (bus, select)
        self._mode = mode
        self._speed_hz = speed_hz
        self._device: Any = None

    def transfer(self, sent: bytes, /) -> bytes:
        try:
            if self._device is None:
                self._open()
            # Bytes rather than a list, which xfer2 would overwrite with the reply.
            return bytes(self._device.xfer2(sent))
        except OSError as error:
            self.close()
            raise HardwareError(self._explain(error)) from error

    def close(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            with suppress(OSError):
                device.close()

    def _open(self) -> None:
        try:
            import spidev
        except ImportError:
            raise HardwareError("the spidev package is missing; install yure[pi]") from None
        self._device = spidev.SpiDev()
        self._device.open(*self._address)
        # Every open starts at 125 MHz, far beyond any of the chips.
        self._device.max_speed_hz = self._speed_hz
        self._device.mode = self._mode

    def _explain(self, error: OSError) -> str:
        bus, select = self._address
        if isinstance(error, FileNotFoundError):
            line = f"dtoverlay=spi{bus}-{select + 1}cs" if bus else "dtparam=spi=on"
            return f"no such device; add {line} to /boot/firmware/config.txt and reboot"
        if error.errno == errno.EPERM:
            return "the service's device policy refuses it; load spidev, and restart the service"
        if isinstance(error, PermissionError):
            return "permission denied; add this user to the group spi"
        if error.errno == errno.EINVAL and bus == 1 and self._mode % 2:
            return f"SPI1 refuses mode {self._mode}; move this chip to SPI0"
        return f"the transfer failed ({error.strerror or error})"
