"""Verifies summaries and stores each exactly once, many to a transaction."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import sqlalchemy as sa
from nacl.exceptions import CryptoError
from nacl.signing import VerifyKey
from sqlalchemy import Connection, Row

from yure.errors import InputError
from yure.link.messages import HouseInfo, digest
from yure.model.result import Result
from yure.model.summary import Summary, signed_parts, unpack
from yure_hub.refusal import Refusal
from yure_hub.status import Status
from yure_hub.store import alerts
from yure_hub.store.database import UNAVAILABLE, Database
from yure_hub.store.house_status import Ledger, lock_houses
from yure_hub.store.identity import admitted, describe_house, find_nodes
from yure_hub.store.quakes import Timeline, onset
from yure_hub.store.report import ABSENT, HouseQuakeStatus, deciding
from yure_hub.store.tables import nodes, summaries
from yure_hub.text import plain

Outcome: TypeAlias = Literal["stored", "repeated"] | InputError
LIGHT_COLUMNS = tuple(column for column in summaries.c if column.name != "data")

_log = logging.getLogger(__name__)


class _Arrival(NamedTuple):
    data: bytes
    digest: str
    summary: Summary
    house_id: int
    event: str


def take(db: Database, batch: Sequence[bytes], now_s: float) -> list[Outcome]:
    """The outcome of each summary. Raises one of UNAVAILABLE if the database is."""
    checked = _verify(db, batch)
    outcomes = iter(_store_apart(db, [a for a in checked if isinstance(a, _Arrival)], now_s))
    return [next(outcomes) if isinstance(item, _Arrival) else item for item in checked]


def _verify(db: Database, batch: Sequence[bytes]) -> list[_Arrival | InputError]:
    parsed: list[Summary | InputError] = []
    for data in batch:
        try:
            parsed.append(unpack(data))
        except InputError as error:
            parsed.append(error)
    with db.read() as connection:
        known = find_nodes(connection, {s.node for s in parsed if isinstance(s, Summary)})
    return [
        _check_signature(data, item, known.get(item.node)) if isinstance(item, Summary) else item
        for data, item in zip(batch, parsed, strict=True)
    ]


def _check_signature(data: bytes, summary: Summary, node: Row[Any] | None) -> _Arrival | Refusal:
    parts = signed_parts(data)
    if parts is None:
        return Refusal(401, "the summary is not signed")
    try:
        node = admitted(node)
    except Refusal as refusal:
        return refusal
    signature, message = parts
    try:  # by libsodium, in two fifths of the time that the nodes' library takes
        VerifyKey(node.public_key).verify(message, signature)
    except CryptoError:
        return Refusal(401, "the signature does not match the node's key")
    event = plain(summary.event) or f"#{summary.number}"
    # The house is the one that the node was enrolled to, whatever name the summary gives.
    return _Arrival(data, digest(data), summary, node.house_id, event)


def _store_apart(db: Database, arrivals: list[_Arrival], now_s: float) -> list[Outcome]:
    """Should one summary trip a fault of the hub's, the rest of its batch is still stored."""
    if not arrivals:
        return []
    try:
        with db.write() as connection:
            return _store(connection, arrivals, now_s)
    except UNAVAILABLE:
        raise
    except Exception:
        if len(arrivals) > 1:
            return [_store_apart(db, [arrival], now_s)[0] for arrival in arrivals]
        _log.exception("cannot store a summary of node %s", arrivals[0].summary.node)
        return [Refusal(500, "the hub failed to store this summary; its log has the cause")]


