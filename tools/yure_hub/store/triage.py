"""Counts, lists and maps houses, as they stand now or as one earthquake left them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure_hub.refusal import Refusal
from yure_hub.status import Status
from yure_hub.store.database import Database, floor
from yure_hub.store.tables import houses, quakes, reports
from yure_hub.text import folded

Place = tuple[int, float, int]  # in the list: status, sort key, house


class Box(NamedTuple):
    south_deg: float
    west_deg: float
    north_deg: float
    east_deg: float


@dataclass(frozen=True)
class Selection:
    quake_id: int | None = None
    statuses: tuple[Status, ...] = ()
    name: str = ""
    box: Box | None = None

    @property
    def table(self) -> sa.Table:
        return houses if self.quake_id is None else reports

    @property
    def house_id(self) -> sa.Column[int]:
        return houses.c.id if self.quake_id is None else reports.c.house_id

    def conditions(self) -> list[sa.ColumnElement[bool]]:
        columns = self.table.c
        found: list[sa.ColumnElement[bool]] = []
        if self.quake_id is not None:
            found.append(reports.c.quake_id == self.quake_id)
        if self.statuses:
            found.append(columns.status.in_(self.statuses))
        if box := self.box:
            found.append(columns.latitude_deg.between(box.south_deg, box.north_deg))
            found.append(columns.longitude_deg.between(box.west_deg, box.east_deg))
        if name := folded(self.name):
            # A subquery reads the names in one pass; a join would look each house up in turn.
            known = houses.alias()
            named = sa.select(known.c.id).where(known.c.folded_name.contains(name, autoescape=True))
            found.append(self.house_id.in_(named))
        return found


class Census(NamedTuple):
    counts: dict[Status, int]
    located: dict[Status, int]  # those with a position
    extent: Box | None


def census(connection: Connection, selection: Selection) -> Census:
    columns = selection.table.c
    position = (columns.latitude_deg, columns.longitude_deg)
    query = (
        sa.select(columns.status, sa.func.count(), sa.func.count(columns.latitude_deg))
        .add_columns(*map(sa.func.min, position), *map(sa.func.max, position))
        .where(*selection.conditions())
        .group_by(columns.status)
    )
    rows = connection.execute(query).all()
    extent = None
    if boxes := [row[3:] for row in rows if row[2]]:
        south, west, north, east = zip(*boxes, strict=True)
        extent = Box(min(south), min(west), max(north), max(east))
    counts, located = ({Status(row[0]): row[at] for row in rows} for at in (1, 2))
    return Census(counts, located, extent)


def worst_first(
    connection: Connection, selection: Selection, limit: int, after: Place | None = None
) -> list[Row[Any]]:
    """A page of the list. It goes on from a place, so its cost does not grow with the offset."""
    table, now = selection.table, selection.quake_id is None
    order = (table.c.status, table.c.sort_key, selection.house_id)
    inspected = houses.c.quake_id.is_(None) & houses.c.inspected_status.is_not(None)
    query = sa.select(
        *houses.c["id", "name", "latitude_deg", "longitude_deg", "frequency_change_ratio"],
        *table.c["status", "sort_key", "drift_ratio", "jma_intensity", "quake_id"],
        houses.c.status.label("present_status"),
        (inspected if now else reports.c.inspected).label("inspected"),
        quakes.c.first_s,
    ).select_from(
        (houses if now else reports.join(houses)).outerjoin(quakes, quakes.c.id == table.c.quake_id)
    )
    if after:
        query = query.where(sa.tuple_(*order) > after)
    return list(
        connection.execute(query.where(*selection.conditions()).order_by(*order).limit(limit))
    )


def place_of(row: Row[Any]) -> Place:
    return row.status, row.sort_key, row.id


def pages_of_all(db: Database, selection: Selection) -> Iterator[list[Row[Any]]]:
    """Holds no connection between pages, so a slow download ties up nothing."""
    after = None
    while True:
        with db.read() as connection:
            rows = worst_first(connection, selection, 2000, after)
        if not rows:
            return
        yield rows
        after = place_of(rows[-1])


def grid(
    connection: Connection, selection: Selection, box: Box, rows: int, columns: int
) -> list[tuple[int, int, Status, int]]:
    """Row from the north, column, status and count, for each that occurs."""
    table = selection.table.c
    down = (box.north_deg - table.latitude_deg) * (rows / (box.north_deg - box.south_deg))
    across = (table.longitude_deg - box.west_deg) * (columns / (box.east_deg - box.west_deg))
    # As one number, because sorting on three takes twice as long.
    key = (floor(connection, down) * 1000 + floor(connection, across)) * 1000 + table.status
    query = sa.select(key.label("cell"), sa.func.count()).where(*selection.conditions())
    return [
        (cell // 1000**2, cell // 1000 % 1000, Status(cell % 1000), count)
        for cell, count in connection.execute(query.group_by("cell"))
    ]


def quake(connection: Connection, quake_id: int) -> Row[Any]:
    row = connection.execute(sa.select(quakes).where(quakes.c.id == quake_id)).first()
    if row is None:
        raise Refusal(404, f"there is no earthquake {quake_id}")
    return row


def latest_quakes(
    connection: Connection, limit: int, after_id: int | None = None
) -> list[Row[Any]]:
    query = sa.select(quakes).order_by(quakes.c.first_s.desc(), quakes.c.id.desc())
    if after_id is not None:
        after = (quake(connection, after_id).first_s, after_id)
        query = query.where(sa.tuple_(quakes.c.first_s, quakes.c.id) < after)
    return list(connection.execute(query.limit(limit)))


def counts(connection: Connection, quake_id: int | None) -> dict[Status, int]:
    selection = Selection(quake_id)
    status = selection.table.c.status
    query = sa.select(status, sa.func.count()).where(*selection.conditions()).group_by(status)
    return {Status(code): count for code, count in connection.execute(query.order_by(status))}
