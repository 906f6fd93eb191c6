"""All that the hub knows of one house."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.model.summary import Summary, unpack
from yure_hub.refusal import Refusal
from yure_hub.store.house_status import news_mark
from yure_hub.store.intake import LIGHT_COLUMNS
from yure_hub.store.report import deciding
from yure_hub.store.tables import (
    frequencies,
    houses,
    inspections,
    nodes,
    quakes,
    reports,
    summaries,
)

_HISTORY = 100


@dataclass(frozen=True)
class HouseEvent:
    """The house in one earthquake."""

    report: Row[Any]  # with the earthquake's `first_s`
    sent: list[Row[Any]]  # every summary and revision, without its bytes
    decider: Row[Any] | None  # None if the house sent nothing
    summary: Summary | None  # the decider's


@dataclass(frozen=True)
class HouseHistory:
    house: Row[Any]
    mark: str
    events: list[HouseEvent]  # newest first
    inspections: list[Row[Any]]  # newest first
    nodes: list[Row[Any]]
    frequencies: list[Row[Any]]  # oldest first

    def event(self, quake_id: int | None) -> HouseEvent | None:
        """Of that earthquake; by default the one behind the status, or else the latest."""
        wanted = quake_id or self.house.quake_id
        latest = self.events[0] if self.events else None
        return next((e for e in self.events if e.report.quake_id == wanted), latest)


def read_history(
    connection: Connection, house_id: int, quake_id: int | None = None
) -> HouseHistory:
    def rows(table: sa.Table, order: sa.ColumnElement[Any]) -> list[Row[Any]]:
        query = sa.select(table).where(table.c.house_id == house_id).order_by(order)
        return list(connection.execute(query))

    # The mark first: news that comes while the rest is read must make it stale.
    mark = news_mark(connection, house_id)
    house = connection.execute(sa.select(houses).where(houses.c.id == house_id)).first()
    if house is None:
        raise Refusal(404, f"there is no house {house_id}")
    return HouseHistory(
        house,
        mark,
        _episodes(connection, house_id, {quake_id, house.quake_id}),
        rows(inspections, inspections.c.id.desc()),
        rows(nodes, nodes.c.heard_s.desc()),
        rows(frequencies, frequencies.c.measured_s),
    )


def summary_bytes(connection: Connection, summary_id: int) -> bytes:
    data: bytes | None = connection.scalar(
        sa.select(summaries.c.data).where(summaries.c.id == summary_id)
    )
    if data is None:
        raise Refusal(404, f"there is no summary {summary_id}")
    return data


def _episodes(connection: Connection, house_id: int, also: set[int | None]) -> list[HouseEvent]:
    query = sa.select(reports, quakes.c.first_s).join_from(reports, quakes)
    query = query.where(reports.c.house_id == house_id)
    every = connection.execute(query.order_by(quakes.c.first_s.desc(), quakes.c.id.desc()))
    shown = [row for at, row in enumerate(every) if at < _HISTORY or row.quake_id in also]
    sent = defaultdict(list)
    own = sa.select(*LIGHT_COLUMNS).where(summaries.c.house_id == house_id)
    for summary in connection.execute(own.order_by(summaries.c.number)):
        sent[summary.quake_id].append(summary)
    events = []
    for report in shown:
        decider = deciding(sent[report.quake_id]) if sent[report.quake_id] else None
        content = unpack(summary_bytes(connection, decider.id)) if decider else None
        events.append(HouseEvent(report, sent[report.quake_id], decider, content))
    return events
