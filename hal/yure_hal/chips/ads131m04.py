"""ADS131M04, a 24-bit converter for servo accelerometers (Texas Instruments, SBAS890D)."""

from __future__ import annotations

from binascii import crc_hqx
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

NULL, RESET, RREG, WREG = 0x0000, 0x0011, 0xA000, 0x6000
ID, MODE, CLOCK, CH0_CFG = 0x00, 0x02, 0x03, 0x09
_RESET_DONE = 0xFF24
_MODE = 0x0110  # 24-bit words, and the "was reset" flag cleared
_STATUS_RESET, _STATUS_READY = 0x0400, 0x000F
_VOLTS_PER_CODE = 1.2 / 2**23
_TEST_SIGNAL_V = 1.2 * 2 / 15

# Output rate at 8.192 MHz: (CLOCK register, filter delay in s).
_RATES = {250.0: (0x0F1E, 2.25e-3), 500.0: (0x0F1A, 1.25e-3)}
_NULL_FRAME = bytes(18)
_SAMPLE_BYTES = 9
_MAX_BAD_FRAMES = 8


class Driver(Chip):
    spi_mode = 1
    spi_hz = 2_000_000
    uses_edges = True

    _empty_s = 0.0  # when the chip last had nothing waiting
    _bad_in_a_row = 0
    _unread = b""  # samples that came along with register reads
    _unsure = False  # a damaged frame may or may not have taken a sample with it

    @staticmethod
    def describe(config: ChipConfig) -> Stream:
        if config.volts_per_g is None:
            raise ValueError("the ADS131M04 needs volts_per_g, from the sensor's data sheet")
        if config.rate_hz not in _RATES:
            raise ValueError(f"the ADS131M04 cannot run at {config.rate_hz:g} Hz; use 250 or 500")
        if len(set(config.channels) & {0, 1, 2, 3}) != 3:
            raise ValueError("channels must be three different inputs from 0 to 3, for x, y and z")
        inputs = zip(config.volts_per_g, config.divider, strict=True)
        scales = tuple(G_M_S2 * _VOLTS_PER_CODE / (volts * divider) for volts, divider in inputs)
        sensor_limit_m_s2 = (config.range_g or float("inf")) * G_M_S2
        return Stream(
            rate_hz=config.rate_hz,
            delay_samples=_RATES[config.rate_hz][1] * config.rate_hz,
            sample_bytes=_SAMPLE_BYTES,
            poll_samples=1,  # the chip holds two
            m_s2_per_code=scales,
            limit_m_s2=tuple(0.99 * min(scale * 2**23, sensor_limit_m_s2) for scale in scales),
        )

    @staticmethod
    def decode(data: bytes) -> Floats:
        return signed_codes(data, bits=24)

    def start(self) -> Steps[None]:
        self._bus.transfer(_frame(RESET))
        yield 0.001
        reply = self._bus.transfer(_NULL_FRAME)[:2]
        if int.from_bytes(reply) != _RESET_DONE:
            raise HardwareError(wrong_id("ADS131M04", _RESET_DONE.to_bytes(2), reply))
        self._write(MODE, _MODE)
        self._write(CLOCK, _RATES[self._config.rate_hz][0])
        self.check()
        yield 4 / self.stream.rate_hz  # until the filter has settled
        self.poll()

    def poll(self) -> FifoReading:
        data, self._unread = self._unread, b""
        bad_frames = 0
        # Two samples can be waiting and a third can arrive; the last frame must find none.
        for _ in range(4):
            before_s = self._clock.monotonic()
            frame = self._bus.transfer(_NULL_FRAME)
            after_s = self._clock.monotonic()
            if not self._sound(frame):
                # Its ready bits cannot be trusted either: the sampler counts by the clock.
                data, self._unsure = b"", True
                bad_frames += 1
            elif int.from_bytes(frame[:2]) & _STATUS_RESET:
                raise HardwareError("the ADS131M04 restarted; check its power and its reset pin")
            elif frame[1] & _STATUS_READY:
                data += self._sample(frame)
            else:
                return self._finish(data, before_s, after_s, bad_frames)
        return FifoReading(b"", before_s, after_s, complete=False, lost=True, bad_frames=bad_frames)

    def check(self) -> None:
        found = self._read(ID) >> 8
        if found != 0x24:
            raise HardwareError(wrong_id("ADS131M04", b"\x24", bytes([found])))
        for address, wanted in ((MODE, _MODE), (CLOCK, _RATES[self._config.rate_hz][0])):
            self._expect(address, wanted)

    def self_test(self) -> Steps[SelfTest]:
        """Switches the inputs to the test signal. That tests the converter, not the sensor."""
        means = []
        for source in (1, 2):  # shorted, then the positive test signal
            for channel in self._config.channels:
                self._write(CH0_CFG + 5 * channel, source)
            yield 4 / self.stream.rate_hz
            self.poll()
            data = b""
            for _ in range(25):
                yield 1 / self.stream.rate_hz
                data += self.poll().data
            if not data:
                raise HardwareError("the ADS131M04 gave no samples during its self-test")
            means.append(self.decode(data).mean(axis=1) * _VOLTS_PER_CODE)
        response = tuple((means[1] - means[0]).tolist())
        return SelfTest(response, (0.9 * _TEST_SIGNAL_V,) * 3, (1.1 * _TEST_SIGNAL_V,) * 3, "V")

    def _finish(self, data: bytes, before_s: float, after_s: float, bad_frames: int) -> FifoReading:
        period_s = 1 / self.stream.rate_hz
        # There is no overrun flag, and which sample gives way is not documented.
        late = after_s - self._empty_s > 1.9 * period_s and len(data) >= 2 * _SAMPLE_BYTES
        lost, self._unsure, self._empty_s = late or self._unsure, False, before_s
        edge_s = self._edges.newest_s() if self._edges else None
        # An edge can be swallowed by a read, or belong to a sample that came after the last frame.
        if edge_s is not None and not after_s - 0.9 * period_s < edge_s < before_s:
            edge_s = None
        doubtful = len(data) // _SAMPLE_BYTES if late else 0
        return FifoReading(data, before_s, after_s, True, lost, doubtful, bad_frames, edge_s)

    def _sound(self, frame: bytes) -> bool:
        sound = crc_hqx(frame[:15], 0xFFFF) == int.from_bytes(frame[15:17])
        self._bad_in_a_row = 0 if sound else self._bad_in_a_row + 1
        if self._bad_in_a_row >= _MAX_BAD_FRAMES:
            raise HardwareError(
                f"frames fail their CRC (the last began {frame[:6].hex(' ').upper()}); "
                "check the ADS131M04's cable and power"
            )
        return sound

    def _sample(self, frame: bytes) -> bytes:
        return b"".join(frame[3 * c + 3 : 3 * c + 6] for c in self._config.channels)

    def _read(self, address: int) -> int:
        """A reply comes with the next frame. Every frame takes a waiting sample with it."""
        for _ in range(_MAX_BAD_FRAMES):
            first = self._bus.transfer(_frame(RREG | address << 7))
            second = self._bus.transfer(_NULL_FRAME)
            if self._sound(first) and self._sound(second):
                break
            self._unread, self._unsure = b"", True
        else:
            raise HardwareError("the ADS131M04's replies fail their CRC; check its cable")
        if first[1] & _STATUS_READY:
            self._unread += self._sample(first)
        # The register stands where the ready bits would, but a frame without news repeats itself.
        if second[3:15] != first[3:15]:
            self._unread += self._sample(second)
        return int.from_bytes(second[:2])

    def _write(self, address: int, value: int) -> None:
        self._bus.transfer(_frame(WREG | address << 7, value))
        self._expect(address, value)

    def _expect(self, address: int, wanted: int) -> None:
        found = self._read(address)
        if found != wanted:
            raise HardwareError(
                f"register {address:02X} reads {found:04X}, not {wanted:04X}: the ADS131M04 "
                "restarted or lost a write; check its power and cable"
            )


def _frame(*words: int) -> bytes:
    return b"".join((word << 8).to_bytes(3) for word in words).ljust(18, b"\0")
