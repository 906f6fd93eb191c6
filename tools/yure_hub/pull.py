"""Fetches from nodes that the hub can reach, many at once."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field

import httpx
import msgspec
import sqlalchemy as sa
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from yure.errors import InputError, YureError
from yure.link import messages
from yure.link.messages import HubReply, Page, Receipt, SignedHeartbeat
from yure.wording.notes import cause_of, note, say, worded
from yure_hub.refusal import Refusal
from yure_hub.store import heartbeats, identity, intake, missing, waveforms
from yure_hub.store.database import UNAVAILABLE, Database, cause
from yure_hub.store.tables import nodes
from yure_hub.text import plain

_AT_ONCE = 64
_PAGE_BYTES = 2 * 1024 * 1024
_VISIT_S = 600.0  # one node must not hold up the round for ever


@dataclass
class PullResult:
    """What came of pulling from one node."""

    address: str
    node: str | None = None
    stored: int = 0
    missing: str = ""  # numbers that the node has used and the hub lacks
    refused: list[str] = field(default_factory=list)
    error: str | None = None


def known_addresses(db: Database) -> list[str]:
    query = sa.select(nodes.c.address).where(
        nodes.c.address.is_not(None), nodes.c.revoked_s.is_(None)
    )
    with db.read() as connection:
        return list(connection.scalars(query.distinct()))


def pull(
    db: Database, addresses: Sequence[str], clock: Callable[[], float] = time.time, lang: str = "en"
) -> Iterator[PullResult]:
    """Visits each address, and yields the outcomes as they come."""
    key = identity.hub_key(db)
    timeout = httpx.Timeout(30.0, connect=5.0)
    with httpx.Client(timeout=timeout, trust_env=False) as client:
        pool = ThreadPoolExecutor(_AT_ONCE)
        try:
            visits = [
                pool.submit(_visit, db, _NodeConnection(client, key, a), clock, lang)
                for a in addresses
            ]
            yield from (visit.result() for visit in as_completed(visits))
        finally:
            pool.shutdown(cancel_futures=True)


class _NodeConnection:
    """Signed calls to one node."""

    def __init__(self, client: httpx.Client, key: Ed25519PrivateKey, address: str) -> None:
        self.address = address.rstrip("/")
        self._client = client
        self._key = key
        self._challenge = ""
        self._until_s = 0.0

    def greet(self) -> str:
        """The name that the node gives itself. What it sends must bear that out."""
        self._until_s = time.monotonic() + _VISIT_S
        self._send("enrolment", {}, b"", messages.MAX_MESSAGE_BYTES)
        if not self._challenge:
            raise YureError(note("hub_commands.pull_no_node"))
        return self._challenge.partition(".")[0]

    def call(
        self, name: str, body: bytes = b"", limit: int = _PAGE_BYTES, **query: str | int
    ) -> tuple[bytes, httpx.Headers]:
        response, data = self._send(name, query, body, limit)
        if response.status_code == 401:  # the challenge ran out; the answer brought a new one
            response, data = self._send(name, query, body, limit)
        if response.status_code == 401:
            raise YureError(note("hub_commands.pull_distrusted"))
        if not response.is_success:
            raise YureError(note("hub_commands.pull_status", status=response.status_code))
        return data, response.headers

    def _send(
        self, name: str, query: dict[str, str | int], body: bytes, limit: int
    ) -> tuple[httpx.Response, bytes]:
        path, method = f"/v1/link/{name}", "POST" if body else "GET"
        headers = {"Accept-Encoding": "identity"}
        request = self._client.build_request(
            method, self.address + path, params=query, content=body, headers=headers
        )
        if self._challenge:
            target = f"{path}?{request.url.query.decode()}"
            signature = self._key.sign(messages.pull_request(self._challenge, method, target, body))
            request.headers["Authorization"] = f"Yure {self._challenge} {signature.hex()}"
        response = self._client.send(request, stream=True)
        data = bytearray()
        try:
            for piece in response.iter_raw():
                data += piece
                if len(data) > limit:
                    raise YureError(note("hub_commands.pull_long", limit=limit))
                self._check_time()
        finally:
            response.close()
        scheme, _, challenge = response.headers.get("WWW-Authenticate", "").partition(" ")
        if scheme == "Yure" and challenge.isascii() and challenge.isprintable():
            self._challenge = challenge
        return response, bytes(data)

    def _check_time(self) -> None:
        if time.monotonic() > self._until_s:
            raise YureError(note("hub_commands.pull_slow"))


def _visit(
    db: Database, line: _NodeConnection, clock: Callable[[], float], lang: str
) -> PullResult:
    visit = PullResult(line.address)
    try:
        node = visit.node = line.greet()
        with db.read() as connection:
            known = identity.find_nodes(connection, [node]).get(node)
        if known is None:
            identity.enrol(db, line.call("enrolment")[0], clock())
        with db.read() as connection:
            identity.admitted(identity.find_nodes(connection, [node]).get(node))
        # The heartbeat first: its signature shows who is at this address.
        signed, reply = _pull_heartbeat(db, line, node, clock())
        if _pull_outbox(db, line, visit, signed, clock, lang):  # which outdates that heartbeat
            signed, reply = _pull_heartbeat(db, line, node, clock())
        with db.read() as connection:
            visit.missing = missing.in_words(missing.find(connection, {node: signed})[node])
        for event in reply.waveforms:
            data, headers = line.call("waveform", limit=messages.MAX_WAVEFORM_BYTES, event=event)
            voucher = waveforms.check_voucher(db, headers.get(messages.WAVEFORM_HEADER, ""))
            waveforms.store(db, voucher, data)
    except YureError as error:
        visit.error = plain(worded(cause_of(error), lang))
    except httpx.HTTPError as error:
        why = plain(str(error) or type(error).__name__)
        visit.error = say("hub_commands.pull_unreachable", lang, cause=why)
    except UNAVAILABLE as error:
        visit.error = say("hub_commands.unavailable", lang, cause=cause(error))
    return visit


def _pull_heartbeat(
    db: Database, line: _NodeConnection, node: str, now_s: float
) -> tuple[SignedHeartbeat, HubReply]:
    own = nodes.c.id == node
    with db.read() as connection:
        serial = connection.execute(sa.select(nodes.c.serial).where(own)).scalar_one()
    data, _ = line.call("heartbeat", after=serial)
    signed = messages.read(data, SignedHeartbeat)
    if signed.node != node:
        raise YureError(note("hub_commands.pull_other_node"))
    (reply,) = heartbeats.take(db, [data], now_s)
    if isinstance(reply, Refusal) and reply.serial is not None:
        return signed, HubReply()  # a pushed heartbeat overtook it
    if isinstance(reply, InputError):
        raise reply
    if reply.account:
        line.call("account", reply.account)
    with db.write() as connection:
        connection.execute(nodes.update().where(own).values(address=line.address))
    return signed, reply


def _pull_outbox(
    db: Database,
    line: _NodeConnection,
    visit: PullResult,
    signed: SignedHeartbeat,
    clock: Callable[[], float],
    lang: str,
) -> bool:
    """True if there was anything to fetch."""
    own = nodes.c.id == signed.node
    with db.read() as connection:
        after = connection.execute(sa.select(nodes.c.pulled_through).where(own)).scalar_one()
    if signed.first_waiting:  # it was refused before, or a restored card uses the number again
        after = min(after, signed.first_waiting - 1)
    behind = after < signed.last_number
    while after < signed.last_number:
        page = messages.decode(line.call("outbox", after=after)[0], Page)
        if page.through <= after:
            raise YureError(note("hub_commands.pull_stuck"))
        _store_page(db, line, visit, page, clock(), lang)
        after = min(page.through, signed.last_number)
        with db.write() as connection:
            connection.execute(nodes.update().where(own).values(pulled_through=after))
    return bool(behind)


def _store_page(
    db: Database, line: _NodeConnection, visit: PullResult, page: Page, now_s: float, lang: str
) -> None:
    outcomes = intake.take(db, [data for _, data in page.summaries], now_s)
    kept = []
    for (number, _), outcome in zip(page.summaries, outcomes, strict=True):
        if isinstance(outcome, InputError):
            visit.refused.append(plain(f"{number}: {worded(cause_of(outcome), lang)}"))
        else:
            visit.stored += outcome == "stored"
            kept.append(number)
    if kept:
        line.call("receipts", msgspec.msgpack.encode(Receipt(tuple(kept))))
