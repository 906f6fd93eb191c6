"""Houses' names, places, organisations and contacts."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.parsing.textfile import quoted
from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.spreadsheets.fields import BadEntry, dialled, read_fields
from yure_hub.status import Status
from yure_hub.store import organisations, settings
from yure_hub.store.cells import cell_of
from yure_hub.store.database import Database, lock
from yure_hub.store.office_tables import CONTACTS, assignments, households
from yure_hub.store.office_tables import organisations as organisation_table
from yure_hub.store.sets import among, insert_all, update_all, upsert
from yure_hub.store.standings import lock_houses, plain_standing
from yure_hub.store.tables import houses, nodes, reports, standings, tokens, users
from yure_hub.text import searchable

# A house with the fields of spreadsheets.fields.
Card: TypeAlias = dict[str, Any]

REGISTER = "register"  # the name of a lock, which is taken before all others
LAST_DELETED = "last_deleted_house"
POSITION = ("latitude_deg", "longitude_deg")
_HOUSEHOLD = ("customer_number", *CONTACTS, "language")
BLANK: Card = dict.fromkeys(("name", "organisation", *CONTACTS), "") | {"language": "ja"}
BLANK |= dict.fromkeys(("customer_number", *POSITION))

# What `cards` reads, for queries that have joined `WITH_HOUSEHOLDS`.
WITH_HOUSEHOLDS = houses.outerjoin(households).outerjoin(
    organisation_table, organisation_table.c.id == houses.c.organisation_id
)
CARD_COLUMNS = (
    *houses.c["id", "name", *POSITION],
    households.c.customer_number,
    *(sa.func.coalesce(households.c[n], BLANK[n]).label(n) for n in (*CONTACTS, "language")),
    sa.func.coalesce(organisation_table.c.name, "").label("organisation"),
)


def cards(connection: Connection, which: sa.ColumnElement[bool]) -> list[Card]:
    query = sa.select(*CARD_COLUMNS).select_from(WITH_HOUSEHOLDS).where(which)
    return [row._asdict() for row in connection.execute(query).all()]


def read_card(connection: Connection, house_id: int) -> Card:
    for card in cards(connection, houses.c.id == house_id):
        return card
    raise Refusal(404, note("office.no_house", id=house_id))


def house_numbered(db: Database, customer_number: str) -> int:
    number = read_fields({"customer_number": customer_number})
    query = sa.select(households.c.house_id).filter_by(**number)
    with db.read() as connection:
        house_id: int | None = connection.scalar(query)
    if house_id is None:
        raise Refusal(404, note("office.no_customer", value=quoted(customer_number)))
    return house_id


def amended(card: Card, fields: Card, own_organisation: str | None) -> Card:
    """`own_organisation` is the user's, if that is limited to one."""
    new = card | fields
    if own_organisation is not None:
        new["organisation"] = new["organisation"] or own_organisation
    if organisations.spelling(new["organisation"]) == organisations.spelling(card["organisation"]):
        new["organisation"] = card["organisation"]
    if own_organisation is not None and organisations.spelling(
        new["organisation"]
    ) != organisations.spelling(own_organisation):
        raise BadEntry("organisation", value=quoted(new["organisation"]))
    new["customer_number"] = new["customer_number"] or None
    if new["name"] in ("", card["customer_number"]):
        new["name"] = new["customer_number"] or ""
    return new


def edit(db: Database, house_id: int, fields: Card, organisation_id: int | None) -> list[str]:
    """Gives the names of the fields that changed."""
    with db.write() as connection:
        lock(connection, REGISTER)
        card = read_card(connection, house_id)
        new = amended(card, fields, None if organisation_id is None else card["organisation"])
        number = new["customer_number"]
        taken = (households.c.customer_number == number) & (households.c.house_id != house_id)
        if number and connection.scalar(sa.select(households.c.house_id).where(taken)):
            raise BadEntry("taken", value=quoted(number))
        if changed := [name for name in card if card[name] != new[name]]:
            write_cards(connection, [new], [], 0.0)
    return changed


