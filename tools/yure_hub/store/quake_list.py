"""Lists earthquakes, so that a main shock is not lost among its aftershocks."""

from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.verdict.status import HARD_INTENSITY
from yure_hub.store.quakes import read_quake
from yure_hub.store.tables import quakes

_SEQUENCE_S = 365 * 86400.0
_DECLARED = sa.func.coalesce(quakes.c.declared_intensity, 0.0)
_INTENSITY = sa.case(
    (quakes.c.peak_intensity < _DECLARED, _DECLARED), else_=quakes.c.peak_intensity
)
_LISTED = sa.select(quakes, _INTENSITY.label("intensity")).where(quakes.c.merged_into.is_(None))
_NEWEST_FIRST = (quakes.c.first_s.desc(), quakes.c.id.desc())


class QuakeFilter(NamedTuple):
    intensity: float = 0.0  # the least
    since_s: float = 0.0
    until_s: float = 1e12


def latest(
    connection: Connection, wanted: QuakeFilter, limit: int, after_id: int | None = None
) -> list[Row[Any]]:
    query = _LISTED.where(
        wanted.intensity <= _INTENSITY, quakes.c.first_s.between(wanted.since_s, wanted.until_s)
    )
    if after_id is not None:
        after = (read_quake(connection, after_id).first_s, after_id)
        query = query.where(sa.tuple_(quakes.c.first_s, quakes.c.id) < after)
    return list(connection.execute(query.order_by(*_NEWEST_FIRST).limit(limit)))


def strongest(connection: Connection, limit: int, now_s: float) -> list[Row[Any]]:
    """The hardest of the past year, hardest first."""
    query = _LISTED.where(
        _INTENSITY >= HARD_INTENSITY,
        quakes.c.first_s > now_s - _SEQUENCE_S,
        ~quakes.c.dismissed & ~quakes.c.refuted,
    )
    return list(connection.execute(query.order_by(_INTENSITY.desc(), *_NEWEST_FIRST).limit(limit)))


def around(connection: Connection, quake: Row[Any], limit: int) -> list[Row[Any]]:
    """Those that it could be merged into, the nearest in time first."""
    query = _LISTED.where(quakes.c.id != quake.id, ~quakes.c.outage)
    nearest = query.order_by(sa.func.abs(quakes.c.first_s - quake.first_s))
    return list(connection.execute(nearest.limit(limit)))
