"""Makes the record of an event from the nodes' traces, and has the worker judge it."""

import logging
from collections.abc import Callable, Sequence

from msgspec.structs import replace

from yure.model.house import House
from yure.model.lean import PriorLean
from yure.model.record import Record
from yure.model.result import Result
from yure.model.summary import ClockQuality, Summary
from yure.node.assessment import tasks
from yure.node.storage.calibration import Calibration
from yure.node.storage.events import StoredEvent
from yure.node.traces.assembly import PeerTrace, Recording, event_record
from yure.node.worker import Worker, WorkerError
from yure.wording.notes import Note

_ANALYSIS_S = 300.0
_START_S = 30.0

_log = logging.getLogger(__name__)


class Judge:
    """For one thread. `unwired` names channels that the house's sensors do not have."""

    def __init__(
        self,
        calibration: Calibration,
        node_id: str,
        position_deg: Callable[[], tuple[float, float] | None] = lambda: None,
        unwired: tuple[str, ...] = (),
    ) -> None:
        self.worker = Worker()
        self._calibration, self._node_id = calibration, node_id
        self._position_deg, self._unwired = position_deg, unwired

    def warm_up(self) -> None:
        try:
            self.worker.call(tasks.warm_up, timeout_s=_START_S)
        except WorkerError as error:
            _log.warning("the analysis does not start: %s", error)

    def so_far(
        self,
        house: House,
        event: str,
        recent: Recording,
        quiet: Recording | None,
        prior: PriorLean,
        yellow_already: bool,
    ) -> Summary | None:
        """A yellow or a red that the shaking so far has proved. Any thread may call this one."""
        record = self._record(house, recent, recent.peers)
        before = self._record(house, quiet, quiet.peers) if quiet else None
        learnt = self._calibration.learnt(house, event)
        found = tasks.judge_early(house, record, before, learnt, prior, yellow_already)
        return found and self._identified(found, event, 0, recent)

    def report(
        self,
        house: House,
        event: str,
        revision: int,
        recording: Recording,
        traces: Sequence[PeerTrace],
        prior: PriorLean,
    ) -> StoredEvent:
        gains = self._calibration.sensors
        result, summary = self._analyse(house, event, self._record(house, recording, traces), prior)
        summary = self._identified(summary, event, revision, recording)
        return StoredEvent(house, result, summary, gains, self._unwired, prior=prior)

    def unknown(self, house: House, event: str, revision: int, reason: Note) -> StoredEvent:
        result, summary = tasks.unknown(house, reason)
        summary = replace(summary, node=self._node_id, event=event, revision=revision)
        return StoredEvent(house, result, summary)

    def _record(self, house: House, recording: Recording, traces: Sequence[PeerTrace]) -> Record:
        gains = self._calibration.sensors
        return event_record(house, recording, traces, gains, self._unwired, to_analyse=True)

    def _identified(self, summary: Summary, event: str, revision: int, own: Recording) -> Summary:
        return replace(
            summary,
            node=self._node_id,
            event=event,
            revision=revision,
            clock=ClockQuality(own.trace.clock.source, own.trace.clock.error_s),
            position_deg=summary.position_deg or self._position_deg(),
        )

    def _analyse(
        self, house: House, event: str, record: Record, prior: PriorLean
    ) -> tuple[Result, Summary]:
        learnt = self._calibration.learnt(house, event)
        for attempt in ("first", "second"):  # the first may have met a passing lack of memory
            try:
                return self.worker.call(
                    tasks.judge, house, record, learnt, prior, timeout_s=_ANALYSIS_S
                )
            except WorkerError as error:
                _log.error("event %s: the %s analysis failed: %s", event, attempt, error)
                cause = str(error)
        return tasks.unknown(house, tasks.failure(cause), record)
