"""Verifies summaries and stores each exactly once, many to a transaction."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.errors import InputError
from yure.link.messages import HouseInfo, digest
from yure.model.result import AXES, Result
from yure.model.summary import Summary, signed_parts, unpack
from yure.verdict.rules import judged_drift
from yure_hub.refusal import Refusal
from yure_hub.status import Status
from yure_hub.store import missing
from yure_hub.store.batches import take_batch
from yure_hub.store.cells import NOWHERE
from yure_hub.store.database import Database
from yure_hub.store.hearing import revisit_missed
from yure_hub.store.homes import describe_houses
from yure_hub.store.identity import signer
from yure_hub.store.quakes import Timeline, onset
from yure_hub.store.sets import among, insert_all, update_all
from yure_hub.store.standings import lock_nodes, lock_standings, refresh
from yure_hub.store.tables import nodes, summaries
from yure_hub.text import plain

Outcome: TypeAlias = Literal["stored", "repeated"] | InputError


class _Arrival(NamedTuple):
    data: bytes
    digest: str
    summary: Summary
    house_id: int
    event: str


def take(db: Database, batch: Sequence[bytes], now_s: float) -> list[Outcome]:
    """The outcome of each summary. Raises one of UNAVAILABLE if the database is."""
    return take_batch(db, batch, unpack, _check, partial(_store, now_s=now_s))


def _check(data: bytes, summary: Summary, node: Row[Any] | None) -> _Arrival:
    parts = signed_parts(data)
    if parts is None:
        raise Refusal(401, "the summary is not signed")
    # The house is the one that the node was enrolled to, whatever name the summary gives.
    house_id = signer(node, *parts).house_id
    event = plain(summary.event) or f"#{summary.number}"
    return _Arrival(data, digest(data), summary, house_id, event)


def _store(connection: Connection, arrivals: list[_Arrival], now_s: float) -> list[Outcome]:
    # With the houses locked, a pull and a push of the same summary take turns.
    house_ids = {arrival.house_id for arrival in arrivals}
    senders, locked = lock_nodes(connection, house_ids), lock_standings(connection, house_ids)
    # The concatenation keeps the planner from trying each house with each event.
    same_event = among(connection, summaries.c.event.concat(""), {a.event for a in arrivals})
    query = sa.select(*summaries.c["node_id", "event", "digest", "quake_id"])
    earlier = connection.execute(
        query.where(among(connection, summaries.c.house_id, house_ids), same_event)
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
        insert_all(connection, summaries, rows)
        _note_heard(connection, senders, rows, timeline, now_s)
        # A house with no position of its own takes its summary's, which may be from GPS.
        homes = {
            arrival.house_id: HouseInfo("", *arrival.summary.position_deg)
            for arrival in arrivals
            if arrival.summary.position_deg and locked[arrival.house_id].cell_row == NOWHERE
        }
        locked |= describe_houses(connection, homes)
        refresh(connection, locked, now_s, {(row["house_id"], row["quake_id"]) for row in rows})
    return outcomes


def _note_heard(
    connection: Connection,
    senders: dict[str, Row[Any]],
    rows: list[dict[str, Any]],
    timeline: Timeline,
    now_s: float,
) -> None:
    heard: dict[str, dict[str, Any]] = {}
    for row in rows:
        node = senders[row["node_id"]]
        lacked = heard[node.id]["missing"] if node.id in heard else node.missing
        state = {
            "heard_s": now_s,
            "missed_s": None,
            "missing": missing.without(lacked, row["number"]),
        }
        heard[node.id] = {"id": node.id, **state}
    update_all(connection, nodes, list(heard.values()))
    since_s = {senders[name].house_id: senders[name].heard_s for name in heard}
    revisit_missed(connection, timeline, since_s, now_s)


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
        "judged_drift_ratio": _judged_drift_ratio(summary.result),
        "tilt_rad": _largest([summary.result.ground.counted_tilt_rad]),
        "jma_intensity": intensity,
        "start_s": start.start_s,
        # An event of unknown time vouches for no stretch of time.
        "end_s": start.start_s + (min(summary.duration_s, 3600.0) if start.trusted else 0.0),
        "received_s": now_s,
        "data": arrival.data,
        "cut_short": summary.quality.cut_short or bool(summary.result.peak_missed),
    }


def _largest_drift_ratio(result: Result) -> float | None:
    return _largest([result.largest_drift_ratio(), *(w.peak_drift_ratio for w in result.walls)])


def _judged_drift_ratio(result: Result) -> float | None:
    found = [judged_drift(s.along(axis), result.sound) for s in result.storeys for axis in AXES]
    walls = () if result.sound is False else result.walls
    return _largest([*found, *(wall.peak_drift_ratio_high for wall in walls)])


def _largest(ratios: list[float | None]) -> float | None:
    return max((min(abs(ratio), 10.0) for ratio in ratios if ratio is not None), default=None)
