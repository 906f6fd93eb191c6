"""Enters and withdraws silent and unreported houses, a great many at a time."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np
import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure_hub.status import SETTLED, Status
from yure_hub.store.database import Database, Job
from yure_hub.store.roll_call import Absentees
from yure_hub.store.sets import among, insert
from yure_hub.store.standings import (
    ALL_HOUSES,
    PLACE_COLUMNS,
    Absence,
    lock_houses,
    refresh,
    shown_figures,
)
from yure_hub.store.tables import reports, standings

# In pieces, so that summaries get in between.
SET_SIZE = 100_000
ASSESSED_AT_ONCE = 500


def enter(db: Database, quake: Row[Any], new: Absentees) -> None:
    """For houses with no report of the earthquake. One that has got one meanwhile is left."""
    if len(new.ids):
        db.write_together(ALL_HOUSES, _sets(quake, new))


def _sets(quake: Row[Any], new: Absentees) -> Iterator[list[Job]]:
    """The hardest shaken go first. Houses shaken alike lie together on the map, so each cell's
    tallies are written once or twice, and not by every set."""
    order = np.lexsort((-new.intensities, new.statuses))
    for at in range(0, len(order), SET_SIZE):
        ids, statuses, intensities = (each[order[at : at + SET_SIZE]] for each in new[:3])
        jobs: list[Job] = []
        for status, intensity in product(np.unique(statuses), np.unique(intensities)):
            alike = ids[(statuses == status) & np.isclose(intensities, intensity, equal_nan=True)]
            nearby = None if np.isnan(intensity) else float(intensity)
            absence = Absence(int(status), quake.last_s, nearby)
            for half in filter(len, np.array_split(alike, 2)):  # one for each connection
                jobs.append(partial(_enter, quake, absence, np.sort(half).tolist()))
        yield jobs


def revise(db: Database, quake_id: int, wanted: Mapping[int, Absence | None], now_s: float) -> None:
    """For houses that have a report. What lay beneath an absence takes a new assessment."""
    waiting = iter(wanted)
    while house_ids := list(islice(waiting, ASSESSED_AT_ONCE)):
        with db.write() as connection:
            changed = {(house_id, quake_id): wanted[house_id] for house_id in house_ids}
            refresh(connection, lock_houses(connection, house_ids), now_s, absences=changed)


def _enter(quake: Row[Any], absence: Absence, house_ids: list[int], connection: Connection) -> None:
    shown = shown_figures({"jma_intensity": absence.nearby_intensity})
    shown |= {"rank": absence.absence, "quake_id": quake.id}
    answered = sa.func.coalesce(standings.c.visit_s, 0.0) >= absence.absent_s
    values: dict[str, Any] = {name: standings.c[name] for name in ("house_id", *PLACE_COLUMNS)}
    values |= {n: sa.literal(v, reports.c[n].type) for n, v in (shown | absence._asdict()).items()}
    values["inspected"] = answered
    rows = sa.select(*values.values()).where(among(connection, standings.c.house_id, house_ids))
    insertion = insert(connection, reports).from_select(list(values), rows)
    entry = insertion.returning(reports.c.house_id)
    careful = insertion.on_conflict_do_nothing().returning(reports.c.house_id)
    change = _worsening(shown | {"cause": "outage" if quake.outage else "neighbours"}).where(
        ~answered
    )
    if connection.dialect.name == "sqlite":
        entered = connection.scalars(careful).all()
        connection.execute(change.where(among(connection, standings.c.house_id, entered)))
        return
    # In one statement, so that the triggers take their lock only once all rows are written.
    try:
        with connection.begin_nested():  # conflicts are rare, and looking out for them is dear
            connection.execute(change.where(standings.c.house_id == entry.cte().c.house_id))
    except sa.exc.IntegrityError:
        connection.execute(change.where(standings.c.house_id == careful.cte().c.house_id))


def _worsening(shown: dict[str, Any]) -> sa.Update:
    """More bad news can only worsen a status, so this gives what `assess` would."""
    now = standings.c
    status = now.rank % SETTLED
    found_bad = now.cause.is_not_distinct_from("inspection") & (status != Status.green.value)
    holds = (now.rank < SETTLED) | found_bad
    worse = ~holds | (sa.tuple_(status, now.sort_key) > (shown["rank"], shown["sort_key"]))
    kept = {name: now[name] for name in shown} | {"rank": status}
    values = {
        name: sa.case((worse, sa.literal(value, now[name].type)), else_=kept[name])
        for name, value in shown.items()
    }
    return standings.update().where(worse | (now.rank >= SETTLED)).values(values)
