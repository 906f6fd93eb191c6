"""What a node's heartbeat tells: that it lives, how it is, and its house's natural frequency."""

import math
from itertools import pairwise
from typing import Any

import msgspec
import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.errors import InputError
from yure.link import messages
from yure.link.messages import SignedHeartbeat
from yure.model.ambient_status import AmbientStatus, AxisTrend
from yure.model.result import AXES, Verdict
from yure.wording.notes import Note, note
from yure_hub.refusal import Refusal
from yure_hub.status import Status
from yure_hub.store import waveforms
from yure_hub.store.database import Database, upsert
from yure_hub.store.house_status import lock_houses
from yure_hub.store.identity import authenticate, describe_house
from yure_hub.store.quakes import Timeline
from yure_hub.store.tables import frequencies, houses, nodes, reports, summaries
from yure_hub.text import plain


class _Health(msgspec.Struct):
    """The part of yure.model.heartbeat.Heartbeat that the hub reads; the rest is free to change."""

    verdict: Verdict | None = None
    problems: tuple[Note, ...] = ()
    ambient: AmbientStatus | None = None


def take(db: Database, data: bytes, now_s: float) -> tuple[str, ...]:
    """Stores a heartbeat, and returns the events whose waveforms are wanted."""
    signed, house_id = authenticate(db, data, SignedHeartbeat)
    health = _read(signed.health)
    node = nodes.c.id == signed.node
    with db.write() as connection:
        house = lock_houses(connection, [house_id])[house_id]
        serial = connection.execute(sa.select(nodes.c.serial).where(node)).scalar_one()
        if signed.serial <= serial:
            raise Refusal(409, "this heartbeat is not newer than the last one", serial)
        state = {
            "heard_s": now_s,
            "serial": signed.serial,
            "software": plain(signed.software),
            "health": signed.health,
            "has_problems": bool(problems(signed.health)),
            "last_number": signed.last_number,
            "missing_count": signed.last_number - _count_stored(connection, signed),
        }
        connection.execute(nodes.update().where(node), state)
        describe_house(connection, house, signed.home)
        if health and health.ambient:
            _keep_frequencies(connection, house, health.ambient)
        silent_in = sa.select(reports.c.quake_id).where(
            reports.c.house_id == house_id, reports.c.status == Status.silent
        )
        for quake_id in connection.scalars(silent_in).all():
            Timeline(connection, now_s).revisit(quake_id)
        return waveforms.wanted(connection, signed.node)


def problems(health: bytes | None) -> list[Note]:
    if health is None:
        return []
    heartbeat = _read(health)
    return list(heartbeat.problems) if heartbeat else [note("hub.health_unreadable")]


def lamp(health: bytes | None) -> Verdict | None:
    """What the household sees, which a node can tell even when its card takes no summary."""
    heartbeat = _read(health) if health else None
    return heartbeat.verdict if heartbeat else None


def missing_numbers(connection: Connection, node_id: str, last_number: int) -> str:
    """The numbers up to `last_number` that the hub lacks, as in "3, 7-9"."""
    query = sa.select(summaries.c.number).where(
        summaries.c.node_id == node_id, summaries.c.number <= last_number
    )
    edges = sorted({0, *connection.scalars(query), last_number + 1})
    gaps = [(low + 1, high - 1) for low, high in pairwise(edges) if high - low > 1]
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in gaps)


def _read(health: bytes) -> _Health | None:
    """A node whose report this release cannot read is alive all the same."""
    try:
        return messages.decode(health, _Health)
    except InputError:
        return None


def _count_stored(connection: Connection, signed: SignedHeartbeat) -> int:
    query = sa.select(sa.func.count(summaries.c.number.distinct())).where(
        summaries.c.node_id == signed.node, summaries.c.number.between(1, signed.last_number)
    )
    return connection.execute(query).scalar_one()


def _keep_frequencies(connection: Connection, house: Row[Any], ambient: AmbientStatus) -> None:
    trends = {axis: trend for axis in AXES if (trend := ambient.along(axis)) and _is_sound(trend)}
    rows = [
        {
            "house_id": house.id,
            "axis": axis,
            "measured_s": trend.utc_s,
            "frequency_hz": trend.frequency_hz,
            "corrected_hz": trend.corrected_hz,
            "baseline_hz": trend.baseline_hz,
            "changed_s": None if trend.change_ratio is None else trend.changed_utc_s or trend.utc_s,
        }
        for axis, trend in trends.items()
    ]
    upsert(connection, frequencies, rows)
    # The lowest, because a fall is the change that may be damage.
    change = min(
        (t.change_ratio for t in trends.values() if t.change_ratio is not None), default=None
    )
    if trends and change != house.frequency_change_ratio:
        update = houses.update().where(houses.c.id == house.id)
        connection.execute(update.values(frequency_change_ratio=change))


def _is_sound(trend: AxisTrend) -> bool:
    hertz = (trend.frequency_hz, trend.corrected_hz, trend.baseline_hz or 1.0)
    times_s = (trend.utc_s, trend.changed_utc_s or 0.0)
    return (
        all(0 < value < 1e4 for value in hertz)
        and all(0 <= value < 1e11 for value in times_s)
        and math.isfinite(trend.change_ratio or 0.0)
    )
