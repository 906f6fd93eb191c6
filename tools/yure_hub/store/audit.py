"""Who exported, changed or deleted what."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure_hub.store.database import Database
from yure_hub.store.office_tables import audit_log
from yure_hub.store.organisations import within
from yure_hub.store.staff import User
from yure_hub.text import plain


def record(db: Database, user: User, action: str, detail: str, now_s: float) -> None:
    """`detail` names houses by id and fields by name, and gives no value of a household's."""
    who = {"user_name": user.name, "organisation_id": user.organisation_id}
    with db.write() as connection:
        row = {"at_s": now_s, "action": action, "detail": plain(detail), **who}
        connection.execute(audit_log.insert(), row)


def latest(
    connection: Connection, organisation_id: int | None, limit: int, after_id: int | None = None
) -> list[Row[Any]]:
    query = sa.select(audit_log).where(within(audit_log.c.organisation_id, organisation_id))
    query = query.where(audit_log.c.id < after_id) if after_id else query
    return list(connection.execute(query.order_by(audit_log.c.id.desc()).limit(limit)))


def houses_in_words(house_ids: list[int]) -> str:
    """As in "3, 7-9"."""
    runs: list[list[int]] = []
    for house_id in sorted(house_ids):
        if runs and runs[-1][1] == house_id - 1:
            runs[-1][1] = house_id
        else:
            runs.append([house_id, house_id])
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in runs) or "none"
