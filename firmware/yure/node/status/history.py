"""The facts of the house as the card holds them, and where they come from if it holds none."""

from collections.abc import Iterable, Iterator

import msgspec
from msgspec.structs import replace

from yure.model.facts import Fact, Finding, Inspection, Unwatched
from yure.model.result import Result, Verdict
from yure.node.status.fact_clock import Redating
from yure.node.storage.events import EventStore, StoredEvent
from yure.node.storage.state import StateFolder
from yure.verdict.status import assess, holding_revisions, needs_inspection
from yure.wording.notes import note

FILE = "facts"
FIRST_RELEASE_FILE = "standing"
MOST_UNWATCHED = 100
_MOST_HARMLESS = 20
_MOST_ANSWERED = 500  # kept, since an inspection can be withdrawn
_MOST_EXPLAINED = 50


class HouseFacts(msgspec.Struct, frozen=True):
    since_utc_s: float = 0.0  # when the node first kept facts
    saved_utc_s: float = 0.0
    findings: tuple[Finding, ...] = ()  # of each, the revision that holds
    from_hub: tuple[Finding, ...] = ()
    inspections: tuple[Inspection, ...] = ()
    unwatched: tuple[Unwatched, ...] = ()  # oldest first
    unjudged: dict[str, float] = {}  # event: when it began
    stirred_utc_s: float | None = None  # the ground moves, and there is no event yet
    unvouched_utc_s: float | None = None  # blind from then, and the hub's word on that is awaited

    def all(self) -> list[Fact]:
        return [*self.findings, *self.from_hub, *self.inspections, *self.without_word()]

    def without_word(self) -> list[Unwatched]:
        """The times not watched, shaking that is still to be judged, and a green that must wait.

        An aftershock can find a damaged house sound, and only the hub may know of the main shock.
        """
        began_s = [*self.unjudged.values(), *filter(None, [self.stirred_utc_s])]
        waits = [Unwatched(min(began_s), None, (note("status.judging"),))] if began_s else []
        blind_s = self.unvouched_utc_s
        if blind_s and any(f.status == "green" and f.utc_s > blind_s for f in self.findings):
            waits.append(Unwatched(blind_s, None, (note("status.unvouched"),)))
        return [*self.unwatched, *waits]

    def with_findings(self, new: Iterable[Finding]) -> "HouseFacts":
        findings = sorted(holding_revisions([*self.findings, *new]), key=lambda f: f.utc_s)
        unanswered = assess([*findings, *self.inspections]).unanswered
        open_ids = {finding.id for finding in unanswered}
        closed = [f for f in findings if f.id not in open_ids]
        kept = [
            *unanswered[:_MOST_EXPLAINED],
            *(replace(f, reasons=()) for f in unanswered[_MOST_EXPLAINED:]),
            *[f for f in closed if needs_inspection(f)][-_MOST_ANSWERED:],
            *[f for f in closed if not needs_inspection(f)][-_MOST_HARMLESS:],
        ]
        return replace(self, findings=tuple(sorted(kept, key=lambda f: f.utc_s)))

    def redated(self, date: Redating, inspection_ids: set[str]) -> "HouseFacts":
        """What the hub has dated stays as it is."""
        return replace(
            self,
            since_utc_s=date(self.since_utc_s),
            findings=tuple(
                replace(f, utc_s=date(f.utc_s), known_utc_s=date(f.known_utc_s))
                for f in self.findings
            ),
            inspections=tuple(
                replace(i, visit_utc_s=date(i.visit_utc_s)) if i.id in inspection_ids else i
                for i in self.inspections
            ),
            unwatched=tuple(
                Unwatched(date(u.start_utc_s), u.end_utc_s and date(u.end_utc_s), u.reasons)
                for u in self.unwatched
            ),
            unjudged={event: date(time_s) for event, time_s in self.unjudged.items()},
            stirred_utc_s=self.stirred_utc_s and date(self.stirred_utc_s),
            unvouched_utc_s=self.unvouched_utc_s and date(self.unvouched_utc_s),
        )


class _OldVerdict(msgspec.Struct, frozen=True):
    event: str
    verdict: Verdict
    pga_m_s2: float | None  # None if the record may have missed the peak


class _OldLampFile(msgspec.Struct, frozen=True):
    findings: tuple[_OldVerdict, ...] = ()


def read_facts(state: StateFolder, events: EventStore) -> HouseFacts:
    """A first release's card gives what its lamp showed; one that lost both, all its reports."""
    kept, old = state.load(FILE, HouseFacts), state.load(FIRST_RELEASE_FILE, _OldLampFile)
    if kept is not None and old is None:
        return kept
    kept = kept or HouseFacts()
    reports = reversed(events.reports()) if old is None else ()
    found = [*map(_of_report, reports), *_of_lamp(old or _OldLampFile(), events)]
    time_s, dated = kept.saved_utc_s, []
    for finding in found:  # in the order of the events, whatever the clock said
        time_s = max(finding.utc_s, time_s + 1.0)
        dated.append(replace(finding, utc_s=time_s, known_utc_s=time_s))
    return replace(kept.with_findings(dated), saved_utc_s=time_s)


def event_finding(
    event: str, revision: int, result: Result, utc_s: float, known_utc_s: float
) -> Finding:
    intensity = result.ground.jma_intensity
    return Finding(
        event,
        result.verdict,
        utc_s,
        known_utc_s,
        revision,
        None if intensity is None else float(intensity),
        bool(result.peak_missed),
        result.reasons,
    )


def _of_report(report: StoredEvent) -> Finding:
    time_s = report.summary.start_utc_s or 0.0
    finding = event_finding(report.event, report.revision, report.result, time_s, time_s)
    return replace(finding, peak_missed=finding.peak_missed or report.summary.quality.cut_short)


def _of_lamp(old: _OldLampFile, events: EventStore) -> Iterator[Finding]:
    for each in old.findings:
        report = events.report(each.event)
        if report and report.result.verdict == each.verdict:
            yield _of_report(report)
        else:
            yield Finding(each.event, each.verdict, 0.0, 0.0)
