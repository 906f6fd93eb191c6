"""Background work, a thread each, so that no failure in one reaches the recording."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Self

_LONGEST_PAUSE_S = 300.0
_STOP_S = 10.0

_log = logging.getLogger(__name__)

Job = Callable[[threading.Event], object]


class Jobs:
    """A job runs until the event that it is given is set. If it raises, it is started again."""

    def __init__(self) -> None:
        self._stop = threading.Event()
        self._threads: list[threading.Thread] = []
        self._wakes: list[Callable[[], None]] = []

    def start(self, name: str, job: Job, wake: Callable[[], None] | None = None) -> None:
        """`wake` ends a wait of the job on something other than that event."""
        thread = threading.Thread(target=self._keep_up, args=(name, job), name=name, daemon=True)
        thread.start()
        self._threads.append(thread)
        if wake:
            self._wakes.append(wake)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        for wake in self._wakes:
            wake()
        deadline_s = time.monotonic() + _STOP_S
        for thread in self._threads:
            thread.join(max(0.0, deadline_s - time.monotonic()))

    def _keep_up(self, name: str, job: Job) -> None:
        pause_s = 1.0
        while not self._stop.is_set():
            try:
                job(self._stop)
                return
            except Exception:
                _log.exception("%s failed; it starts again in %.0f s", name, pause_s)
                self._stop.wait(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
