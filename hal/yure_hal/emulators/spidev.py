"""A stand-in for the `spidev` package with its quirks, wired to emulated chips."""

import errno
import os
from collections.abc import Mapping, Sequence

from yure_hal.emulators.base import EmulatedChip

_START_HZ = 125_000_000
_MAX_BYTES = 4096


class FakeSpidev:
    """Put it in `sys.modules["spidev"]`. `chips` maps (bus, chip select) to what is wired there."""

    def __init__(self, chips: Mapping[tuple[int, int], EmulatedChip]) -> None:
        self.chips = dict(chips)
        self.refusal: int | None = None  # the errno of every open
        self.failing_transfers = 0
        self.opens = 0

    def SpiDev(self) -> "_Device":
        return _Device(self)


class _Device:
    def __init__(self, package: FakeSpidev) -> None:
        self.max_speed_hz = _START_HZ
        self._package = package
        self._address: tuple[int, int] | None = None
        self._mode = 0

    def open(self, bus: int, select: int) -> None:
        if (bus, select) not in self._package.chips:
            raise _error(errno.ENOENT)
        if self._package.refusal:
            raise _error(self._package.refusal)
        self._package.opens += 1
        self._address, self._mode, self.max_speed_hz = (bus, select), 0, _START_HZ

    def close(self) -> None:
        self._address = None

    @property
    def mode(self) -> int:
        return self._mode

    @mode.setter
    def mode(self, mode: int) -> None:
        if not 0 <= mode <= 3:
            raise TypeError("the mode must be from 0 to 3")
        if self._address is None:
            raise _error(errno.EBADF)
        if self._address[0] == 1 and mode % 2:
            raise _error(errno.EINVAL)
        self._mode = mode

    def xfer2(self, values: Sequence[int]) -> Sequence[int]:
        if not values or not all(isinstance(value, int) for value in values):
            raise TypeError("need a sequence of int that is not empty")
        if len(values) > _MAX_BYTES:
            raise OverflowError(f"at most {_MAX_BYTES} bytes")
        if self._address is None:
            raise _error(errno.EBADF)
        if self._package.failing_transfers:
            self._package.failing_transfers -= 1
            raise _error(errno.EIO)
        reply = self._exchange(self._package.chips[self._address], bytes(v & 255 for v in values))
        if isinstance(values, list):
            values[:] = reply
            return values
        return tuple(reply) if isinstance(values, tuple) else list(reply)

    def _exchange(self, chip: EmulatedChip, sent: bytes) -> bytes:
        if self.max_speed_hz > chip.max_spi_hz:
            return bytes(len(sent))
        reply = chip.transfer(sent)
        # Sampled on the wrong clock edge, every bit comes one place late.
        return (int.from_bytes(reply) >> (self._mode != chip.spi_mode)).to_bytes(len(reply))


def _error(number: int) -> OSError:
    return OSError(number, os.strerror(number))
