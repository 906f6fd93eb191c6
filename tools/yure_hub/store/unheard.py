"""Finds nodes that have stopped calling. One alone ends a green; many together are an event."""

from typing import Any

import numpy as np
import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure_hub.status import SETTLED, Status
from yure_hub.store import absences, settings
from yure_hub.store.database import Database, lock
from yure_hub.store.quakes import found_quake, read_quake
from yure_hub.store.roll_call import OVERDUE_S, Absentees, Roll, read_roll
from yure_hub.store.sets import among, numbers
from yure_hub.store.shaking import Mask, distinct, neighbourhood_sums
from yure_hub.store.standings import lock_all, plain_standing
from yure_hub.store.tables import inspections, nodes, quakes, standings
from yure_hub.store.troubles import OFF_LINE_S, Trouble

_PERIOD_S = 15.0
_OUTAGE_PERIOD_S = 120.0
_MANY = 5
_TOGETHER_S = 2700.0


def check(db: Database, now_s: float) -> None:
    last_s = settings.claim(db, "nodes_checked_s", now_s, _PERIOD_S)
    if last_s is None:
        return
    if now_s - last_s > OVERDUE_S:  # the hub itself was away
        with db.write() as connection:
            settings.put(connection, "awake_s", repr(now_s))
    _mark_off_line(db, now_s)
    _end_visits_grace(db, now_s)
    if settings.claim(db, "outages_checked_s", now_s, _OUTAGE_PERIOD_S) is not None:
        _find_outage(db, now_s)


def _mark_off_line(db: Database, now_s: float) -> None:
    node = nodes.c
    lapsed = (
        (node.heard_s < now_s - OFF_LINE_S) & node.missed_s.is_(None) & node.revoked_s.is_(None)
    )
    with db.read() as connection:
        (found,) = numbers(connection, sa.select(node.house_id).where(lapsed))
    for chunk in _chunks(found):
        with db.write() as connection:
            lock_all(connection)
            marked = {"missed_s": now_s, "troubles": node.troubles.op("|")(Trouble.off_line.value)}
            chosen = among(connection, node.house_id, chunk)
            connection.execute(nodes.update().where(chosen, lapsed).values(marked))
            _end_greens(connection, chunk, now_s)


def _end_visits_grace(db: Database, now_s: float) -> None:
    """An inspector's word on a house whose node is dead lasts as long as a heartbeat would."""
    until_s = now_s - OFF_LINE_S
    with db.read() as connection:
        since_s = float(settings.get(connection, "visits_checked_s") or 0.0)
        ended = inspections.c.visit_s.between(since_s - OFF_LINE_S, until_s)
        (found,) = numbers(connection, sa.select(inspections.c.house_id).where(ended))
    for chunk in _chunks(found):
        with db.write() as connection:
            lock_all(connection)
            _end_greens(connection, chunk, now_s)
    with db.write() as connection:
        settings.put(connection, "visits_checked_s", repr(now_s))


def _chunks(house_ids: Any) -> list[list[int]]:
    ids = np.unique(house_ids).astype(np.int64).tolist()
    return [ids[at : at + absences.SET_SIZE] for at in range(0, len(ids), absences.SET_SIZE)]


def _end_greens(connection: Connection, house_ids: list[int], now_s: float) -> None:
    """Time not watched outdates all but bad news, so this gives what `assess` would."""
    now, since_s = standings.c, now_s - OFF_LINE_S
    heard = sa.exists().where(
        nodes.c.house_id == now.house_id, nodes.c.revoked_s.is_(None), nodes.c.heard_s >= since_s
    )
    harmless = (now.rank >= SETTLED + Status.green) | (
        (now.rank >= SETTLED) & (now.cause != "inspection")
    )
    ending = standings.update().where(
        among(connection, now.house_id, house_ids),
        harmless & now.cause.is_distinct_from("unheard"),
        (sa.func.coalesce(now.visit_s, 0.0) < since_s) & ~heard,
    )
    connection.execute(ending.values(plain_standing(Status.quiet, "unheard")))


def _find_outage(db: Database, now_s: float) -> None:
    lately = (nodes.c.troubles != 0) & (nodes.c.missed_s > now_s - _TOGETHER_S)
    with db.snapshot() as connection:
        # After the hub's own outage, every live node gets the time to call again.
        if now_s - float(settings.get(connection, "awake_s") or 0.0) < OVERDUE_S:
            return
        if connection.execute(sa.select(sa.func.count()).where(lately)).scalar_one() < _MANY:
            return
        roll = read_roll(connection, now_s, nodes.c.revoked_s.is_(None))
        worse = sa.select(standings.c.house_id).where(standings.c.rank <= Status.silent.value)
        (listed,) = numbers(connection, worse)
    dark = _stopped_together(roll, now_s) & ~np.isin(roll.ids, listed.astype(np.int64))
    if dark.any():
        outage = _outage_at(db, float(roll.heard_s[dark].max()), now_s)
        if not outage.dismissed:
            ids = roll.ids[dark]
            silent = np.full(len(ids), Status.silent.value)
            absences.enter(db, outage, Absentees(ids, silent, np.full(len(ids), np.nan)))


def _stopped_together(roll: Roll, now_s: float) -> Mask:
    """With at least half of a neighbourhood of any size, or of the whole hub."""
    live = roll.heard_s >= now_s - OFF_LINE_S
    stopped = ~live & (roll.missed_s > now_s - _TOGETHER_S)
    places, place_of = distinct(roll.cells)
    counts = np.array([np.bincount(place_of, each) for each in (stopped, live)], float)
    dark = np.zeros(places.shape[1], bool)
    for _, (dead, alive) in (*neighbourhood_sums(places, places, counts), (0, counts.sum(axis=1))):
        dark |= (dead >= _MANY) & (dead >= alive)
    found: Mask = stopped & dark[place_of]
    return found


def _outage_at(db: Database, time_s: float, now_s: float) -> Row[Any]:
    """Its `last_s` is when the last of its nodes was heard."""
    near = quakes.c.outage & quakes.c.first_s.between(time_s - _TOGETHER_S, time_s + _TOGETHER_S)
    with db.write() as connection:
        lock(connection, "quakes")
        outage_id = connection.scalar(sa.select(sa.func.max(quakes.c.id)).where(near))
        outage_id = outage_id or found_quake(connection, time_s, now_s, estimated=True, outage=True)
        last_s = max(read_quake(connection, outage_id).last_s, time_s)
        change = quakes.update().where(quakes.c.id == outage_id)
        connection.execute(change.values(last_s=last_s, changed_s=now_s))
        return read_quake(connection, outage_id)
