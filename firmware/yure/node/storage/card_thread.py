"""Writes for the thread that samples, which must not wait: a card can stall for seconds."""

import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from yure.node.storage.state import StateFolder

_log = logging.getLogger(__name__)


class CardThread:
    """Does what it is given, in order."""

    def __init__(self, state: StateFolder) -> None:
        self._state = state
        self._thread = ThreadPoolExecutor(1, "card")

    @property
    def is_failing(self) -> bool:
        return self._state.fault is not None

    def write(self, save: Callable[[], None]) -> Future[None]:
        """An OSError becomes the state folder's fault."""
        return self.call(self._write, save)

    def call(self, function: Callable[..., None], *args: object) -> Future[None]:
        future = self._thread.submit(function, *args)
        future.add_done_callback(_log_failure)
        return future

    def flush(self) -> None:
        self._thread.submit(lambda: None).result()

    def _write(self, save: Callable[[], None]) -> None:
        with self._state.writing():
            save()


def _log_failure(done: Future[None]) -> None:
    if error := done.exception():
        _log.error("something was not stored", exc_info=error)
