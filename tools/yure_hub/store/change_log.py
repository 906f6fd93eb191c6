"""The log of moves in the lists, which triggers write. Paging and the webhook read it."""

import sqlalchemy as sa
from sqlalchemy import Connection

from yure_hub.store import settings
from yure_hub.store.database import Database
from yure_hub.store.tables import changes

_KEPT_S = 7 * 86400.0


def last_id(connection: Connection) -> int:
    return connection.scalar(sa.select(sa.func.max(changes.c.id))) or 0


def prune(db: Database, now_s: float) -> None:
    """Once a week, drops what was there the week before."""
    if settings.claim(db, "changes_pruned_s", now_s, _KEPT_S) is not None:
        with db.write() as connection:
            old = int(settings.get(connection, "changes_old") or 0)
            connection.execute(changes.delete().where(changes.c.id < old))
            settings.put(connection, "changes_old", str(last_id(connection)))
