"""What the nodes of a house say to each other: msgpack over HTTP, vouched for by the house key.

Each request carries a fresh nonce, and the reply's HMAC covers it, so an old reply cannot pass
for a new one. Orders carry a ticket from a recent reply, so an order is void after 10 s.
Neither needs a correct clock. Nothing is encrypted.
"""

import hashlib
import hmac
from typing import Annotated

import msgspec
from msgspec import Meta

from yure.model.result import Verdict
from yure.node.recording.activity import Activity
from yure.node.recording.ring import RING_S
from yure.node.storage.events import Outline
from yure.node.traces.trace import Trace

PREFIX = "/v1/peer/"
NONCE_HEADER = "yure-nonce"
MAC_HEADER = "yure-mac"
MAX_REQUEST_BYTES = 4096
MAX_REPLY_BYTES = 32_000_000

Seconds = Annotated[float, Meta(ge=0, le=1e6)]


class Ticket(msgspec.Struct, frozen=True):
    run: str = ""  # random at each start of the peer
    issued_s: float = 0.0


class Poll(msgspec.Struct, frozen=True):
    ticket: Ticket
    watching: bool
    onset_age_s: Seconds | None
    muted_s: Seconds
    lamp: Verdict | None
    must_leave: bool = False
    alarm: tuple[str, str] | None = None  # that sounds now
    since: int | None = None  # the first sample that the lead lacks; None asks for none
    router: bytes = b""  # its name and password, sealed


class PollAnswer(msgspec.Struct, frozen=True):
    ticket: Ticket
    utc_s: float
    activities: tuple[Activity, ...]
    samples: Trace | None = None
    end: int = 0  # the index of the sample after them
    events: int | None = None  # ended in this run; None from a peer that makes no offers
    presses: int = 0  # of its lamp's button


class Offer(msgspec.Struct, frozen=True):
    """An event on a peer's card that may have done harm, and that its lead has not settled."""

    event: str
    outline: Outline
    age_s: float | None = None  # of its start, if the peer has run ever since


class Window(msgspec.Struct, frozen=True):
    start_utc_s: Annotated[float, Meta(ge=-1e12, le=1e12)]
    duration_s: Annotated[float, Meta(ge=0, le=2 * RING_S)]
    fresh: bool = True  # it has only just passed
    event: str = ""  # asks for the whole of an offered event instead


def request_mac(key: bytes, call: str, nonce: str, body: bytes) -> str:
    return _mac(key, f"yure peer request\0{call}\0{nonce}\0", body)


def reply_mac(key: bytes, call: str, nonce: str, body: bytes) -> str:
    return _mac(key, f"yure peer reply\0{call}\0{nonce}\0", body)


def is_same(mac: str, given: str | None) -> bool:
    return hmac.compare_digest(mac.encode(), (given or "").encode(errors="replace"))


def _mac(key: bytes, head: str, body: bytes) -> str:
    return hmac.new(key, head.encode(errors="replace") + body, hashlib.sha256).hexdigest()
