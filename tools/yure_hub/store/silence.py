"""Finds the houses that sent nothing although their neighbours shook hard."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure_hub.status import HARD_INTENSITY, Status
from yure_hub.store.database import Database, floor, lock
from yure_hub.store.house_status import Ledger, lock_houses
from yure_hub.store.quakes import CHANGE_SLACK_S
from yure_hub.store.report import ABSENT, HouseQuakeStatus
from yure_hub.store.tables import houses, nodes, quakes, reports

_GRACE_S = 60.0  # from the first onset, for the summaries to come
_PERIOD_S = 15.0
_LEASE_S = 120.0
_STILL_S = 180.0  # a house heard sooner than this after the last onset may yet have fallen
_OFF_LINE_S = 86400.0
_CELLS_PER_DEG = 100  # a cell is about 1 km wide
_SCALES = (1, 3, 10)  # neighbours: 3 by 3 blocks of so many cells, the smallest that has any
_CHUNK = 500

_Cell: TypeAlias = tuple[int, int]


class _Shaking(NamedTuple):
    witnesses: int
    mean_intensity: float


def sweep(db: Database, now_s: float) -> None:
    """Brings up to date every hard earthquake that has news. Any worker may call it at any time."""
    due = (
        (quakes.c.peak_intensity >= HARD_INTENSITY)
        & (quakes.c.first_s <= now_s - _GRACE_S)
        & (quakes.c.claimed_s <= now_s - _PERIOD_S)
        & ((quakes.c.claimed_s <= quakes.c.swept_s) | (quakes.c.claimed_s <= now_s - _LEASE_S))
        & (quakes.c.swept_s < quakes.c.changed_s + 2 * CHANGE_SLACK_S)
    )
    with db.read() as connection:
        candidates = connection.execute(sa.select(quakes).where(due)).all()
    for quake in candidates:
        # Two marks, so that the earthquake falls due again if this worker dies between them.
        if _mark(db, due & (quakes.c.id == quake.id), claimed_s=now_s):
            _reconcile(db, quake)
            _mark(db, quakes.c.id == quake.id, swept_s=now_s)


def _mark(db: Database, which: sa.ColumnElement[bool], **times_s: float) -> bool:
    with db.write() as connection:
        lock(connection, "quakes")
        return bool(connection.execute(quakes.update().where(which).values(times_s)).rowcount)


def _reconcile(db: Database, quake: Row[Any]) -> None:
    with db.read() as connection:
        changes = list(_changes(connection, quake))
    for at in range(0, len(changes), _CHUNK):  # in pieces, so that summaries get in between
        chunk = dict(changes[at : at + _CHUNK])
        with db.write() as connection:
            ledger = Ledger(connection, lock_houses(connection, chunk), [quake.id])
            for house_id, report in chunk.items():
                before = ledger.of(house_id).get(quake.id)
                if before is not None and before.status not in ABSENT:
                    continue  # its summary has just come
                if report is not None:
                    ledger.put(report._replace(inspected=bool(before and before.inspected)))
                elif before is not None:
                    ledger.drop(before)
            ledger.save()


def _changes(
    connection: Connection, quake: Row[Any]
) -> Iterator[tuple[int, HouseQuakeStatus | None]]:
    """Each house whose absence must be entered, changed or (None) withdrawn."""
    around = cache(_Neighbourhoods(connection, quake.id).around)
    for house_id, row, column, heard_s, listed, listed_intensity, recorded in connection.execute(
        _absent_houses(connection, quake)
    ):
        shaking = around(None if row is None else (row, column))
        status = None if recorded or heard_s is None else _status(quake, shaking, heard_s)
        if status is None or shaking is None:
            if listed is not None:
                yield house_id, None
        elif status != listed or abs(shaking.mean_intensity - listed_intensity) > 0.25:
            intensity, time_s = round(shaking.mean_intensity, 1), quake.first_s
            yield (
                house_id,
                HouseQuakeStatus(house_id, quake.id, status, None, intensity, time_s, time_s),
            )


def _status(quake: Row[Any], shaking: _Shaking | None, heard_s: float) -> Status | None:
    if shaking is None or shaking.mean_intensity < HARD_INTENSITY:
        return None
    if quake.estimated and shaking.witnesses < 2:
        return None  # more likely one house's old news than a new earthquake
    if quake.first_s - _OFF_LINE_S < heard_s < quake.last_s + _STILL_S:
        return Status.silent
    # One witness may be a sensor hit by a hammer, which must not burden houses that are alive.
    return Status.unreported if shaking.witnesses >= 2 and not quake.estimated else None


def _absent_houses(connection: Connection, quake: Row[Any]) -> sa.Executable:
    """The houses with no verdict in the earthquake. One with no node in service was never heard."""
    in_service = nodes.c.revoked_s.is_(None) | (nodes.c.revoked_s > quake.first_s)
    heard_s = sa.select(sa.func.max(nodes.c.heard_s)).where(
        nodes.c.house_id == houses.c.id, in_service
    )
    other = reports.alias()
    # A house that was still recording the shock before has this one in the same summary.
    recorded = sa.exists().where(
        other.c.house_id == houses.c.id,
        other.c.start_s < quake.first_s,
        other.c.end_s > quake.last_s,
    )
    here = (reports.c.house_id == houses.c.id) & (reports.c.quake_id == quake.id)
    return (
        sa.select(houses.c.id, *_cell(connection, houses), heard_s.scalar_subquery())
        .add_columns(reports.c.status, reports.c.jma_intensity, recorded)
        .select_from(houses.outerjoin(reports, here))
        .where(houses.c.enrolled_s < quake.last_s + _STILL_S)
        .where(reports.c.status.is_(None) | reports.c.status.in_(ABSENT))
    )


def _cell(connection: Connection, table: sa.Table) -> tuple[sa.Label[int], sa.Label[int]]:
    return (
        floor(connection, (table.c.latitude_deg + 90.0) * _CELLS_PER_DEG).label("cell_row"),
        floor(connection, (table.c.longitude_deg + 180.0) * _CELLS_PER_DEG).label("cell_column"),
    )


class _Neighbourhoods:
    """The intensities that houses measured in one earthquake, summed on grids."""

    def __init__(self, connection: Connection, quake_id: int) -> None:
        intensity = reports.c.jma_intensity
        query = (
            sa.select(*_cell(connection, reports), sa.func.count(), sa.func.sum(intensity))
            .where(reports.c.quake_id == quake_id, reports.c.status.not_in(ABSENT))
            .where(intensity.is_not(None))
            .group_by("cell_row", "cell_column")
        )
        self._everywhere: list[tuple[int, float]] = []
        self._blocks: dict[tuple[int, int, int], list[tuple[int, float]]] = defaultdict(list)
        for row, column, count, total in connection.execute(query):
            self._everywhere.append((count, total))
            for scale in _SCALES if row is not None else ():
                self._blocks[scale, row // scale, column // scale].append((count, total))

    def around(self, cell: _Cell | None) -> _Shaking | None:
        """Without positions to go by, every house of the earthquake is a neighbour."""
        if cell is None or not self._blocks:
            return _mean(self._everywhere)
        for scale in _SCALES:
            near = (
                self._blocks.get((scale, cell[0] // scale + up, cell[1] // scale + right), [])
                for up, right in product((-1, 0, 1), repeat=2)
            )
            if shaking := _mean([sums for block in near for sums in block]):
                return shaking
        return None


def _mean(sums: list[tuple[int, float]]) -> _Shaking | None:
    witnesses = sum(count for count, _ in sums)
    return _Shaking(witnesses, sum(total for _, total in sums) / witnesses) if witnesses else None
