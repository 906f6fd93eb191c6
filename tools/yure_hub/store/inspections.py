"""Records and withdraws inspections, made at the hub or at a node."""

import json
import uuid
from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.errors import InputError
from yure.link.messages import digest
from yure.model.facts import Finding, Inspection
from yure.model.result import Verdict
from yure.verdict.status import answerable, holding_revisions, needs_inspection
from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.status import Status
from yure_hub.store import photos
from yure_hub.store.database import Database
from yure_hub.store.house_facts import HouseFile, read_files
from yure_hub.store.quakes import OLDEST_S
from yure_hub.store.standings import lock_houses, refresh
from yure_hub.store.tables import inspections
from yure_hub.text import plain

LONGEST_REMARK = 2000
LONGEST_NAME = 200
_FAST_CLOCK_S = 120.0


def news_mark(file: HouseFile, now_s: float) -> str:
    """Changes whenever there is news of the house that an inspection could clear."""
    held = holding_revisions(fact for fact in file.facts(now_s) if isinstance(fact, Finding))
    return digest(repr(sorted((f.id, f.status) for f in held if needs_inspection(f))).encode())


def record(
    db: Database,
    house_id: int,
    found: Verdict,
    user: str,
    now_s: float,
    *,
    visit_s: float | None = None,
    inspector: str = "",
    remark: str = "",
    new_reference: bool = False,
    mark: str | None = None,
    taken: Sequence[photos.Photo] = (),
) -> int:
    """It answers what was known by the visit. `mark` is the `news_mark` that the user saw."""
    visit_s = now_s if visit_s is None else visit_s
    if not now_s - OLDEST_S < visit_s < now_s + _FAST_CLOCK_S:
        raise InputError(note("hub_refusals.visit_time"))
    if len(_lines(remark)) > LONGEST_REMARK:
        raise InputError(note("hub_refusals.long_remark", longest=LONGEST_REMARK))
    if len(inspector) > LONGEST_NAME:
        raise InputError(note("hub_refusals.long_name", longest=LONGEST_NAME))
    visit_s = min(visit_s, now_s)
    with db.write() as connection:
        locked = _lock(connection, house_id)
        file = read_files(connection, [house_id])[house_id]
        if mark not in (None, news_mark(file, now_s)):
            raise Refusal(409, note("hub_refusals.news"))
        while any(earlier.visit_utc_s == visit_s for earlier in file.inspections):
            visit_s += 0.001  # of two entries for one visit, the second is the correction
        answers = answerable(file.facts(now_s), visit_s)
        who = inspector.strip() or user
        visit = Inspection(
            uuid.uuid4().hex, found, visit_s, who, remark, answers, new_reference=new_reference
        )
        entry = _row(house_id, visit, now_s) | {"user_name": user}
        made = connection.execute(inspections.insert().returning(inspections.c.id), entry)
        inspection_id: int = made.scalar_one()
        photos.attach(connection, house_id, inspection_id, taken)
        refresh(connection, locked, now_s)
    return inspection_id


def withdraw(db: Database, house_id: int, inspection_id: int, user: str, now_s: float) -> None:
    """It stays on the house's page, and what it had answered awaits a visit again."""
    which = (inspections.c.id == inspection_id) & (inspections.c.house_id == house_id)
    with db.write() as connection:
        locked = _lock(connection, house_id)
        if connection.scalar(sa.select(inspections.c.id).where(which)) is None:
            raise Refusal(404, note("office.no_inspection", house=house_id, id=inspection_id))
        _withdraw(connection, which, user, now_s)
        refresh(connection, locked, now_s)


def take_from_node(
    connection: Connection, node: Row[Any], told: Iterable[Inspection], now_s: float
) -> None:
    """The house is locked, and is to be refreshed."""
    for inspection in told:
        which = (inspections.c.house_id == node.house_id) & (inspections.c.uid == inspection.id)
        if connection.scalar(sa.select(inspections.c.id).where(which)) is None:
            entry = _row(node.house_id, inspection, now_s) | {"user_name": "", "node_id": node.id}
            connection.execute(inspections.insert(), entry)
        if inspection.withdrawn:
            _withdraw(connection, which, "", now_s)


def _lock(connection: Connection, house_id: int) -> dict[int, Row[Any]]:
    if locked := lock_houses(connection, [house_id]):
        return locked
    raise Refusal(404, note("office.no_house", id=house_id))


def _withdraw(
    connection: Connection, which: sa.ColumnElement[bool], user: str, now_s: float
) -> None:
    change = inspections.update().where(which, inspections.c.withdrawn_s.is_(None))
    connection.execute(change.values(withdrawn_s=now_s, withdrawn_by=user))


def _row(house_id: int, inspection: Inspection, now_s: float) -> dict[str, Any]:
    return {
        "house_id": house_id,
        "uid": inspection.id,
        "recorded_s": now_s,
        "visit_s": inspection.visit_utc_s,
        "status": Status[inspection.finding].value,
        "inspector": plain(inspection.inspector),
        "remark": _lines(inspection.remark),
        "answers": json.dumps(inspection.answers),
        "household_code": inspection.household_code,
        "new_reference": inspection.new_reference,
    }


def _lines(text: str) -> str:
    return "\n".join(map(plain, text.strip().splitlines()))
