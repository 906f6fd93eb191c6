"""What staff know better than the hub: an earthquake that it missed, made up, or split in two."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.errors import InputError
from yure.verdict.status import HARD_INTENSITY
from yure.wording.notes import note
from yure_hub.store import silence
from yure_hub.store.cells import Box, parse_box
from yure_hub.store.database import Database, lock
from yure_hub.store.quakes import OLDEST_S, found_quake, read_quake
from yure_hub.store.tables import quakes

_SAME_S = 120.0  # bulletins give the minute, and the waves take a while
_FURTHEST_APART_S = 3600.0


def declare(db: Database, time_s: float, intensity: float, box: Box | None, now_s: float) -> int:
    """Every house in `box` must account for it. A known earthquake of that time takes it over."""
    if not now_s - OLDEST_S < time_s <= now_s + _SAME_S:
        raise InputError(note("hub_refusals.quake_time"))
    if not HARD_INTENSITY <= intensity <= 7.5:
        raise InputError(note("hub_refusals.intensity", least=HARD_INTENSITY))
    quake = quakes.c
    same = sa.select(quake.id).where(
        (quake.first_s <= time_s + _SAME_S) & (quake.last_s >= time_s - _SAME_S / 2),
        ~quake.outage & ~quake.estimated & quake.merged_into.is_(None),
    )
    with db.write() as connection:
        lock(connection, "quakes")
        quake_id: int | None = connection.scalar(same.order_by(quake.peak_intensity.desc()))
        quake_id = quake_id or found_quake(connection, min(time_s, now_s), now_s)
        declared = {"declared_intensity": intensity, "declared_box": box and box.text()}
        _change(connection, quake_id, now_s, dismissed=False, **declared)
    silence.follow_edit(db, quake_id, now_s)
    return quake_id


def dismiss(db: Database, quake_id: int, dismissed: bool, now_s: float) -> None:
    """Withdraws what the hub inferred from it, or brings that back. Houses' own verdicts stay."""
    with db.write() as connection:
        lock(connection, "quakes")
        quake_id = resolve(connection, quake_id).id
        _change(connection, quake_id, now_s, dismissed=dismissed)
    silence.follow_edit(db, quake_id, now_s)


def merge(db: Database, quake_id: int, into_id: int, now_s: float) -> int:
    """Gives the one that is left."""
    with db.write() as connection:
        lock(connection, "quakes")
        gone, kept = resolve(connection, quake_id), resolve(connection, into_id)
        if gone.id == kept.id:
            raise InputError(note("hub_refusals.same_quake"))
        if gone.outage or kept.outage:
            raise InputError(note("hub_refusals.outage_merged"))
        timed = [quake for quake in (gone, kept) if not quake.estimated] or [kept]
        first_s, last_s = min(q.first_s for q in timed), max(q.last_s for q in timed)
        if last_s - first_s > _FURTHEST_APART_S:
            raise InputError(note("hub_refusals.far_apart"))
        times = {"first_s": first_s, "last_s": last_s, "estimated": timed[0].estimated}
        dismissed = gone.dismissed and kept.dismissed
        _change(connection, kept.id, now_s, dismissed=dismissed, **times, **_declared(gone, kept))
        _change(connection, gone.id, now_s, merged_into=kept.id)
        earlier = quakes.update().where(quakes.c.merged_into == gone.id)
        connection.execute(earlier.values(merged_into=kept.id))
    silence.follow_edit(db, gone.id, now_s)
    return int(kept.id)


def resolve(connection: Connection, quake_id: int) -> Row[Any]:
    """The earthquake, or the one that it was merged into."""
    quake = read_quake(connection, quake_id)
    return read_quake(connection, quake.merged_into) if quake.merged_into else quake


def _declared(*both: Row[Any]) -> dict[str, Any]:
    declared = [quake for quake in both if quake.declared_intensity is not None]
    if not declared:
        return {}
    box = None
    if all(quake.declared_box for quake in declared):
        south, west, north, east = zip(*(parse_box(q.declared_box) for q in declared), strict=True)
        box = Box(min(south), min(west), max(north), max(east)).text()
    return {"declared_intensity": max(q.declared_intensity for q in declared), "declared_box": box}


def _change(connection: Connection, quake_id: int, now_s: float, **values: object) -> None:
    change = quakes.update().where(quakes.c.id == quake_id)
    connection.execute(change.values(changed_s=now_s, **values))
