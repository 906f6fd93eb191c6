"""The lead's side: keeps in touch with one peer, and fetches its samples."""

import contextlib
import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from msgspec.structs import replace

from yure.model.heartbeat import Heartbeat
from yure.node.peers.line import PeerError, PeerLine
from yure.node.peers.wire import Offer, Poll, PollAnswer, Ticket, Window
from yure.node.recording.activity import Activity
from yure.node.traces.assembly import PeerTrace
from yure.node.traces.stream import PeerStream
from yure.node.traces.trace import ClockStamp, Trace
from yure_hal.chip import SelfTest

_POLL_S = 0.5
_HEALTH_POLLS = 10
_EXCHANGES = 20
_STALE_S = 2.0
_MARGIN_S = 0.5  # for the interpolation
_LATE_MARGIN_S = 3.0  # and for clocks that were apart

_log = logging.getLogger(__name__)


class _Exchange(NamedTuple):
    doubt_s: float  # half the round trip
    ahead_s: float  # the peer's clock against ours


class _Contact(NamedTuple):
    status: PollAnswer
    heard_s: float
    exchange: _Exchange  # the quickest of the latest


class Peer:
    """One thread calls `run` or `step`, and one the methods for offers. Any may call the rest."""

    def __init__(
        self,
        url: str,
        line: PeerLine,
        monotonic: Callable[[], float],
        utc_s: Callable[[], float],
        stamp: Callable[[], ClockStamp],
    ) -> None:
        self.url = url
        self.line = line
        self.health: Heartbeat | None = None
        self.error: str | None = None
        self.presses = 0
        self.stream = PeerStream()
        self._monotonic, self._utc_s, self._stamp = monotonic, utc_s, stamp
        self._contact: _Contact | None = None
        self._exchanges: deque[_Exchange] = deque(maxlen=_EXCHANGES)
        self._polls = 0
        self._nothing_offered: tuple[str, int | None] | None = None

    @property
    def reachable(self) -> bool:
        return self._contact is not None

    @property
    def activities(self) -> Sequence[Activity]:
        contact = self._contact
        fresh = contact is not None and self._monotonic() - contact.heard_s < _STALE_S
        return contact.status.activities if contact and fresh else ()

    @property
    def run_id(self) -> str:
        """Changes when the peer restarts."""
        contact = self._contact
        return contact.status.ticket.run if contact else ""

    def run(self, stop: threading.Event, poll: Callable[[Ticket], Poll]) -> None:
        with contextlib.closing(self.line):
            while not stop.is_set():
                self.step(poll)
                stop.wait(_POLL_S)

    def step(self, poll: Callable[[Ticket], Poll]) -> None:
        try:
            self._poll(poll)
            if self._polls % _HEALTH_POLLS == 0:
                self.health = self.line.call("health", None, Heartbeat)
            self._polls, self.error = self._polls + 1, None
        except PeerError as error:
            if str(error) != self.error:
                _log.warning("%s", error)
            self._polls, self.error = 0, str(error)
            self._contact = self.health = None
            self._exchanges.clear()

    def trace_beside(self, own: Trace, fresh: bool) -> PeerTrace:
        """The peer's samples of the same time; they may be none. Raises PeerError.

        The exchanges show only the present, so they count only for a `fresh` trace.
        """
        contact = self._contact
        if contact is None:
            raise PeerError(self.error or f"peer {self.url} has not answered yet")
        trace = self._fetch(own, 0.0, fresh)
        if not fresh:
            return PeerTrace(self.url, trace, self._error_s(own.clock, trace))
        ahead_s, error_s = self._checked(own.clock, trace, contact.exchange)
        return PeerTrace(self.url, self._fetch(own, ahead_s, fresh) if ahead_s else trace, error_s)

    def offers(self) -> list[Offer]:
        """Strongest first. Raises PeerError."""
        contact = self._contact
        if contact is None or contact.status.events is None:
            return []
        state = contact.status.ticket.run, contact.status.events
        if state == self._nothing_offered:
            return []
        offers = self.line.call("offers", None, list[Offer], urgent=False)
        self._nothing_offered = None if offers else state
        return offers

    def fetch(self, offer: Offer) -> PeerTrace:
        """Dated by the peer's clock as it was then. Raises PeerError."""
        trace = self.line.call("trace", Window(0.0, 0.0, False, offer.event), Trace, urgent=False)
        return PeerTrace(self.url, trace, math.inf)

    def settle(self, offer: Offer) -> None:
        """It is not offered again. Raises PeerError."""
        self.line.call("settle", offer.event, type(None), urgent=False)

    def self_test(self) -> dict[str, SelfTest]:
        """Raises PeerError."""
        ticket = contact.status.ticket if (contact := self._contact) else Ticket()
        return self.line.call("self-test", ticket, dict[str, SelfTest], urgent=False)

    def _error_s(self, own: ClockStamp, trace: Trace) -> float:
        return clock_error_s(own, trace.clock, *self.line.addresses)

    def _checked(self, own: ClockStamp, trace: Trace, exchange: _Exchange) -> tuple[float, float]:
        """How far to move the peer's dates back, and the bound between the clocks.

        The exchanges check what the two time daemons claim. Lost sync rules out green, but a
        wrecked house should still show red.
        """
        error_s, apart_s = self._error_s(own, trace), abs(exchange.ahead_s)
        if apart_s <= exchange.doubt_s + error_s < math.inf:
            return 0.0, error_s
        return exchange.ahead_s if apart_s > exchange.doubt_s else 0.0, math.inf

    def _fetch(self, own: Trace, ahead_s: float, fresh: bool) -> Trace:
        margin_s = _MARGIN_S if fresh else _LATE_MARGIN_S
        window = Window(own.start_utc_s + ahead_s - margin_s, own.duration_s + 2 * margin_s, fresh)
        trace = self.line.call("trace", window, Trace, urgent=fresh)
        return replace(trace, start_utc_s=trace.start_utc_s - ahead_s)

    def _poll(self, poll: Callable[[Ticket], Poll]) -> None:
        before = self._contact
        request = replace(poll(before.status.ticket if before else Ticket()), since=self.stream.end)
        sent_s = self._monotonic()
        status = self.line.call("poll", request, PollAnswer)
        heard_s, heard_utc_s = self._monotonic(), self._utc_s()
        doubt_s = (heard_s - sent_s) / 2
        exchange = self._quickest(_Exchange(doubt_s, status.utc_s - (heard_utc_s - doubt_s)))
        if (trace := status.samples) and trace.count:
            ahead_s, error_s = self._checked(self._stamp(), trace, exchange)
            trace = replace(trace, start_utc_s=trace.start_utc_s - ahead_s)
            self.stream.add(status.ticket.run, status.end, PeerTrace(self.url, trace, error_s))
        if before and status.presses > before.status.presses:
            self.presses += 1
        self._contact = _Contact(replace(status, samples=None), heard_s, exchange)

    def _quickest(self, new: _Exchange) -> _Exchange:
        """Those that contradict the newest are from before a step of either clock."""
        self._exchanges.append(new)
        return min(
            old
            for old in self._exchanges
            if abs(old.ahead_s - new.ahead_s) <= old.doubt_s + new.doubt_s
        )


