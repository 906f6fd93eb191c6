"""Takes heartbeats, many to a transaction. One that brings no news changes only its node's row."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeAlias

import msgspec
import sqlalchemy as sa
from msgspec.structs import replace
from nacl.signing import SigningKey
from sqlalchemy import Connection, Row

from yure.errors import InputError
from yure.link import messages
from yure.link.messages import HubReply, SignedHeartbeat, digest
from yure.model.facts import Account, Finding
from yure.verdict.status import needs_inspection
from yure_hub.refusal import Refusal
from yure_hub.status import SETTLED, Status
from yure_hub.store import accounts, health, homes, inspections, missing, settings, waveforms
from yure_hub.store.batches import take_batch
from yure_hub.store.database import Database
from yure_hub.store.health import HealthReport
from yure_hub.store.hearing import revisit_missed
from yure_hub.store.house_facts import (
    LAMP_REVISION,
    HouseFile,
    PassingFacts,
    finding_id,
    read_files,
)
from yure_hub.store.identity import sealed_parts, signer
from yure_hub.store.quakes import Timeline
from yure_hub.store.sets import among, insert_all, update_all
from yure_hub.store.standings import lock_nodes, lock_standings, refresh
from yure_hub.store.tables import findings, lapses, nodes, standings, summaries
from yure_hub.store.troubles import OFF_LINE_S
from yure_hub.text import plain

Outcome: TypeAlias = HubReply | InputError


class _Beat(NamedTuple):
    digest: str
    signed: SignedHeartbeat
    report: HealthReport
    house_id: int
    news: str  # a digest of all in it that the hub keeps


class _Call(NamedTuple):
    beat: _Beat
    node: Row[Any]  # as it was before
    watched_since_s: float | None

    @property
    def has_lapsed(self) -> bool:
        return bool((self.watched_since_s or 0.0) > self.node.watched_s + accounts.LAPSE_S)


class _HubSigner:
    """By libsodium, which is the quicker."""

    def __init__(self, seed: str) -> None:
        self._key = SigningKey(bytes.fromhex(seed))

    def sign(self, data: bytes, /) -> bytes:
        return self._key.sign(data).signature


_hub_signer = lru_cache(maxsize=1)(_HubSigner)


def take(db: Database, batch: Sequence[bytes], now_s: float) -> list[Outcome]:
    """The answer to each heartbeat. Raises one of UNAVAILABLE if the database is."""
    read = partial(messages.read, kind=SignedHeartbeat)
    return take_batch(db, batch, read, _check, partial(_store, now_s=now_s))


def _check(data: bytes, signed: SignedHeartbeat, node: Row[Any] | None) -> _Beat:
    house_id = signer(node, *sealed_parts(data)).house_id
    report = health.read(signed.health)
    account = signed.account and replace(signed.account, utc_s=0.0)
    told = (signed.home, signed.software, signed.last_number, signed.gone, account)
    news = (*told, report.kept(), report.has_all_sensors(), report.trends())
    return _Beat(digest(data), signed, report, house_id, digest(msgspec.msgpack.encode(news))[:16])


def _store(connection: Connection, beats: list[_Beat], now_s: float) -> list[Outcome]:
    known = lock_nodes(connection, {beat.house_id for beat in beats})
    calls: dict[str, _Call] = {}
    for beat in sorted(beats, key=lambda beat: beat.signed.serial):
        node = known[beat.signed.node]
        if beat.signed.serial > node.serial:
            if beat.news != node.news:
                node = known[node.id] = homes.follow_move(connection, node, beat.signed.home, now_s)
            since_s = accounts.watched_since_s(beat.signed.account, beat.report, node, now_s)
            calls[node.id] = _Call(beat, node, since_s)
    eventful = [
        call
        for call in calls.values()
        if call.beat.news != call.node.news
        or call.has_lapsed
        or call.node.missed_s is not None
        or call.node.heard_s < now_s - OFF_LINE_S
    ]
    locked = lock_standings(connection, {c.node.house_id for c in eventful}) if eventful else {}
    _note_heard(connection, list(calls.values()), now_s)
    lacked = {name: call.node.missing for name, call in calls.items()}
    files: dict[int, HouseFile] = {}
    if eventful:
        lacked |= _keep_news(connection, eventful, now_s)
        told = {call.node.house_id: call.beat.signed.home for call in eventful}
        files = refresh(connection, locked | homes.describe_houses(connection, told), now_s)
    replies = _replies(connection, calls, lacked, files, now_s)
    return [
        replies.pop(beat.digest) if beat.digest in replies else _stale(beat, calls, known)
        for beat in beats
    ]


def _stale(beat: _Beat, calls: dict[str, _Call], known: dict[str, Row[Any]]) -> Refusal:
    name = beat.signed.node
    serial = calls[name].beat.signed.serial if name in calls else known[name].serial
    return Refusal(409, "this heartbeat is not newer than the last one", serial)


def _note_heard(connection: Connection, calls: list[_Call], now_s: float) -> None:
    rows, since_s = [], {}
    for beat, node, watched_since_s in calls:
        watches = watched_since_s is not None
        times = {"heard_s": now_s, "watched_s": now_s if watches else node.watched_s}
        rows.append({"id": node.id, "serial": beat.signed.serial, "missed_s": None, **times})
        since_s[node.house_id] = node.watched_s if watches else node.heard_s
    update_all(connection, nodes, rows)
    revisit_missed(connection, Timeline(connection, now_s), since_s, now_s)


def _keep_news(connection: Connection, calls: list[_Call], now_s: float) -> dict[str, str | None]:
    """Gives the summaries that are missing, by node."""
    told = [
        accounts.since_move(accounts.from_node(beat.signed.account, node.id, now_s), node)
        if beat.signed.account
        else accounts.from_lamp(beat.report, node, since_s, now_s)
        for beat, node, since_s in calls
    ]
    lacked = missing.find(connection, {call.node.id: call.beat.signed for call in calls})
    rows = []
    for (beat, node, _), account, harmless in zip(
        calls, told, _keep_findings(connection, calls, told), strict=True
    ):
        passing = PassingFacts(account.unwatched, harmless, beat.signed.account is None)
        rows.append(
            {
                "id": node.id,
                "news": beat.news,
                "home": homes.packed(beat.signed.home),
                "software": plain(beat.signed.software),
                "health": beat.report.kept(),
                "has_problems": bool(beat.report.problems),
                "last_number": beat.signed.last_number,
                "account": msgspec.msgpack.encode(passing),
                "missing": lacked[node.id],
                "missing_s": node.missing_s if lacked[node.id] == node.missing else now_s,
            }
        )
    update_all(connection, nodes, rows)
    lapse_rows = [
        {"house_id": c.node.house_id, "start_s": c.node.watched_s, "end_s": c.watched_since_s}
        for c in calls
        if c.has_lapsed
    ]
    insert_all(connection, lapses, lapse_rows)
    for call, account in zip(calls, told, strict=True):
        inspections.take_from_node(connection, call.node, account.inspections, now_s)
    health.keep_frequencies(connection, {call.node.house_id: call.beat.report for call in calls})
    return lacked


def _keep_findings(
    connection: Connection, calls: list[_Call], told: list[Account]
) -> list[tuple[Finding, ...]]:
    """Keeps bad news and its revisions for good, and gives each account's other findings."""
    house_ids = {c.node.house_id for c, a in zip(calls, told, strict=True) if a.findings}
    if not house_ids:
        return [()] * len(calls)
    events = {f.id.partition("/")[2] for account in told for f in account.findings}
    sent = defaultdict(list)
    query = sa.select(*summaries.c["node_id", "event", "revision", "status"]).where(
        among(connection, summaries.c.house_id, house_ids),
        among(connection, summaries.c.event.concat(""), events),
    )
    for row in connection.execute(query).all():
        sent[finding_id(row.node_id, row.event)].append((row.revision, row.status))
    kept = sa.select(findings.c.id).where(among(connection, findings.c.house_id, house_ids))
    bad = {*connection.scalars(kept)}
    bad |= {name for name, each in sent.items() if any(s != Status.green for _, s in each)}
    bad |= {f.id for account in told for f in account.findings if needs_inspection(f)}
    rows = []
    for call, account in zip(calls, told, strict=True):
        for finding in account.findings:
            status, revision = Status[finding.status].value, finding.revision
            if revision == LAMP_REVISION and sent[finding.id]:
                revision, latest = max(sent[finding.id])
                if latest <= status:
                    continue  # its summary says as much
            if finding.id in bad:
                key = {"house_id": call.node.house_id, "id": finding.id, "revision": revision}
                data = msgspec.msgpack.encode(replace(finding, revision=revision))
                rows.append(
                    {**key, "provisional": finding.provisional, "status": status, "data": data}
                )
    insert_all(connection, findings, rows)
    return [tuple(f for f in account.findings if f.id not in bad) for account in told]


