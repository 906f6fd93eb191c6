"""The last ten minutes of this node's samples, in memory so that a quiet day spares the card."""

import math
import threading
from collections import deque

import numpy as np

from yure.arrays import Bools
from yure.node.sampling.sampler import Block
from yure.node.timekeeping import Timekeeper
from yure.node.traces.trace import ClockStamp, Trace, channel_names

RING_S = 620.0


class Ring:
    """Counts in samples of the monotonic clock, and dates them only as they are taken out."""

    def __init__(self, sensors: tuple[str, ...], rate_hz: float, keeper: Timekeeper) -> None:
        self.sensors = sensors
        self.rate_hz = rate_hz
        self.start = self.end = 0  # of the samples that it holds
        # On a peer. The old ones too, since chrony is a few seconds behind a change.
        self.lead_addresses: set[str] = set()
        self._keeper = keeper
        self._rows = np.empty((round(RING_S * rate_hz), len(sensors), 3), "<f4")
        self._clipped: deque[tuple[int, int, Bools]] = deque()
        self._sampling_error_s = 0.0
        self._lock = threading.Lock()

    def add(self, block: Block) -> None:
        end = block.index + block.values.shape[2]
        errors_s = block.timing_error_s[~np.isnan(block.values).all(axis=(1, 2))]
        with self._lock:
            self._rows[np.arange(block.index, end) % len(self._rows)] = block.values.transpose(
                2, 0, 1
            )
            start = self.start if self.start < self.end == block.index else block.index
            self.start, self.end = max(start, end - len(self._rows)), end
            self._sampling_error_s = float(errors_s.max(initial=0.0))
            if block.clipped.any():
                self._clipped.append((block.index, end, block.clipped))
            while self._clipped and self._clipped[0][1] <= self.start:
                self._clipped.popleft()

    def trace(self, start: int, end: int) -> Trace:
        """As many of those samples as the ring holds."""
        with self._lock:
            start, end = max(start, self.start), min(end, self.end)
            rows = self._rows[np.arange(start, max(start, end)) % len(self._rows)]
            clipped = np.zeros((len(self.sensors), 3), bool)
            for first, last, flags in self._clipped:
                if first < end and last > start:
                    clipped |= flags
        names = channel_names(self.sensors)
        return Trace(
            self.sensors,
            self.rate_hz,
            start / self.rate_hz + self._keeper.utc_offset_s(),
            rows.tobytes(),
            tuple(names[row] for row in np.flatnonzero(clipped)),
            self.stamp(),
        )

    def stamp(self) -> ClockStamp:
        status = self._keeper.status()
        return ClockStamp(
            status.source,
            status.error_s,
            status.reference,
            status.reference_error_s,
            self._sampling_error_s,
            follows_lead=status.reference in self.lead_addresses,
        )

    def between(self, start_utc_s: float, end_utc_s: float) -> Trace:
        offset_s = self._keeper.utc_offset_s()
        return self.trace(
            math.floor((start_utc_s - offset_s) * self.rate_hz),
            math.ceil((end_utc_s - offset_s) * self.rate_hz),
        )

    def latest(self, duration_s: float) -> Trace:
        end = self.end
        return self.trace(end - round(duration_s * self.rate_hz), end)
