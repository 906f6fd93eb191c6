"""All that the hub knows of one house."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.model.summary import Summary, unpack
from yure.verdict.status import HARD_INTENSITY, Assessment, assess
from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.status import SETTLED, Status
from yure_hub.store.house_facts import LIGHT_COLUMNS, holding_summaries, read_files
from yure_hub.store.inspections import news_mark
from yure_hub.store.sets import among
from yure_hub.store.tables import (
    frequencies,
    houses,
    inspections,
    nodes,
    quakes,
    reports,
    standings,
    summaries,
)

_LATEST = 100
_NOTABLE = 50  # older ones that did harm or shook hard


@dataclass(frozen=True)
class HouseEvent:
    """The house in one earthquake."""

    report: Row[Any]  # with its `status`, and the earthquake's `first_s` and `outage`
    sent: list[Row[Any]]  # every summary and revision, without its bytes
    decider: Row[Any] | None  # None if the house sent nothing
    summary: Summary | None  # the decider's

    @property
    def is_notable(self) -> bool:
        return _is_notable(self.report)


@dataclass(frozen=True)
class HouseHistory:
    house: Row[Any]  # with its standing
    assessment: Assessment
    mark: str
    events: list[HouseEvent]  # newest first
    inspections: list[Row[Any]]  # the latest visit first
    nodes: list[Row[Any]]  # the last heard first
    frequencies: list[Row[Any]]  # oldest first

    def event(self, quake_id: int | None) -> HouseEvent | None:
        """Of that earthquake; by default the one behind the status, or else the latest. Behind an
        inspection lies the worst."""
        wanted = quake_id or self.house.quake_id
        usual = self.events[0] if self.events else None
        if self.house.cause == "inspection":
            usual = min(self.events, key=lambda event: event.report.status, default=None)
        return next((e for e in self.events if e.report.quake_id == wanted), usual)


def read_history(
    connection: Connection, house_id: int, now_s: float, quake_id: int | None = None
) -> HouseHistory:
    """The connection is a `snapshot`, so that the mark is that of what is shown."""

    def rows(table: sa.Table, *order: sa.ColumnElement[Any]) -> list[Row[Any]]:
        query = sa.select(table).where(table.c.house_id == house_id).order_by(*order)
        return list(connection.execute(query))

    standing = standings.c
    query = (
        sa.select(houses, *standing["cause", "quake_id"], (standing.rank % SETTLED).label("status"))
        .add_columns((standing.rank < SETTLED).label("awaits_visit"))
        .join_from(houses, standings, standing.house_id == houses.c.id)
    )
    house = connection.execute(query.where(houses.c.id == house_id)).first()
    if house is None:
        raise Refusal(404, note("office.no_house", id=house_id))
    file = read_files(connection, [house_id])[house_id]
    return HouseHistory(
        house,
        assess(file.facts(now_s)),
        news_mark(file, now_s),
        _events(connection, house_id, {quake_id, house.quake_id}),
        rows(inspections, inspections.c.visit_s.desc(), inspections.c.id.desc()),
        rows(nodes, nodes.c.heard_s.desc()),
        rows(frequencies, frequencies.c.measured_s),
    )


def summary_bytes(connection: Connection, summary_id: int) -> bytes:
    data: bytes | None = connection.scalar(
        sa.select(summaries.c.data).where(summaries.c.id == summary_id)
    )
    if data is None:
        raise Refusal(404, note("office.no_summary", id=summary_id))
    return data


def _is_notable(report: Row[Any]) -> bool:
    mild = (report.jma_intensity or 0.0) < HARD_INTENSITY
    return not (mild and report.status in (Status.green, Status.unknown))


def _events(connection: Connection, house_id: int, also: set[int | None]) -> list[HouseEvent]:
    query = (
        sa.select(reports, reports.c.rank.label("status"), *quakes.c["first_s", "outage"])
        .join_from(reports, quakes, quakes.c.id == reports.c.quake_id)
        .where(reports.c.house_id == house_id)
    )
    every = connection.execute(query.order_by(quakes.c.first_s.desc(), quakes.c.id.desc())).all()
    notable = sorted(filter(_is_notable, every[_LATEST:]), key=lambda r: (r.status, r.sort_key))
    also = also | {report.quake_id for report in notable[:_NOTABLE]}
    shown = [row for at, row in enumerate(every) if at < _LATEST or row.quake_id in also]
    sent = defaultdict(list)
    own = sa.select(*LIGHT_COLUMNS).where(summaries.c.house_id == house_id)
    for summary in connection.execute(own.order_by(summaries.c.number)).all():
        sent[summary.quake_id].append(summary)
    deciders = {r.quake_id: holding_summaries(sent[r.quake_id])[0] for r in shown if r.verdict}
    chosen = among(connection, summaries.c.id, [decider.id for decider in deciders.values()])
    stored = connection.execute(sa.select(*summaries.c["quake_id", "data"]).where(chosen))
    contents = {quake_id: unpack(data) for quake_id, data in stored}
    return [
        HouseEvent(r, sent[r.quake_id], deciders.get(r.quake_id), contents.get(r.quake_id))
        for r in shown
    ]
