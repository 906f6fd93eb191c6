"""An ADXL355 at the level of its SPI bytes, written from the data sheet apart from the driver."""

import numpy as np

from yure_hal.chip import G_M_S2
from yure_hal.emulators.base import EmulatedChip, words_of

_STATUS, _ENTRIES, _TEMP2, _XDATA, _FIFO_DATA = 0x04, 0x05, 0x06, 0x08, 0x11
_FILTER, _WATERMARK, _INT_MAP, _RANGE, _POWER, _SELF_TEST, _RESET = (
    0x28, 0x29, 0x2A, 0x2C, 0x2D, 0x2E, 0x2F,
)  # fmt: skip
_SHADOW = slice(0x50, 0x55)
_RESET_VALUES = {0: 0xAD, 1: 0x1D, 2: 0xED, 3: 0x01, 0x27: 1, 0x29: 0x60, 0x2C: 0x81, 0x2D: 1}
_TRIM = bytes([0x5A, 0x13, 0xC7, 0x80, 0x2E])
_DELAYS_MS = (0.63, 1.00, 1.78, 3.26, 6.27, 12.34, 24.18, 47.59, 96.25, 189.58, 384.31)
_FIFO_ENTRIES = 96
_EMPTY_ENTRY = b"\0\0\2"
_NOISE_M_S2_RT_HZ = 25e-6 * G_M_S2
# The low-pass is [side, 1 - 2 side, side], with the data sheet's -1.83 dB at a quarter of the rate.
_SIDE = (1 - 10 ** (-1.83 / 20)) / 2
# The entries of a set appear one by one, so that a count need not be a multiple of three.
_ENTRY_PERIODS = 0.002


