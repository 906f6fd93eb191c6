"""What the sampler asks of an accelerometer chip. Each chip is one file in `yure_hal.chips`.

A driver knows registers and scales; sample times, gaps and retries belong to the sampler.
Polling deals in bytes, so that the process that polls needs no numpy.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeAlias, TypeVar

from yure_hal.clock import Clock
from yure_hal.gpio import Edges
from yure_hal.spi import Bus

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Floats: TypeAlias = NDArray[np.float64]

G_M_S2 = 9.80665

T = TypeVar("T")
# Work that has to wait yields the seconds instead of sleeping, so other chips are still served.
Steps: TypeAlias = Generator[float, None, T]


@dataclass(frozen=True)
class ChipConfig:
    """Triples are for x, y and z. The last three fields concern a converter's inputs."""

    rate_hz: float = 250.0
    range_g: float | None = None
    channels: tuple[int, ...] = (0, 1, 2)
    volts_per_g: tuple[float, ...] | None = None
    divider: tuple[float, ...] = (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Stream:
    """The form and timing of a configured chip's samples."""

    rate_hz: float  # nominal
    delay_samples: float  # of the chip's filter, which runs on the chip's own clock
    sample_bytes: int
    poll_samples: int  # how many samples to let gather between polls
    m_s2_per_code: tuple[float, ...]
    limit_m_s2: tuple[float, ...]  # a reading this large counts as clipped


class FifoReading(NamedTuple):
    """The samples that were waiting, which were counted between `before_s` and `after_s`."""

    data: bytes
    before_s: float
    after_s: float
    complete: bool = True  # `data` ends with the newest sample that the chip had then
    lost: bool = False  # samples may be missing just before `data`
    doubtful: int = 0  # leading samples that cannot be placed if any were lost
    bad_frames: int = 0
    edge_s: float | None = None  # the kernel's time for the newest sample's data-ready edge


@dataclass(frozen=True)
class SelfTest:
    """Each axis's response to the chip's own stimulus, beside the data sheet's limits."""

    response: tuple[float, ...] = ()
    low: tuple[float, ...] = ()
    high: tuple[float, ...] = ()
    unit: str = ""
    error: str | None = None  # why the test could not run

    @property
    def passed(self) -> bool:
        limits = zip(self.low, self.response, self.high, strict=True)
        return self.error is None and all(low <= value <= high for low, value, high in limits)


class Chip(ABC):
    """Every method that uses the bus raises HardwareError when the chip does not answer well."""

    spi_mode: ClassVar[int]
    spi_hz: ClassVar[int]
    uses_edges: ClassVar[bool] = False  # of a data-ready pin

    def __init__(
        self, bus: Bus, clock: Clock, config: ChipConfig, edges: Edges | None = None
    ) -> None:
        self.stream = self.describe(config)
        self._bus = bus
        self._clock = clock
        self._config = config
        self._edges = edges

    @staticmethod
    @abstractmethod
    def describe(config: ChipConfig) -> Stream:
        """Raises ValueError, with the remedy, for a configuration that the chip cannot take."""

    @staticmethod
    @abstractmethod
    def decode(data: bytes) -> Floats:
        """Codes per (axis, sample)."""

    @abstractmethod
    def start(self) -> Steps[None]:
        """Identifies, resets and configures the chip, and leaves it measuring."""

    @abstractmethod
    def poll(self) -> FifoReading: ...

    @abstractmethod
    def check(self) -> None:
        """Confirms that the chip is still there and still configured."""

    @abstractmethod
    def self_test(self) -> Steps[SelfTest]:
        """Tests a started chip, which must be started again afterwards."""

    def temperature_c(self) -> float | None:
        return None


def signed_codes(data: bytes, bits: int) -> Floats:
    """Codes per (axis, sample) from x, y, z words of three bytes, high bits first."""
    import numpy as np

    # Read as overlapping words of four bytes, each code lies in the top bits of its own.
    words = np.ndarray((3, len(data) // 9), ">i4", data + bytes(4), strides=(3, 9))
    return np.asarray(words >> (32 - bits), dtype=np.float64)


def wrong_id(chip: str, wanted: bytes, found: bytes) -> str:
    """SPI has no acknowledge, so an absent chip shows only in the bytes that were read."""
    silent = set(found) in ({0x00}, {0xFF})
    cause = "nothing answers; check the cable and power" if silent else "check the chip and wiring"
    return f"read {found.hex(' ').upper()} for the {chip}'s ID {wanted.hex(' ').upper()}: {cause}"
