"""Lists houses, as they stand now or as one earthquake left them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure_hub.status import SETTLED, Status
from yure_hub.store import change_log, search
from yure_hub.store.cells import Box
from yure_hub.store.database import Database
from yure_hub.store.office_tables import assignments
from yure_hub.store.organisations import within
from yure_hub.store.register import CARD_COLUMNS, WITH_HOUSEHOLDS
from yure_hub.store.sets import Floats, among, numbers
from yure_hub.store.tables import FIGURES, houses, nodes, quakes, reports, standings

FEW = 5000  # so many houses are read one by one; more are counted from the tallies
LAST_RANK = 999  # of a house that joined a list after its first page was read
_EXPORTED_AT_ONCE = 2000


class Bookmark(NamedTuple):
    """Where a page ended, in the order that the list had at its first page."""

    rank: int
    sort_key: float
    house_id: int
    change_id: int


@dataclass(frozen=True)
class Selection:
    quake_id: int | None = None
    statuses: tuple[Status, ...] = ()
    name: str = ""
    box: Box | None = None
    organisation_id: int | None = None
    in_contacts: bool = False  # the name is also looked for there
    awaiting: bool = False  # only houses that await a visit
    inspector: str | None = None  # whose round; empty for the houses on none
    is_narrowed: bool = False
    house_ids: tuple[int, ...] | None = None  # all that match `in_register`, if they are few

    @property
    def table(self) -> sa.Table:
        return standings if self.quake_id is None else reports

    def narrowed(self, connection: Connection) -> "Selection":
        """Looks in the register once, and keeps the houses if few match."""
        if self.is_narrowed or not (wanted := self.in_register()):
            return self
        query = sa.select(houses.c.id).where(*wanted).limit(FEW + 1)
        ids: Sequence[int] = ()
        if indexed := search.by_index(connection, self.name, self.in_contacts):
            # An index is read to its end, so what most houses match is quicker seen in the first.
            ids = connection.scalars(query.where(houses.c.id <= 4 * FEW)).all()
        if len(ids) <= FEW:
            ids = connection.scalars(query.where(*indexed)).all()
        return replace(self, is_narrowed=True, house_ids=tuple(ids) if len(ids) <= FEW else None)

    def conditions(self, connection: Connection) -> list[sa.ColumnElement[bool]]:
        columns = self.table.c
        found: list[sa.ColumnElement[bool]] = []

        def listed(column: sa.ColumnElement[int]) -> sa.ColumnElement[int]:
            # The sum keeps the planner from reading the list for a few houses. Just after an
            # earthquake its statistics still say that nothing is in the list.
            return column if self.house_ids is None else column + 0

        if self.quake_id is not None:
            found.append(listed(columns.quake_id) == self.quake_id)
        if self.organisation_id is not None:
            found.append(columns.organisation_id == self.organisation_id)
        if self.statuses:
            ranks = sorted(status + more for status in self.statuses for more in (0, SETTLED))
            found.append(listed(columns.rank).in_(ranks))
        if self.awaiting and self.quake_id is None:
            found.append(listed(columns.rank) < SETTLED)
        elif self.awaiting:
            same = standings.c.house_id == columns.house_id
            found.append(sa.exists().where(same, standings.c.rank + 0 < SETTLED))
        if self.inspector == "":
            found.append(~sa.exists().where(assignments.c.house_id == columns.house_id))
        if self.box:
            rows, across = self.box.cells()
            found += [columns.cell_row.between(*rows), columns.cell_column.between(*across)]
        if self.house_ids is not None:
            return [*found, among(connection, columns.house_id, self.house_ids)]
        if wanted := replace(self, organisation_id=None).in_register():
            found.append(sa.exists().where(houses.c.id == columns.house_id, *wanted))
        return found

    def in_register(self) -> list[sa.ColumnElement[bool]]:
        found: list[sa.ColumnElement[bool]] = []
        if box := self.box:
            found.append(houses.c.latitude_deg.between(box.south_deg, box.north_deg))
            found.append(houses.c.longitude_deg.between(box.west_deg, box.east_deg))
        if self.organisation_id is not None:
            found.append(within(houses.c.organisation_id, self.organisation_id))
        if self.inspector:
            own = sa.select(assignments.c.house_id).filter_by(user_name=self.inspector)
            found.append(houses.c.id.in_(own))
        return found + search.matching(self.name, self.in_contacts)


def worst_first(
    connection: Connection, selection: Selection, limit: int, after: Bookmark | None = None
) -> tuple[list[Row[Any]], Bookmark | None]:
    """A page of the list, and where the next begins. The connection is a `snapshot`.

    A house keeps the place that it had at the first page, so it is on exactly one, whatever
    becomes of it meanwhile. The cost does not grow with the offset.
    """
    selection = selection.narrowed(connection)
    change_id = after.change_id if after else change_log.last_id(connection)
    moved = _moved(connection, selection, change_id) if after else np.empty((3, 0))
    order = selection.table.c["rank", "sort_key", "house_id"]
    query = sa.select(*order).where(*selection.conditions(connection))
    if selection.house_ids is None:
        query = query.where(sa.tuple_(*order) > after[:3]) if after else query
        query = query.order_by(*order).limit(limit + 1 + moved.shape[1])
    places = numbers(connection, query)
    places = np.hstack([places[:, ~np.isin(places[2], moved[2])], moved])
    if after:
        rank, key, house_id = places
        later = (key > after.sort_key) | ((key == after.sort_key) & (house_id > after.house_id))
        places = places[:, (rank > after.rank) | ((rank == after.rank) & later)]
    page = _in_order(places)[:, : limit + 1]
    following = None
    if page.shape[1] > limit:
        last_rank, last_key, last_id = page[:, limit - 1].tolist()
        following = Bookmark(int(last_rank), last_key, int(last_id), change_id)
    return _rows(connection, selection, page[2, :limit].astype(int).tolist()), following


def pages_of_all(db: Database, selection: Selection) -> Iterator[list[Row[Any]]]:
    """The order is fixed at the start. No connection is held between pages, so a slow download
    ties up nothing."""
    with db.read() as connection:
        query = sa.select(*selection.table.c["rank", "sort_key", "house_id"])
        places = numbers(connection, query.where(*selection.conditions(connection)))
    ids = _in_order(places)[2].astype(int)
    for at in range(0, len(ids), _EXPORTED_AT_ONCE):
        with db.read() as connection:
            rows = _rows(connection, selection, ids[at : at + _EXPORTED_AT_ONCE].tolist())
        if rows:
            yield rows


def _in_order(places: Floats) -> Floats:
    return places[:, np.lexsort(places[::-1])]


def _moved(connection: Connection, selection: Selection, change_id: int) -> Floats:
    """The selected houses that have moved since, each with the place that it had."""
    log, table = change_log.moves(connection), selection.table
    change = log.c
    old = sa.func.coalesce(change.old_rank, LAST_RANK), sa.func.coalesce(change.old_sort_key, 0.0)
    query = (
        sa.select(*old, change.house_id, change.id)
        .join_from(log, table, table.c.house_id == change.house_id)
        .where(change.id > change_id, change.quake_id == (selection.quake_id or 0))
    )
    moves = numbers(connection, query.where(*selection.conditions(connection)))
    moves = moves[:, np.argsort(moves[3])]
    return moves[:3, np.unique(moves[2], return_index=True)[1]]


def _rows(connection: Connection, selection: Selection, house_ids: Sequence[int]) -> list[Row[Any]]:
    table, now = selection.table, standings.c
    joined = WITH_HOUSEHOLDS.join(standings, houses.c.id == now.house_id)
    joined = joined.outerjoin(assignments, assignments.c.house_id == houses.c.id)
    inspected = now.cause == "inspection"
    if selection.quake_id is not None:
        same = (reports.c.house_id == now.house_id) & (reports.c.quake_id + 0 == selection.quake_id)
        joined = joined.join(reports, same)
        visited = (reports.c.rank == Status.green.value) & (now.visit_s >= reports.c.start_s)
        inspected = reports.c.inspected | visited
    heard_s = sa.select(sa.func.max(nodes.c.heard_s)).where(nodes.c.house_id == houses.c.id)
    query = sa.select(
        *CARD_COLUMNS,
        houses.c.frequency_change_ratio,
        assignments.c.user_name.label("inspector"),
        *table.c[*FIGURES, "quake_id"],
        (table.c.rank % SETTLED).label("status"),
        (now.rank % SETTLED).label("present_status"),
        (now.rank < SETTLED).label("awaits_visit"),
        *now["cause", "visit_s"],
        inspected.label("inspected"),
        heard_s.scalar_subquery().label("heard_s"),
        quakes.c.first_s,
    ).select_from(joined.outerjoin(quakes, quakes.c.id == table.c.quake_id))
    # A house may have changed hands since a long export began.
    own = within(now.organisation_id, selection.organisation_id)
    rows = connection.execute(query.where(among(connection, houses.c.id, house_ids), own)).all()
    by_id = {row.id: row for row in rows}
    return [by_id[house_id] for house_id in house_ids if house_id in by_id]
