"""The few values that all workers share."""

import sqlalchemy as sa
from sqlalchemy import Connection

from yure_hub.store.database import Database, lock
from yure_hub.store.sets import upsert
from yure_hub.store.tables import settings


def get(connection: Connection, name: str) -> str | None:
    value: str | None = connection.scalar(
        sa.select(settings.c.value).where(settings.c.name == name)
    )
    return value


def put(connection: Connection, name: str, value: str | None) -> None:
    if value is None:
        connection.execute(settings.delete().where(settings.c.name == name))
    else:
        upsert(connection, settings, [{"name": name, "value": value}])


def claim(db: Database, name: str, now_s: float, period_s: float) -> float | None:
    """Gives a chore to one worker in each period: to that one the time of the last claim."""

    def due_since_s(connection: Connection) -> float | None:
        last_s = float(get(connection, name) or 0.0)
        return last_s if abs(now_s - last_s) >= period_s else None

    with db.read() as connection:
        if due_since_s(connection) is None:
            return None
    with db.write() as connection:
        lock(connection, name)
        if (last_s := due_since_s(connection)) is not None:
            put(connection, name, repr(now_s))
    return last_s
