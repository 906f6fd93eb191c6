"""Requests for an event's whole record, which a node learns of from its next heartbeat."""

import base64
from collections.abc import Collection
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.link.messages import WaveformVoucher, digest
from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.store.database import Database
from yure_hub.store.identity import authenticate
from yure_hub.store.sets import among, insert_all
from yure_hub.store.tables import summaries, waveforms
from yure_hub.text import plain

_AT_ONCE = 5


def request(db: Database, summary_id: int) -> Row[Any]:
    """Asks for the record behind a summary, again if it was said to be gone."""
    with db.write() as connection:
        summary = _summary(connection, summary_id)
        row = {"node_id": summary.node_id, "event": summary.event, "state": "wanted"}
        insert_all(connection, waveforms, [row])
        gone = _of(summary.node_id, summary.event) & (waveforms.c.state == "gone")
        connection.execute(waveforms.update().where(gone).values(state="wanted"))
    return summary


def wanted(connection: Connection, node_ids: Collection[str]) -> dict[str, tuple[str, ...]]:
    """The events, by node."""
    query = sa.select(*waveforms.c["node_id", "event"]).where(
        among(connection, waveforms.c.node_id, node_ids), waveforms.c.state == "wanted"
    )
    events: dict[str, tuple[str, ...]] = {}
    for node_id, event in connection.execute(query):
        events[node_id] = (*events.get(node_id, ()), event)[:_AT_ONCE]
    return events


def state(connection: Connection, node_id: str, event: str) -> str | None:
    found: str | None = connection.scalar(sa.select(waveforms.c.state).where(_of(node_id, event)))
    return found


def check_voucher(db: Database, header: str) -> WaveformVoucher:
    """Done before the upload is read: the hub takes only what it has asked for."""
    try:
        sealed = base64.b64decode(header, validate=True)
    except ValueError:
        sealed = b""
    if not sealed:
        raise Refusal(401, "a waveform needs its node's signature")
    voucher = authenticate(db, sealed, WaveformVoucher)
    with db.read() as connection:
        if state(connection, voucher.node, voucher.event) is None:
            raise Refusal(403, "the hub did not ask for this waveform")
    return voucher


def store(db: Database, voucher: WaveformVoucher, data: bytes) -> None:
    if voucher.digest != (digest(data) if data else None):
        raise Refusal(400, "the waveform is truncated, or not the one that was signed")
    waiting = _of(voucher.node, voucher.event) & (waveforms.c.state != "stored")
    with db.write() as connection:
        change = waveforms.update().where(waiting)
        connection.execute(change.values(state="stored" if data else "gone", data=data or None))


def read(db: Database, summary_id: int) -> bytes:
    with db.read() as connection:
        summary = _summary(connection, summary_id)
        query = sa.select(waveforms.c.data).where(_of(summary.node_id, summary.event))
        data: bytes | None = connection.scalar(query)
    if data is None:
        raise Refusal(404, note("hub_refusals.no_waveform"))
    return data


def _summary(connection: Connection, summary_id: int) -> Row[Any]:
    query = sa.select(*summaries.c["node_id", "event", "house_id", "quake_id"])
    summary = connection.execute(query.where(summaries.c.id == summary_id)).first()
    if summary is None:
        raise Refusal(404, note("office.no_summary", id=summary_id))
    return summary


def _of(node_id: str, event: str) -> sa.ColumnElement[bool]:
    return (waveforms.c.node_id == node_id) & (waveforms.c.event == plain(event))
