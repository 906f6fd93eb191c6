"""Takes a verdict to the journal, which needs no card, and then to the card and the outbox."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from yure.link.keys import NodeKey
from yure.model.summary import Summary
from yure.node.status.journal import Journal
from yure.node.storage.calibration import Calibration
from yure.node.storage.events import EventStore, StoredEvent, report_worth
from yure.node.storage.outbox import Outbox
from yure.node.storage.state import StateFolder
from yure.node.traces.assembly import PeerTrace, Recording

_MOST_UNSAVED = 20

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stores:
    state: StateFolder
    events: EventStore
    outbox: Outbox
    journal: Journal
    calibration: Calibration


@dataclass(frozen=True)
class JudgedEvent:
    report: StoredEvent
    recording: Recording | None = None
    traces: Sequence[PeerTrace] = ()


class Publisher:
    """For one thread. `also_save` runs before an event counts as dealt with, and may raise."""

    def __init__(self, stores: Stores, key: NodeKey, also_save: Callable[[], None]) -> None:
        self._stores, self._key, self._also_save = stores, key, also_save
        self._unsaved: dict[str, JudgedEvent] = {}

    @property
    def unsaved(self) -> list[str]:
        return list(self._unsaved)

    def judged(self, event: str) -> JudgedEvent | None:
        """From memory while the card takes no writes."""
        events = self._stores.events
        if event in self._unsaved or (report := events.report(event)) is None:
            return self._unsaved.get(event)
        return JudgedEvent(report, events.recording(event), events.peer_traces(event))

    def publish(self, judged: JudgedEvent) -> None:
        report = judged.report
        self._stores.journal.event_judged(report.event, report.revision, report.result)
        _log_verdict(report.summary)
        self._unsaved[report.event] = judged
        self.save()
        if len(self._unsaved) > _MOST_UNSAVED:
            del self._unsaved[
                min(self._unsaved, key=lambda e: report_worth(self._unsaved[e].report))
            ]

    def send_early(self, summary: Summary) -> None:
        """A summary of an event that is still being recorded."""
        _log_verdict(summary)
        with self._stores.state.writing():
            self._stores.outbox.add(summary, self._key)

    def save(self) -> None:
        """Each step can be repeated, so a cut or a full card only delays the rest."""
        stores = self._stores
        if not (self._unsaved or stores.outbox.needs_saving):
            return
        with stores.state.writing():
            if stores.state.fault:
                stores.events.make_room(keep_unanalysed=True)
            stores.outbox.save()
            for event, judged in list(self._unsaved.items()):
                report = judged.report
                stores.events.save(report, judged.traces, judged.recording)
                stores.outbox.add(report.summary, self._key)
                stores.journal.save()
                stores.calibration.learn(report.house, event, report.result)
                self._also_save()
                stores.events.mark_sent(event)
                del self._unsaved[event]
            stores.events.make_room(keep_unanalysed=True)
        for judged in self._unsaved.values():
            stores.outbox.hold(judged.report.summary, self._key)


def _log_verdict(summary: Summary) -> None:
    _log.info("event %s, revision %d: %s", summary.event, summary.revision, summary.result.verdict)
