"""Translates facts between a node and the hub, whose clocks and names for findings differ."""

import math
import re
from typing import Any

from msgspec.structs import replace
from sqlalchemy import Row

from yure.link import messages
from yure.link.messages import HubAccount
from yure.model.facts import Account, Finding, Inspection, Unwatched
from yure.verdict.status import assess
from yure.wording.notes import Note
from yure_hub.store import health
from yure_hub.store.health import HealthReport
from yure_hub.store.house_facts import LAMP_REVISION, HouseFile, finding_id, passing_facts
from yure_hub.text import plain

LAPSE_S = 5.0  # a shorter one is the delay of a heartbeat
_CLOCK_ERROR_S = 30.0
_LONGEST_ID = 200
_MOST_UNWATCHED = 8
_HUBS_OWN = re.compile("(quake|[0-9a-f]{16})/")


def watched_since_s(
    account: Account | None, report: HealthReport, node: Row[Any], now_s: float
) -> float | None:
    """On the hub's clock; None while the node does not watch."""
    if account:
        since_s = account.watched_since_utc_s
        return None if since_s is None else _on_hub_s(since_s, account, now_s)
    if not report.has_all_sensors():
        return None
    if any(span.end_utc_s is None for span in passing_facts(node).unwatched):
        return now_s
    return now_s - report.uptime_s if report.uptime_s > 0 else 0.0


def from_node(account: Account, node_id: str, now_s: float) -> Account:
    def time_s(utc_s: float) -> float:
        return _on_hub_s(utc_s, account, now_s)

    def named(own_id: str) -> str:
        return plain(own_id) if _HUBS_OWN.match(own_id) else finding_id(node_id, plain(own_id))

    findings = tuple(
        replace(
            f,
            id=finding_id(node_id, plain(f.id)),
            status="unknown" if f.status in ("silent", "unreported") else f.status,
            utc_s=time_s(f.utc_s),
            known_utc_s=time_s(f.known_utc_s),
            revision=min(max(f.revision, 0), 2**53),
            jma_intensity=f.jma_intensity if 0 <= (f.jma_intensity or 0) <= 10 else None,
        )
        for f in account.findings
    )
    unwatched = tuple(
        Unwatched(time_s(u.start_utc_s), u.end_utc_s and time_s(u.end_utc_s), u.reasons)
        for u in account.unwatched
    )
    inspections = tuple(
        replace(
            i,
            id=plain(i.id),
            visit_utc_s=time_s(i.visit_utc_s),
            answers={named(name): status for name, status in i.answers.items()},
        )
        for i in account.inspections
    )
    latest = sorted(unwatched, key=lambda u: u.end_utc_s or math.inf)[-_MOST_UNWATCHED:]
    return replace(account, findings=findings, unwatched=tuple(latest), inspections=inspections)


def since_move(account: Account, node: Row[Any]) -> Account:
    """Without what the node remembers of its former house."""
    if node.moved_s is None:
        return account
    return replace(
        account,
        findings=tuple(f for f in account.findings if f.utc_s > node.moved_s),
        inspections=tuple(i for i in account.inspections if i.visit_utc_s > node.moved_s),
    )


def from_lamp(report: HealthReport, node: Row[Any], since_s: float | None, now_s: float) -> Account:
    """The account of a node of the first release, from its lamp, its sensors and its restarts."""
    unwatched = passing_facts(node).unwatched
    if since_s is None or since_s > node.watched_s + LAPSE_S:
        unwatched = (Unwatched(node.watched_s, since_s),)
    before = health.read(node.health if node.news else None)
    findings: tuple[Finding, ...] = ()
    lamp = report.verdict
    if lamp and lamp != "green" and (lamp, report.event) != (before.verdict, before.event):
        name = finding_id(node.id, plain(report.event or f"lamp-{now_s:.0f}")[:_LONGEST_ID])
        findings = (
            Finding(name, lamp, now_s, now_s, LAMP_REVISION, reasons=(Note("hub.by_lamp"),)),
        )
    return Account(now_s, "quiet", since_s, findings, unwatched)


def to_node(
    file: HouseFile | None, account: Account, node_id: str, heartbeat: str, now_s: float
) -> HubAccount:
    """Without a file, nothing awaits a visit and none was ever made."""
    if file is None:
        return HubAccount(heartbeat, node=node_id)
    offset_s = _offset_s(account, now_s)

    def named(name: str) -> str:
        return name.removeprefix(finding_id(node_id, ""))[:_LONGEST_ID]

    def for_node(i: Inspection) -> Inspection:
        answers = {named(name): status for name, status in i.answers.items()}
        return replace(i, visit_utc_s=i.visit_utc_s - offset_s, answers=answers)

    findings = [
        replace(
            f,
            id=named(f.id),
            utc_s=f.utc_s - offset_s,
            known_utc_s=f.known_utc_s - offset_s,
            reasons=f.reasons[:2] or (Note("hub.by_summary"),),
        )
        for f in assess(file.facts(now_s)).unanswered
        if f.status != "silent"
    ]
    lacking = messages.lacking(map(for_node, file.inspections), account.held)
    held = messages.held(file.inspections)
    return HubAccount(
        heartbeat, tuple(findings[: messages.MAX_FINDINGS]), tuple(lacking), held, node=node_id
    )


def _offset_s(account: Account, now_s: float) -> float:
    offset_s = now_s - account.utc_s
    return offset_s if _CLOCK_ERROR_S < abs(offset_s) < math.inf else 0.0


def _on_hub_s(utc_s: float, account: Account, now_s: float) -> float:
    """Nothing that a node tells of lies in the future."""
    time_s = utc_s + _offset_s(account, now_s)
    return max(time_s, 1.0) if time_s < now_s else now_s
