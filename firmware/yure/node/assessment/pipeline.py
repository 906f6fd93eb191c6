"""From a recorded event to its last revision, on a thread of its own."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Sequence

from msgspec.structs import replace

from yure.link.keys import NodeKey
from yure.model.house import House
from yure.model.lean import PLUMB
from yure.model.result import Verdict
from yure.node import memory
from yure.node.assessment import tasks
from yure.node.assessment.judge import Judge
from yure.node.assessment.publisher import JudgedEvent, Publisher, Stores
from yure.node.assessment.retrieval import Retrieval
from yure.node.assessment.warning import EarlyWarning
from yure.node.peers.client import Peer
from yure.node.recording.recorder import SoFar
from yure.node.status.history import event_finding
from yure.node.status.still_checks import StillChecks
from yure.node.storage.events import StoredEvent
from yure.node.traces.assembly import Recording
from yure.verdict.status import holding_revisions
from yure.wording.notes import Note, note

_RETRY_S = 2.0

_log = logging.getLogger(__name__)


class EventPipeline:
    """The lead's listener to its recorder. `work_off` does what the calls have queued.

    With `send_early`, a red from during the shaking goes to the outbox as a summary of its own.
    """

    def __init__(
        self,
        stores: Stores,
        key: NodeKey,
        house: Callable[[], House | None],
        judge: Judge,
        still: StillChecks,
        peers: Sequence[Peer] = (),
        send_early: bool = False,
    ) -> None:
        self.judge = judge
        self._stores, self._house, self._still = stores, house, still
        self._publisher: Publisher = Publisher(stores, key, lambda: self._retrieval.save())
        self._retrieval = Retrieval(stores, self._publisher, peers)
        send_red = self._publisher.send_early if send_early else None
        self.warning = EarlyWarning(stores.journal, house, judge, still, send_red)
        self._wake = threading.Event()
        self._judged = threading.Condition()
        self._shaking: str | None = None
        self._recorded: deque[tuple[str, Recording | None]] = deque()  # None: it is on the card
        self._recover()

    def shaking_began(self, event: str) -> None:
        self._stores.journal.event_began(event)
        self._shaking = event
        self._wake.set()

    def shaking_goes_on(self, event: str, so_far: SoFar) -> None:
        self.warning.ask(event, so_far)

    def recorded(self, event: str, recording: Recording) -> None:
        self._recorded.append((event, recording))
        if self._shaking == event:
            self._shaking = None
        self._wake.set()

    def run(self, stop: threading.Event) -> None:
        with self._stores.state.writing():
            self._stores.events.make_room(keep_unanalysed=True)
        try:
            while not stop.is_set():
                self._wake.clear()
                self.work_off(stop)
                self._wake.wait(_RETRY_S)
        finally:
            self.judge.worker.close()

    def wake(self) -> None:
        self._wake.set()

    def wait_until_idle(self) -> None:
        """Until all the shaking so far has been judged."""
        self.warning.wait_until_idle()
        with self._judged:
            self._judged.wait_for(lambda: not self._recorded)

    def work_off(self, stop: threading.Event) -> None:
        """What `stop` leaves undone is on the card, and the next start takes it up."""
        house = self._house()
        self._publisher.save()
        while house is not None and not stop.is_set():
            if self._recorded:
                memory.give_back()  # before the worker needs it
                self._judge_next(house)
                memory.give_back()
            elif self._shaking or not self._revise_one(house):
                break
        if self._shaking and not stop.is_set():
            self.judge.warm_up()
        else:
            self.judge.worker.close()

    def _recover(self) -> None:
        events, journal = self._stores.events, self._stores.journal
        for event in sorted({*events.ids(), *journal.facts.unjudged}):
            if unsent := events.unsent_report(event):
                self._retrieval.expect(unsent)
                self._publisher.publish(JudgedEvent(unsent))
            elif event in journal.facts.unjudged and (report := events.report(event)):
                journal.event_judged(event, report.revision, report.result)
            elif event in journal.facts.unjudged or events.is_unanalysed(event):
                journal.event_began(event, journal.clock.started_utc_s - 0.5)
                self._recorded.append((event, None))

    def _judge_next(self, house: House) -> None:
        event, in_memory = self._recorded[0]
        revision = int(self._stores.outbox.is_early(event))
        try:
            recording = in_memory or self._stores.events.recording(event)
            if recording is None:
                self._publish_unknown(house, event, revision, note("node.waveform_lost"))
                return
            traces, awaited = self._retrieval.beside(recording, fresh=in_memory is not None)
            prior = self._still.lean(house)
            report = self.judge.report(house, event, revision, recording, traces, prior)
            result = self._still.event_judged(house, event, report.result)
            report = _with_verdict(report, result.verdict, result.reasons)
            self._publish(JudgedEvent(replace(report, awaited=awaited), recording, traces))
        except Exception as error:  # whatever failed, an earthquake must not go unsaid
            _log.exception("event %s cannot be judged", event)
            self._publish_unknown(house, event, revision, tasks.failure(repr(error)))
        finally:
            with self._judged:
                self._recorded.popleft()
                self._judged.notify_all()

    def _revise_one(self, house: House) -> bool:
        """Judges what a peer that is back has to add. False if there is nothing."""
        found = self._retrieval.next()
        if found is None:
            return False
        # An event from while this node was off left a lean that has been counted already.
        event, revision, prior = found.event, 0, PLUMB
        if old := found.report:
            house, revision, prior = old.house, old.revision + 1, old.prior
        report = self.judge.report(house, event, revision, found.recording, found.traces, prior)
        report = replace(report, awaited=found.awaited)
        self._publish(JudgedEvent(report, found.recording, found.traces))
        return True

    def _publish_unknown(self, house: House, event: str, revision: int, reason: Note) -> None:
        report = self.judge.unknown(house, event, revision, reason)
        self._still.event_judged(house, event, report.result)
        self._publish(JudgedEvent(report))

    def _publish(self, judged: JudgedEvent) -> None:
        """What was proved during the shaking stays the event's verdict, unless it is taken back."""
        report = judged.report
        latched = self._stores.journal.finding(report.event)
        if latched and latched.provisional:
            final = event_finding(report.event, report.revision, report.result, 0.0, 0.0)
            if holding_revisions([latched, final]) == [latched]:
                verdict: Verdict = "red" if latched.status == "red" else "yellow"
                report = _with_verdict(report, verdict, latched.reasons)
        self._retrieval.expect(report)
        self._publisher.publish(JudgedEvent(report, judged.recording, judged.traces))


def _with_verdict(report: StoredEvent, verdict: Verdict, reasons: tuple[Note, ...]) -> StoredEvent:
    brief = replace(report.summary.result, verdict=verdict, reasons=reasons)
    result = replace(report.result, verdict=verdict, reasons=reasons)
    return replace(report, result=result, summary=replace(report.summary, result=brief))
