"""The events on the card: a folder each, with the waveform, the peers' traces and the report.

The steps of an event each end in one atomic change, so the files say how far it came: a waveform
alone is still to be analysed, and a report that is named "unsent" is still to reach the outbox.
"""

import math
import re
import secrets
import shutil
import threading
from collections.abc import Iterable, Sequence
from pathlib import Path

import msgspec
from msgspec.structs import replace

from yure.model.facts import Finding
from yure.model.house import House
from yure.model.lean import PLUMB, PriorLean
from yure.model.record import Record
from yure.model.result import Result
from yure.model.summary import Summary
from yure.node.storage import disk
from yure.node.storage.state import StateFolder
from yure.node.traces.assembly import PeerTrace, Recording, SensorCalibration, event_record
from yure.node.traces.likeness import strength
from yure.node.traces.stream import join_pieces
from yure.node.traces.trace import Trace, join
from yure.verdict.status import needs_inspection

_ID = re.compile(r"[0-9]{8}-[0-9a-f]{8}")
_WAVEFORM, _PEERS, _UNSENT, _REPORT = "waveform", "peers", "unsent", "report"
_OUTLINE = "outline"
_PEAK_SAMPLES = 5
_HARMLESS_M_S2 = 0.4  # on a floor; about intensity 3 on the ground
_STIRRING_M_S2 = 0.05
_RESERVE_BYTES = 16_000_000  # left free on the card, for the next event


class StoredEvent(msgspec.Struct, frozen=True):
    house: House  # as it was described then
    result: Result
    summary: Summary
    gains: dict[str, SensorCalibration] = {}
    unwired: tuple[str, ...] = ()
    awaited: tuple[str, ...] = ()  # peers whose trace was missing
    prior: PriorLean = PLUMB

    @property
    def event(self) -> str:
        return self.summary.event

    @property
    def revision(self) -> int:
        return self.summary.revision


class Outline(msgspec.Struct, frozen=True):
    """What can be said of a waveform without opening it."""

    start_utc_s: float
    end_utc_s: float
    dated: bool  # by a clock that knew UTC
    onset_s: float
    cut_short: bool
    strength_m_s2: float
    peak_s: float
    peak: bytes  # the samples there, by which a lead can tell whether it holds them
    settled: bool = False  # a peer's lead has dealt with it

    @property
    def may_harm(self) -> bool:
        return self.strength_m_s2 >= (_STIRRING_M_S2 if self.cut_short else _HARMLESS_M_S2)


def is_event(name: str) -> bool:
    return _ID.fullmatch(name) is not None


