"""Gets from the peers' cards what did not reach the lead while the house shook."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np
from msgspec.structs import replace

from yure.node.assessment.publisher import JudgedEvent, Publisher, Stores
from yure.node.peers.client import Peer, traces_beside
from yure.node.peers.line import PeerError
from yure.node.peers.wire import Offer
from yure.node.storage.events import StoredEvent, report_worth
from yure.node.traces.assembly import RAGGED_END_S, PeerTrace, Recording
from yure.node.traces.likeness import likeness
from yure.node.traces.trace import Trace

_FILE = "awaited"
_MOST_AWAITED = 1000
_MOST_COMPARED = 30
_ALIKE, _SAME = 0.6, 0.9
_ALIGNED_S = 0.05  # bound on the lag that is left between two that are the same
_IN_STEP_S = 0.02  # the analysis finds a smaller lag more finely
_SLACK_S = 5.0
_DAY_S = 86400.0

_log = logging.getLogger(__name__)


class _Awaited(msgspec.Struct, frozen=True):
    worth: tuple[bool, float, str]
    urls: tuple[str, ...]


@dataclass(frozen=True)
class Retrieved:
    event: str
    report: StoredEvent | None  # None for an event that only peers recorded
    recording: Recording
    traces: Sequence[PeerTrace]
    awaited: tuple[str, ...]


class Retrieval:
    """For one thread. It goes strongest first, so no number of aftershocks delays a main shock."""

    def __init__(self, stores: Stores, publisher: Publisher, peers: Sequence[Peer]) -> None:
        self._stores, self._publisher, self._peers = stores, publisher, peers
        self._saved = stores.state.load(_FILE, dict[str, _Awaited])
        self._awaited = dict(self._saved or {})
        self._adopted: set[str] = set()
        if peers and self._saved is None:
            for report in stores.events.reports():
                self.expect(report)

    def save(self) -> None:
        """Raises OSError."""
        if self._peers and self._awaited != self._saved:
            self._stores.state.save(_FILE, self._awaited)
            self._saved = dict(self._awaited)

    def expect(self, report: StoredEvent) -> None:
        self._awaited.pop(report.event, None)
        if report.awaited:
            self._awaited[report.event] = _Awaited(report_worth(report), report.awaited)
        if len(self._awaited) > _MOST_AWAITED:
            del self._awaited[min(self._awaited, key=lambda event: self._awaited[event].worth)]

    def beside(self, recording: Recording, fresh: bool) -> tuple[list[PeerTrace], tuple[str, ...]]:
        """The peers' traces of a new event, and the peers that may have more of it."""
        own, traces = recording.trace, {trace.url: trace for trace in recording.peers}
        # After a power cut, each card holds a last second that the others lack.
        short = [p for p in self._peers if not (fresh and _covers(traces.get(p.url), recording))]
        fetched = traces_beside(short, own, fresh=True) if fresh else []
        for trace in fetched:
            if _adds(trace, traces.get(trace.url)):
                traces[trace.url] = trace
        awaited = (p.url for p in short if not (fresh and _covers(traces.get(p.url), recording)))
        return list(traces.values()), tuple(awaited)

    def next(self) -> Retrieved | None:
        for event in sorted(self._awaited, key=lambda e: self._awaited[e].worth, reverse=True):
            urls = self._awaited[event].urls
            peers = [peer for peer in self._peers if peer.url in urls and peer.reachable]
            if peers and (found := self._complete(event, peers)):
                return found
        for peer in self._peers:
            if not any(peer.url in awaited.urls for awaited in self._awaited.values()):
                try:
                    if found := self._adopt_one(peer):
                        return found
                except PeerError as error:
                    _log.warning("%s", error)
        return None

    def _complete(self, event: str, peers: Sequence[Peer]) -> Retrieved | None:
        judged, awaited = self._publisher.judged(event), self._awaited[event]
        if judged is None or judged.recording is None:
            del self._awaited[event]
            return None
        traces, urls, more = {t.url: t for t in judged.traces}, list(awaited.urls), False
        known = next(
            (t for t in (judged.recording.trace, *(p.trace for p in judged.traces)) if _has_any(t)),
            judged.recording.trace,
        )
        for peer in peers:
            try:
                late = self._late(peer, judged.recording.trace, known, traces.get(peer.url))
            except PeerError as error:
                _log.warning("%s", error)
                continue
            urls.remove(peer.url)
            if _adds(late, traces.get(peer.url)):
                traces[peer.url], more = late, True
        self.expect(replace(judged.report, awaited=tuple(urls)))
        if not more:
            return None
        return Retrieved(event, judged.report, judged.recording, [*traces.values()], tuple(urls))

    def _late(self, peer: Peer, own: Trace, known: Trace, streamed: PeerTrace | None) -> PeerTrace:
        """By the clocks, unless the samples show that one of them was wrong."""
        late = peer.trace_beside(own, fresh=False)
        if streamed and (start_s := _start_by_overlap(streamed.trace, late.trace)) is not None:
            error_s = min(late.clock_error_s, streamed.clock_error_s)
            if abs(start_s - late.trace.start_utc_s) < _IN_STEP_S:
                return replace(late, clock_error_s=error_s)
            return _aligned(late, 1.0, start_s)
        alike, start_s = likeness(known, late.trace) if late.trace.count else (0.0, 0.0)
        slack_s = _IN_STEP_S + (late.clock_error_s if late.clock_error_s < math.inf else 0.0)
        if alike >= _ALIKE and abs(start_s - late.trace.start_utc_s) < slack_s:
            return late if late.clock_error_s < math.inf else _aligned(late, alike, start_s)
        best = late
        for offer in peer.offers()[:_MOST_COMPARED] if alike < _SAME else ():
            other = peer.fetch(offer)
            if other.trace.count and (found := likeness(known, other.trace))[0] > alike:
                best, (alike, start_s) = other, found
        return _aligned(best, alike, start_s) if alike >= _ALIKE else late

    def _adopt_one(self, peer: Peer) -> Retrieved | None:
        for offer in peer.offers():
            new = offer.event not in self._adopted and self._may_have_missed(offer)
            if new and not self._holds(peer.url, offer) and (found := self._adopt(peer, offer)):
                self._adopted.add(offer.event)  # and settled in the next round, once it is stored
                return found
            if not self._stores.state.fault:  # or a power cut would lose it on both sides
                peer.settle(offer)
        return None

    def _adopt(self, peer: Peer, offer: Offer) -> Retrieved | None:
        theirs = peer.fetch(offer)
        if offer.outline.peak not in theirs.trace.samples:
            return None
        event, _ = self._stores.events.begin()
        nothing = np.full((theirs.trace.count, 3), np.nan, "<f4").tobytes()
        own = replace(theirs.trace, sensors=("",), samples=nothing, clipped=())
        self._stores.journal.event_began(event, self._start_s(offer))
        others = tuple(other.url for other in self._peers if other is not peer)
        recording = Recording(own, offer.outline.onset_s, offer.outline.cut_short)
        return Retrieved(event, None, recording, [replace(theirs, clock_error_s=0.0)], others)

    def _start_s(self, offer: Offer) -> float | None:
        """On the journal's clock, if that can be known."""
        if offer.age_s is not None:
            return self._stores.journal.clock.now_s() - offer.age_s
        return offer.outline.start_utc_s if offer.outline.dated else None

    def _may_have_missed(self, offer: Offer) -> bool:
        """What a peer felt while the foundation was watched and still was no earthquake."""
        journal, start_s = self._stores.journal, self._start_s(offer)
        if start_s is None:
            return offer.outline.start_utc_s > journal.facts.since_utc_s - _DAY_S
        peak_s = start_s + offer.outline.peak_s
        return journal.was_blind(peak_s - _SLACK_S, peak_s + _SLACK_S)

    def _holds(self, url: str, offer: Offer) -> bool:
        events = self._stores.events
        outlines = events.outlines()
        nearest = sorted(
            outlines, key=lambda e: abs(outlines[e].start_utc_s - offer.outline.start_utc_s)
        )
        likely = [*self._publisher.unsaved, *events.ids()[:3], *nearest[:_MOST_COMPARED]]
        return any(
            trace.url == url and offer.outline.peak in trace.trace.samples
            for event in dict.fromkeys(likely)
            for trace in _traces(self._publisher.judged(event))
        )


