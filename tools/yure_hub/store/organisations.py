"""Builders and offices that share a hub. A user of one sees only its houses."""

from collections.abc import Iterable

import sqlalchemy as sa
from sqlalchemy import Connection

from yure.errors import InputError
from yure.parsing.textfile import quoted
from yure.wording.notes import note
from yure_hub.spreadsheets.fields import LONGEST_TEXT
from yure_hub.store.database import lock
from yure_hub.store.office_tables import organisations
from yure_hub.text import folded, plain

NONE = 0  # the organisation of a house that has none


def names(connection: Connection) -> dict[int, str]:
    return {NONE: "", **dict(connection.execute(sa.select(*organisations.c["id", "name"])).all())}


def spelling(name: str) -> str:
    """The form in which their names are compared."""
    return folded(name).replace(" ", "")


def ids(connection: Connection, wanted: Iterable[str]) -> dict[str, int]:
    """By name, as given. Those that are new are added."""
    lock(connection, "organisations")
    known = {spelling(name): number for number, name in names(connection).items()}
    found = {}
    for name in wanted:
        if spelling(name) not in known:
            row = {"name": plain(name).strip(), "folded_name": spelling(name)}
            made = connection.execute(organisations.insert().returning(organisations.c.id), row)
            known[spelling(name)] = made.scalar_one()
        found[name] = known[spelling(name)]
    return found


def scope_of(connection: Connection, name: str) -> int | None:
    """For a user or a digest. An empty name stands for all houses."""
    if len(name) > LONGEST_TEXT:
        raise InputError(note("office.bad_length", value=quoted(name), longest=LONGEST_TEXT))
    return ids(connection, [name])[name] or None


def within(column: sa.ColumnElement[int], organisation_id: int | None) -> sa.ColumnElement[bool]:
    if organisation_id is None:
        return sa.true()
    # The second part is in the very words of the houses' index.
    return (column == organisation_id) & (column != sa.literal_column("0"))
