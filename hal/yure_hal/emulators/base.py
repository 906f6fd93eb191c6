"""What every emulated chip has: its own oscillator, a motion to measure, and ways to fail."""

from abc import ABC, abstractmethod
from importlib import import_module

import numpy as np

from yure_hal.chip import ChipConfig
from yure_hal.clock import Clock
from yure_hal.emulators.motion import Floats, Motion, at_rest
from yure_hal.gpio import Edges

# On a simulated clock the future is known, and converting it in long runs is far quicker.
_AHEAD_SAMPLES = 1000


class EmulatedChip(ABC):
    """A `Bus` with a chip on it. `config` describes what is wired to the chip's inputs."""

    spi_mode: int
    max_spi_hz: int
    _sample_bytes: int

    def __init__(
        self,
        clock: Clock,
        motion: Motion = at_rest,
        config: ChipConfig | None = None,
        clock_error_ratio: float = 0.0,
        noise_ratio: float = 1.0,
        seed: int = 0,
    ) -> None:
        self._clock = clock
        self._motion = motion
        self._config = config or ChipConfig()
        self._speed = 1 + clock_error_ratio
        self._noise_ratio = noise_ratio
        self._random = np.random.default_rng(seed)
        self._line: int | None = None
        self._stuck: dict[int, float] = {}
        self._flips: list[tuple[int, int]] = []
        self._zero_s = 0.0  # sample k is finished k + 1 periods after this
        self._rate_hz = 1.0
        self._ahead_first = 0
        self._ahead = b""
        self.power_cycle()

    def transfer(self, sent: bytes, /) -> bytes:
        return self._answer(sent) if self._line is None else bytes([self._line]) * len(sent)

    def close(self) -> None:  # noqa: B027
        """There is nothing to release."""

    def edges(self) -> Edges | None:
        """The chip's data-ready pin, if its driver uses one."""
        return None

    def unplug(self, reads: int = 0x00) -> None:
        """From now on nothing reaches the chip, and every byte reads as `reads`."""
        self._line = reads

    def plug(self) -> None:
        self._line = None

    def stick(self, axis: int) -> None:
        """Freezes an axis at its present value."""
        self._stuck[axis] = float(self._motion(np.array([self._clock.monotonic()]))[axis, 0])
        self._ahead = b""

    def flip_bit(self, axis: int = 0, bit: int = 22) -> None:
        """Spoils one bit (23 is the top one) of the next sample on its way along the cable."""
        self._flips.append((axis, bit))

    def set_clock_error(self, ratio: float) -> None:
        """Changes the oscillator's rate from this moment on."""
        now_s, change = self._clock.monotonic(), (1 + ratio) / self._speed
        self._zero_s = now_s - (now_s - self._zero_s) / change
        self._rate_hz *= change
        self._speed, self._ahead = 1 + ratio, b""

    @abstractmethod
    def power_cycle(self) -> None: ...

    @abstractmethod
    def _answer(self, sent: bytes) -> bytes: ...

    @abstractmethod
    def _convert(self, first: int, count: int) -> bytes: ...

    def _run_at(self, nominal_hz: float) -> None:
        self._rate_hz = nominal_hz * self._speed
        self._zero_s = self._clock.monotonic() + self._random.uniform(0, 1 / self._rate_hz)
        self._ahead = b""

    def _periods(self) -> float:
        """Its whole part is the number of samples finished."""
        return max((self._clock.monotonic() - self._zero_s) * self._rate_hz, 0.0)

    def _feel(self, samples: Floats) -> Floats:
        """The motion at the moments when these (fractional) samples are finished."""
        return self._motion(self._zero_s + (samples + 1) / self._rate_hz)

    def _with_faults(self, accel_m_s2: Floats, noise_m_s2: Floats | float) -> Floats:
        noise = self._noise_ratio * noise_m_s2 * self._random.standard_normal(accel_m_s2.shape)
        accel_m_s2 = accel_m_s2 + noise
        for axis, value in self._stuck.items():
            accel_m_s2[axis] = value
        return accel_m_s2

    def _samples(self, first: int, count: int) -> bytes:
        size = self._sample_bytes
        start = (first - self._ahead_first) * size
        if start < 0 or start + count * size > len(self._ahead):
            more = _AHEAD_SAMPLES if self._clock.simulated else 0
            self._ahead, self._ahead_first, start = self._convert(first, count + more), first, 0
        return self._ahead[start : start + count * size]

    def _flipped(self, words: bytes) -> bytes:
        """Applies a waiting bit error to 24-bit words."""
        axis, bit = self._flips.pop(0)
        spoilt = bytearray(words)
        spoilt[3 * axis + 2 - bit // 8] ^= 1 << bit % 8
        return bytes(spoilt)


def words_of(codes: Floats) -> bytes:
    """Signed codes per (channel, sample) as 24-bit words, sample by sample, high byte first."""
    return codes.T.astype(">i4", order="C").view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()


def emulator(chip: str) -> type[EmulatedChip]:
    found: type[EmulatedChip] = import_module(f"yure_hal.emulators.{chip.lower()}").Emulator
    return found
