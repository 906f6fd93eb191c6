"""The nodes that need someone's care."""

from typing import Any, Literal, TypeAlias

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.link.link import HEARTBEAT_S
from yure_hub.store.tables import houses, nodes
from yure_hub.text import plain

OFF_LINE_S = 3 * HEARTBEAT_S

Group: TypeAlias = Literal["care", "off_line", "faulty", "missing", "changed", "revoked", "all"]


def counts(connection: Connection, now_s: float) -> dict[Group, int]:
    groups = _groups(now_s)
    query = sa.select(*(sa.func.count().filter(condition) for condition in groups.values()))
    return dict(zip(groups, connection.execute(query.join_from(nodes, houses)).one(), strict=True))


def members(
    connection: Connection, group: Group, after: str, limit: int, now_s: float
) -> list[Row[Any]]:
    """By house, going on from the node named `after`."""
    house_id = connection.scalar(sa.select(nodes.c.house_id).where(nodes.c.id == plain(after)))
    order = (nodes.c.house_id, nodes.c.id)
    query = (
        sa.select(nodes, *houses.c["name", "frequency_change_ratio"])
        .join_from(nodes, houses)
        .where(_groups(now_s)[group], sa.tuple_(*order) > (house_id or 0, plain(after)))
    )
    return list(connection.execute(query.order_by(*order).limit(limit)))


def _groups(now_s: float) -> dict[Group, sa.ColumnElement[bool]]:
    active = nodes.c.revoked_s.is_(None)
    troubles: dict[Group, sa.ColumnElement[bool]] = {
        "off_line": active & (nodes.c.heard_s < now_s - OFF_LINE_S),
        "faulty": active & nodes.c.has_problems,
        "missing": active & (nodes.c.missing_count > 0),
        "changed": active & houses.c.frequency_change_ratio.is_not(None),
    }
    return {"care": sa.or_(*troubles.values()), **troubles, "revoked": ~active, "all": active}
