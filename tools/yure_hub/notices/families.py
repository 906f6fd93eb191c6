"""Tells each family of its own house.

A change only makes the house due. What is sent is its standing at that time, if that differs from
what the family was last told. So nothing stale is sent, and nothing twice.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.display.figures import local_time
from yure.link.link import back_off_s
from yure.verdict.status import HARD_INTENSITY
from yure.wording.notes import say
from yure_hub.notices.channels import FIELDS, LEASE_S, NOTICES, STAFF, Message, receivers, send
from yure_hub.status import SETTLED, Status, status_of
from yure_hub.store import change_log
from yure_hub.store.database import Database, lock
from yure_hub.store.office_tables import channels, households, notices
from yure_hub.store.roll_call import STILL_S
from yure_hub.store.sets import insert, update_all
from yure_hub.store.tables import houses, quakes, standings

_CHANGES_AT_ONCE = 100_000
_BATCH, _SENDERS = 32, 4
_DAY_S = 86400.0
_RELIEF_WAITS_S = (0.0, 1800.0, 7200.0, 28800.0)  # after the last notice; see `_due_s`
_LONGEST_RETRY_S = 3600.0
_MOST_ATTEMPTS = 200  # about a week
_GREEN, _QUIET = SETTLED + Status.green, SETTLED + Status.quiet


def deliver(db: Database, now_s: float) -> bool:
    """One batch, worst first. True if there may be more."""
    with db.read() as connection:
        ways = {r.kind: r for r in connection.execute(channels.select()) if r.kind != STAFF}
        if not ways:
            return False
        behind = min(way.seen_id for way in ways.values()) < change_log.last_id(connection)
        if not behind and connection.execute(_due(now_s).limit(1)).first() is None:
            return False
    with db.write() as connection:
        lock(connection, NOTICES)
        ways = {r.kind: r for r in connection.execute(channels.select()) if r.kind != STAFF}
        for way in ways.values():
            _collect(connection, way, now_s)
        rows = connection.execute(_due(now_s).limit(_BATCH)).all()
        ready = _claim(connection, rows, now_s)

    def tell(row: Row[Any]) -> None:
        taken = send(ways[row.kind], _message(row, now_s), _receivers(row))
        with db.write() as connection:
            update_all(connection, notices, [_key(row) | _outcome(row, taken, now_s)])

    with ThreadPoolExecutor(_SENDERS) as pool:
        list(pool.map(tell, ready))
    return bool(rows)


def _collect(connection: Connection, way: Row[Any], now_s: float) -> None:
    last_id = min(change_log.last_id(connection), way.seen_id + _CHANGES_AT_ONCE)
    now, told, change = standings.c, notices.alias("told"), change_log.moves(connection).c
    changed = sa.select(change.house_id).where(change.id.between(way.seen_id + 1, last_id))
    news = (
        (now.rank < SETTLED) | (now.cause == "inspection") | (now.jma_intensity >= HARD_INTENSITY)
    )
    news |= sa.exists().where(told.c.house_id == now.house_id, told.c.told_rank < _GREEN)
    rows = (
        sa.select(now.house_id, sa.literal(way.kind), sa.literal(now_s), now.rank)
        .join_from(standings, households, households.c.house_id == now.house_id)
        .where(now.house_id.in_(changed), news, households.c[FIELDS[way.kind]] != "")
    )
    entry = insert(connection, notices).from_select(["house_id", "kind", "due_s", "urgency"], rows)
    anew = {"due_s": now_s, "urgency": entry.excluded.urgency}
    connection.execute(entry.on_conflict_do_update(index_elements=["house_id", "kind"], set_=anew))
    connection.execute(channels.update().filter_by(id=way.id).values(seen_id=last_id))


def _due(now_s: float) -> sa.Select[Any]:
    now = standings.c
    return (
        sa.select(notices, *now["rank", "cause", "jma_intensity", "visit_s"], quakes.c.first_s)
        .add_columns(houses.c.name, *households.c["owner", "language", *FIELDS.values()])
        .join_from(notices, standings, now.house_id == notices.c.house_id)
        .join(houses, houses.c.id == now.house_id)
        .join(households, households.c.house_id == now.house_id)
        .outerjoin(quakes, quakes.c.id == now.quake_id)
        .where(notices.c.due_s <= now_s, notices.c.leased_s <= now_s)
        .order_by(notices.c.urgency, notices.c.due_s)
    )


def _claim(connection: Connection, rows: Any, now_s: float) -> list[Row[Any]]:
    ready, marks = [], []
    for row in rows:
        due_s = _due_s(row, now_s) if _receivers(row) else None
        if is_ready := due_s is not None and due_s <= now_s:
            ready.append(row)
        lease = {"leased_s": now_s + LEASE_S * is_ready, "attempts": row.attempts * is_ready}
        marks.append(_key(row) | {"due_s": due_s} | lease)
    update_all(connection, notices, marks)
    return ready


def _due_s(row: Row[Any], now_s: float) -> float | None:
    """When the family is to hear of the standing; None if it is not.

    A worse verdict never waits. Better news waits longer each time, which bounds the notices of a
    status that swings with the aftershocks, and errs on the side of caution.
    """
    rank, told = _rank(row), row.told_rank or _QUIET
    if row.cause == "inspection" and rank >= SETTLED:
        return now_s if rank != told else None
    if rank < SETTLED and (told >= SETTLED or rank < told):
        # In the first minutes, most silent houses are only slower than their neighbours.
        return float((row.first_s or 0.0) + STILL_S) if rank == Status.silent else now_s
    if told >= _GREEN:  # a green is news only after hard shaking, and once in a day
        shaken = (row.jma_intensity or 0.0) >= HARD_INTENSITY
        is_new = (row.first_s or 0.0) > max(row.told_s, now_s - _DAY_S)
        return (
            now_s if rank == _GREEN and shaken and is_new and row.told_s < now_s - _DAY_S else None
        )
    if rank == told:
        return None
    return float(row.told_s + _RELIEF_WAITS_S[min(_reliefs(row, now_s), len(_RELIEF_WAITS_S) - 1)])


def _rank(row: Row[Any]) -> int:
    """A tremor that could not be judged, and awaits nothing, is no verdict."""
    return int(_QUIET if SETTLED <= row.rank < _GREEN and row.cause != "inspection" else row.rank)


def _reliefs(row: Row[Any], now_s: float) -> int:
    return int(row.reliefs) if row.told_s > now_s - _DAY_S else 0


def _outcome(row: Row[Any], taken: bool, now_s: float) -> dict[str, Any]:
    """It stays due, and so is compared once more with a standing that may have moved meanwhile."""
    if not taken:
        attempts = row.attempts + 1
        retry_s = now_s + back_off_s(attempts, _LONGEST_RETRY_S)
        due_s = retry_s if attempts < _MOST_ATTEMPTS else None
        return {"leased_s": 0.0, "attempts": attempts, "due_s": due_s}
    reliefs = _reliefs(row, now_s) + (_rank(row) > (row.told_rank or _QUIET))
    told = {"told_rank": _rank(row), "told_s": now_s, "reliefs": reliefs}
    return {"leased_s": 0.0, "attempts": 0, **told}


def _key(row: Row[Any]) -> dict[str, Any]:
    return {"house_id": row.house_id, "kind": row.kind}


def _receivers(row: Row[Any]) -> list[str]:
    return receivers(row.kind, getattr(row, FIELDS[row.kind]))


def _message(row: Row[Any], now_s: float) -> Message:
    status, lang = status_of(_rank(row)).name, row.language
    found = row.cause == "inspection"
    state = say(f"hub.{'found' if found else 'meaning'}_{status}", lang)
    title = say("notices.title", lang, status=say(f"hub.status_{status}", lang), state=state)
    advice = say(f"notices.{'found_' * found}{status}", lang)
    if row.kind == "sms":  # short, since Apprise cuts at 160 characters
        return Message("", f"{say(f'hub.status_{status}', lang)}: {advice} ({row.name})")
    house = say("notices.house", lang, house=row.name, owner=row.owner, time=local_time(now_s))
    return Message(title, "\n\n".join((advice, house, say("verdict.screening", lang))))
