"""The status in words and figures, for the page and for `yure status`."""

import math
from pathlib import Path

from yure.errors import InputError
from yure.model.facts import Finding, HouseStatus, Inspection, Unwatched
from yure.model.values import Values
from yure.node.status.history import HouseFacts, read_facts
from yure.node.storage.events import EventStore
from yure.node.storage.state import StateFolder
from yure.verdict.status import assess
from yure.wording.notes import Note, note

_MOST_REASONS = 6
_MOST_UNWATCHED = 10


class StatusReport(Values, frozen=True):
    status: HouseStatus
    must_leave: bool
    reasons: tuple[Note, ...]
    findings: tuple[Finding, ...]  # that await an inspection, worst first
    inspections: tuple[Inspection, ...]  # latest first
    unwatched: tuple[Unwatched, ...]  # latest first


def status_report(facts: HouseFacts) -> StatusReport:
    found = assess(facts.all())
    cause, reasons = found.cause, []
    if found.must_leave and found.status != "red":
        reasons.append(note("status.severe"))
    if isinstance(cause, Inspection):
        reasons.append(note(f"status.found_{cause.finding}", inspector=cause.inspector or "–"))
    elif cause is None:
        reasons.append(note("status.nothing"))
    else:
        reasons += cause.reasons or [note("status.earlier_event")]
    # One of each kind: a hundred aftershocks of a leaning house all say the same.
    for finding in found.unanswered:
        reasons += [r for r in finding.reasons if all(r.code != told.code for told in reasons)]
    return StatusReport(
        found.status,
        found.must_leave,
        tuple(reasons[:_MOST_REASONS]),
        found.unanswered,
        tuple(sorted(facts.inspections, key=lambda i: -i.visit_utc_s)),
        facts.unwatched[: -_MOST_UNWATCHED - 1 : -1],
    )


def read_status(root: Path) -> StatusReport:
    """As it stood at the node's last sample. Changes nothing, so the node may be running."""
    state = StateFolder(root, read_only=True)
    if not (root / "format").is_file():
        raise InputError(note("running.not_state", root=root))
    state.check_format()
    return status_report(read_facts(state, EventStore(state, math.inf)))
