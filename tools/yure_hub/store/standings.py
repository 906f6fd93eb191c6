"""Keeps each house's reports and standing in step with its facts.

Locks are taken in one order, which rules out deadlock: "standings", the houses' nodes, their
standings, "quakes", and last the one that the triggers take and hold until commit. So write
standings, reports and a node's troubles only at the end of a transaction, as `refresh` does.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.model.facts import Fact, Finding, Inspection, Unwatched
from yure.verdict.status import HARD_INTENSITY, Assessment, assess
from yure_hub.status import SETTLED, Cause, Status, sort_key
from yure_hub.store.database import lock
from yure_hub.store.house_facts import (
    MISSING,
    UNHEARD,
    HouseFile,
    absence_id,
    finding_id,
    holding_summaries,
    read_files,
)
from yure_hub.store.sets import among, update_all, upsert
from yure_hub.store.shaking import COVER_S, MILDER_INTENSITY
from yure_hub.store.tables import FIGURES, nodes, reports, standings
from yure_hub.store.troubles import troubles_of

ALL_HOUSES = "standings"  # the name of a lock
PLACE_COLUMNS = ("cell_row", "cell_column", "organisation_id")
_STANDING = standings.c.keys()
_BLANK_REPORT = dict.fromkeys(reports.c.keys())
_NO_VERDICT = dict.fromkeys(("verdict", "own_intensity", "start_s", "end_s", "hard_s", "timed"))
_NO_ABSENCE = dict.fromkeys(("absence", "absent_s", "nearby_intensity"))


class Absence(NamedTuple):
    absence: int
    absent_s: float
    nearby_intensity: float | None


def lock_nodes(connection: Connection, house_ids: Collection[int]) -> dict[str, Row[Any]]:
    """Enough for a change that touches no status."""
    lock(connection, ALL_HOUSES, shared=True)
    query = sa.select(nodes).where(among(connection, nodes.c.house_id, house_ids))
    ordered = query.order_by(nodes.c.house_id, nodes.c.id).with_for_update(key_share=True)
    return {row.id: row for row in connection.execute(ordered).all()}


def lock_standings(connection: Connection, house_ids: Collection[int]) -> dict[int, Row[Any]]:
    """After `lock_nodes`."""
    query = sa.select(standings).where(among(connection, standings.c.house_id, house_ids))
    ordered = query.order_by(standings.c.house_id).with_for_update(key_share=True)
    return {row.house_id: row for row in connection.execute(ordered).all()}


def lock_houses(connection: Connection, house_ids: Collection[int]) -> dict[int, Row[Any]]:
    """Every change to a house's facts begins here, and ends in `refresh`."""
    lock_nodes(connection, house_ids)
    return lock_standings(connection, house_ids)


def lock_all(connection: Connection) -> None:
    """For a statement over many houses, which would lock their rows in no set order."""
    lock(connection, ALL_HOUSES)


def refresh(
    connection: Connection,
    locked: Mapping[int, Row[Any]],
    now_s: float,
    sent: Collection[tuple[int, int]] = (),
    absences: Mapping[tuple[int, int], Absence | None] | None = None,
) -> dict[int, HouseFile]:
    """Assesses the houses anew. `sent` has each house and earthquake whose summaries have changed,
    and `absences` those to enter or withdraw."""
    absences = absences or {}
    touched = defaultdict(set)
    for house_id, quake_id in (*sent, *absences):
        touched[house_id].add(quake_id)
    files = read_files(connection, locked.keys(), set().union(*touched.values()))
    standing_rows, report_rows, dropped = [], [], defaultdict(list)
    for house_id, standing in locked.items():
        file, was = files[house_id], dict(zip(_STANDING, standing, strict=True))
        before = dict(file.reports)
        for quake_id in touched[house_id]:
            key = house_id, quake_id
            report = before.get(quake_id) or _blank_report(was, quake_id)
            if key in absences:
                report = report | (a._asdict() if (a := absences[key]) else _NO_ABSENCE)
            own = [summary for summary in file.summaries if summary.quake_id == quake_id]
            if report := _report(report, own, searched=key in absences):
                file.reports[quake_id] = report
            elif file.reports.pop(quake_id, None):
                dropped[quake_id].append(house_id)
        assessment = assess(file.facts(now_s))
        report_rows += [r for r in _marked(file, assessment) if r != before.get(r["quake_id"])]
        if (row := was | _standing(file, assessment)) != was:
            standing_rows.append(row)
    troubles = [
        {"id": node.id, "troubles": bits}
        for file in files.values()
        for node in file.nodes
        if (bits := troubles_of(node)) != node.troubles
    ]
    upsert(connection, reports, report_rows)
    for quake_id, house_ids in dropped.items():
        gone = among(connection, reports.c.house_id, house_ids)
        connection.execute(reports.delete().where(gone, reports.c.quake_id + 0 == quake_id))
    update_all(connection, standings, standing_rows)
    update_all(connection, nodes, troubles)
    return files


