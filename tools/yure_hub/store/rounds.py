"""Which inspector is to visit which house."""

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy import Connection

from yure.errors import InputError
from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.status import SETTLED
from yure_hub.store.database import Database, lock
from yure_hub.store.office_tables import assignments
from yure_hub.store.organisations import within
from yure_hub.store.register import REGISTER
from yure_hub.store.sets import among, upsert
from yure_hub.store.tables import houses, standings, users
from yure_hub.text import folded

MOST_AT_ONCE = 1000


class RoundProgress(NamedTuple):
    left: int = 0
    done: int = 0


def assign(
    db: Database, house_ids: Collection[int], inspector: str, organisation_id: int | None
) -> None:
    """With no inspector's name, the houses are on no round any more."""
    if not 0 < len(house_ids) <= MOST_AT_ONCE:
        raise InputError(note("office.choose_houses", most=MOST_AT_ONCE))
    with db.write() as connection:
        lock(connection, REGISTER)
        query = sa.select(*houses.c["id", "organisation_id"]).where(
            among(connection, houses.c.id, house_ids),
            within(houses.c.organisation_id, organisation_id),
        )
        owners: dict[int, int] = dict(connection.execute(query).all())
        if unknown := {*house_ids} - owners.keys():
            raise Refusal(404, note("office.no_house", id=min(unknown)))
        if not (name := folded(inspector)):
            chosen = among(connection, assignments.c.house_id, house_ids)
            connection.execute(assignments.delete().where(chosen))
            return
        found = inspectors(connection, organisation_id)
        if name not in found:
            raise InputError(note("office.no_inspector", name=name))
        if others := [h for h, owner in owners.items() if found[name] not in (None, owner)]:
            raise InputError(note("office.other_organisation", id=min(others), name=name))
        upsert(connection, assignments, [{"house_id": h, "user_name": name} for h in owners])


def inspectors(connection: Connection, organisation_id: int | None) -> dict[str, int | None]:
    """With the organisation of each."""
    query = sa.select(*users.c["name", "organisation_id"]).where(
        users.c.role == "inspector", within(users.c.organisation_id, organisation_id)
    )
    return dict(connection.execute(query.order_by(users.c.name)).all())


def inspector_of(connection: Connection, house_id: int) -> str | None:
    name: str | None = connection.scalar(
        sa.select(assignments.c.user_name).filter_by(house_id=house_id)
    )
    return name


def progress(
    connection: Connection, organisation_id: int | None, inspector: str | None = None
) -> dict[str, RoundProgress]:
    """By inspector."""
    left = sa.func.count().filter(standings.c.rank < SETTLED)
    query = (
        sa.select(assignments.c.user_name, left, sa.func.count() - left)
        .join_from(assignments, standings, standings.c.house_id == assignments.c.house_id)
        .where(within(standings.c.organisation_id, organisation_id))
        .group_by(assignments.c.user_name)
    )
    query = query.where(assignments.c.user_name == inspector) if inspector else query
    return {name: RoundProgress(*counts) for name, *counts in connection.execute(query)}
