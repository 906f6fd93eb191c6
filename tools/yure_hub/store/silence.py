"""The chore that keeps houses from looking better than is known. Any worker may do it any time."""

from typing import Any

import numpy as np
import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.verdict.status import HARD_INTENSITY
from yure_hub.store import absences, change_log, roll_call, unheard
from yure_hub.store.cells import WHOLE
from yure_hub.store.database import Database, lock
from yure_hub.store.quakes import CHANGE_SLACK_S, Timeline, read_quake
from yure_hub.store.roll_call import NOBODY, OVERDUE_S, STILL_S, Absentees
from yure_hub.store.sets import among, numbers
from yure_hub.store.standings import Absence, lock_houses, refresh
from yure_hub.store.tables import nodes, quakes, reports, summaries, tallies

_GRACE_S = 60.0  # from the first onset, for the summaries to come
_PERIOD_S = 15.0
_PERIOD_PER_HOUSE_S = 3e-5  # a search reads every house in reach
_LEASE_S = 120.0
_MOST_REVISED = 20_000  # in one search, which must end within its lease
_NEW_INTENSITY = 0.5
_FEW_HOUSES = 5000


def sweep(db: Database, now_s: float) -> None:
    _search_quakes(db, now_s)
    unheard.check(db, now_s)
    change_log.prune(db, now_s)


def follow_edit(db: Database, quake_id: int, now_s: float) -> None:
    """Shows at once what staff have changed, unless that takes longer than a request may."""
    with db.read() as connection:
        few = _house_count(connection) <= _FEW_HOUSES
    if few:
        _search(db, quake_id, now_s)


def _search_quakes(db: Database, now_s: float) -> None:
    quake = quakes.c
    telling = (quake.peak_intensity >= HARD_INTENSITY) | quake.declared_intensity.is_not(None)
    due = (
        (telling | quake.outage | quake.merged_into.is_not(None))
        & (quake.first_s <= now_s - _GRACE_S)
        & ((quake.claimed_s <= quake.swept_s) | (quake.claimed_s <= now_s - _LEASE_S))
        & (
            (quake.swept_s < quake.changed_s + 2 * CHANGE_SLACK_S)
            | (quake.swept_s < quake.last_s + OVERDUE_S)
        )
    )
    with db.read() as connection:
        period_s = _PERIOD_S + _PERIOD_PER_HOUSE_S * _house_count(connection)
        due &= quake.claimed_s <= now_s - period_s
        hardest_first = sa.select(quake.id).where(due).order_by(quake.peak_intensity.desc())
        candidates = connection.scalars(hardest_first).all()
    for quake_id in candidates:
        # Two marks, so that the earthquake falls due again if this worker dies between them.
        if _mark(db, due & (quake.id == quake_id), claimed_s=now_s):
            _search(db, quake_id, now_s)
            _mark(db, quake.id == quake_id, swept_s=now_s)


def _house_count(connection: Connection) -> int:
    whole = (tallies.c.quake_id == 0) & (tallies.c.shift == WHOLE)
    return connection.scalar(sa.select(sa.func.sum(tallies.c.total)).where(whole)) or 0


def _mark(db: Database, which: sa.ColumnElement[bool], **values: float) -> bool:
    with db.write() as connection:
        lock(connection, "quakes")
        return bool(connection.execute(quakes.update().where(which).values(values)).rowcount)


def _search(db: Database, quake_id: int, now_s: float) -> None:
    with db.read() as connection:
        quake = read_quake(connection, quake_id)
    if quake.merged_into:
        # Its own absences go last, so that no house looks better in between.
        _move_summaries(db, quake, now_s)
        _search(db, quake.merged_into, now_s)
    with db.snapshot() as connection:
        found = _absentees(connection, quake, now_s)
        query = sa.select(*reports.c["house_id", "absence", "nearby_intensity"])
        listed = numbers(connection, query.where(reports.c.quake_id == quake_id))
    listed_ids = listed[0].astype(np.int64)
    new = ~np.isin(found.ids, listed_ids)
    absences.enter(
        db, quake, Absentees(found.ids[new], found.statuses[new], found.intensities[new])
    )
    revised = _revisions(quake, found, listed)
    absences.revise(db, quake_id, revised, now_s)
    if new.any() or revised or found.refuted != quake.refuted:
        # News may have come while this was written, so the search is to be repeated.
        _mark(db, quakes.c.id == quake_id, changed_s=now_s, refuted=found.refuted)


def _absentees(connection: Connection, quake: Row[Any], now_s: float) -> Absentees:
    if quake.dismissed or quake.merged_into:
        return NOBODY
    if not quake.outage:
        return roll_call.absentees(connection, quake, now_s)
    back = (nodes.c.house_id == reports.c.house_id) & (nodes.c.heard_s >= quake.last_s + STILL_S)
    query = sa.select(*reports.c["house_id", "absence", "nearby_intensity"])
    away = numbers(
        connection, query.where(reports.c.quake_id == quake.id, ~sa.exists().where(back))
    )
    ids, statuses, intensities = away[:, np.argsort(away[0])]
    return Absentees(ids.astype(np.int64), statuses.astype(np.int64), intensities)


def _revisions(quake: Row[Any], found: Absentees, listed: Any) -> dict[int, Absence | None]:
    """For the houses that have a report. Those that are to look worse come first."""
    ids, statuses, intensities = listed
    wanted = np.full((2, len(ids)), np.nan)
    _, at, among_found = np.intersect1d(ids.astype(np.int64), found.ids, True, True)
    wanted[:, at] = found.statuses[among_found], found.intensities[among_found]
    before, after = np.nan_to_num(statuses, nan=99), np.nan_to_num(wanted[0], nan=99)
    differing = np.flatnonzero((before != after) | (abs(wanted[1] - intensities) > _NEW_INTENSITY))
    chosen = differing[np.argsort((after - before)[differing], kind="stable")][:_MOST_REVISED]
    return {
        int(house_id): None if np.isnan(status) else Absence(int(status), quake.last_s, intensity)
        for house_id, status, intensity in np.vstack([ids, wanted])[:, chosen].T.tolist()
    }


def _move_summaries(db: Database, quake: Row[Any], now_s: float) -> None:
    sent = (reports.c.quake_id == quake.id) & reports.c.verdict.is_not(None)
    with db.read() as connection:
        house_ids = connection.scalars(sa.select(reports.c.house_id).where(sent)).all()
    for at in range(0, len(house_ids), absences.ASSESSED_AT_ONCE):
        with db.write() as connection:
            locked = lock_houses(connection, house_ids[at : at + absences.ASSESSED_AT_ONCE])
            Timeline(connection, now_s).revisit(quake.merged_into, quake.peak_intensity)
            own = among(connection, summaries.c.house_id, locked)
            move = summaries.update().where(own, summaries.c.quake_id == quake.id)
            connection.execute(move.values(quake_id=quake.merged_into))
            both = [(house, each) for house in locked for each in (quake.id, quake.merged_into)]
            refresh(connection, locked, now_s, both)
