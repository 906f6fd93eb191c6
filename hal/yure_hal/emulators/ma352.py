"""An M-A352 behind a USB adapter, at the level of its bytes, written apart from the driver.

Its low-pass is taken as a pure delay, and its noise as white.
"""

import math

import numpy as np

from yure_hal.chip import G_M_S2
from yure_hal.emulators.base import EmulatedChip
from yure_hal.errors import HardwareError

_MODE, _DIAG, _ID, _WINDOW = 0x02, 0x04, 0x4C, 0x7E  # in window 0
_MSC, _RATE, _FILTER, _UART, _GLOBAL, _BURST, _PRODUCT = 0x02, 0x05, 0x06, 0x08, 0x0A, 0x0C, 0x6A
_RESET_VALUES = {0x00: 0x04, 0x01: 0x8E, 0x02: 0x26, _RATE: 4, _FILTER: 8, 0x09: 1}
_RATES_HZ = {2: 1000, 3: 500, 4: 200, 5: 100, 6: 50}
_TAPS = {1: 64, 2: 64, 3: 128, 4: 128, 5: 128}  # and 512 for the rest
_CONVERTER_HZ = 4000
_NOISE_M_S2_RT_HZ = 0.2e-6 * G_M_S2
_BYTE_S = 10 / 460_800
_USB_FRAME_S = 1e-3
_HOST_BYTES = 4095  # what a host keeps for a reader that is late


class Emulator(EmulatedChip):
    temperature_c = 25.0
    product = b"A352AD10"
    failed_tests = 0x0000  # what a self-test leaves in DIAG_STAT
    held_s = 0.0  # a busy host hands packets over so much later

    def power_cycle(self) -> None:
        self._windows = bytearray(0x80), bytearray(0x80)
        for address, value in _RESET_VALUES.items():
            self._windows[1][address] = value
        self._windows[1][_BURST : _BURST + 2] = b"\x02\x47"
        self._windows[0][_ID : _ID + 2] = b"ES"
        self._window = 0
        self._sampling = False
        self._command = b""
        self._sent = self._to_lose = 0
        self._busy: dict[int, tuple[int, float]] = {}  # per register: its bits, and until when

    def lose_packets(self, count: int) -> None:
        """The next packets never arrive."""
        self._to_lose = count

    def transfer(self, sent: bytes, /) -> bytes:
        if self._line is not None:
            raise HardwareError("no such port; plug the cable in")
        return self._answer(sent)

    def plug(self) -> None:
        """The cable carries the power too."""
        super().plug()
        self.power_cycle()
        self._busy[_GLOBAL] = (0x0400, self._clock.monotonic() + 0.9)

    def _answer(self, sent: bytes) -> bytes:
        answer = self._streamed()
        self._command += sent
        while len(self._command) >= 3:
            (first, second, end), self._command = self._command[:3], self._command[3:]
            if end != 0x0D:
                continue
            if first == 0x80 and self._sampling:
                answer += self._convert(max(int(self._periods()) - 1, 0), 1)
            elif first & 0x80:
                self._write(first & 0x7F, second)
            elif not self._streaming:
                answer += bytes([first, *self._read(first & 0x7E).to_bytes(2), 0x0D])
        return answer

    @property
    def _streaming(self) -> bool:
        return self._sampling and bool(self._windows[1][_UART] & 1)

    def _streamed(self) -> bytes:
        if not self._streaming:
            return b""
        frame_s = math.floor((self._clock.monotonic() - self.held_s) / _USB_FRAME_S) * _USB_FRAME_S
        arrived = int((frame_s - self._sample_bytes * _BYTE_S - self._zero_s) * self._rate_hz)
        count = max(arrived - self._sent, 0)
        lost = min(count, self._to_lose)
        kept = min(count - lost, _HOST_BYTES // self._sample_bytes + 1)
        data = bytearray(self._samples(self._sent + lost, kept)[:_HOST_BYTES] if kept else b"")
        self._sent, self._to_lose = self._sent + count, self._to_lose - lost
        if self._flips and data:
            axis, bit = self._flips.pop(0)
            data[self._sample_bytes - 14 + 4 * axis - bit // 8] ^= 1 << bit % 8
        return bytes(data)

    def _read(self, address: int) -> int:
        if address == _WINDOW:
            return self._window
        if (self._window, address) == (0, _MODE):
            return 0 if self._sampling else 0x0400
        self._windows[1][_PRODUCT : _PRODUCT + 18] = self.product + b"\x10\x01EMULATED"
        value = int.from_bytes(self._windows[self._window][address : address + 2], "little")
        bits, until_s = self._busy.get(address, (0, 0.0))
        return value | bits if self._window and self._clock.monotonic() < until_s else value

    def _write(self, address: int, value: int) -> None:
        now_s = self._clock.monotonic()
        if address == _WINDOW:
            self._window = value & 1
        elif (self._window, address) == (0, _MODE + 1):
            self._set_mode(value)
        elif (self._window, address) == (1, _GLOBAL) and value & 0x80:
            self.power_cycle()
        elif self._sampling or not self._window:
            return
        elif address == _MSC + 1:
            self._busy[_MSC] = (value << 8, now_s + 0.15)
            self._windows[0][_DIAG : _DIAG + 2] = self.failed_tests.to_bytes(2, "little")
        else:
            self._windows[1][address] = value
            if address == _FILTER:
                self._busy[_FILTER] = (0x0020, now_s + 0.004)

    def _set_mode(self, mode: int) -> None:
        if mode == 1 and not self._sampling:
            self._run_at(_RATES_HZ[self._windows[1][_RATE]])
            self._sent, self._sample_bytes = 0, len(self._convert(0, 1))
        self._sampling = mode == 1

    def _convert(self, first: int, count: int) -> bytes:
        settings = self._windows[1]
        nominal_hz, numbers = _RATES_HZ[settings[_RATE]], np.arange(first, first + count)
        delay_s = (_TAPS.get(settings[_FILTER], 512) - 1) / 2 / _CONVERTER_HZ
        felt = self._feel(numbers.astype(np.float64) - delay_s * nominal_hz)
        accel_m_s2 = self._with_faults(felt, _NOISE_M_S2_RT_HZ * math.sqrt(nominal_hz / 2))
        codes = np.rint(np.clip(np.nan_to_num(accel_m_s2) / G_M_S2, -15, 15) * 2**24)
        temperature = np.full(count, round((self.temperature_c - 34.987) / -0.0037918))
        x, y, z = ([axis >> 16, axis] for axis in codes.astype(np.int64))
        fields = {
            0x8000: [np.full(count, 0x8E00)],
            0x4000: [temperature >> 16, temperature],
            0x0400: x,
            0x0200: y,
            0x0100: z,
            0x0002: [(numbers + 1) * (_CONVERTER_HZ // nominal_hz)],
        }
        wanted = int.from_bytes(settings[_BURST : _BURST + 2], "little")
        words = [word & 0xFFFF for bit, field in fields.items() if wanted & bit for word in field]
        if wanted & 0x0001:
            words.append(np.sum(words, axis=0) & 0xFFFF)
        body = np.stack(words, axis=1).astype(">u2").view(np.uint8)
        packets = np.pad(body, ((0, 0), (1, 1)), constant_values=((0, 0), (0x80, 0x0D)))
        packets[np.isnan(accel_m_s2).any(axis=0)] = 0  # as a loose cable reads
        return packets.tobytes()