def report_worth(report: StoredEvent) -> tuple[bool, float, str]:
    """Whether the event may have done damage, and how strong it was."""
    result, pga_m_s2 = report.result, report.result.ground.pga_m_s2
    missed = bool(result.peak_missed) or report.summary.quality.cut_short
    intensity = result.ground.jma_intensity
    bad = needs_inspection(Finding("", result.verdict, 0.0, 0.0, 0, intensity, missed))
    return bad, math.inf if pga_m_s2 is None else float(pga_m_s2), report.event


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

    def __init__(self, state: StateFolder, max_bytes: float, used: Iterable[str] = ()) -> None:
        """`used` are ids that are known elsewhere, whose events may have been deleted."""
        self._state = state
        self._max_bytes = max_bytes
        known = filter(_ID.fullmatch, [*self.ids(), *used])
        self._sequence = max((int(event[:8]) for event in known), default=0)
        self._lock = threading.Lock()
        self._outlines: dict[str, Outline] = {}
        self._growing: set[str] = set()
        self.ended = 0  # events, in this run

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

    def record(self, event: str, to_analyse: bool = False) -> Record | None:
        """Every floor, as it was analysed; None once the waveform has been dropped."""
        report = self.report(event)
        recording = self.recording(event) if report else None
        if report is None or recording is None:
            return None
        peers = self.peer_traces(event)
        return event_record(
            report.house, recording, peers, report.gains, report.unwired, to_analyse
        )

    def recording(self, event: str) -> Recording | None:
        """This node's own waveform, as far as it reached the card."""
        if not _ID.fullmatch(event):
            return None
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

    def outlines(self) -> dict[str, Outline]:
        """Of every waveform that is whole. The first call may have to read them all."""
        found = ((event, self._outline(event)) for event in self.ids())
        return {event: outline for event, outline in found if outline}

    def settle(self, event: str) -> None:
        if _ID.fullmatch(event) and (outline := self._outline(event)):
            self._keep_outline(event, replace(outline, settled=True))

    def traces_between(self, start_utc_s: float, end_utc_s: float) -> list[Trace]:
        """What each event holds of that time."""
        events = [
            event
            for event, outline in self.outlines().items()
            if outline.start_utc_s < end_utc_s and outline.end_utc_s > start_utc_s
        ]
        kept = filter(None, map(self.recording, [*events, *self._growing.copy()]))
        return [recording.trace.between(start_utc_s, end_utc_s) for recording in kept]

    def peer_traces(self, event: str) -> list[PeerTrace]:
        """What came during the shaking, unless more came later."""
        recording = self.recording(event)
        late = self._state.load(self._path(event, _PEERS), list[PeerTrace]) or []
        traces = (*(recording.peers if recording else ()), *late)
        return list({trace.url: trace for trace in traces}.values())

    def unsent_report(self, event: str) -> StoredEvent | None:
        return self._state.load(self._path(event, _UNSENT), StoredEvent)

    def is_unanalysed(self, event: str) -> bool:
        names = {path.name for path in (self._state.events / event).glob("*")}
        return _WAVEFORM in names and not names & {_UNSENT, _REPORT}

    def begin(self) -> tuple[str, WaveformLog]:
        """Touches no file. The id holds no time, since a clock may repeat itself."""
        with self._lock:
            self._sequence += 1
            event = f"{self._sequence:08d}-{secrets.token_hex(4)}"
        self._growing.add(event)
        return event, WaveformLog(self._path(event, _WAVEFORM))

    def end(self, event: str) -> None:
        """Its waveform grows no more."""
        self._growing.discard(event)
        self.ended += 1

    def save(
        self, report: StoredEvent, peers: Sequence[PeerTrace], recording: Recording | None = None
    ) -> None:
        """Raises OSError. It also mends a waveform that the card did not take at the time."""
        event = report.event
        disk.make_folder(self._state.events / event)
        if recording and recording != self.recording(event):
            disk.write_document(self._path(event, _WAVEFORM), recording)
        if late := [trace for trace in peers if not (recording and trace in recording.peers)]:
            disk.write_document(self._path(event, _PEERS), late)
        disk.write_document(self._path(event, _UNSENT), report)
        self.end(event)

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
        """Damaged files; harmless events' waveforms, then their reports; the same of the others,
        weakest first; and last of all the strongest event."""
        ranked = []
        for event in self.ids()[1:]:
            if self.unsent_report(event) or (keep_unanalysed and self.is_unanalysed(event)):
                continue
            if report := self.report(event):
                ranked.append(report_worth(report))
            elif outline := self._outline(event):
                ranked.append((outline.may_harm, outline.strength_m_s2, event))
            else:
                ranked.append((False, 0.0, event))
        ranked.sort()
        main = ranked[-1:] if ranked and ranked[-1][0] else []
        groups = ([w for w in ranked if not w[0]], [w for w in ranked[:-1] if w[0]], main)
        paths = self._state.damaged_files()
        for events in ([event for _, _, event in group] for group in groups):
            samples = (self._path(event, name) for event in events for name in (_WAVEFORM, _PEERS))
            paths += [*filter(Path.exists, samples), *(self._state.events / e for e in events)]
        return paths

    def _outline(self, event: str) -> Outline | None:
        if event in self._growing or not self._path(event, _WAVEFORM).exists():
            return None
        outline = self._outlines.get(event) or self._state.load(
            self._path(event, _OUTLINE), Outline
        )
        if outline:
            self._outlines[event] = outline
        elif recording := self.recording(event):
            self._keep_outline(event, outline := _outlined(recording))
        return outline

    def _keep_outline(self, event: str, outline: Outline) -> None:
        self._outlines[event] = outline
        with self._state.writing():
            disk.write_document(self._path(event, _OUTLINE), outline)

    def _path(self, event: str, name: str) -> Path:
        return self._state.events / event / name


def _joined(pieces: Sequence[Recording]) -> Recording:
    by_url: dict[str, list[PeerTrace]] = {}
    for peer in (peer for piece in pieces for peer in piece.peers):
        by_url.setdefault(peer.url, []).append(peer)
    peers = tuple(map(join_pieces, by_url.values()))
    return replace(pieces[-1], trace=join([piece.trace for piece in pieces]), peers=peers)


def _outlined(recording: Recording) -> Outline:
    trace = recording.trace
    strength_m_s2, peak = strength(trace)
    return Outline(
        trace.start_utc_s,
        trace.end_utc_s,
        trace.clock.source in ("gps", "ntp"),
        recording.onset_s,
        recording.cut_short,
        strength_m_s2,
        peak / trace.rate_hz,
        trace.part(peak, peak + _PEAK_SAMPLES).samples,
    )
