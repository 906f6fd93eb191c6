"""Keeps one chip running, and numbers its samples."""

from collections.abc import Iterator

from yure.node.sampling.arrival_clock import ArrivalClock
from yure.node.sampling.batch import Batch, PollResult
from yure.node.sampling.sample_clock import SampleClock
from yure_hal.chip import Chip, FifoReading, SelfTest, Steps, T
from yure_hal.clock import Clock
from yure_hal.errors import HardwareError
from yure_hal.uart import SerialChip

_CHECK_S = 1.0
_SILENT_S = 0.3
_SETTLE_S = 2.0  # a fit that is still rough by then is used anyway, with its larger error
_FIRST_RETRY_S, _LAST_RETRY_S = 0.25, 16.0
_PROVEN_S = 5.0  # after working this long, a chip is retried promptly again
_LATE_STEP_S, _MAX_LATE_S = 5e-6, 0.4e-3


class Channel:
    """`step` does whatever is due and sets `due_s`. It never sleeps and never gives up."""

    def __init__(self, chip: Chip, place: str, clock: Clock, polled_instead: str | None) -> None:
        self.due_s = clock.monotonic()
        self._chip = chip
        self._place = place
        self._clock = clock
        self._polled_instead = polled_instead
        self._run: _Run | None = None
        self._batches: list[Batch] = []
        self._period_s: float | None = None
        self._fault: str | None = None
        self._temperature_c: float | None = None
        self._bad_frames = self._restarts = 0
        self._test_wanted = False
        self._test_result: SelfTest | None = None
        self._late_s = 0.0  # the median delay from asking for a poll to making it
        self._life = self._live()

    def step(self) -> None:
        self.due_s = next(self._life)

    def request_self_test(self) -> None:
        if self._fault is None:
            self._test_wanted = True
        else:
            self._test_result = SelfTest(error=self._fault)

    def report(self) -> PollResult:
        if self._run is not None:
            self._batches += self._run.take()
        news = (self._bad_frames, self._restarts, self._test_result)
        report = PollResult(
            self._batches, self._fault, self._temperature_c, self._polled_instead, *news
        )
        self._batches, self._bad_frames, self._restarts, self._test_result = [], 0, 0, None
        return report

    def _live(self) -> Iterator[float]:
        retry_s, planned = _FIRST_RETRY_S, False
        while True:
            started_s = self._clock.monotonic()
            try:
                yield from self._wait_on(self._chip.start())
                yield from self._sample(planned)
                self._test_result = yield from self._wait_on(self._chip.self_test())
                self._test_wanted, planned = False, True
            except HardwareError as error:
                self._fail(f"{self._place}: {error}")
                now_s, planned = self._clock.monotonic(), False
                if now_s - started_s > _PROVEN_S:
                    retry_s = _FIRST_RETRY_S
                yield now_s + retry_s
                retry_s = min(2 * retry_s, _LAST_RETRY_S)

    def _wait_on(self, steps: Steps[T]) -> Steps[T]:
        """Turns a driver's waits into due times."""
        while True:
            try:
                wait_s = next(steps)
            except StopIteration as stop:
                result: T = stop.value
                return result
            yield self._clock.monotonic() + wait_s

    def _sample(self, planned: bool) -> Iterator[float]:
        heard_s = checked_s = self._clock.monotonic()
        run = self._begin_run(heard_s, planned)
        while not self._test_wanted:
            wanted_s = run.next_poll_s(self._clock.monotonic()) - self._late_s
            yield wanted_s
            reading = self._chip.poll()
            now_s = reading.after_s
            self._learn_lateness((reading.before_s + now_s) / 2 - wanted_s)
            self._bad_frames += reading.bad_frames
            if reading.data:
                heard_s, self._fault = now_s, None
            elif now_s - heard_s > 3 * run.fit.period_s and not reading.bad_frames:
                self._check()
            if now_s - heard_s > _SILENT_S and not (reading.lost and run.placed):
                raise HardwareError("the chip answers but sends no good samples; check its clock")
            if not run.add(reading):
                run = self._begin_run(now_s, planned=False)
            if now_s - checked_s > _CHECK_S:
                checked_s = now_s
                self._check()
        self._end_run()

    def _check(self) -> None:
        try:
            self._chip.check()
        except HardwareError:
            self._chip.check()  # one flipped bit is not worth the gap that a restart leaves
            self._bad_frames += 1
        if (temperature_c := self._chip.temperature_c()) is not None:
            self._temperature_c = temperature_c

    def _learn_lateness(self, late_s: float) -> None:
        """Small equal steps towards each value settle on the median, whatever the outliers."""
        step_s = _LATE_STEP_S if late_s > self._late_s else -_LATE_STEP_S
        self._late_s = min(max(self._late_s + step_s, 0.0), _MAX_LATE_S)

    def _begin_run(self, start_s: float, planned: bool) -> "_Run":
        self._end_run()
        stream = self._chip.stream
        if isinstance(self._chip, SerialChip):
            fit: SampleClock = ArrivalClock(start_s, 1 / stream.rate_hz, self._chip.jitter_s)
        else:
            fit = SampleClock(start_s, self._period_s or 1 / stream.rate_hz, bool(self._period_s))
        self._run = _Run(fit, stream.sample_bytes, stream.poll_samples, start_s, planned)
        return self._run

    def _end_run(self) -> None:
        if self._run is not None:
            self._batches += self._run.take()
            if self._run.fit.settled:
                self._period_s = self._run.fit.period_s
        self._run = None

    def _fail(self, fault: str) -> None:
        self._restarts += self._run is not None
        self._end_run()
        self._fault, self._temperature_c = fault, None
        if self._test_wanted:
            self._test_wanted, self._test_result = False, SelfTest(error=fault)


