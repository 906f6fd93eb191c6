"""M-A352, Epson's three-axis quartz accelerometer, over its UART.

Registers, scales and waits agree with Epson's library esensorlib. The sensor sends a packet per
sample by itself, and takes no reads meanwhile. Each packet has a count and a checksum, so a lost
or spoilt one leaves a hole of exactly its length.
"""

from __future__ import annotations

import statistics
import struct
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from yure_hal.chip import G_M_S2, ChipConfig, FifoReading, SelfTest, Steps, Stream
from yure_hal.errors import HardwareError
from yure_hal.uart import SerialChip

if TYPE_CHECKING:
    from yure_hal.chip import Floats

# (window, address of the low byte)
MODE_CTRL, DIAG_STAT = (0, 0x02), (0, 0x04)
SIG_CTRL, MSC_CTRL, SMPL_CTRL, FILTER_CTRL = (1, 0x00), (1, 0x02), (1, 0x04), (1, 0x06)
UART_CTRL, GLOB_CMD, BURST_CTRL, LONGFILT_CTRL = (1, 0x08), (1, 0x0A), (1, 0x0C), (1, 0x1C)
PROD_ID = ((1, 0x6A), (1, 0x6C))
_WIN_CTRL, _WRITE, _START, _END = 0x7E, 0x80, 0x80, 0x0D
_SAMPLING, _CONFIGURATION = 0x01, 0x02
_NOT_READY, _HARD_ERR, _FILTER_BUSY = 0x0400, 0x0060, 0x0020
_QUICK_TESTS = 0x07  # sensing elements, thermometer, supply; that of sensitivity takes 2 minutes

# Output rate: (rate code, filter code). Both filters have 512 taps; they cut at 60 and 210 Hz.
_RATES = {200.0: (0x04, 0x08), 500.0: (0x03, 0x09)}
_FILTER_S = 511 / 4000  # from its first tap to its last, at the converter's own rate
_RANGE_G, _CODES_PER_G = 15.0, 2**24
_COUNTS = 0x10000

# Start, temperature, x y z, count, checksum, end. The checksum adds the 16-bit words before it.
_PACKET, _WORDS = struct.Struct(">Bi12sHHB"), struct.Struct(">x9H")
_MISSING = b"\x80\0\0\0" * 3  # -128 g, which stands for a sample that did not arrive

_COMMAND_S = 0.001
_ANSWER_S, _BUSY_S = 0.25, 1.5
_SILENT_S = 0.25
_COUNTABLE_S = 8.0  # half the time in which the count comes round
_BACKLOG_BYTES = 2048  # after a read this long, the kernel may hold or have dropped newer ones


class _BurstPacket(NamedTuple):
    temperature_code: int
    sample: bytes
    counter: int


