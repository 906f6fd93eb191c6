"""The nodes that need someone's care."""

from typing import Any, Literal, TypeAlias, get_args

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure_hub.store.organisations import within
from yure_hub.store.tables import houses, node_tallies, nodes
from yure_hub.store.troubles import Trouble
from yure_hub.text import plain

Group: TypeAlias = Literal["care", "off_line", "faulty", "missing", "changed", "revoked", "all"]


def counts(connection: Connection, organisation_id: int | None) -> dict[Group, int]:
    own = within(node_tallies.c.organisation_id, organisation_id)
    tallied = connection.execute(sa.select(*node_tallies.c["troubles", "total"]).where(own)).all()
    return {
        group: sum(total for bits, total in tallied if _belongs(bits, group))
        for group in get_args(Group)
    }


def members(
    connection: Connection, organisation_id: int | None, group: Group, after: str, limit: int
) -> list[Row[Any]]:
    """By house, going on from the node named `after`."""
    occurring = sa.select(node_tallies.c.troubles).where(
        node_tallies.c.total > 0, within(node_tallies.c.organisation_id, organisation_id)
    )
    wanted = [bits for bits in connection.scalars(occurring) if _belongs(bits, group)]
    house_id = connection.scalar(sa.select(nodes.c.house_id).where(nodes.c.id == plain(after)))
    order = (nodes.c.house_id, nodes.c.id)
    query = (
        sa.select(nodes, *houses.c["name", "frequency_change_ratio"])
        .join_from(nodes, houses)
        .where(nodes.c.troubles.in_(wanted), nodes.c.house_id >= (house_id or 0))
        .where(within(houses.c.organisation_id, organisation_id))
        .where(sa.tuple_(*order) > (house_id or 0, plain(after)))
    )
    if group != "all":  # in the very words of the index
        query = query.where(sa.text("troubles <> 0"))
    return list(connection.execute(query.order_by(*order).limit(limit))) if wanted else []


def _belongs(bits: int, group: Group) -> bool:
    if group in ("care", "all"):
        return not bits & Trouble.revoked and (group == "all" or bits != 0)
    return bool(bits & Trouble[group])
