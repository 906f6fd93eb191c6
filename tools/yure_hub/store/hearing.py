"""A sign of life from a house that an earthquake lists as absent."""

from collections.abc import Mapping

import sqlalchemy as sa
from sqlalchemy import Connection

from yure_hub.store.quakes import Timeline
from yure_hub.store.roll_call import LONGEST_SHAKING_S, STILL_S
from yure_hub.store.sets import among
from yure_hub.store.tables import quakes, reports


def revisit_missed(
    connection: Connection, timeline: Timeline, since_s: Mapping[int, float], now_s: float
) -> None:
    """Has each earthquake searched anew that ended after a house's time in `since_s`."""
    earliest_s = min(since_s.values(), default=now_s)
    ended = quakes.c.last_s.between(earliest_s - LONGEST_SHAKING_S, now_s - STILL_S)
    ends_s = dict(connection.execute(sa.select(quakes.c.id, quakes.c.last_s).where(ended)).all())
    if not ends_s:  # as on any ordinary day
        return
    latest_s = max(ends_s.values()) + LONGEST_SHAKING_S
    house_ids = [house_id for house_id, time_s in since_s.items() if time_s <= latest_s]
    query = sa.select(*reports.c["house_id", "quake_id"]).where(
        among(connection, reports.c.house_id, house_ids), reports.c.absence.is_not(None)
    )
    for quake_id in {
        quake_id
        for house_id, quake_id in connection.execute(query).all()
        if quake_id in ends_s and since_s[house_id] <= ends_s[quake_id] + LONGEST_SHAKING_S
    }:
        timeline.revisit(quake_id)
