"""An ADS131M04 at the level of its SPI frames, with a servo accelerometer on its inputs.

It speaks 24-bit words and the CCITT CRC only, which are the chip's defaults.
"""

from binascii import crc_hqx

import numpy as np

from yure_hal.chip import G_M_S2
from yure_hal.emulators.base import EmulatedChip, words_of
from yure_hal.gpio import Edges

_STATUS, _MODE, _CLOCK, _GAIN, _CH0_CFG = 0x01, 0x02, 0x03, 0x04, 0x09
_RESET, _STANDBY, _WAKEUP, _LOCK, _UNLOCK = 0x0011, 0x0022, 0x0033, 0x0555, 0x0655
_RESET_VALUES = {0x00: 0x2403, _MODE: 0x0510, _CLOCK: 0x0F0E, 0x06: 0x0600}
# By the code of the oversampling ratio.
_NOISE_UV = (21.31, 10.68, 7.56, 5.35, 4.25, 3.38, 2.39, 1.90)
_DELAYS_MS = (0.05, 0.09, 0.19, 0.37, 0.50, 0.75, 1.25, 2.25)
# The filter is close to an average over one period, taken here at three Gauss-Legendre points.
_POINTS, _WEIGHTS = (-0.3873, 0.0, 0.3873), (5 / 18, 8 / 18, 5 / 18)
_SPOILT = b"\x80\x00\x01" * 4


class Emulator(EmulatedChip):
    spi_mode = 1
    max_spi_hz = 25_000_000
    _sample_bytes = 12

    keeps_newest = True  # the data sheet leaves open which sample gives way in a full buffer
    _edges_seen = 0
    swallowed_edges = 0  # this many of the next data-ready edges do not show

    def power_cycle(self) -> None:
        self._registers = [_RESET_VALUES.get(address, 0) for address in range(0x40)]
        for channel in range(4):
            self._registers[0x0C + 5 * channel] = 0x8000
        self._reply: list[int] | None = [0xFF24]  # None stands for STATUS
        self._locked = self._standby = self._crc_error = False
        self._shown = bytes(12)
        self._restart()

    def edges(self) -> Edges:
        return self

    def newest_s(self) -> float | None:
        made = int(self._periods())
        seen, self._edges_seen = self._edges_seen, made
        if made == seen or self._standby:
            return None
        if self.swallowed_edges:
            self.swallowed_edges -= 1
            return None
        return self._zero_s + made / self._rate_hz

    def _restart(self) -> None:
        self._waiting: list[bytes] = []
        self._made = self._edges_seen = 0
        self._run_at(32000 / 2 ** self._ratio_code())

    def _ratio_code(self) -> int:
        return self._registers[_CLOCK] >> 2 & 7

    def _answer(self, sent: bytes) -> bytes:
        self._fill()
        reply = self._reply or [self._status()]
        body = b"".join((word << 8).to_bytes(3) for word in reply)
        spoilt = False
        if len(reply) == 1:
            if fresh := bool(self._waiting):
                self._shown = self._waiting.pop(0)
            body += self._shown
            spoilt = fresh and self._shown == _SPOILT
        frame = body + ((crc_hqx(body, 0xFFFF) ^ spoilt) << 8).to_bytes(3)
        if self._flips and len(reply) == 1 and fresh:
            frame = frame[:3] + self._flipped(frame[3:])
        self._reply = self._obey(sent)
        return frame.ljust(len(sent), b"\0")[: len(sent)]

    def _fill(self) -> None:
        due = int(self._periods())
        count = min(due - self._made, 2 if self.keeps_newest else 2 - len(self._waiting))
        if count > 0 and not self._standby:
            data = self._samples(due - count if self.keeps_newest else self._made, count)
            self._waiting = [*self._waiting, *(data[12 * k :][:12] for k in range(count))][-2:]
        self._made = due

    def _status(self) -> int:
        ready = self._registers[_CLOCK] >> 8 if self._waiting else 0
        flags = self._locked << 15 | self._crc_error << 12 | self._registers[_MODE] & 0x0F00
        self._crc_error = False
        return flags | ready

    def _obey(self, sent: bytes) -> list[int] | None:
        """Carries out a frame's command, and returns the words of the next frame's reply."""
        words = [int.from_bytes(sent[at : at + 2]) for at in range(0, len(sent), 3)]
        command = words[0]
        kind, address, count = command >> 13, command >> 7 & 0x3F, (command & 0x7F) + 1
        crc_at = 1 + count * (kind == 0b011)
        garbled = bool(self._registers[_MODE] & 0x1000) and words[crc_at : crc_at + 1] != [
            crc_hqx(sent[: 3 * crc_at], 0xFFFF)
        ]
        self._crc_error |= garbled
        if kind == 0b011 and not self._locked:  # even a garbled write takes effect
            written = sum(self._write(address + k, v) for k, v in enumerate(words[1:crc_at]))
            return None if garbled else [0x4000 | address << 7 | max(written - 1, 0)]
        if garbled:
            return None
        if kind == 0b101:
            self._registers[_STATUS] = self._status()
            values = self._registers[address : address + count]
            return values if count == 1 else [0xE000 | command & 0x1FFF, *values]
        return self._switch(command, whole_frame=len(sent) >= 18)

    def _switch(self, command: int, whole_frame: bool) -> list[int] | None:
        if command == _UNLOCK or (command == _LOCK and not self._locked):
            self._locked = command == _LOCK
        elif self._locked or command not in (_RESET, _STANDBY, _WAKEUP):
            return None
        elif command != _RESET:
            self._standby = command == _STANDBY
        elif whole_frame:
            self.power_cycle()
            return self._reply
        return [command]

    def _write(self, address: int, value: int) -> bool:
        if not _MODE <= address <= 0x1C:
            return False
        self._registers[address] = value
        self._ahead = b""
        if address == _CLOCK:
            self._restart()
        return True

    def _convert(self, first: int, count: int) -> bytes:
        code, config = self._ratio_code(), self._config
        middles = np.arange(first, first + count) - _DELAYS_MS[code] * 32 / 2**code
        felt = self._feel(np.concatenate([middles + point for point in _POINTS]))
        accel_m_s2 = np.array(_WEIGHTS) @ felt.reshape(3, 3, count)
        if config.range_g:
            accel_m_s2 = accel_m_s2.clip(-config.range_g * G_M_S2, config.range_g * G_M_S2)
        volts_per_m_s2 = np.multiply(config.volts_per_g or 1.0, config.divider)[:, None] / G_M_S2
        noisy_m_s2 = self._with_faults(accel_m_s2, 1e-6 * _NOISE_UV[code] / volts_per_m_s2)
        volts = np.zeros((4, count))
        volts[list(config.channels)] = noisy_m_s2 * volts_per_m_s2
        for channel in range(4):
            volts[channel] *= 2 ** (self._registers[_GAIN] >> 4 * channel & 7)
            if source := self._registers[_CH0_CFG + 5 * channel] & 3:
                volts[channel] = 1.2 * (0, 2 / 15, -2 / 15)[source - 1]
        codes = np.clip(np.rint(volts / 1.2 * 2**23), -(2**23), 2**23 - 1)
        codes[:, np.isnan(codes).any(axis=0)] = 1 - 2**23  # _SPOILT, sent with a wrong CRC
        return words_of(codes)
