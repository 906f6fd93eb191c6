"""Lists the register, and the houses in it whose node was never installed."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure_hub.store.office_tables import households
from yure_hub.store.organisations import within
from yure_hub.store.register import CARD_COLUMNS, WITH_HOUSEHOLDS
from yure_hub.store.sets import among
from yure_hub.store.tables import houses, tokens
from yure_hub.store.triage import Selection

_NOT_INSTALLED = sa.text("NOT installed")  # in the very words of the index


def page_of(
    connection: Connection, selection: Selection, uninstalled: bool, limit: int, after_id: int
) -> list[Row[Any]]:
    """By id. `token_s` is when the house's last unused token expires."""
    selection = selection.narrowed(connection)
    chosen = _not_installed() if uninstalled else sa.select(houses.c.id)
    if selection.house_ids is None:
        chosen = chosen.where(*selection.in_register())
    else:
        chosen = chosen.where(among(connection, houses.c.id, selection.house_ids))
    chosen = chosen.where(houses.c.id > after_id).order_by(houses.c.id).limit(limit)
    ids = connection.scalars(chosen).all()
    token_s = sa.select(sa.func.max(tokens.c.expires_s)).where(tokens.c.house_id == houses.c.id)
    query = sa.select(
        *CARD_COLUMNS, households.c.installed, token_s.scalar_subquery().label("token_s")
    ).select_from(WITH_HOUSEHOLDS)
    query = query.where(among(connection, houses.c.id, ids)).order_by(houses.c.id)
    return list(connection.execute(query))


def uninstalled_count(connection: Connection, organisation_id: int | None) -> int:
    query = sa.select(sa.func.count()).select_from(households).where(_NOT_INSTALLED)
    if organisation_id is not None:
        query = query.join(houses).where(within(houses.c.organisation_id, organisation_id))
    return connection.execute(query).scalar_one()


def without_token(
    connection: Connection, organisation_id: int | None, now_s: float
) -> dict[int, str]:
    """The customer numbers of the houses that have neither a node nor a token that holds."""
    holds = sa.exists().where(tokens.c.house_id == houses.c.id, tokens.c.expires_s > now_s)
    query = _not_installed().add_columns(households.c.customer_number).order_by(houses.c.id)
    own = within(houses.c.organisation_id, organisation_id)
    return dict(connection.execute(query.where(own, ~holds)).all())


def _not_installed() -> sa.Select[Any]:
    return sa.select(houses.c.id).join(households).where(_NOT_INSTALLED)
