"""One node's samples as they are stored and as they travel between nodes."""

from collections.abc import Sequence
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta
from msgspec.structs import replace

from yure.analysis.dsp.signals import blocks
from yure.arrays import Floats
from yure.model.house import House, Sensor
from yure.model.summary import TimeSource


class ClockStamp(msgspec.Struct, frozen=True):
    """How well the samples' times are known. A bound is None where there is none."""

    source: TimeSource = "none"
    error_s: float | None = None  # of the node's clock against UTC
    reference: str | None = None  # address of the node's time server
    reference_error_s: float | None = None  # of the node's clock against that server
    sampling_error_s: float = 0.0  # of a sample against the node's clock
    wander_s: float = 0.0  # how far the node's idea of UTC moved during the trace
    follows_lead: bool = False  # that server was a peer's lead, whose address may change


class Trace(msgspec.Struct, frozen=True):
    sensors: Annotated[tuple[str, ...], Meta(min_length=1)]
    rate_hz: Annotated[float, Meta(ge=1, le=1e4)]
    start_utc_s: Annotated[float, Meta(ge=-1e12, le=1e12)]
    samples: bytes  # little-endian float32 (sample, sensor, axis) in m/s², NaN where missing
    clipped: tuple[str, ...] = ()  # channels
    clock: ClockStamp = ClockStamp()

    def __post_init__(self) -> None:
        if len(self.samples) % (12 * len(self.sensors)):
            raise ValueError("the samples do not fill whole rows")

    @property
    def count(self) -> int:
        return len(self.samples) // (12 * len(self.sensors))

    @property
    def duration_s(self) -> float:
        return self.count / self.rate_hz

    @property
    def end_utc_s(self) -> float:
        return self.start_utc_s + self.duration_s

    @property
    def channels(self) -> tuple[str, ...]:
        return channel_names(self.sensors)

    def values(self) -> Floats:
        """(channel, sample)"""
        return np.ascontiguousarray(self._rows().T, np.float64)

    def _rows(self) -> Floats:
        """(sample, channel), as stored and without a copy."""
        return np.frombuffer(self.samples, "<f4").reshape(self.count, 3 * len(self.sensors))

    def between(self, start_utc_s: float, end_utc_s: float) -> "Trace":
        """As much of that time as the trace holds, which may be nothing."""
        first, last = (
            min(max(round((utc_s - self.start_utc_s) * self.rate_hz), 0), self.count)
            for utc_s in (start_utc_s, end_utc_s)
        )
        return self.part(first, last)

    def coarser(self, length: int) -> "Trace":
        """The means of that many samples at a time. One that is missing spoils its mean."""
        means = blocks(self._rows().T, length).mean(axis=2, dtype=np.float64)
        return replace(
            self,
            rate_hz=self.rate_hz / length,
            start_utc_s=self.start_utc_s + (length - 1) / 2 / self.rate_hz,
            samples=means.T.astype("<f4").tobytes(),
        )

    def part(self, first: int, last: int) -> "Trace":
        row = 12 * len(self.sensors)
        return replace(
            self,
            start_utc_s=self.start_utc_s + first / self.rate_hz,
            samples=self.samples[first * row : last * row],
        )


def unserved_sensors(house: House, sensors: list[str]) -> list[str]:
    """The house's sensors that need a channel which none of these gives."""
    given = {name.casefold() for name in channel_names(sensors)}
    return [
        sensor.name
        for sensor in house.sensors
        if any(sensor.channel(axis)[0].casefold() not in given for axis in "xyz")
    ]


def ground_sensors(house: House, names: tuple[str, ...]) -> list[str]:
    """Those of the nodes' sensors whose channels the house puts on its foundation."""
    owners = {chip for sensor in house.sensors if sensor.level == 0 for chip in chips_of(sensor)}
    return [name for name in names if name.casefold() in owners]


def chips_of(sensor: Sensor) -> set[str]:
    """The nodes' sensors, casefolded, whose channels one of the house's sensors reads."""
    return {sensor.channel(axis)[0].rpartition("_")[0].casefold() for axis in "xyz"}


def channel_names(sensors: Sequence[str]) -> tuple[str, ...]:
    return tuple(f"{sensor}_{axis}" for sensor in sensors for axis in "xyz")


def join(pieces: Sequence[Trace]) -> Trace:
    """Consecutive pieces as one, dated by the last: a clock that stepped was wrong before."""
    last = pieces[-1]
    starts_s, before_s = [], 0.0
    for piece in pieces:
        starts_s.append(piece.start_utc_s - before_s)
        before_s += piece.duration_s
    # The middle bound of those since the source last changed: a lost query moves no clock.
    alike = [p.clock for p in pieces if _origin(p.clock) == _origin(last.clock)]
    alike.sort(key=lambda clock: clock.reference_error_s or clock.error_s or 0.0)
    clock = replace(
        alike[len(alike) // 2],
        sampling_error_s=max(piece.clock.sampling_error_s for piece in pieces),
        wander_s=max(starts_s) - min(starts_s) + max(piece.clock.wander_s for piece in pieces),
    )
    return replace(
        last,
        start_utc_s=starts_s[-1],
        samples=b"".join(piece.samples for piece in pieces),
        clipped=tuple(sorted({name for piece in pieces for name in piece.clipped})),
        clock=clock,
    )


def _origin(clock: ClockStamp) -> tuple[TimeSource, str | None]:
    return clock.source, clock.reference
