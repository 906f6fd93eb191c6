"""Turns what the hub has stored of a house into the facts that `assess` takes."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import msgspec
import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.model.facts import Fact, Finding, Inspection, Unwatched
from yure.verdict.status import holding_revisions
from yure.wording.notes import Note
from yure_hub.status import Status
from yure_hub.store.sets import among
from yure_hub.store.tables import findings, houses, inspections, nodes, quakes, reports, summaries
from yure_hub.store.troubles import OFF_LINE_S

LIGHT_COLUMNS = tuple(column for column in summaries.c if column.name not in ("data", "digest"))
UNHEARD = Unwatched(0.0, None, (Note("hub.cause_unheard"),))
MISSING = Unwatched(0.0, None, (Note("hub.cause_missing"),))
LAMP_REVISION = -1  # of a lamp whose event has no summary at the hub


class PassingFacts(msgspec.Struct, frozen=True, omit_defaults=True):
    """What a node's next heartbeat replaces: time not watched, and harmless findings."""

    unwatched: tuple[Unwatched, ...] = ()
    findings: tuple[Finding, ...] = ()
    from_lamp: bool = False  # worked out by the hub, for a node of the first release


def passing_facts(node: Row[Any]) -> PassingFacts:
    if node.account is None:
        return PassingFacts(from_lamp=True)
    return msgspec.msgpack.decode(node.account, type=PassingFacts)


def finding_id(node_id: str, own_id: str) -> str:
    """With the node's name, so that a new node's event can never revise an old one's."""
    return f"{node_id}/{own_id}"


def absence_id(report: dict[str, Any]) -> str:
    """With the time, since a restored database gives an earthquake's number out again."""
    return f"quake/{report['quake_id']}-{report['absent_s']:.0f}"


def inspection_of(row: Row[Any]) -> Inspection:
    found: Any = Status(row.status).name
    said = (row.inspector, row.remark, json.loads(row.answers), row.withdrawn_s is not None)
    return Inspection(
        row.uid,
        found,
        row.visit_s,
        *said,
        household_code=row.household_code,
        new_reference=row.new_reference,
    )


def holding_summaries(sent: Iterable[Row[Any]]) -> list[Row[Any]]:
    """Of each event the revision that holds, worst first."""
    worst_last = sorted(sent, key=lambda s: (-s.status, s.drift_ratio or 0.0, s.id))
    if len(worst_last) < 2:
        return worst_last
    rows = {_finding_of(summary, summary.start_s): summary for summary in worst_last}
    held = {rows[finding].id for finding in holding_revisions(rows)}
    return [summary for summary in reversed(worst_last) if summary.id in held]


@dataclass
class HouseFile:
    """The rows that can bear on one house's status. Years of green tremors are left unread."""

    nodes: list[Row[Any]] = field(default_factory=list)
    reports: dict[int, dict[str, Any]] = field(default_factory=dict)  # by earthquake
    summaries: list[Row[Any]] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    inspections: list[Inspection] = field(default_factory=list)
    outages: Collection[int] = ()  # which of the earthquakes are none

    @property
    def visit_s(self) -> float | None:
        return max((i.visit_utc_s for i in self.inspections if not i.withdrawn), default=None)

    def facts(self, now_s: float) -> list[Fact]:
        # A visit answers all that the hub had only inferred, and vouches as a heartbeat would.
        visit_s = self.visit_s or 0.0
        passing = {node.id: passing_facts(node) for node in self.nodes}
        facts: list[Fact] = [*self._own_findings(passing), *self.inspections]
        facts += [
            self._absence(report)
            for report in self.reports.values()
            if report["absence"] and report["absent_s"] > visit_s
        ]
        for before, after in pairwise(sorted(self.nodes, key=lambda node: node.enrolled_s)):
            if after.enrolled_s > before.heard_s + OFF_LINE_S:
                facts.append(Unwatched(before.heard_s, after.enrolled_s))
        in_service = [node for node in self.nodes if node.revoked_s is None]
        heard = [node for node in in_service if node.heard_s >= now_s - OFF_LINE_S]
        if self.nodes and not heard and visit_s < now_s - OFF_LINE_S:
            facts.append(UNHEARD)
        elif any(node.missing and node.missing_s > visit_s for node in in_service):
            facts.append(MISSING)
        else:
            for node in self.nodes:
                # What was going on when a node was last heard ends there, for all that it knows.
                facts += [
                    Unwatched(span.start_utc_s, node.heard_s, span.reasons)
                    if span.end_utc_s is None and node not in heard
                    else span
                    for span in passing[node.id].unwatched
                ]
        return facts

    def _own_findings(self, passing: dict[str, PassingFacts]) -> list[Finding]:
        """A node's own word on a revision is preferred to what its summary lets the hub infer."""
        told = [*self.findings, *(f for each in passing.values() for f in each.findings)]
        same = {(f.id, f.revision, f.status) for f in told if not f.provisional}
        sent = []
        for summary in self.summaries:
            # Dated by its arrival, an old green would outlast the time not watched since.
            sender = passing.get(summary.node_id)  # None once it has moved to another house
            undated = summary.end_s == summary.start_s and not (sender and sender.from_lamp)
            sent.append(_finding_of(summary, 0.0 if undated else summary.start_s))
        explained = {(f.id, f.status) for f in sent}
        return [
            *(f for f in sent if (f.id, f.revision, f.status) not in same),
            *(f for f in told if f.revision != LAMP_REVISION or (f.id, f.status) not in explained),
        ]

    def _absence(self, report: dict[str, Any]) -> Finding:
        cause = "outage" if report["quake_id"] in self.outages else "neighbours"
        return Finding(
            absence_id(report),
            Status(report["absence"]).word,
            report["absent_s"],
            report["absent_s"],
            jma_intensity=report["nearby_intensity"],
            reasons=(Note(f"hub.cause_{cause}"),),
        )


