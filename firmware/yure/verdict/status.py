"""The status of a house, as a pure function of the facts. Lamp, page and hub all ask here.

The order of the facts and their repeats change nothing. docs/status.md gives the rule in words.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple, get_args

from yure.model.facts import Fact, Finding, HouseStatus, Inspection, Unwatched

WORST_FIRST: tuple[HouseStatus, ...] = get_args(HouseStatus)
HARD_INTENSITY = 4.5  # JMA 5 lower, where wooden houses begin to be damaged
SEVERE_INTENSITY = 5.5  # JMA 6 lower, where weak ones begin to fall


class Assessment(NamedTuple):
    status: HouseStatus
    cause: Fact | None = None  # the fact that gives the status
    unanswered: tuple[Finding, ...] = ()  # what awaits an inspection, worst first

    @property
    def must_leave(self) -> bool:
        """After severe shaking, a house that could not be judged is to be left like a red one."""
        return self.status == "red" or any(
            f.status == "unknown" and (f.jma_intensity or 0.0) >= SEVERE_INTENSITY
            for f in self.unanswered
        )


def assess(facts: Iterable[Fact]) -> Assessment:
    """Bad news holds until it is answered. Without any, the latest word on the house decides."""
    facts = list(facts)
    inspections = standing_inspections(facts)
    findings = [f for f in holding_revisions(facts) if not _is_answered(f, inspections)]
    unanswered = tuple(sorted(filter(needs_inspection, findings), key=_worst_first))
    latest_visit = sorted(inspections, key=_latest_last)[-1:]
    bad: list[Fact] = [*unanswered, *(i for i in latest_visit if i.finding != "green")]
    if bad:
        cause = min(bad, key=_worst_first)
        return Assessment(_status(cause), cause, unanswered)
    words: list[Fact] = [*findings, *latest_visit, *(f for f in facts if isinstance(f, Unwatched))]
    if not words:
        return Assessment("quiet")
    cause = max(words, key=_latest_last)
    return Assessment(_status(cause), cause)


def answerable(facts: Iterable[Fact], visit_utc_s: float) -> dict[str, HouseStatus]:
    """The `answers` of a new inspection: what had happened, and was known, by the visit."""
    known = (
        f for f in facts if isinstance(f, Finding) and max(f.utc_s, f.known_utc_s) <= visit_utc_s
    )
    return {f.id: f.status for f in holding_revisions(known) if needs_inspection(f)}


def needs_inspection(finding: Finding) -> bool:
    """A tremor that could not be judged is no such case, if it is known to have been weak."""
    if finding.status == "unknown":
        intensity = finding.jma_intensity
        return finding.peak_missed or intensity is None or not intensity < HARD_INTENSITY
    return finding.status not in ("green", "quiet")


def holding_revisions(facts: Iterable[Fact]) -> list[Finding]:
    """Of each finding, the revision that holds."""
    findings = [fact for fact in facts if isinstance(fact, Finding)]
    revisions = defaultdict(list)
    # Of two that claim one revision, the worse comes last, and so holds.
    for finding in sorted(findings, key=_worst_first, reverse=True):
        revisions[finding.id].append(finding)
    return [
        _holding(sorted(each, key=lambda f: (f.revision, not f.provisional)))
        for each in revisions.values()
    ]


def standing_inspections(facts: Iterable[Fact]) -> list[Inspection]:
    inspections = [fact for fact in facts if isinstance(fact, Inspection)]
    withdrawn = {inspection.id for inspection in inspections if inspection.withdrawn}
    return [inspection for inspection in inspections if inspection.id not in withdrawn]


def _holding(oldest_first: list[Finding]) -> Finding:
    """No revision takes back a red. Other bad news gives way only to a sound green, or to news
    that is as bad."""
    held, *later = oldest_first
    for new in later:
        as_bad = needs_inspection(new) and _rank(new.status) <= _rank(held.status)
        if as_bad or not needs_inspection(held) or (new.status == "green" and held.status != "red"):
            held = new
    return held


def _is_answered(finding: Finding, inspections: Iterable[Inspection]) -> bool:
    seen = (i.answers[finding.id] for i in inspections if finding.id in i.answers)
    return any(_rank(status) <= _rank(finding.status) for status in seen)


def _status(fact: Fact) -> HouseStatus:
    if isinstance(fact, Unwatched):
        return "quiet"
    return fact.finding if isinstance(fact, Inspection) else fact.status


def _time_s(fact: Fact) -> float:
    if isinstance(fact, Unwatched):
        return math.inf if fact.end_utc_s is None else fact.end_utc_s
    return fact.visit_utc_s if isinstance(fact, Inspection) else fact.utc_s


def _rank(status: HouseStatus) -> int:
    return WORST_FIRST.index(status)


# Both keys end in the whole fact, so that no tie is left to the order of arrival.
def _worst_first(fact: Fact) -> tuple[int, bool, float, str]:
    harmless = isinstance(fact, Finding) and not needs_inspection(fact)
    return _rank(_status(fact)), harmless, _time_s(fact), repr(fact)


def _latest_last(fact: Fact) -> tuple[float, bool, int, str]:
    status = _status(fact)
    return _time_s(fact), status != "green", -_rank(status), repr(fact)
