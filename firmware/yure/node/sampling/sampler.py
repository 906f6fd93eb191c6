"""Blocks of every sensor's samples on one even grid."""

import math
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from yure.arrays import Bools, Floats
from yure.model.heartbeat import SensorHealth
from yure.node.sampling.batch import Delivery
from yure.node.sampling.poller import Poller
from yure.node.sampling.process import PollerProcess
from yure.node.sampling.resampler import ChannelResampler
from yure.node.sampling.settings import SensorSettings
from yure_hal.chip import SelfTest
from yure_hal.clock import Clock, SystemClock
from yure_hal.emulators.base import EmulatedChip
from yure_hal.emulators.motion import Motion

RATE_HZ = 100.0
_WARM_UP_S = 2.4
_SELF_TEST_S = 10.0


@dataclass(frozen=True, eq=False)
class Block:
    index: int  # grid point k lies at the monotonic time k / rate_hz
    values: Floats  # (sensor, axis, sample) in m/s², gravity included, NaN where missing
    clipped: Bools  # (sensor, axis)
    timing_error_s: Floats  # per sensor, against the monotonic clock; NaN without samples
    utc_offset_s: float  # the system's UTC minus the monotonic time
    rate_hz: float = RATE_HZ

    @property
    def start_s(self) -> float:
        return self.index / self.rate_hz

    @property
    def end_s(self) -> float:
        return float((self.index + self.values.shape[2]) / self.rate_hz)


class BatchSource(Protocol):
    @property
    def turning(self) -> bool: ...

    def collect(self, until_s: float) -> list[Delivery]: ...

    def request_self_test(self) -> None: ...

    def close(self) -> None: ...


class Sampler:
    """One thread calls `read`; any thread may call `health` and `self_test`."""

    rate_hz = RATE_HZ

    def __init__(
        self, sensors: Sequence[SensorSettings], source: BatchSource, clock: Clock, block_s: float
    ) -> None:
        self.names = tuple(sensor.name for sensor in sensors)
        self.clock = clock
        self.emulators: Mapping[str, EmulatedChip] = {}
        self._source = source
        self._tracks = [ChannelResampler(sensor, RATE_HZ) for sensor in sensors]
        self._lag_s = max(track.lag_s for track in self._tracks)
        self._count = max(round(block_s * RATE_HZ), 1)
        self._index: int | None = None
        self._lock = threading.Lock()
        self._test: Future[dict[str, SelfTest]] | None = None
        self._test_results: dict[str, SelfTest] = {}
        self._test_start_s: float | None = None

    @classmethod
    def in_process(
        cls,
        sensors: Sequence[SensorSettings],
        clock: Clock,
        motions: Mapping[str, Motion] | None = None,
        block_s: float = 0.2,
    ) -> Self:
        """Polls the chips during `read` only. On a simulated clock it runs as fast as it can."""
        poller = Poller(sensors, clock, motions or {})
        sampler = cls(sensors, poller, clock, block_s)
        sampler.emulators = poller.emulators
        return sampler

    @classmethod
    def in_own_process(
        cls, sensors: Sequence[SensorSettings], motions: Mapping[str, Motion] | None = None
    ) -> Self:
        """Polls the chips in a child process, which carries on whatever this one is doing."""
        return cls(sensors, PollerProcess(sensors, motions or {}), SystemClock(), block_s=0.2)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def turning(self) -> bool:
        """Whether the polling loop is alive, with or without sensors that answer."""
        return self._source.turning

    def read(self) -> Block:
        """Waits for the next block. No index is ever skipped: what was not measured is NaN."""
        index = self._warm_up() if self._index is None else self._index
        self._index = index + self._count
        self._collect(self._index / RATE_HZ + self._lag_s)
        values = np.full((len(self._tracks), 3, self._count), np.nan)
        clipped = np.zeros(values.shape[:2], dtype=np.bool_)
        with self._lock:
            errors_s = [
                track.fill(index, values[row], clipped[row])
                for row, track in enumerate(self._tracks)
            ]
        if self._test is not None:
            self._run_self_test(self._test)
        return Block(index, values, clipped, np.array(errors_s), self.clock.utc_offset_s())

    def health(self) -> tuple[SensorHealth, ...]:
        with self._lock:
            return tuple(track.health() for track in self._tracks)

    def self_test(self) -> Future[dict[str, SelfTest]]:
        """Has every chip test itself, during the next reads. Meanwhile they give NaN."""
        with self._lock:
            self._test = self._test or Future()
            return self._test

    def close(self) -> None:
        self._source.close()
        if self._test is not None:
            self._end_self_test(self._test, "the node has stopped")

    def _warm_up(self) -> int:
        """Waits until each chip's samples can be timed, and returns the first grid index."""
        self._collect(self.clock.monotonic())
        begun_s = now_s = self.clock.monotonic()
        while now_s < begun_s + _WARM_UP_S and any(t.start_s is None for t in self._tracks):
            now_s += 0.1
            self._collect(now_s)
        starts_s = (track.start_s for track in self._tracks)
        return math.ceil(max(begun_s, *(s for s in starts_s if s is not None), 0) * RATE_HZ)

    def _collect(self, until_s: float) -> None:
        deliveries = self._source.collect(until_s)
        with self._lock:
            for delivery in deliveries:
                for name, track, report in zip(
                    self.names, self._tracks, delivery.reports, strict=True
                ):
                    track.add(report)
                    if report.self_test is not None:
                        self._test_results[name] = report.self_test

    def _run_self_test(self, test: Future[dict[str, SelfTest]]) -> None:
        now_s = self.clock.monotonic()
        if self._test_start_s is None:
            self._test_start_s, self._test_results = now_s, {}
            self._source.request_self_test()
        elif (
            len(self._test_results) == len(self.names) or now_s > self._test_start_s + _SELF_TEST_S
        ):
            self._end_self_test(test, "the sampling process did not answer")

    def _end_self_test(self, test: Future[dict[str, SelfTest]], unanswered: str) -> None:
        with self._lock:
            self._test = self._test_start_s = None
        results = {n: self._test_results.get(n, SelfTest(error=unanswered)) for n in self.names}
        self._test_results = {}
        if test.set_running_or_notify_cancel():
            test.set_result(results)
