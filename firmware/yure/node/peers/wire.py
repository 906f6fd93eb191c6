"""What the nodes of a house say to each other: msgpack over HTTP, vouched for by the house key.

Each request carries a fresh nonce, and the reply's HMAC covers it, so an old reply cannot pass
for a new one. Orders carry a ticket from a recent reply, so an old order cannot either. Neither
needs a correct clock. Nothing is encrypted.
"""

import hashlib
import hmac
from typing import Annotated

import msgspec
from msgspec import Meta

from yure.model.result import Verdict
from yure.node.recording.activity import Activity
from yure.node.recording.ring import RING_S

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


class PollAnswer(msgspec.Struct, frozen=True):
    ticket: Ticket
    utc_s: float
    activities: tuple[Activity, ...]


class Window(msgspec.Struct, frozen=True):
    start_utc_s: Annotated[float, Meta(ge=-1e12, le=1e12)]
    duration_s: Annotated[float, Meta(ge=0, le=2 * RING_S)]
    fresh: bool = True  # it has only just passed


def request_mac(key: bytes, call: str, nonce: str, body: bytes) -> str:
    return _mac(key, f"yure peer request\0{call}\0{nonce}\0", body)


def reply_mac(key: bytes, call: str, nonce: str, body: bytes) -> str:
    return _mac(key, f"yure peer reply\0{call}\0{nonce}\0", body)


def is_same(mac: str, given: str | None) -> bool:
    return hmac.compare_digest(mac.encode(), (given or "").encode(errors="replace"))


def _mac(key: bytes, head: str, body: bytes) -> str:
    return hmac.new(key, head.encode(errors="replace") + body, hashlib.sha256).hexdigest()