def traces_beside(peers: Sequence[Peer], own: Trace, fresh: bool) -> list[PeerTrace]:
    """From all peers at once, leaving out those that do not answer."""

    def ask(peer: Peer) -> PeerTrace | None:
        try:
            return peer.trace_beside(own, fresh) if peer.reachable else None
        except PeerError as error:
            _log.warning("%s", error)
            return None

    with ThreadPoolExecutor(max(1, len(peers))) as pool:
        return [trace for trace in pool.map(ask, peers) if trace is not None]


def clock_error_s(lead: ClockStamp, peer: ClockStamp, lead_address: str, address: str) -> float:
    """The tightest bound between two nodes' clocks, or inf.

    A floor that takes its time from another agrees with it far better than either knows UTC, and
    does so even when the house is offline.
    """
    ways: list[tuple[float | None, ...]] = []
    if peer.follows_lead or peer.reference == lead_address:
        ways.append((peer.reference_error_s,))
    elif lead.reference == address:
        ways.append((lead.reference_error_s,))
    if lead.reference and lead.reference == peer.reference:
        ways.append((lead.reference_error_s, peer.reference_error_s))
    if {lead.source, peer.source} <= {"gps", "ntp"}:
        ways.append((lead.error_s, peer.error_s))
    return min((sum(math.inf if e is None else e for e in way) for way in ways), default=math.inf)