def read_files(
    connection: Connection, house_ids: Collection[int], quake_ids: Collection[int] = ()
) -> dict[int, HouseFile]:
    """With all that the houses have of `quake_ids`."""

    def of_houses(table: sa.Table) -> sa.ColumnElement[bool]:
        return among(connection, table.c.house_id, house_ids)

    outages: set[int] = set()
    files: dict[int, HouseFile] = defaultdict(lambda: HouseFile(outages=outages))
    query = sa.select(*_NODE_COLUMNS).join_from(nodes, houses).where(of_houses(nodes))
    for row in connection.execute(query).all():
        files[row.house_id].nodes.append(row)
    for row in connection.execute(sa.select(inspections).where(of_houses(inspections))).all():
        files[row.house_id].inspections.append(inspection_of(row))
    events = set()
    for row in connection.execute(sa.select(findings).where(of_houses(findings))).all():
        files[row.house_id].findings.append(msgspec.msgpack.decode(row.data, type=Finding))
        events.add(row.id.partition("/")[2])
    bearing, absent_in = set(quake_ids), set()
    for report in _bearing_reports(connection, of_houses(reports), quake_ids):
        files[report["house_id"]].reports[report["quake_id"]] = report
        bearing.add(report["quake_id"])
        if report["absence"]:
            absent_in.add(report["quake_id"])
    if absent_in:
        which = quakes.c.outage & among(connection, quakes.c.id, absent_in)
        outages.update(connection.scalars(sa.select(quakes.c.id).where(which)))
    # The sum keeps the planner to the index by house.
    bears = among(connection, summaries.c.quake_id + 0, bearing)
    bears |= among(connection, summaries.c.event, events)
    query = sa.select(*LIGHT_COLUMNS).where(of_houses(summaries), bears)
    for row in connection.execute(query).all():
        files[row.house_id].summaries.append(row)
    return files


_NODE_COLUMNS = (
    *nodes.c["id", "house_id", "revoked_s", "heard_s", "missed_s", "account", "troubles"],
    *nodes.c["missing", "missing_s", "has_problems", "enrolled_s"],
    houses.c.frequency_change_ratio,
)
_LATENESS = sa.func.row_number().over(
    partition_by=reports.c.house_id, order_by=reports.c.start_s.desc().nulls_last()
)


def _bearing_reports(
    connection: Connection, of_houses: sa.ColumnElement[bool], quake_ids: Collection[int]
) -> list[dict[str, Any]]:
    """All that are not green, the latest two (one may be moving), and those of `quake_ids`."""
    own = sa.select(reports, _LATENESS.label("lateness")).where(of_houses).subquery()
    names = reports.c.keys()
    bears = (own.c.rank != Status.green.value) | (own.c.lateness <= 2)
    query = sa.select(*own.c[tuple(names)]).where(
        bears | among(connection, own.c.quake_id, quake_ids)
    )
    return [dict(zip(names, row, strict=True)) for row in connection.execute(query).all()]


def _finding_of(summary: Row[Any], utc_s: float) -> Finding:
    return Finding(
        finding_id(summary.node_id, summary.event),
        Status(summary.status).word,
        utc_s,
        summary.received_s,
        summary.revision,
        summary.jma_intensity,
        summary.cut_short,
    )
