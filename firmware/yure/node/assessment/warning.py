"""Judges the house while it shakes, on a thread of its own.

It works in the node's own process, because a small board takes longer to start the worker than a
near earthquake takes to wreck a house.
"""

import importlib
import logging
import threading
from collections.abc import Callable

from yure.model.house import House
from yure.model.summary import Summary
from yure.node.assessment.judge import Judge
from yure.node.recording.recorder import SoFar
from yure.node.status.journal import Journal
from yure.node.status.still_checks import StillChecks

_log = logging.getLogger(__name__)


class EarlyWarning:
    """`send_red` gets the summary of an event as soon as it is red."""

    def __init__(
        self,
        journal: Journal,
        house: Callable[[], House | None],
        judge: Judge,
        still: StillChecks,
        send_red: Callable[[Summary], None] | None,
    ) -> None:
        self._journal, self._house, self._judge = journal, house, judge
        self._still, self._send_red = still, send_red
        self._changed = threading.Condition()
        self._asked: tuple[str, SoFar] | None = None

    def ask(self, event: str, so_far: SoFar) -> None:
        """Replaces a request that has not been taken up."""
        with self._changed:
            self._asked = event, so_far
            self._changed.notify_all()

    def run(self, stop: threading.Event) -> None:
        importlib.import_module("yure.analysis.event.live")  # now, while there is time
        while not stop.is_set():
            self.work_off()
            with self._changed:
                self._changed.wait_for(lambda: self._asked or stop.is_set())

    def wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def wait_until_idle(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._asked is None)

    def work_off(self) -> None:
        if (asked := self._asked) is None:
            return
        try:
            self._judge_so_far(*asked)
        except Exception as error:  # the final verdict is still to come
            _log.warning("event %s cannot be judged yet: %r", asked[0], error)
        with self._changed:
            if self._asked is asked:
                self._asked = None
                self._changed.notify_all()

    def _judge_so_far(self, event: str, so_far: SoFar) -> None:
        house, latched = self._house(), self._journal.finding(event)
        if house is None or (latched and latched.status == "red"):
            return
        yellow = latched is not None and latched.status == "yellow"
        summary = self._judge.so_far(house, event, *so_far(), self._still.lean(house), yellow)
        if summary is None or (latched and latched.status == summary.result.verdict):
            return
        if self._journal.latch(event, summary.result):
            _log.info("event %s: first verdict %s", event, summary.result.verdict)
            if self._send_red and summary.result.verdict == "red":
                self._send_red(summary)
