"""The events on the card: a folder each, with the waveform, the peers' traces and the report.

The steps of an event each end in one atomic change, so the files say how far it came: a waveform
alone is still to be analysed, and a report that is named "unsent" is still to reach the outbox.
"""

import re
import secrets
import shutil
from collections.abc import Sequence
from pathlib import Path

import msgspec
from msgspec.structs import replace

from yure.model.house import House
from yure.model.record import Record
from yure.model.result import WORST_FIRST, Result
from yure.model.summary import Summary
from yure.node.storage import disk
from yure.node.storage.state import StateFolder
from yure.node.traces.assembly import PeerTrace, Recording, SensorCalibration, event_record
from yure.node.traces.trace import Trace, join

_ID = re.compile(r"[0-9]{8}-[0-9a-f]{8}")
_WAVEFORM, _PEERS, _UNSENT, _REPORT = "waveform", "peers", "unsent", "report"
_SEARCHED_EVENTS = 200
_RESERVE_BYTES = 16_000_000  # left free on the card, for the next event


class StoredEvent(msgspec.Struct, frozen=True):
    house: House  # as it was described then
    result: Result
    summary: Summary
    gains: dict[str, SensorCalibration] = {}
    unwired: tuple[str, ...] = ()
    awaited: tuple[str, ...] = ()  # peers whose trace was missing

    @property
    def event(self) -> str:
        return self.summary.event

    @property
    def revision(self) -> int:
        return self.summary.revision


class WaveformLog:
    """Takes an event's waveform to the card piece by piece, while the shaking goes on."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._pieces: list[Recording] = []
        self._intact = False

    def add(self, piece: Recording) -> None:
        """Raises OSError. The piece is kept, and the next one writes the log anew."""
        self._pieces.append(piece)
        intact, self._intact = self._intact, False
        if intact:
            disk.append_to_log(self._path, piece)
        else:
            disk.make_folder(self._path.parent)
            disk.write_document(self._path, self.whole())
        self._intact = True

    def whole(self) -> Recording:
        return _joined(self._pieces)


class EventStore:
    """Any thread may read. Any text is safe as an event's id."""

    def __init__(self, state: StateFolder, max_bytes: float) -> None:
        self._state = state
        self._max_bytes = max_bytes
        self._sequence = max((int(event[:8]) for event in self.ids()), default=0)
        self._spans: dict[str, tuple[float, float]] = {}

    def ids(self) -> list[str]:
        """Newest first."""
        names = (path.name for path in self._state.events.glob("*"))
        return sorted(filter(_ID.fullmatch, names), reverse=True)

    def reports(self, limit: int | None = None) -> list[StoredEvent]:
        """Newest first."""
        found: list[StoredEvent] = []
        for event in self.ids():
            if len(found) == limit:
                break
            if report := self.report(event):
                found.append(report)
        return found

    def report(self, event: str) -> StoredEvent | None:
        if not _ID.fullmatch(event):
            return None
        return self.unsent_report(event) or self._state.load(
            self._path(event, _REPORT), StoredEvent
        )

    def record(self, event: str) -> Record | None:
        """Every floor, as it was analysed; None once the waveform has been dropped."""
        report = self.report(event)
        recording = self.recording(event) if report else None
        if report is None or recording is None:
            return None
        peers = self.peer_traces(event)
        return event_record(report.house, recording, peers, report.gains, report.unwired)

    def recording(self, event: str) -> Recording | None:
        """This node's own waveform, as far as it reached the card."""
        path = self._path(event, _WAVEFORM)
        try:
            pieces = list(disk.read_log(path, Recording))
        except FileNotFoundError:
            return None
        except OSError:
            pieces = []
        if not pieces:
            self._state.set_aside(path)
            return None
        return _joined(pieces)

    def traces_between(self, start_utc_s: float, end_utc_s: float) -> list[Trace]:
        """What each of the latest events holds of that time."""
        found = []
        for age, event in enumerate(self.ids()[:_SEARCHED_EVENTS]):
            start_s, end_s = self._spans.get(event, (start_utc_s, end_utc_s))
            if start_s < end_utc_s and end_s > start_utc_s and (kept := self.recording(event)):
                found.append(kept.trace.between(start_utc_s, end_utc_s))
                if age:  # the newest may still grow
                    self._spans[event] = kept.trace.start_utc_s, kept.trace.end_utc_s
        return found

    def peer_traces(self, event: str) -> list[PeerTrace]:
        return self._state.load(self._path(event, _PEERS), list[PeerTrace]) or []

    def unsent_report(self, event: str) -> StoredEvent | None:
        return self._state.load(self._path(event, _UNSENT), StoredEvent)

    def is_unanalysed(self, event: str) -> bool:
        names = {path.name for path in (self._state.events / event).glob("*")}
        return _WAVEFORM in names and not names & {_UNSENT, _REPORT}

    def begin(self) -> tuple[str, WaveformLog]:
        """Touches no file. The id holds no time, since a clock may repeat itself."""
        self._sequence += 1
        event = f"{self._sequence:08d}-{secrets.token_hex(4)}"
        return event, WaveformLog(self._path(event, _WAVEFORM))

    def save(self, report: StoredEvent, peers: Sequence[PeerTrace]) -> None:
        """Raises OSError."""
        disk.make_folder(self._state.events / report.event)
        if peers:
            disk.write_document(self._path(report.event, _PEERS), peers)
        disk.write_document(self._path(report.event, _UNSENT), report)

    def mark_sent(self, event: str) -> None:
        disk.rename(self._path(event, _UNSENT), self._path(event, _REPORT))

    def make_room(self, keep_unanalysed: bool) -> None:
        """Drops what is worth least until the store fits its cap and the card has room."""
        state = self._state
        used = sum(map(disk.size_bytes, (state.events, state.damaged)))
        excess = max(used - self._max_bytes, _RESERVE_BYTES - shutil.disk_usage(state.root).free)
        for path in self._least_valuable_first(keep_unanalysed) if excess > 0 else ():
            excess -= disk.size_bytes(path)
            disk.remove(path)
            if excess <= 0:
                break

    def _least_valuable_first(self, keep_unanalysed: bool) -> list[Path]:
        """Damaged files, then mild events' waveforms, their reports, and only then the others'."""
        ranked = []
        for event in self.ids()[1:]:
            if self.unsent_report(event) or (keep_unanalysed and self.is_unanalysed(event)):
                continue
            report = self.report(event)
            result = report.result if report else Result("green")
            worth = (-WORST_FIRST.index(result.verdict), result.ground.pga_m_s2 or 0.0, event)
            damage = result.verdict in ("yellow", "red")
            paths = (self._path(event, _WAVEFORM), self._path(event, _PEERS))
            ranked += [((damage, False, worth), path) for path in paths if path.exists()]
            ranked.append(((damage, True, worth), self._state.events / event))
        return self._state.damaged_files() + [path for _, path in sorted(ranked)]

    def _path(self, event: str, name: str) -> Path:
        return self._state.events / event / name


def _joined(pieces: Sequence[Recording]) -> Recording:
    return replace(pieces[-1], trace=join([piece.trace for piece in pieces]))
