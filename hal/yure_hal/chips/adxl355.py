"""ADXL355, a three-axis MEMS accelerometer (Analog Devices, ADXL354/ADXL355 data sheet, Rev. D)."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from yure_hal.chip import (
    G_M_S2,
    Chip,
    ChipConfig,
    FifoReading,
    SelfTest,
    Steps,
    Stream,
    signed_codes,
    wrong_id,
)
from yure_hal.errors import HardwareError

if TYPE_CHECKING:
    from yure_hal.chip import Floats

DEVID, STATUS, TEMP2, FIFO_DATA = 0x00, 0x04, 0x06, 0x11
FILTER, RANGE, POWER_CTL, SELF_TEST, RESET, SHADOW = 0x28, 0x2C, 0x2D, 0x2E, 0x2F, 0x50
_ID = b"\xad\x1d\xed"
_FIFO_OVR, _NVM_BUSY = 0x04, 0x10
_FIFO_ENTRIES = 96
_RESET_S = 0.010  # twice what Linux's driver waits

# Output rate: (rate code, group delay in s). Range in g: (RANGE register, codes per g).
_RATES = {500.0: (3, 3.26e-3), 250.0: (4, 6.27e-3), 125.0: (5, 12.34e-3)}
_RANGES = {2.0: (0x81, 256_000), 4.0: (0x82, 128_000), 8.0: (0x83, 64_000)}
# Upper floors pass 2 g, and the vertical axis spends 1 g on gravity.
_DEFAULT_RANGE_G = 4.0

_READ_STATUS_AND_COUNT = bytes([STATUS << 1 | 1, 0, 0])
# The last nibble of a FIFO entry is 1 on x and 0 on y and z; its bit 1 means "empty".
_NIBBLE = bytes(byte & 0x0F for byte in range(256))
_SET, _EMPTY = b"\1\0\0", 0x02
_LAST_WHOLE_SETS = re.compile(b"((?:\1\0\0)*)(\1\0?)?\\Z")


class Driver(Chip):
    spi_mode = 0
    spi_hz = 2_000_000

    _trim: bytes | None = None
    _expected = b""  # FILTER to POWER_CTL, as configured
    _partial = b""  # the entries of a set whose rest is still in the FIFO

    @staticmethod
    def describe(config: ChipConfig) -> Stream:
        range_g = config.range_g or _DEFAULT_RANGE_G
        if range_g not in _RANGES:
            raise ValueError(f"the ADXL355 has no range of {range_g:g} g; use 2, 4 or 8")
        if config.rate_hz not in _RATES:
            raise ValueError(
                f"the ADXL355 cannot run at {config.rate_hz:g} Hz; use 125, 250 or 500"
            )
        if config != ChipConfig(config.rate_hz, config.range_g):
            raise ValueError("volts_per_g, divider and channels are for a converter; set `chip`")
        scale = G_M_S2 / _RANGES[range_g][1]
        return Stream(
            rate_hz=config.rate_hz,
            delay_samples=_RATES[config.rate_hz][1] * config.rate_hz,
            sample_bytes=9,
            poll_samples=12,  # of the FIFO's 32
            m_s2_per_code=(scale,) * 3,
            limit_m_s2=(range_g * G_M_S2,) * 3,
        )

    @staticmethod
    def decode(data: bytes) -> Floats:
        return signed_codes(data, bits=20)

    def start(self) -> Steps[None]:
        self._identify()
        yield from self._reset()
        yield from self._measure(self._config.range_g or _DEFAULT_RANGE_G)

    def poll(self) -> FifoReading:
        before_s = self._clock.monotonic()
        _, status, entries = self._bus.transfer(_READ_STATUS_AND_COUNT)
        after_s = self._clock.monotonic()
        if entries > _FIFO_ENTRIES:
            self.check()
            return FifoReading(b"", before_s, after_s, complete=False, lost=True, bad_frames=1)
        if overrun := bool(status & _FIFO_OVR):
            self._partial = b""
        # The count can take in part of a set. Leave that for the next poll.
        entries -= min(entries, (entries + len(self._partial) // 3) % 3)
        data = self._partial + self._read(FIFO_DATA, 3 * entries)
        self._partial = b""
        # The FIFO can also overflow between the count and the burst; the next poll would say so.
        came = 1.05 * self.stream.rate_hz * (self._clock.monotonic() - before_s) + 1
        overrun = overrun or entries + 3 * came > _FIFO_ENTRIES
        if data[2::3].translate(_NIBBLE) != _SET * (len(data) // 9):
            data, dropped = self._realign(data)
            return FifoReading(data, before_s, after_s, False, overrun or dropped, bad_frames=1)
        return FifoReading(data, before_s, after_s, not overrun, overrun)

    def check(self) -> None:
        self._identify()
        found = self._read(FILTER, 6)
        if found != self._expected:
            raise HardwareError(
                f"registers 28-2D read {found.hex(' ').upper()}, not "
                f"{self._expected.hex(' ').upper()}: the ADXL355 restarted or lost a write; "
                "check its power and cable"
            )

    def temperature_c(self) -> float | None:
        # The value can change between its two bytes.
        first, second = (int.from_bytes(self._read(TEMP2, 2)) & 0x0FFF for _ in range(2))
        return 25 - (second - 1885) / 9.05 if first >> 8 == second >> 8 else None

    def self_test(self) -> Steps[SelfTest]:
        # The force reaches 3 g on top of gravity.
        yield from self._measure(8.0)
        means = []
        for mode in (0x01, 0x03):
            self._write(SELF_TEST, mode)
            yield 0.1
            self.poll()
            data = b""
            for _ in range(4):
                yield self.stream.poll_samples / self.stream.rate_hz
                data += self.poll().data
            if not data:
                raise HardwareError("the ADXL355 gave no samples during its self-test")
            means.append(self.decode(data).mean(axis=1) / _RANGES[8.0][1])
        self._write(SELF_TEST, 0x00)
        response = tuple((means[1] - means[0]).tolist())
        return SelfTest(response, low=(0.1, 0.1, 0.5), high=(0.6, 0.6, 3.0), unit="g")

    def _identify(self) -> None:
        found = self._read(DEVID, 3)
        if found != _ID:
            self._trim = None  # whatever is plugged in next loads its own
            raise HardwareError(wrong_id("ADXL355", _ID, found))

    def _reset(self) -> Steps[None]:
        """A soft reset can load the factory trim wrongly, which would leave a false offset."""
        if self._trim is None:
            first, second = self._read(SHADOW, 5), self._read(SHADOW, 5)
            if first != second:
                raise HardwareError("two reads of the ADXL355's trim differ; shorten the cable")
            self._trim = first
        for _ in range(5):
            self._write(RESET, 0x52)
            # Until it has woken, the chip may read 00, which would pass for "not busy".
            yield _RESET_S
            for _ in range(20):
                if not self._read(STATUS, 1)[0] & _NVM_BUSY:
                    break
                yield 0.001
            if self._read(SHADOW, 5) == self._trim:
                return
        raise HardwareError("the ADXL355 loads its trim wrongly; switch the power off and on")

    def _measure(self, range_g: float) -> Steps[None]:
        rate_code, delay_s = _RATES[self._config.rate_hz]
        range_code = _RANGES[range_g][0]
        # Rate and range change only in standby. The high-pass stays off: gravity is a signal.
        writes = (POWER_CTL, 0x01), (FILTER, rate_code), (RANGE, range_code), (POWER_CTL, 0x00)
        for address, value in writes:
            self._write(address, value)
        self._expected = bytes([rate_code, _FIFO_ENTRIES, 0, 0, range_code, 0])
        self._partial = b""
        self.check()
        yield 0.010 + 2 * delay_s  # until the output has settled
        self.poll()

    def _realign(self, data: bytes) -> tuple[bytes, bool]:
        """The last unbroken run of whole sets, and whether anything before it was dropped."""
        entries = (data[at : at + 3] for at in range(0, len(data), 3))
        data = b"".join(entry for entry in entries if not entry[2] & _EMPTY)
        run = _LAST_WHOLE_SETS.search(data[2::3].translate(_NIBBLE))
        assert run is not None  # at worst it is empty
        start, end = (3 * index for index in run.span(1))
        self._partial = data[end:]
        return data[start:end], start > 0

    def _read(self, address: int, count: int) -> bytes:
        return self._bus.transfer(bytes([address << 1 | 1]) + bytes(count))[1:] if count else b""

    def _write(self, address: int, value: int) -> None:
        self._bus.transfer(bytes([address << 1, value]))