def _traces(judged: JudgedEvent | None) -> Sequence[PeerTrace]:
    return judged.traces if judged else ()


def _covers(trace: PeerTrace | None, recording: Recording) -> bool:
    own = recording.trace
    return (
        trace is not None
        and trace.trace.start_utc_s <= own.start_utc_s + max(1.0, recording.onset_s - _SLACK_S)
        and trace.trace.end_utc_s >= own.end_utc_s - RAGGED_END_S
    )


def _adds(new: PeerTrace, old: PeerTrace | None) -> bool:
    return new.trace.count > 0 and (old is None or new.trace.duration_s > old.trace.duration_s - 1)


def _has_any(trace: Trace) -> bool:
    return bool(np.isfinite(trace.values()[:3]).any())


def _aligned(peer: PeerTrace, alike: float, start_utc_s: float) -> PeerTrace:
    error_s = _ALIGNED_S if alike >= _SAME else math.inf
    return PeerTrace(peer.url, replace(peer.trace, start_utc_s=start_utc_s), error_s)


def _start_by_overlap(known: Trace, other: Trace) -> float | None:
    """When `other` starts, if it holds the very samples from the middle of `known`."""
    middle = known.part(known.count // 2, known.count // 2 + 10)
    if not _has_any(middle) or (at := other.samples.find(middle.samples)) < 0:
        return None
    return middle.start_utc_s - at // (12 * len(other.sensors)) / other.rate_hz