def plain_standing(status: Status, cause: Cause | None) -> dict[str, Any]:
    """With no earthquake behind it. Among the quiet, those that are not heard come first."""
    nothing = dict.fromkeys((*FIGURES, "quake_id"))
    key = -1.0 if cause in ("unheard", "missing") else 0.0
    return {"rank": SETTLED + status, "sort_key": key, "cause": cause, **nothing}


def shown_figures(known: Mapping[Any, Any]) -> dict[str, Any]:
    figures = {name: known.get(name) for name in FIGURES}
    return figures | {"sort_key": sort_key(figures)}


def _blank_report(standing: dict[str, Any], quake_id: int) -> dict[str, Any]:
    own = {name: standing[name] for name in ("house_id", *PLACE_COLUMNS)}
    return _BLANK_REPORT | own | {"quake_id": quake_id, "inspected": False}


def _report(report: dict[str, Any], sent: list[Row[Any]], searched: bool) -> dict[str, Any]:
    """Empty if nothing is left of it. Unless `searched`, a fitting record ends its absence."""
    held = holding_summaries(sent)
    report = report | (_verdict(held) if held else _NO_VERDICT)
    if report["absence"] and not searched and _plainly_covers(report):
        report |= _NO_ABSENCE
    if held and held[0].status < (report["absence"] or SETTLED):
        return report | shown_figures(held[0]._mapping) | {"rank": held[0].status}
    if report["absence"]:
        nearby = {"jma_intensity": report["nearby_intensity"]}
        return report | shown_figures(nearby) | {"rank": report["absence"]}
    return {}


def _verdict(held: list[Row[Any]]) -> dict[str, Any]:
    timed = [s for s in held if s.end_s > s.start_s]
    whole = [s.end_s if s in timed else s.received_s for s in held if not s.cut_short]
    intensities = [s.jma_intensity for s in held if s.jma_intensity is not None]
    hard = [s.start_s for s in timed if (s.jma_intensity or 0.0) >= HARD_INTENSITY]
    return {
        "verdict": held[0].status,
        "own_intensity": max(intensities, default=None),
        "start_s": min(s.start_s for s in held),
        "end_s": max(whole, default=None),
        "hard_s": max(hard, default=None),
        "timed": len(timed) == len(held),
    }


def _plainly_covers(report: dict[str, Any]) -> bool:
    """Any other case waits for the next search, which knows when the neighbours shook."""
    return bool(
        report["end_s"]
        and report["end_s"] >= report["absent_s"] + COVER_S
        and (not report["timed"] or report["start_s"] <= report["absent_s"] + COVER_S)
        and (report["own_intensity"] or 0) >= (report["nearby_intensity"] or 0) - MILDER_INTENSITY
    )


def _marked(file: HouseFile, assessment: Assessment) -> list[dict[str, Any]]:
    """The reports, each with whether an inspection has answered its bad news."""
    waiting = {finding.id for finding in assessment.unanswered}
    open_in = {s.quake_id for s in file.summaries if finding_id(s.node_id, s.event) in waiting}
    visit_s = file.visit_s or 0.0
    return [
        report
        | {
            "inspected": report["rank"] != Status.green
            and visit_s >= (report["absent_s"] or report["start_s"])
            and quake_id not in open_in
        }
        for quake_id, report in file.reports.items()
    ]


def _standing(file: HouseFile, assessment: Assessment) -> dict[str, Any]:
    status = Status[assessment.status]
    causes: list[Fact | None] = [f for f in assessment.unanswered if f.status == assessment.status]
    row = min(
        (_shown(file, status, cause) for cause in causes or [assessment.cause]),
        key=lambda row: row["sort_key"],
    )
    rank = status.value if assessment.unanswered else SETTLED + status
    return row | {"rank": rank, "visit_s": file.visit_s}


def _shown(file: HouseFile, status: Status, cause: Fact | None) -> dict[str, Any]:
    if isinstance(cause, Finding):
        return plain_standing(status, "node") | _figures(file, cause)
    if isinstance(cause, Inspection):
        return plain_standing(status, "inspection")
    if isinstance(cause, Unwatched):
        kind: Cause = "unheard" if cause is UNHEARD else "unwatched"
        return plain_standing(status, "missing" if cause is MISSING else kind)
    return plain_standing(status, None)


def _figures(file: HouseFile, finding: Finding) -> dict[str, Any]:
    row = shown_figures({"jma_intensity": finding.jma_intensity})
    sent = [s for s in file.summaries if finding_id(s.node_id, s.event) == finding.id]
    if alike := [summary for summary in sent if summary.status == Status[finding.status]]:
        latest = max(alike, key=lambda summary: (summary.revision, summary.drift_ratio or 0.0))
        row = shown_figures(latest._mapping) | {"cause": "summary", "quake_id": latest.quake_id}
    for quake_id, report in file.reports.items():
        if report["absence"] and absence_id(report) == finding.id:
            row |= {"cause": "outage" if quake_id in file.outages else "neighbours"}
            row |= {"quake_id": quake_id}
    return row