class _Run:
    """Samples that share one numbering. A loss leaves a hole of the right length in it."""

    def __init__(
        self, fit: SampleClock, sample_bytes: int, poll_samples: int, start_s: float, planned: bool
    ) -> None:
        self.fit = fit
        self.placed = True  # false from a loss until its length is known
        self._sample_bytes = sample_bytes
        self._poll_samples = poll_samples
        self._start_s = start_s
        self._planned = planned
        self._timed = False
        self._next = 0
        self._pieces: list[tuple[int, bytearray]] = []
        self._unplaced = b""
        self._doubtful = 0
        self._early: tuple[int, FifoReading] | None = None

    def next_poll_s(self, now_s: float) -> float:
        if not self.placed:
            return self.fit.between_samples_s(now_s + self.fit.period_s / 8)
        poll_s = self.fit.poll_time_s(self._next + self._poll_samples - 1)
        # A rough fit must neither spin nor let the chip's buffer overflow.
        latest_s = now_s + (self._poll_samples + 0.5) * self.fit.period_s
        return min(max(poll_s, now_s + self.fit.period_s / 4), latest_s)

    def add(self, reading: FifoReading) -> bool:
        """False if the count is lost for good, so that a new run must begin."""
        if reading.lost:
            self.placed, self._unplaced, self._doubtful = False, b"", reading.doubtful
        if self.placed:
            self._append(self._next, reading.data)
        elif not self.fit.can_count(reading.after_s):
            return False
        else:
            self._place(reading)
        if self.placed and reading.complete:
            self._observe(reading)
        overdue = reading.after_s - self._start_s > _SETTLE_S
        self._timed = self._timed or self.fit.settled or overdue
        return True

    def take(self) -> list[Batch]:
        """The samples so far; none until the fit is good enough to time them."""
        if not self._timed:
            return []
        fit, pieces, self._pieces = self.fit, self._pieces, []
        timing = (fit.time_s - fit.sample * fit.period_s, fit.period_s)
        run = (self._start_s, self._planned)
        return [
            Batch(*run, first, bytes(data), *timing, fit.error_s(first)) for first, data in pieces
        ]

    def _observe(self, reading: FifoReading) -> None:
        """An empty poll counts only once a sample has followed it: the chip may have stopped."""
        early, self._early = self._early, None
        if not reading.data:
            self._early = (self._next - 1, reading)
            return
        if early and reading.after_s - early[1].before_s < 2 * self.fit.period_s:
            self.fit.observe(*early)
        self.fit.observe(self._next - 1, reading)

    def _place(self, reading: FifoReading) -> None:
        """Numbers the samples after a loss backwards, from one whose number the time gives."""
        self._unplaced += reading.data
        newest = self.fit.newest(reading) if reading.complete else None
        if newest is None:
            return
        first = max(newest + 1 - len(self._unplaced) // self._sample_bytes, self._next)
        skipped = self._doubtful if first > self._next else 0
        self._append(first + skipped, self._unplaced[skipped * self._sample_bytes :])
        self.placed = True

    def _append(self, first: int, data: bytes) -> None:
        start, last = self._pieces[-1] if self._pieces else (-1, bytearray())
        if start + len(last) // self._sample_bytes == first:
            last += data
        elif data:
            self._pieces.append((first, bytearray(data)))
        self._next = first + len(data) // self._sample_bytes
