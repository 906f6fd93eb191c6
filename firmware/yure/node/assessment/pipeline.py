"""From a recorded event to the lamp and the outbox, on a thread of its own."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from yure.link.keys import NodeKey
from yure.model.house import House
from yure.model.record import Record
from yure.model.result import Result
from yure.model.summary import ClockQuality, Summary
from yure.node.assessment import tasks
from yure.node.assessment.lamp_state import LampState
from yure.node.peers.client import Peer, traces_beside
from yure.node.storage.calibration import Calibration
from yure.node.storage.events import EventStore, StoredEvent
from yure.node.storage.outbox import Outbox
from yure.node.storage.state import StateFolder
from yure.node.traces.assembly import PeerTrace, Recording, event_record
from yure.node.worker import Worker, WorkerError
from yure.wording.notes import Note, note

_ANALYSIS_S = 300.0
_EARLY_ANALYSIS_S = 30.0
_RETRY_S = 2.0
_REVISED_EVENTS = 100  # how far back a late peer is asked after a start
_MOST_UNSAVED = 20

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stores:
    state: StateFolder
    events: EventStore
    outbox: Outbox
    lamp_state: LampState
    calibration: Calibration


class EventPipeline:
    """The lead's listener to its recorder. `work_off` does what the calls have queued."""

    def __init__(
        self,
        stores: Stores,
        key: NodeKey,
        house: Callable[[], House | None],
        peers: Sequence[Peer] = (),
        position_deg: Callable[[], tuple[float, float] | None] = lambda: None,
        unwired: tuple[str, ...] = (),
    ) -> None:
        self._stores = stores
        self._key = key
        self._house = house
        self._peers = peers
        self._position_deg = position_deg
        self._unwired = unwired
        self._worker = Worker()
        self._wake = threading.Event()
        self._judged = threading.Condition()
        self._shaking = False
        self._early: deque[tuple[str, Recording]] = deque(maxlen=1)
        self._recorded: deque[tuple[str, Recording | None]] = deque()  # None: it is on the card
        self._unsaved: deque[tuple[StoredEvent, Sequence[PeerTrace]]] = deque(maxlen=_MOST_UNSAVED)
        self._awaited: dict[str, set[str]] = {}  # event: peers
        self._recover()

    def shaking_began(self, event: str) -> None:
        self._stores.lamp_state.shaking_began(event)
        self._shaking = True
        self._wake.set()

    def shaking_eased(self, event: str, so_far: Recording) -> None:
        self._stores.lamp_state.shaking_eased()
        self._early.append((event, so_far))
        self._wake.set()

    def recorded(self, event: str, recording: Recording) -> None:
        self._recorded.append((event, recording))
        self._shaking = False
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
            self._worker.close()

    def wake(self) -> None:
        self._wake.set()

    def wait_until_idle(self) -> None:
        """Until each event recorded so far has been judged."""
        with self._judged:
            self._judged.wait_for(lambda: not self._recorded)

    def work_off(self, stop: threading.Event) -> None:
        """What `stop` leaves undone is on the card, and the next start takes it up."""
        house = self._house()
        self._save()
        while house is not None and not stop.is_set():
            if self._early:
                self._judge_early(house, *self._early.popleft())
            elif self._recorded:
                event, recording = self._recorded[0]
                try:
                    self._judge_new(house, event, recording)
                except Exception as error:  # whatever failed, an earthquake must not go unsaid
                    _log.exception("event %s cannot be judged", event)
                    self._publish_unknown(house, event, tasks.failure(repr(error)))
                finally:
                    with self._judged:
                        self._recorded.popleft()
                        self._judged.notify_all()
            elif self._shaking or not self._revise_one():
                break
        if self._shaking and not stop.is_set():
            self._warm_up()
        else:
            self._worker.close()

    def _recover(self) -> None:
        events, lamp_state = self._stores.events, self._stores.lamp_state
        for report in reversed(events.reports(None if lamp_state.was_lost else _REVISED_EVENTS)):
            if lamp_state.was_lost:
                lamp_state.add(report.event, report.result, report.summary.quality.cut_short)
            if report.awaited:
                self._awaited[report.event] = set(report.awaited)
        for event in reversed(events.ids()):
            if unsent := events.unsent_report(event):
                lamp_state.add(event, unsent.result, unsent.summary.quality.cut_short)
                self._unsaved.append((unsent, ()))
            elif events.is_unanalysed(event):
                self._recorded.append((event, None))

    def _judge_early(self, house: House, event: str, so_far: Recording) -> None:
        if any(event <= over for over, _ in list(self._recorded)):
            return  # its final verdict is due
        traces = traces_beside(self._peers, so_far.trace, fresh=True)
        calibration = self._stores.calibration
        record = event_record(house, so_far, traces, calibration.sensors, self._unwired)
        learnt = calibration.learnt(house, event)
        try:
            result = self._worker.call(
                tasks.judge_early, house, record, learnt, timeout_s=_EARLY_ANALYSIS_S
            )
        except WorkerError as error:
            _log.warning("event %s has no first verdict: %s", event, error)
        else:
            self._stores.lamp_state.add_first(event, result)
            _log.info("event %s: first verdict %s", event, result.verdict)

    def _judge_new(self, house: House, event: str, in_memory: Recording | None) -> None:
        recording = in_memory or self._stores.events.recording(event)
        if recording is None:
            self._publish_unknown(house, event, note("node.waveform_lost"))
            return
        traces = traces_beside(self._peers, recording.trace, fresh=in_memory is not None)
        heard = {trace.url for trace in traces}
        self._awaited[event] = {peer.url for peer in self._peers} - heard
        self._publish(self._report(house, event, 0, recording, traces), traces)

    def _revise_one(self) -> bool:
        """Completes an event with a peer that is back. False if there is none to complete."""
        events = self._stores.events
        for event, awaited in sorted(self._awaited.items(), reverse=True):
            peers = [peer for peer in self._peers if peer.url in awaited and peer.reachable]
            if not peers or self._unsaved:
                continue
            report, recording = events.report(event), events.recording(event)
            if report is None or recording is None:
                awaited.clear()
                continue
            late = traces_beside(peers, recording.trace, fresh=False)
            awaited.difference_update(trace.url for trace in late)
            if any(peer.trace.count for peer in late):
                by_url = {trace.url: trace for trace in (*events.peer_traces(event), *late)}
                traces = list(by_url.values())
                revised = self._report(report.house, event, report.revision + 1, recording, traces)
                self._publish(revised, traces)
                return True
        self._awaited = {event: urls for event, urls in self._awaited.items() if urls}
        return False

    def _report(
        self,
        house: House,
        event: str,
        revision: int,
        recording: Recording,
        traces: Sequence[PeerTrace],
    ) -> StoredEvent:
        gains = self._stores.calibration.sensors
        record = event_record(house, recording, traces, gains, self._unwired)
        result, summary = self._analyse(house, event, record)
        clock = recording.trace.clock
        summary = replace(
            summary,
            node=self._key.node_id,
            event=event,
            revision=revision,
            clock=ClockQuality(clock.source, clock.error_s),
            position_deg=summary.position_deg or self._position_deg(),
        )
        awaited = tuple(sorted(self._awaited.get(event, ())))
        return StoredEvent(house, result, summary, gains, self._unwired, awaited)

    def _analyse(self, house: House, event: str, record: Record) -> tuple[Result, Summary]:
        learnt = self._stores.calibration.learnt(house, event)
        for attempt in ("first", "second"):  # the first may have met a passing lack of memory
            try:
                return self._worker.call(tasks.judge, house, record, learnt, timeout_s=_ANALYSIS_S)
            except WorkerError as error:
                _log.error("event %s: the %s analysis failed: %s", event, attempt, error)
                cause = str(error)
        return tasks.unknown(house, tasks.failure(cause), record)

    def _publish_unknown(self, house: House, event: str, reason: Note) -> None:
        result, summary = tasks.unknown(house, reason)
        summary = replace(summary, node=self._key.node_id, event=event)
        self._publish(StoredEvent(house, result, summary), ())

    def _publish(self, report: StoredEvent, traces: Sequence[PeerTrace]) -> None:
        """The lamp first, since it needs no card."""
        cut_short = report.summary.quality.cut_short
        self._stores.lamp_state.add(report.event, report.result, cut_short)
        _log.info("event %s, revision %d: %s", report.event, report.revision, report.result.verdict)
        self._unsaved.append((report, traces))
        self._save()

    def _save(self) -> None:
        """Each step can be repeated, so a cut or a full card only delays the rest."""
        if not self._unsaved:
            return
        stores = self._stores
        with stores.state.writing():
            if stores.state.fault:
                stores.events.make_room(keep_unanalysed=True)
            while self._unsaved:
                report, traces = self._unsaved[0]
                stores.events.save(report, traces)
                stores.outbox.add(report.summary, self._key)
                stores.lamp_state.save()
                stores.calibration.learn(report.house, report.event, report.result)
                stores.events.mark_sent(report.event)
                self._unsaved.popleft()
            stores.events.make_room(keep_unanalysed=True)

    def _warm_up(self) -> None:
        try:
            self._worker.call(tasks.warm_up, timeout_s=_EARLY_ANALYSIS_S)
        except WorkerError as error:
            _log.warning("the analysis does not start: %s", error)
