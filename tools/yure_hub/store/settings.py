"""The few values that all workers share."""

import sqlalchemy as sa
from sqlalchemy import Connection

from yure_hub.store.database import upsert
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