class Driver(SerialChip):
    baud = 460_800
    usual_rate_hz = 200.0
    jitter_s = 0.5e-3  # USB hands bytes over once a millisecond

    _received = b""
    _last = _BurstPacket(0, b"", 0)
    _step = 1  # of the count, from one sample to the next
    _heard_s = 0.0  # when the driver was last up to date,
    _since = 0  # and the samples since then

    @staticmethod
    def describe(config: ChipConfig) -> Stream:
        if config.rate_hz not in _RATES:
            raise ValueError(f"the M-A352 cannot run at {config.rate_hz:g} Hz; use 200 or 500")
        if config.range_g not in (None, _RANGE_G):
            raise ValueError("the M-A352 has one range, 15 g; remove range_g")
        if config != ChipConfig(config.rate_hz, config.range_g):
            raise ValueError("volts_per_g, divider and channels are for a converter; remove them")
        on_the_way_s = 10 * _PACKET.size / Driver.baud + Driver.jitter_s
        return Stream(
            rate_hz=config.rate_hz,
            delay_samples=(_FILTER_S / 2 + on_the_way_s) * config.rate_hz,
            sample_bytes=len(_MISSING),
            poll_samples=round(0.05 * config.rate_hz),
            m_s2_per_code=(G_M_S2 / _CODES_PER_G,) * 3,
            limit_m_s2=(_RANGE_G * G_M_S2,) * 3,
        )

    @staticmethod
    def decode(data: bytes) -> Floats:
        import numpy as np

        codes = np.frombuffer(data, ">i4").reshape(-1, 3).T
        return np.where(codes == -(2**31), np.nan, codes)

    def start(self) -> Steps[None]:
        yield from self._stop()
        yield from self._identify()
        yield from self._configure()
        yield from self._write(MODE_CTRL, _SAMPLING, high=True)
        yield _FILTER_S + 0.05  # until the filter is full
        packets, _ = self._packets(self._bus.transfer(b""))
        steps = [(b.counter - a.counter) % _COUNTS for a, b in pairwise(packets)]
        if not (step := statistics.median_low(steps or [0])):
            raise HardwareError("the M-A352 answers but sends no good packets; check the cable")
        self._step, self._last = step, packets[-1]
        self._heard_s, self._since = self._clock.monotonic(), 0

    def poll(self) -> FifoReading:
        before_s = self._clock.monotonic()
        received = self._bus.transfer(b"")
        after_s = self._clock.monotonic()
        packets, bad_frames = self._packets(received)
        data = bytearray()
        for packet in packets:
            samples, rest = divmod((packet.counter - self._last.counter) % _COUNTS, self._step)
            self._since += samples
            waited_s = after_s - self._heard_s
            too_many = self._since > (waited_s + _SILENT_S) * 1.05 * self.stream.rate_hz
            if rest or not samples or too_many or waited_s > _COUNTABLE_S:
                raise HardwareError("the M-A352's count broke off; check its power and cable")
            data += _MISSING * (samples - 1) + packet.sample
            self._last = packet
        if packets and len(received) < _BACKLOG_BYTES:
            self._heard_s, self._since = after_s, 0
        return FifoReading(bytes(data), before_s, after_s, bad_frames=bad_frames)

    def check(self) -> None:
        if not self._since and self._clock.monotonic() - self._heard_s > _SILENT_S:
            raise HardwareError("the M-A352 has stopped sending; check its power and cable")

    def temperature_c(self) -> float | None:
        return 34.987 - 0.0037918 * self._last.temperature_code

    def self_test(self) -> Steps[SelfTest]:
        yield from self._stop()
        yield from self._write(MSC_CTRL, _QUICK_TESTS, high=True)
        yield 0.2
        yield from self._when_clear(MSC_CTRL, _QUICK_TESTS << 8)
        faults = (yield from self._read(DIAG_STAT)).bit_count()
        return SelfTest((float(faults),), low=(0.0,), high=(0.0,), unit="faults")

    def _packets(self, received: bytes) -> tuple[list[_BurstPacket], int]:
        """The good packets, and how many stretches of other bytes lay among them."""
        buffer, at = self._received + received, 0
        packets, bad_frames, in_step = [], 0, True
        while at + _PACKET.size <= len(buffer):
            start, temperature, sample, count, checksum, end = _PACKET.unpack_from(buffer, at)
            framed = start == _START and end == _END
            if framed and sum(_WORDS.unpack_from(buffer, at)) & 0xFFFF == checksum:
                packets.append(_BurstPacket(temperature, sample, count))
                at, in_step = at + _PACKET.size, True
            else:
                bad_frames += in_step
                found = buffer.find(_START, at + 1)
                at, in_step = len(buffer) if found < 0 else found, False
        self._received = buffer[at:]
        return packets, bad_frames

    def _stop(self) -> Steps[None]:
        """Ends the stream, in whatever state another program or a cut command left the sensor."""
        self._received = b""
        for tries_left in (2, 1, 0):
            yield from self._write(MODE_CTRL, _CONFIGURATION, high=True)
            yield 0.1
            while len(self._bus.transfer(b"")) >= _BACKLOG_BYTES:
                yield _COMMAND_S
            try:
                yield from self._read(MODE_CTRL)
                return
            except HardwareError:
                if not tries_left:
                    raise
            self._bus.transfer(bytes([_END]))  # commands have three bytes; shift them by one
            yield _COMMAND_S

    def _identify(self) -> Steps[None]:
        yield from self._when_clear(GLOB_CMD, _NOT_READY)
        name = b""
        for register in PROD_ID:
            name += (yield from self._read(register)).to_bytes(2, "little")
        if name != b"A352":
            raise HardwareError(f"the sensor calls itself {name.decode('latin-1')!r}, not 'A352'")
        if (yield from self._read(DIAG_STAT)) & _HARD_ERR:
            raise HardwareError("the M-A352 reports a hardware fault; replace it")

    def _configure(self) -> Steps[None]:
        """Sets all that another program may have stored in the sensor and that shapes samples."""
        rate_code, filter_code = _RATES[self._config.rate_hz]
        # (register, its high byte?, value, the bits that must read back)
        settings = (
            (SIG_CTRL, False, 0x04, 0xE0),  # acceleration, not tilt; steadied against heat
            (MSC_CTRL, False, 0x06, 0x40),  # on its own clock
            (LONGFILT_CTRL, False, 0x00, 0x01),  # no high-pass: gravity is a signal
            (SMPL_CTRL, True, rate_code, 0x0F),
            (FILTER_CTRL, False, filter_code, 0x0F),
            (BURST_CTRL, True, 0x47, 0xC7),  # temperature, x, y, z,
            (BURST_CTRL, False, 0x03, 0x03),  # count and checksum
            (UART_CTRL, False, 0x01, 0x01),  # sent unasked
        )
        for register, high, value, mask in settings:
            yield from self._write(register, value, high)
            busy = _FILTER_BUSY if register == FILTER_CTRL else 0
            found = (yield from self._when_clear(register, busy)) >> 8 * high & 0xFF
            if (found ^ value) & mask:
                raise HardwareError(
                    f"register {register[1] + high:02X} reads {found:02X}, not {value:02X}: "
                    "the M-A352 lost a write; check its cable"
                )

    def _when_clear(self, register: tuple[int, int], busy: int) -> Steps[int]:
        until_s = self._clock.monotonic() + _BUSY_S
        while (value := (yield from self._read(register))) & busy:
            if self._clock.monotonic() > until_s:
                raise HardwareError("the M-A352 stays busy; switch its power off and on")
            yield 0.02
        return value

    def _read(self, register: tuple[int, int]) -> Steps[int]:
        window, address = register
        yield from self._command(_WRITE | _WIN_CTRL, window)
        answer = self._bus.transfer(bytes([address, 0, _END]))
        for _ in range(round(_ANSWER_S / _COMMAND_S / 2)):
            yield 2 * _COMMAND_S
            if len(answer := answer + self._bus.transfer(b"")) >= 4:
                break
        if not answer:
            raise HardwareError("nothing answers; check the M-A352's cable and power")
        if len(answer) != 4 or (answer[0], answer[3]) != (address, _END):
            raise HardwareError(
                f"read {answer[:8].hex(' ').upper()}, which is no answer of an M-A352 at "
                f"{self.baud} baud; check `port`, and the sensor's baud rate"
            )
        return int.from_bytes(answer[1:3])

    def _write(self, register: tuple[int, int], value: int, high: bool = False) -> Steps[None]:
        window, address = register
        yield from self._command(_WRITE | _WIN_CTRL, window)
        yield from self._command(_WRITE | address + high, value)

    def _command(self, first: int, second: int) -> Steps[None]:
        self._bus.transfer(bytes([first, second, _END]))
        yield _COMMAND_S
