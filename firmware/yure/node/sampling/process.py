"""The poller in a process of its own, which never waits on disk, network or analysis.

The parent writes the pickled set-up to the child's input, and then one byte per self-test. The
child writes deliveries, each after its length. It ends when its input closes.
"""

from __future__ import annotations

import gc
import logging
import os
import pickle
import select
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import msgspec

from yure.node.sampling.batch import Delivery
from yure.node.sampling.poller import Poller
from yure.node.sampling.settings import SensorSettings
from yure_hal.clock import SystemClock

if TYPE_CHECKING:
    from yure_hal.emulators.motion import Motion

log = logging.getLogger(__name__)

_DELIVERY_S = 0.1
_BACKLOG_S = 120.0  # what the child keeps for a parent that is held up
_PATIENCE_S = 1.0  # how long a block waits for a late child before it goes out as NaN
_START_S = 30.0
_HUNG_S = 5.0
_RESTART_S = 2.0
_REALTIME_PRIORITY = 10


class PollerProcess:
    """Starts the child, and replaces it when it dies or hangs."""

    def __init__(self, sensors: Sequence[SensorSettings], motions: Mapping[str, Motion]) -> None:
        self._setup = tuple(sensors), dict(motions)
        self._decoder = msgspec.msgpack.Decoder(Delivery)
        self._reached_s: float | None = None
        self._heard_s = float("-inf")
        self._child: subprocess.Popen[bytes] | None = None
        self._start()

    @property
    def turning(self) -> bool:
        return time.monotonic() - self._heard_s < _HUNG_S

    def collect(self, until_s: float) -> list[Delivery]:
        deliveries = []
        while self._reached_s is None or self._reached_s < until_s:
            starting = self._reached_s is None and self._child is not None
            delivery = self._next(self._give_up_s if starting else until_s + _PATIENCE_S)
            if delivery is None:
                self._reached_s = until_s
                self._supervise()
            else:
                self._reached_s = delivery.time_s
                deliveries.append(delivery)
        return deliveries

    def request_self_test(self) -> None:
        self._send(b"t")

    def close(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.kill()  # it holds nothing that needs saving
            with suppress(subprocess.TimeoutExpired):
                child.wait(_PATIENCE_S)
            for pipe in filter(None, (child.stdin, child.stdout)):
                pipe.close()

    def _start(self) -> None:
        self._received = bytearray()
        self._started_s = time.monotonic()
        self._give_up_s = self._started_s + _START_S
        try:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
        except OSError as error:
            log.error("The sampling process cannot start: %s", error)
        self._send(pickle.dumps(sys.path) + pickle.dumps(self._setup))

    def _supervise(self) -> None:
        now_s = time.monotonic()
        if self._child is not None and now_s > self._give_up_s:
            log.error("The sampling process hangs; starting another")
            self.close()
        if self._child is None and now_s > self._started_s + _RESTART_S:
            self._start()

    def _send(self, data: bytes) -> None:
        rest = memoryview(data)
        with suppress(BrokenPipeError):  # the next read finds out why
            while rest and self._child is not None and self._child.stdin is not None:
                rest = rest[self._child.stdin.write(rest) :]

    def _next(self, deadline_s: float) -> Delivery | None:
        while len(self._received) < (end := 4 + int.from_bytes(self._received[:4])):
            if not self._receive(max(deadline_s - time.monotonic(), 0)):
                return None
        delivery = self._decoder.decode(self._received[4:end])
        del self._received[:end]
        self._heard_s = time.monotonic()
        self._give_up_s = self._heard_s + _HUNG_S
        return delivery

    def _receive(self, timeout_s: float) -> bool:
        child = self._child
        if child is None or child.stdout is None:
            time.sleep(min(timeout_s, _RESTART_S))
            return False
        if not select.select([child.stdout], [], [], timeout_s)[0]:
            return False
        data = child.stdout.read(65536)
        if not data:
            self.close()
            log.error("The sampling process ended (status %s); starting another", child.returncode)
        self._received += data
        return bool(data)


class Handover:
    """Writes to a pipe without ever waiting. When too much piles up, the oldest is dropped."""

    def __init__(self, pipe: int, capacity: int) -> None:
        os.set_blocking(pipe, False)
        self._pipe = pipe
        self._waiting: deque[bytes] = deque(maxlen=capacity)
        self._begun = b""

    def send(self, message: bytes) -> None:
        self._waiting.append(len(message).to_bytes(4) + message)
        with suppress(BlockingIOError):
            # Catch up a little at a time, so that no poll is late.
            for _ in range(min(len(self._waiting), 20)):
                self._begun = self._begun or self._waiting.popleft()
                self._begun = self._begun[os.write(self._pipe, self._begun) :]


def _serve() -> None:
    # Ctrl-C and systemd signal the whole group; the parent still needs samples while it stops.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    handover = Handover(os.dup(1), round(_BACKLOG_S / _DELIVERY_S))
    os.dup2(2, 1)  # so that a library that prints cannot garble the deliveries
    sys.path[:] = pickle.load(sys.stdin.buffer)
    sensors, motions = pickle.load(sys.stdin.buffer)
    poller = Poller(sensors, SystemClock(), motions)
    gc.freeze()
    with suppress(AttributeError, OSError):  # allowed by LimitRTPRIO= in the service's unit
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_REALTIME_PRIORITY))
    while True:
        for delivery in poller.collect(time.monotonic() + _DELIVERY_S):
            handover.send(msgspec.msgpack.encode(delivery))
        if select.select([0], [], [], 0)[0]:
            if not os.read(0, 64):
                return
            poller.request_self_test()


if __name__ == "__main__":
    with suppress(BrokenPipeError, EOFError):  # the parent has gone
        _serve()
