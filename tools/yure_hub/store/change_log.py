"""The log of moves in the lists, which triggers write. Paging, notices and alerts read it."""

import sqlalchemy as sa
from sqlalchemy import Connection

from yure_hub.store import settings
from yure_hub.store.database import Database
from yure_hub.store.tables import changes

_KEPT_S = 7 * 86400.0


def moves(connection: Connection) -> sa.FromClause:
    """With the columns of `changes`, one house to a row. Moves made together may share an id."""
    if connection.dialect.name == "sqlite":
        return changes
    arrays = changes.c["house_id", "rank", "old_rank", "old_sort_key"]
    each = (sa.func.unnest(array).label(array.name) for array in arrays)
    return sa.select(*changes.c["id", "quake_id"], *each).subquery()


def last_id(connection: Connection) -> int:
    return connection.scalar(sa.select(sa.func.max(changes.c.id))) or 0


def prune(db: Database, now_s: float) -> None:
    """Once a week, drops what was there the week before."""
    if settings.claim(db, "changes_pruned_s", now_s, _KEPT_S) is not None:
        with db.write() as connection:
            old = int(settings.get(connection, "changes_old") or 0)
            connection.execute(changes.delete().where(changes.c.id < old))
            settings.put(connection, "changes_old", str(last_id(connection)))
