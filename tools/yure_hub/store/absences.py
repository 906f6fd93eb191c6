"""Enters and withdraws silent and unreported houses, a great many at a time."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure_hub.status import SETTLED, Status
from yure_hub.store.database import Database
from yure_hub.store.sets import among, insert
from yure_hub.store.standings import (
    PLACE_COLUMNS,
    Absence,
    lock_all,
    lock_houses,
    refresh,
    shown_figures,
)
from yure_hub.store.tables import reports, standings

# In pieces, so that summaries get in between.
SET_SIZE = 25_000
ASSESSED_AT_ONCE = 500


def enter(db: Database, quake: Row[Any], absence: Absence, house_ids: list[int]) -> None:
    """For houses with no report of the earthquake. One that has got one meanwhile is left."""
    for at in range(0, len(house_ids), SET_SIZE):
        with db.write() as connection:
            lock_all(connection)
            _enter(connection, quake, absence, house_ids[at : at + SET_SIZE])


def revise(db: Database, quake_id: int, wanted: Mapping[int, Absence | None], now_s: float) -> None:
    """For houses that have a report. What lay beneath an absence takes a new assessment."""
    waiting = iter(wanted)
    while house_ids := list(islice(waiting, ASSESSED_AT_ONCE)):
        with db.write() as connection:
            changed = {(house_id, quake_id): wanted[house_id] for house_id in house_ids}
            refresh(connection, lock_houses(connection, house_ids), now_s, absences=changed)


def _enter(connection: Connection, quake: Row[Any], absence: Absence, house_ids: list[int]) -> None:
    """More bad news can only worsen a status, so this gives what `assess` would."""
    now = standings.c
    shown = shown_figures({"jma_intensity": absence.nearby_intensity})
    shown |= {"rank": absence.absence, "quake_id": quake.id}
    answered = sa.func.coalesce(now.visit_s, 0.0) >= absence.absent_s
    values = {name: now[name] for name in ("house_id", *PLACE_COLUMNS)} | {"inspected": answered}
    values |= {n: sa.literal(v, reports.c[n].type) for n, v in (shown | absence._asdict()).items()}
    chosen = among(connection, now.house_id, house_ids)
    rows = sa.select(*values.values()).where(chosen)
    entry = insert(connection, reports).from_select(list(values), rows).on_conflict_do_nothing()
    counted = entry.execution_options(preserve_rowcount=True)
    if connection.execute(counted).rowcount < len(house_ids):
        entered = (reports.c.quake_id == quake.id) & (reports.c.absence == absence.absence)
        chosen &= sa.exists().where(reports.c.house_id == now.house_id, entered)
    status = now.rank % SETTLED
    holds = (now.rank < SETTLED) | (
        now.cause.is_not_distinct_from("inspection") & (status != Status.green.value)
    )
    worse = ~holds | (sa.tuple_(status, now.sort_key) > (shown["rank"], shown["sort_key"]))
    shown |= {"cause": "outage" if quake.outage else "neighbours"}
    kept = {name: now[name] for name in shown} | {"rank": status}
    change = {
        name: sa.case((worse, sa.literal(value, now[name].type)), else_=kept[name])
        for name, value in shown.items()
    }
    changed = worse | (now.rank >= SETTLED)
    connection.execute(standings.update().where(chosen, ~answered, changed).values(change))
