"""The lead's side: keeps in touch with one peer, and fetches its samples."""

import contextlib
import http.client
import logging
import math
import secrets
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from yure.errors import YureError
from yure.model.heartbeat import Heartbeat
from yure.node.config import peer_address
from yure.node.peers import wire
from yure.node.peers.wire import Poll, PollAnswer, Ticket, Window
from yure.node.recording.activity import Activity
from yure.node.traces.assembly import PeerTrace
from yure.node.traces.trace import ClockStamp, Trace
from yure_hal.chip import SelfTest

_POLL_S = 0.5
_HEALTH_POLLS = 10
_STALE_S = 2.0
_TIMEOUT_S = 3.0
_SELF_TEST_S = 20.0
_MARGIN_S = 0.5  # for the interpolation

_log = logging.getLogger(__name__)

T = TypeVar("T")


class PeerError(YureError):
    """A peer did not answer, or not with the house key."""


@dataclass(frozen=True)
class _Contact:
    status: PollAnswer
    heard_s: float
    own_address: str
    address: str
    ahead_s: float  # the peer's clock against ours, as the exchange shows it
    doubt_s: float  # half the round trip


class Peer:
    def __init__(self, url: str, key: bytes, utc_s: Callable[[], float]) -> None:
        self.url = url
        self.health: Heartbeat | None = None
        self.error: str | None = None
        self._host, self._port = peer_address(url)
        self._key = key
        self._utc_s = utc_s
        self._contact: _Contact | None = None

    @property
    def reachable(self) -> bool:
        return self._contact is not None

    @property
    def activities(self) -> Sequence[Activity]:
        contact = self._contact
        fresh = contact is not None and time.monotonic() - contact.heard_s < _STALE_S
        return contact.status.activities if contact and fresh else ()

    def run(self, stop: threading.Event, poll: Callable[[Ticket], Poll]) -> None:
        with contextlib.closing(self._connection(_TIMEOUT_S)) as connection:
            polls = 0
            while not stop.is_set():
                try:
                    self._poll(connection, poll)
                    if polls % _HEALTH_POLLS == 0:
                        self.health = self._call(connection, "health", None, Heartbeat)
                    polls, self.error = polls + 1, None
                except PeerError as error:
                    if str(error) != self.error:
                        _log.warning("%s", error)
                    polls, self.error = 0, str(error)
                    self._contact = self.health = None
                stop.wait(_POLL_S)

    def trace_beside(self, own: Trace, fresh: bool) -> PeerTrace:
        """The peer's samples of the same time; they may be none. Raises PeerError.

        The exchanges check what the two time daemons claim. They show only the present, so they
        count only for a `fresh` trace.
        """
        contact = self._contact
        if contact is None:
            raise PeerError(self.error or f"peer {self.url} has not answered yet")
        trace = self._fetch(own, 0.0, fresh)
        error_s = clock_error_s(own.clock, trace.clock, contact.own_address, contact.address)
        if fresh and not abs(contact.ahead_s) <= contact.doubt_s + error_s < math.inf:
            # Sync is lost, which rules out green, but a wrecked house should still show red.
            if abs(contact.ahead_s) > contact.doubt_s:
                trace = self._fetch(own, contact.ahead_s, fresh)
            error_s = math.inf
        return PeerTrace(self.url, trace, error_s)

    def self_test(self) -> dict[str, SelfTest]:
        """Raises PeerError."""
        ticket = contact.status.ticket if (contact := self._contact) else Ticket()
        with contextlib.closing(self._connection(_SELF_TEST_S)) as connection:
            return self._call(connection, "self-test", ticket, dict[str, SelfTest])

    def _fetch(self, own: Trace, ahead_s: float, fresh: bool) -> Trace:
        start_utc_s = own.start_utc_s + ahead_s - _MARGIN_S
        window = Window(start_utc_s, own.duration_s + 2 * _MARGIN_S, fresh)
        with contextlib.closing(self._connection(_TIMEOUT_S)) as connection:
            trace = self._call(connection, "trace", window, Trace)
        return replace(trace, start_utc_s=trace.start_utc_s - ahead_s)

    def _poll(self, connection: http.client.HTTPConnection, poll: Callable[[Ticket], Poll]) -> None:
        request = poll(self._contact.status.ticket if self._contact else Ticket())
        sent_s = time.monotonic()
        status = self._call(connection, "poll", request, PollAnswer)
        heard_s, heard_utc_s = time.monotonic(), self._utc_s()
        doubt_s = (heard_s - sent_s) / 2
        try:
            own_address, address = connection.sock.getsockname(), connection.sock.getpeername()
        except (AttributeError, OSError):  # the peer is shutting down
            raise PeerError(f"peer {self.url} hung up") from None
        ahead_s = status.utc_s - (heard_utc_s - doubt_s)
        self._contact = _Contact(status, heard_s, own_address[0], address[0], ahead_s, doubt_s)

    def _connection(self, timeout_s: float) -> http.client.HTTPConnection:
        return http.client.HTTPConnection(self._host, self._port, timeout=timeout_s)

    def _call(
        self, connection: http.client.HTTPConnection, call: str, request: object, kind: type[T]
    ) -> T:
        body, nonce = msgspec.msgpack.encode(request), secrets.token_hex(16)
        headers = {
            wire.NONCE_HEADER: nonce,
            wire.MAC_HEADER: wire.request_mac(self._key, call, nonce, body),
        }
        try:
            connection.request("POST", wire.PREFIX + call, body, headers)
            reply = connection.getresponse()
            data = reply.read(wire.MAX_REPLY_BYTES)
            mac = wire.reply_mac(self._key, call, nonce, data)
            if reply.status == 200 and wire.is_same(mac, reply.getheader(wire.MAC_HEADER)):
                return msgspec.msgpack.decode(data, type=kind)
            cause = {
                200: "its answer does not bear the house key",
                401: "it has another house key",
                404: 'it is not a node with role = "peer"',
            }.get(reply.status, f"it answered {reply.status}")
        except OSError as error:
            cause = error.strerror or "no answer in time"
        except (http.client.HTTPException, msgspec.DecodeError):
            cause = "its answer cannot be read"
        connection.close()
        raise PeerError(f"peer {self.url}: {cause}")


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
    if peer.reference == lead_address:
        ways.append((peer.reference_error_s,))
    elif lead.reference == address:
        ways.append((lead.reference_error_s,))
    if lead.reference and lead.reference == peer.reference:
        ways.append((lead.reference_error_s, peer.reference_error_s))
    if {lead.source, peer.source} <= {"gps", "ntp"}:
        ways.append((lead.error_s, peer.error_s))
    return min((sum(math.inf if e is None else e for e in way) for way in ways), default=math.inf)