def _store(connection: Connection, arrivals: list[_Arrival], now_s: float) -> list[Outcome]:
    # With the houses locked, a pull and a push of the same summary take turns.
    locked = lock_houses(connection, {arrival.house_id for arrival in arrivals})
    earlier = connection.execute(
        sa.select(*summaries.c["node_id", "event", "digest", "quake_id"]).where(
            summaries.c.house_id.in_(locked), summaries.c.event.in_({a.event for a in arrivals})
        )
    ).all()
    seen = {row.digest for row in earlier}
    quake_of = {(row.node_id, row.event): row.quake_id for row in earlier}
    timeline = Timeline(connection, now_s)
    outcomes: list[Outcome] = []
    rows = []
    for arrival in arrivals:
        outcomes.append("repeated" if arrival.digest in seen else "stored")
        if arrival.digest not in seen:
            seen.add(arrival.digest)
            rows.append(_row(arrival, timeline, quake_of, now_s))
    if rows:
        connection.execute(summaries.insert(), rows)
        heard = nodes.c.id.in_({row["node_id"] for row in rows})
        connection.execute(nodes.update().where(heard).values(heard_s=now_s))
        _update_reports(connection, _located(connection, locked, arrivals), rows, now_s)
    return outcomes


def _located(
    connection: Connection, locked: dict[int, Row[Any]], arrivals: list[_Arrival]
) -> dict[int, Row[Any]]:
    """A house with no position of its own takes its summary's, which may be from GPS."""
    found = {
        arrival.house_id: HouseInfo("", *arrival.summary.position_deg)
        for arrival in arrivals
        if arrival.summary.position_deg and locked[arrival.house_id].latitude_deg is None
    }
    for house_id, home in found.items():
        describe_house(connection, locked[house_id], home)
    return locked | lock_houses(connection, found) if found else locked


def _row(
    arrival: _Arrival, timeline: Timeline, quake_of: dict[tuple[str, str], int], now_s: float
) -> dict[str, Any]:
    summary = arrival.summary
    intensity = summary.result.ground.jma_intensity
    intensity = None if intensity is None else round(min(max(intensity, 0.0), 10.0), 2)
    start = onset(summary, intensity, now_s)
    key = summary.node, arrival.event
    if key in quake_of:
        timeline.revisit(quake_of[key], intensity)
    else:
        quake_of[key] = timeline.place(arrival.house_id, start)
    return {
        "node_id": summary.node,
        "number": summary.number,
        "digest": arrival.digest,
        "house_id": arrival.house_id,
        "quake_id": quake_of[key],
        "event": arrival.event,
        "revision": summary.revision,
        "status": Status[summary.result.verdict].value,
        "drift_ratio": _largest_drift_ratio(summary.result),
        "jma_intensity": intensity,
        "start_s": start.start_s,
        # An event of unknown time vouches for no stretch of time.
        "end_s": start.start_s + (min(summary.duration_s, 3600.0) if start.trusted else 0.0),
        "received_s": now_s,
        "data": arrival.data,
    }


def _largest_drift_ratio(result: Result) -> float | None:
    drifts = [result.largest_drift_ratio(), *(wall.peak_drift_ratio for wall in result.walls)]
    return max((min(abs(drift), 10.0) for drift in drifts if drift is not None), default=None)


def _update_reports(
    connection: Connection, locked: dict[int, Row[Any]], rows: list[dict[str, Any]], now_s: float
) -> None:
    touched = {(row["house_id"], row["quake_id"]) for row in rows}
    bad_news = {(r["house_id"], r["quake_id"]) for r in rows if r["status"] != Status.green}
    quake_ids = {quake_id for _, quake_id in touched}
    sent = defaultdict(list)
    query = sa.select(*LIGHT_COLUMNS).where(
        summaries.c.house_id.in_(locked), (summaries.c.quake_id + 0).in_(quake_ids)
    )
    for summary in connection.execute(query):
        sent[summary.house_id, summary.quake_id].append(summary)
    ledger = Ledger(connection, locked, quake_ids)
    worsened = []
    for key in sorted(touched):
        summary = deciding(sent[key])
        before = ledger.of(summary.house_id).get(summary.quake_id)
        report = HouseQuakeStatus(
            *key,
            summary.status,
            summary.drift_ratio,
            summary.jma_intensity,
            summary.start_s,
            summary.end_s,
            # Bad news that the inspector could not have known of reopens the case.
            inspected=before is not None and before.inspected and key not in bad_news,
        )
        ledger.put(report)
        if before is None or before.status in ABSENT or report.status < before.status:
            worsened.append(report)
    ledger.save()
    alerts.queue(connection, worsened, locked, now_s)