def write_cards(
    connection: Connection, changed: Sequence[Card], added: Sequence[Card], now_s: float
) -> list[int]:
    """Makes the houses the office's. Gives the ids of those added."""
    owners = organisations.ids(connection, {card["organisation"] for card in (*changed, *added)})

    def row(card: Card) -> dict[str, Any]:
        searched = (*(card[name] for name in CONTACTS), dialled(card["phone"]))
        return {
            **house_row(card["name"], card["customer_number"]),
            **{name: card[name] for name in POSITION},
            "folded_contacts": "|".join(dict.fromkeys(map(searchable, searched))),
            "organisation_id": owners[card["organisation"]],
        }

    locked = lock_houses(connection, [card["id"] for card in changed])
    rows = [{"id": card["id"], **row(card)} for card in changed]
    update_all(connection, houses, rows)
    with_nodes = sa.select(nodes.c.house_id).where(among(connection, nodes.c.house_id, locked))
    installed = set(connection.scalars(with_nodes))
    new_ids = add_houses(connection, list(map(row, added)), now_s)
    contacts = [
        {"house_id": house_id, "installed": house_id in installed}
        | {name: card[name] for name in _HOUSEHOLD}
        for house_id, card in (*((c["id"], c) for c in changed), *zip(new_ids, added, strict=True))
    ]
    upsert(connection, households, contacts)
    for each in rows:
        relocate(connection, locked[each["id"]], each)
    return new_ids


def house_row(name: str, customer_number: str | None = None) -> dict[str, str]:
    searched = dict.fromkeys(searchable(text) for text in (name, customer_number) if text)
    return {"name": name, "folded_name": "|".join(searched)}


def add_houses(connection: Connection, rows: Sequence[dict[str, Any]], now_s: float) -> list[int]:
    """Each row is a `house_row` with the house's position and `organisation_id`."""
    new_ids = _new_ids(connection, len(rows))
    numbered = dict(zip(new_ids, rows, strict=True))
    insert_all(
        connection, houses, [{"id": n, "enrolled_s": now_s, **row} for n, row in numbered.items()]
    )
    quiet = plain_standing(Status.quiet, None)
    insert_all(
        connection, standings, [{"house_id": n, **quiet, **_place(r)} for n, r in numbered.items()]
    )
    return new_ids


def relocate(connection: Connection, standing: Row[Any], house: Mapping[str, Any]) -> None:
    """Brings the copies of a locked house's position and organisation up to date."""
    place = _place(house)
    if any(standing._mapping[name] != value for name, value in place.items()):
        for table in (standings, reports):
            connection.execute(table.update().filter_by(house_id=standing.house_id).values(place))
    if (owner := house["organisation_id"]) != standing.organisation_id:
        for table in (nodes, tokens):
            change = table.update().filter_by(house_id=standing.house_id)
            connection.execute(change.values(organisation_id=owner))
        strangers = sa.select(users.c.name).where(users.c.organisation_id != owner)
        handed_over = assignments.delete().filter_by(house_id=standing.house_id)
        connection.execute(handed_over.where(assignments.c.user_name.in_(strangers)))


def _place(house: Mapping[str, Any]) -> dict[str, int]:
    row, column = cell_of(house["latitude_deg"], house["longitude_deg"])
    return {"cell_row": row, "cell_column": column, "organisation_id": house["organisation_id"]}


def _new_ids(connection: Connection, count: int) -> list[int]:
    if connection.dialect.name == "postgresql":
        query = sa.text("SELECT nextval('houses_id_seq') FROM generate_series(1, :count)")
        return list(connection.scalars(query, {"count": count}))
    # Left to itself, SQLite would give a deleted house's id to the next.
    highest = connection.scalar(sa.select(sa.func.max(houses.c.id))) or 0
    last = max(highest, int(settings.get(connection, LAST_DELETED) or 0))
    return list(range(last + 1, last + 1 + count))
