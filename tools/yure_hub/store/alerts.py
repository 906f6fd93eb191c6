"""The queue behind the webhook. It is fed from the log of changes, so it misses none."""

import json
import uuid
from collections.abc import Collection, Iterable
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.link.link import back_off_s
from yure_hub.status import Status
from yure_hub.store import change_log, settings
from yure_hub.store.database import Database, lock
from yure_hub.store.sets import update_all
from yure_hub.store.tables import alerts, houses, reports, standings

_SEEN = "alerts_seen"
_URGENT = (Status.red.value, Status.silent.value, Status.yellow.value)
_ORDER = (alerts.c.status, alerts.c.id)
_BATCH = 200
_LEASE_S = 60.0
_LONGEST_RETRY_S = 600.0


def set_webhook(db: Database, url: str | None, secret: str | None) -> None:
    with db.write() as connection:
        lock(connection, "alerts")
        if webhook(connection) is None:
            settings.put(connection, _SEEN, str(change_log.last_id(connection)))
        settings.put(connection, "webhook_url", url)
        settings.put(connection, "webhook_secret", secret)
        connection.execute(alerts.update().values(due_s=0.0) if url else alerts.delete())


def webhook(connection: Connection) -> tuple[str, str] | None:
    """The address and the secret."""
    url = settings.get(connection, "webhook_url")
    return (url, settings.get(connection, "webhook_secret") or "") if url else None


def claim(db: Database, now_s: float) -> list[Row[Any]]:
    """The worst alerts that are due. They fall due again if this worker dies with them."""
    due = sa.select(alerts).where(alerts.c.due_s <= now_s).order_by(*_ORDER)
    with db.read() as connection:
        if webhook(connection) is None:
            return []
        news = change_log.last_id(connection) > int(settings.get(connection, _SEEN) or 0)
        if not news and connection.execute(due.limit(1)).first() is None:
            return []
    with db.write() as connection:
        lock(connection, "alerts")
        _collect(connection, now_s)
        rows = connection.execute(due.limit(_BATCH)).all()
        _write_contents(connection, [row for row in rows if not row.content])
        connection.execute(alerts.update().where(_among(rows)).values(due_s=now_s + _LEASE_S))
        return list(connection.execute(sa.select(alerts).where(_among(rows)).order_by(*_ORDER)))


def settle(db: Database, rows: Collection[Row[Any]], delivered: bool, now_s: float) -> None:
    attempts = min(row.attempts for row in rows) + 1
    later = {"attempts": attempts, "due_s": now_s + back_off_s(attempts, _LONGEST_RETRY_S)}
    change = alerts.delete() if delivered else alerts.update().values(later)
    with db.write() as connection:
        connection.execute(change.where(_among(rows)))


def _among(rows: Iterable[Row[Any]]) -> sa.ColumnElement[bool]:
    return alerts.c.id.in_([row.id for row in rows])


def _collect(connection: Connection, now_s: float) -> None:
    """A house that got worse in an earthquake, or by its node's word alone."""
    change, last_id = change_log.moves(connection).c, change_log.last_id(connection)
    old = sa.func.coalesce(change.old_rank, 999)
    by_node = sa.exists().where(
        standings.c.house_id == change.house_id, standings.c.cause == "node"
    )
    worse = sa.select(change.rank, change.house_id, change.quake_id).where(
        change.id.between(int(settings.get(connection, _SEEN) or 0) + 1, last_id),
        change.rank.in_(_URGENT),
        (change.rank < old) | ((old == Status.silent.value) & (change.rank != old)),
        (change.quake_id != 0) | by_node,
    )
    rows = worse.add_columns(sa.literal(""), sa.literal(now_s), sa.literal(0)).order_by(change.id)
    names = ("status", "house_id", "quake_id", "content", "due_s", "attempts")
    connection.execute(alerts.insert().from_select(names, rows))
    settings.put(connection, _SEEN, str(last_id))


def _write_contents(connection: Connection, fresh: list[Row[Any]]) -> None:
    """An alert of a silence that has ended meanwhile is dropped."""
    same = (reports.c.house_id == alerts.c.house_id) & (reports.c.quake_id == alerts.c.quake_id)
    query = (
        sa.select(*alerts.c["id", "status", "house_id", "quake_id"])
        .add_columns(*houses.c["name", "latitude_deg", "longitude_deg"])
        .add_columns(*reports.c["rank", "absent_s", "start_s", "drift_ratio", "jma_intensity"])
        .join_from(alerts, houses, houses.c.id == alerts.c.house_id)
        .outerjoin(reports, same)
    )
    contents = [
        {"id": row.id, "content": _content(row)}
        for row in connection.execute(query.where(_among(fresh)))
        if row.status != Status.silent or row.rank == Status.silent
    ]
    update_all(connection, alerts, contents)
    connection.execute(alerts.delete().where(_among(fresh), alerts.c.content == ""))


def _content(row: Row[Any]) -> str:
    alert = {
        "id": str(uuid.uuid4()),
        "status": Status(row.status).name,
        "house": row.house_id,
        "name": row.name,
        "latitude_deg": row.latitude_deg,
        "longitude_deg": row.longitude_deg,
        "earthquake": row.quake_id or None,
        "start_utc_s": row.start_s or row.absent_s,
        "peak_drift_ratio": row.drift_ratio,
        "jma_intensity": row.jma_intensity,
    }
    return json.dumps(alert)