class Emulator(EmulatedChip):
    spi_mode = 0
    max_spi_hz = 10_000_000
    _sample_bytes = 9

    temperature_c = 25.0
    offset_g_per_c = 1e-5
    self_test_g = (0.3, 0.3, 1.5)
    bad_resets = 0  # this many of the next soft resets load the trim wrongly
    deaf_s = 0.0  # it reads 00 for this long after a soft reset; the data sheet gives no time
    overruns_by_sets = True  # the data sheet leaves open whether an overrun keeps sets whole
    phantom_entries = 0  # added once to the count

    def power_cycle(self) -> None:
        self.ignored_writes: list[tuple[int, int]] = []
        self._registers = bytearray(0x80)
        for address, value in _RESET_VALUES.items():
            self._registers[address] = value
        self._registers[_SHADOW] = _TRIM
        # The FIFO is the entries between these two counts; they get their values when read.
        self._popped = self._made = 0
        self._overrun = False
        self._reset_s = float("-inf")

    def drop_entry(self) -> None:
        """Pops one entry, as a burst that was cut short does."""
        self._fill()
        self._pop(3)

    def _answer(self, sent: bytes) -> bytes:
        if self._clock.monotonic() < self._reset_s + self.deaf_s:
            return bytes(len(sent))
        self._fill()
        address, count = sent[0] >> 1, len(sent) - 1
        if not sent[0] & 1:
            for offset, value in enumerate(sent[1:]):
                self._write(address + offset, value)
            return bytes(len(sent))
        return b"\0" + (self._pop(count) if address == _FIFO_DATA else self._read(address, count))

    def _fill(self) -> None:
        if self._registers[_POWER] & 1:
            return
        sets, part = divmod(self._periods(), 1)
        self._made = 3 * int(sets) + (part > 1 - _ENTRY_PERIODS) + (part > 1 - 2 * _ENTRY_PERIODS)
        if self._made - self._popped > _FIFO_ENTRIES:
            self._overrun = True
            self._popped = self._made - _FIFO_ENTRIES
            self._popped += -self._popped % 3 if self.overruns_by_sets else self._popped % 3 == 0

    def _pop(self, count: int) -> bytes:
        wanted = -(-count // 3)  # an entry pops on its first byte
        first, skip = divmod(self._popped, 3)
        taken = min(wanted, self._made - self._popped)
        self._popped += taken
        data = self._samples(first, (skip + taken + 2) // 3)[3 * skip : 3 * (skip + taken)]
        if self._flips and taken >= 3:
            data = self._flipped(data)
        return (data + _EMPTY_ENTRY * (wanted - taken))[:count]

    def _read(self, address: int, count: int) -> bytes:
        registers, end = self._registers, address + count
        entries = self._made - self._popped
        if address <= _STATUS < end:
            busy = self._clock.monotonic() < self._reset_s + 0.0015
            full = entries >= registers[_WATERMARK]
            registers[_STATUS] = (entries >= 3) | full << 1 | self._overrun << 2 | busy << 4
            self._overrun = False
        if address <= _ENTRIES < end:
            registers[_ENTRIES], self.phantom_entries = entries + self.phantom_entries, 0
        if address < _FIFO_DATA and end > _TEMP2 and not registers[_POWER] & 1:
            registers[_TEMP2:_XDATA] = round(1885 - 9.05 * (self.temperature_c - 25)).to_bytes(2)
        if address < _FIFO_DATA and end > _XDATA and self._made >= 3:
            registers[_XDATA:_FIFO_DATA] = self._convert(self._made // 3 - 1, 1)
            registers[_XDATA + 2] &= 0xF0
        return bytes(registers[address:end]).ljust(count, b"\0")

    def _write(self, address: int, value: int) -> None:
        measuring = not self._registers[_POWER] & 1
        if address == _RESET:
            if value == 0x52:
                self._soft_reset()
        elif not 0x1E <= address <= _SELF_TEST or (
            measuring and address not in (_INT_MAP, _POWER, _SELF_TEST)
        ):
            self.ignored_writes.append((address, value))
        else:
            self._registers[address] = value
            self._ahead = b""
            if address == _POWER and value & 1:
                self._popped = self._made = 0
            elif address == _POWER and not measuring:
                self._run_at(4000 / 2 ** self._rate_code())

    def _soft_reset(self) -> None:
        ignored = self.ignored_writes
        self.power_cycle()
        self.ignored_writes = ignored
        self._reset_s = self._clock.monotonic()
        if self.bad_resets:
            self.bad_resets -= 1
            self._registers[_SHADOW] = _TRIM[::-1]

    def _rate_code(self) -> int:
        return min(self._registers[_FILTER] & 0x0F, len(_DELAYS_MS) - 1)

    def _convert(self, first: int, count: int) -> bytes:
        nominal_hz = 4000 / 2 ** self._rate_code()
        delay = _DELAYS_MS[self._rate_code()] / 1000 * nominal_hz
        felt = self._feel(np.arange(first - 1, first + count + 1) - delay)
        accel_m_s2 = (1 - 2 * _SIDE) * felt[:, 1:-1] + _SIDE * (felt[:, :-2] + felt[:, 2:])
        accel_m_s2 += G_M_S2 * self.offset_g_per_c * (self.temperature_c - 25)
        if self._registers[_SHADOW] != _TRIM:
            accel_m_s2 += 0.1 * G_M_S2
        if self._registers[_SELF_TEST] & 3 == 3:
            accel_m_s2 += G_M_S2 * np.array(self.self_test_g)[:, np.newaxis]
        accel_m_s2 = self._with_faults(accel_m_s2, _NOISE_M_S2_RT_HZ * np.sqrt(nominal_hz / 2))
        codes_per_g = 512_000 >> (self._registers[_RANGE] & 3)
        codes = np.clip(np.rint(accel_m_s2 * (codes_per_g / G_M_S2)), -(2**19), 2**19 - 1) * 16
        codes[0] += 1  # the marker of x
        codes[:, np.isnan(codes).any(axis=0)] = 0  # as a loose cable reads
        return words_of(codes)
