"""The queue behind the webhook. An alert is committed together with the summary that caused it."""

import json
import uuid
from collections.abc import Collection, Iterable
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.link.link import back_off_s
from yure_hub.status import Status
from yure_hub.store import settings
from yure_hub.store.database import Database
from yure_hub.store.report import HouseQuakeStatus
from yure_hub.store.tables import alerts

_BATCH = 200
_LEASE_S = 60.0
_LONGEST_RETRY_S = 600.0


def set_webhook(db: Database, url: str | None, secret: str | None) -> None:
    with db.write() as connection:
        settings.put(connection, "webhook_url", url)
        settings.put(connection, "webhook_secret", secret)
        connection.execute(alerts.update().values(due_s=0.0) if url else alerts.delete())


def webhook(connection: Connection) -> tuple[str, str] | None:
    """The address and the secret."""
    url = settings.get(connection, "webhook_url")
    return (url, settings.get(connection, "webhook_secret") or "") if url else None


def queue(
    connection: Connection,
    reports: Iterable[HouseQuakeStatus],
    houses: dict[int, Row[Any]],
    now_s: float,
) -> None:
    urgent = [report for report in reports if report.status in (Status.red, Status.yellow)]
    if urgent and settings.get(connection, "webhook_url"):
        rows = [
            {"status": report.status, "content": _content(report, houses[report.house_id])}
            for report in urgent
        ]
        connection.execute(alerts.insert().values(due_s=now_s, attempts=0), rows)


def claim(db: Database, now_s: float) -> list[Row[Any]]:
    """The worst alerts that are due. They fall due again if this worker dies with them."""
    due = sa.select(alerts).where(alerts.c.due_s <= now_s).order_by(alerts.c.status, alerts.c.id)
    with db.read() as connection:
        if connection.execute(due.limit(1)).first() is None:
            return []
    with db.write() as connection:
        rows = list(connection.execute(due.limit(_BATCH).with_for_update(skip_locked=True)))
        connection.execute(alerts.update().where(_among(rows)).values(due_s=now_s + _LEASE_S))
    return rows


def settle(db: Database, rows: Collection[Row[Any]], delivered: bool, now_s: float) -> None:
    attempts = min(row.attempts for row in rows) + 1
    later = {"attempts": attempts, "due_s": now_s + back_off_s(attempts, _LONGEST_RETRY_S)}
    change = alerts.delete() if delivered else alerts.update().values(later)
    with db.write() as connection:
        connection.execute(change.where(_among(rows)))


def _among(rows: Iterable[Row[Any]]) -> sa.ColumnElement[bool]:
    return alerts.c.id.in_([row.id for row in rows])


def _content(report: HouseQuakeStatus, house: Row[Any]) -> str:
    alert = {
        "id": str(uuid.uuid4()),
        "status": Status(report.status).name,
        "house": house.id,
        "name": house.name,
        "latitude_deg": house.latitude_deg,
        "longitude_deg": house.longitude_deg,
        "earthquake": report.quake_id,
        "start_utc_s": report.start_s,
        "peak_drift_ratio": report.drift_ratio,
        "jma_intensity": report.jma_intensity,
    }
    return json.dumps(alert)
