"""Counts houses by status and by place, from the tallies once they are many."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy import Connection

from yure_hub.status import SETTLED, Status, status_of
from yure_hub.store import triage
from yure_hub.store.cells import COARSE, FINE, NOWHERE, WHOLE, Box, position_deg
from yure_hub.store.sets import among
from yure_hub.store.tables import houses, tallies
from yure_hub.store.triage import Selection
from yure_hub.text import folded

_SPOTS_ACROSS = 40  # several to a square of the map
_EDGES = (sa.func.min, sa.func.max)


class Spot(NamedTuple):
    """One house, or the houses of one rank around a point."""

    rank: int
    latitude_deg: float | None
    longitude_deg: float | None
    total: int


class Census(NamedTuple):
    selection: Selection  # as it was counted: narrowed, or with its box widened to whole cells
    spots: list[Spot] | None  # of every status; None if a name matches too many houses to count

    def counts(self) -> Counter[Status]:
        found: Counter[Status] = Counter()
        for spot in self.spots or ():
            found[status_of(spot.rank)] += spot.total
        return found

    def awaiting(self) -> int:
        return sum(spot.total for spot in self.spots or () if spot.rank < SETTLED)


def census(connection: Connection, selection: Selection) -> Census:
    selection = selection.narrowed(connection)
    key = selection.quake_id or 0
    whole = counts(connection, [key], selection.organisation_id)[key]
    if selection.house_ids is not None or sum(whole.values()) <= triage.FEW:
        table = selection.table
        query = (
            sa.select(table.c.rank, houses.c.latitude_deg, houses.c.longitude_deg)
            .join_from(table, houses, houses.c.id == table.c.house_id)
            .where(*replace(selection, statuses=()).conditions(connection))
        )
        return Census(selection, [Spot(*row, 1) for row in connection.execute(query).all()])
    if folded(selection.name) or selection.inspector is not None:
        return Census(selection, None)
    return _from_tallies(connection, selection)


def counts(
    connection: Connection, quake_ids: Collection[int], organisation_id: int | None = None
) -> dict[int, dict[Status, int]]:
    """By earthquake, worst first; 0 stands for the present."""
    status = (tallies.c.rank % SETTLED).label("status")
    query = sa.select(tallies.c.quake_id, status, sa.func.sum(tallies.c.total)).where(
        among(connection, tallies.c.quake_id, quake_ids), _counted(WHOLE, organisation_id)
    )
    found: dict[int, dict[Status, int]] = defaultdict(dict)
    for quake_id, code, total in sorted(connection.execute(query.group_by("quake_id", "status"))):
        found[quake_id][Status(code)] = total
    return found


def awaiting(connection: Connection, organisation_id: int | None) -> int:
    """How many houses await a visit."""
    query = sa.select(sa.func.sum(tallies.c.total)).where(_counted(WHOLE, organisation_id))
    return connection.scalar(query.where(tallies.c.quake_id == 0, tallies.c.rank < SETTLED)) or 0


def _counted(shift: int, organisation_id: int | None) -> sa.ColumnElement[bool]:
    found = (tallies.c.shift == shift) & (tallies.c.total > 0)
    if organisation_id is None:
        return found
    return found & (tallies.c.organisation_id == organisation_id)


def _from_tallies(connection: Connection, selection: Selection) -> Census:
    tally = tallies.c
    own = tally.quake_id == (selection.quake_id or 0)
    if selection.box:
        (south, north), (west, east) = selection.box.cells()
    else:
        edges = [f(c) * 2**COARSE for c in tally["cell_row", "cell_column"] for f in _EDGES]
        located = _counted(COARSE, selection.organisation_id) & (tally.cell_row != NOWHERE)
        extent = connection.execute(sa.select(*edges).where(own, located)).one()
        south, north, west, east = (edge or 0 for edge in extent)
    cells = max(north - south, east - west) // _SPOTS_ACROSS + 1
    shift = COARSE if cells >= 2**COARSE // 2 else FINE
    step = max(round(cells / 2**shift), 1)
    where = [own, _counted(shift, selection.organisation_id)]
    if selection.box:
        south, north, west, east = (edge >> shift for edge in (south, north, west, east))
        where += [tally.cell_row.between(south, north), tally.cell_column.between(west, east)]
        low = position_deg(south << shift, west << shift)
        high = position_deg((north + 1 << shift) - 1e-6, (east + 1 << shift) - 1e-6)
        selection = replace(selection, box=Box(*low, *high))
    # Counted from 1, since division would put NOWHERE with the first row.
    row, column = (
        ((c + step) // step).label(f"spot_{c.name}") for c in tally["cell_row", "cell_column"]
    )
    query = sa.select(tally.rank, row, column, sa.func.sum(tally.total)).where(*where)
    width = step << shift
    return Census(
        selection,
        [
            Spot(rank, *position_deg((up - 0.5) * width, (right - 0.5) * width), total)
            if up
            else Spot(rank, None, None, total)
            for rank, up, right, total in connection.execute(
                query.group_by("rank", row.name, column.name)
            ).all()
        ],
    )