def _replies(
    connection: Connection,
    calls: dict[str, _Call],
    lacked: dict[str, str | None],
    files: dict[int, HouseFile],
    now_s: float,
) -> dict[str, HubReply]:
    """By the digest of the heartbeat."""
    asking = {c.node.house_id: a for c in calls.values() if (a := c.beat.signed.account)}
    unread = asking.keys() - files.keys()
    if unread:
        telling = (standings.c.rank < SETTLED) | standings.c.visit_s.is_not(None)
        query = sa.select(standings.c.house_id).where(
            among(connection, standings.c.house_id, unread)
        )
        # A node that holds inspections is told of the hub's, though all be withdrawn.
        wanted = {*connection.scalars(query.where(telling)), *(h for h in unread if asking[h].held)}
        files = {**files, **read_files(connection, wanted)} if wanted else files
    seed = settings.get(connection, "hub_key") if asking else None
    events = waveforms.wanted(connection, calls.keys())
    replies = {}
    for name, (beat, node, _) in calls.items():
        sealed = None
        if seed and (account := beat.signed.account):
            answer = accounts.to_node(files.get(node.house_id), account, name, beat.digest, now_s)
            sealed = messages.seal(answer, _hub_signer(seed))
        replies[beat.digest] = HubReply(
            stored=beat.digest,
            waveforms=events.get(name, ()),
            missing=missing.ranges(lacked[name]),
            account=sealed,
        )
    return replies
