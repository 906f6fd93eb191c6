"""Keeps the facts of the house while the node runs, and so its status."""

import contextlib
import secrets
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from yure.link.messages import MAX_FINDINGS
from yure.model.facts import Account, Finding, HouseStatus, Inspection, Unwatched
from yure.model.result import Result, Verdict
from yure.node.status.fact_clock import FactClock
from yure.node.status.history import (
    FILE,
    FIRST_RELEASE_FILE,
    MOST_UNWATCHED,
    HouseFacts,
    event_finding,
    read_facts,
)
from yure.node.storage import disk
from yure.node.storage.events import EventStore, is_event
from yure.node.storage.state import StateFolder
from yure.verdict.status import Assessment, answerable, assess
from yure.wording.notes import Note, note

OFF, MUTED, GROUND_OUT = "status.off", "status.muted", "status.ground_out"
NO_HOUSE = "node.no_house"
_BLIND = (OFF, MUTED, GROUND_OUT, NO_HOUSE)  # the trigger could have missed an earthquake
_ALIVE_FILE = "alive"
_ALIVE_S = 600.0
_WEAK_UNKNOWN_S = 86400.0
_HUB_NEWS_S = 3 * 86400.0  # what the hub tells of older shaking wakes nobody
_LATEST_TOLD = 8


class Alarm(NamedTuple):
    """News that the household has not heard before."""

    id: str
    sign: str  # "red", "leave", "yellow" or "unknown"


class Journal:
    """Any thread may call. The status never waits for the card."""

    def __init__(
        self,
        state: StateFolder,
        events: EventStore,
        monotonic: Callable[[], float],
        utc_s: float,
        has_hub: bool = False,
    ) -> None:
        self._state, self._has_hub = state, has_hub
        self._lock, self._saving = threading.RLock(), threading.Lock()
        self.facts = kept = read_facts(state, events)
        self._saved: HouseFacts | None = None
        last_s = max(kept.saved_utc_s, state.load(_ALIVE_FILE, float) or 0.0)
        self.clock = FactClock(monotonic, utc_s, last_s)
        self._alive_s = self.clock.now_s()
        self._inspected_here: set[str] = set()
        self.assessment = assess(kept.all())
        self.alarm: Alarm | None = None
        self.on_change: Callable[[], None] = lambda: None
        self._heard = _news(self.assessment)
        with self._changing():
            self.facts = replace(kept, since_utc_s=kept.since_utc_s or self.clock.now_s())
            self._note_last_motion()
            self.set_unwatched([])
            if last_s:
                gap = Unwatched(last_s, None, (note(OFF),))
                self.facts = replace(self.facts, unwatched=(*self.facts.unwatched, gap))
                self._await_hub(last_s)

    @property
    def verdict(self) -> Verdict | None:
        """The status as a lamp of the first release would show it."""
        return as_verdict(self.assessment.status)

    @property
    def event(self) -> str | None:
        """The one that gives the status, if an event does."""
        cause = self.assessment.cause
        return cause.id if isinstance(cause, Finding) and is_event(cause.id) else None

    @property
    def mark(self) -> object:
        """Changes whenever the hub should hear of it at once."""
        facts = self.facts
        lasting = [u.reasons[0].code for u in facts.unwatched if u.end_utc_s is None]
        visits = [(i.id, i.withdrawn) for i in facts.inspections]
        return self.assessment.status, _news(self.assessment), lasting, visits, len(facts.unjudged)

    @property
    def is_bad_news(self) -> bool:
        return bool(self.assessment.unanswered)

    def finding(self, name: str) -> Finding | None:
        return next((f for f in self.facts.findings if f.id == name), None)

    def was_blind(self, start_utc_s: float, end_utc_s: float) -> bool:
        gaps = self.facts.unwatched
        if len(gaps) >= MOST_UNWATCHED and start_utc_s < gaps[0].start_utc_s:
            return True
        return any(
            gap.start_utc_s <= end_utc_s and start_utc_s <= (gap.end_utc_s or start_utc_s)
            for gap in gaps
            if gap.reasons[0].code in _BLIND
        )

    def pass_time(self, utc_s: float, trusted: bool) -> None:
        with self._lock:
            self._follow(utc_s, trusted)
            now_s, cause = self.clock.now_s(), self.assessment.cause
            weak = self.assessment.status == "unknown" and not self.assessment.unanswered
            if weak and isinstance(cause, Finding) and now_s - cause.utc_s > _WEAK_UNKNOWN_S:
                self.find("lapse", "quiet", note("status.lapsed"))

    def set_unwatched(self, causes: Sequence[Note]) -> None:
        """Why the house is not watched now. Each cause begins and ends a time of its own."""
        with self._changing():
            gaps = self.facts.unwatched
            lasting = [gap.reasons[0] for gap in gaps if gap.end_utc_s is None]
            if all(cause in causes for cause in lasting) and len(causes) == len(lasting):
                return
            now_s = self.clock.now_s()
            gaps = (
                *(
                    gap if gap.end_utc_s or gap.reasons[0] in causes else _ended(gap, now_s)
                    for gap in gaps
                ),
                *(Unwatched(now_s, None, (cause,)) for cause in causes if cause not in lasting),
            )
            old = [gap for gap in gaps[:-MOST_UNWATCHED] if gap.end_utc_s is None]
            self.facts = replace(self.facts, unwatched=(*old, *gaps[-MOST_UNWATCHED:]))
            if any(cause.code == GROUND_OUT for cause in causes):
                self._await_hub(now_s)

    def vouch(self, utc_s: float | None = None) -> None:
        """The hub now, or an inspector then, has said all that is known of the blind times."""
        with self._changing():
            until_s = utc_s or self.clock.now_s()
            ends_s = [
                gap.end_utc_s for gap in self.facts.unwatched if gap.reasons[0].code in _BLIND
            ]
            if self.facts.unvouched_utc_s and all(s and s <= until_s for s in ends_s):
                self.facts = replace(self.facts, unvouched_utc_s=None)

    def was_watched(self, cause: Note) -> None:
        """Takes back a time not watched that is still open."""
        with self._changing():
            gaps = self.facts.unwatched
            kept = tuple(gap for gap in gaps if gap.end_utc_s or gap.reasons != (cause,))
            if kept != gaps:
                self.facts = replace(self.facts, unwatched=kept)

    def set_stirring(self, stirring: bool) -> None:
        with self._changing():
            if stirring != (self.facts.stirred_utc_s is not None):
                since_s = self.clock.now_s() if stirring else None
                self.facts = replace(self.facts, stirred_utc_s=since_s)

    def event_began(self, event: str, utc_s: float | None = None) -> None:
        with self._changing():
            unjudged = {event: utc_s or self.clock.now_s(), **self.facts.unjudged}
            self.facts = replace(self.facts, unjudged=unjudged)

    def latch(self, event: str, result: Result) -> bool:
        """Enters a verdict from during the shaking. False if the final one has overtaken it."""
        with self._changing():
            if (utc_s := self.facts.unjudged.get(event)) is None:
                return False
            finding = event_finding(event, 0, result, utc_s, self.clock.now_s())
            self.facts = self.facts.with_findings([replace(finding, provisional=True)])
            return True

    def event_judged(self, event: str, revision: int, result: Result) -> None:
        with self._changing():
            facts, earlier = self.facts, self.finding(event)
            # An event that is no longer known must not pass for the latest word.
            utc_s = earlier.utc_s if earlier else facts.unjudged.get(event, facts.since_utc_s)
            same = earlier is not None and earlier.status == result.verdict
            known_utc_s = earlier.known_utc_s if earlier and same else self.clock.now_s()
            finding = event_finding(event, revision, result, utc_s, known_utc_s)
            unjudged = {other: at_s for other, at_s in facts.unjudged.items() if other != event}
            self.facts = replace(facts.with_findings([finding]), unjudged=unjudged)

    def find(self, kind: str, status: HouseStatus, *reasons: Note) -> None:
        """Enters what a still check, or a sign of unrecorded shaking, shows now."""
        with self._changing():
            now_s = self.clock.now_s()
            finding = Finding(_new_id(kind), status, now_s, now_s, reasons=reasons)
            self.facts = self.facts.with_findings([finding])

    def inspect(self, inspection: Inspection, clear_only: bool = False) -> None:
        """Enters a visit, which answers for what had happened and was known by then.

        With `clear_only` it has no finding to show, and leaves the house quiet.
        """
        with self._changing():
            answers = answerable(self.facts.all(), inspection.visit_utc_s)
            inspection = replace(inspection, id=_new_id("visit"), answers=answers)
            self._inspected_here.add(inspection.id)
            self._add_inspections([inspection])
            self.vouch(inspection.visit_utc_s)
            if clear_only:
                self.find("cleared", "quiet", note("status.cleared"))

    def withdraw(self, inspection_id: str) -> None:
        with self._changing():
            found = (i for i in self.facts.inspections if i.id == inspection_id)
            self._add_inspections([replace(i, withdrawn=True) for i in found])

    def account(self) -> Account:
        with self._lock:
            facts, status, now_s = self.facts, self.assessment.status, self.clock.now_s()
        told = [
            *assess([*facts.findings, *facts.inspections]).unanswered[:MAX_FINDINGS],
            *facts.findings[-_LATEST_TOLD:],
            *(f for f in facts.findings if any(f.id == theirs.id for theirs in facts.from_hub)),
        ]
        blind = [gap.end_utc_s for gap in facts.unwatched if gap.reasons[0].code in _BLIND]
        gaps = sorted(facts.without_word(), key=lambda gap: gap.end_utc_s or now_s + 1)
        return Account(
            now_s,
            status,
            None if None in blind else max([self.clock.started_utc_s, *filter(None, blind)]),
            tuple({f.id: replace(f, reasons=f.reasons[:3]) for f in told}.values()),
            tuple(gaps[-2 * _LATEST_TOLD :]),
            facts.inspections,
        )

    def hear_hub(self, findings: Sequence[Finding], inspections: Sequence[Inspection]) -> None:
        with self._changing():
            # A visit shows that it is at least that late, whatever this node's clock says.
            self._follow(max((i.visit_utc_s for i in inspections), default=0.0), trusted=False)
            theirs = tuple(replace(f, status=as_verdict(f.status) or "quiet") for f in findings)
            if theirs != self.facts.from_hub:
                old = [f for f in theirs if self.clock.now_s() - f.utc_s > _HUB_NEWS_S]
                self._heard |= _news(assess(old))
                self.facts = replace(self.facts, from_hub=theirs)
            self._add_inspections(inspections)

    def close(self) -> None:
        """After the last sample."""
        with self._changing():
            self._note_last_motion()
            self.facts = replace(self.facts, saved_utc_s=self.clock.now_s())

    @property
    def needs_saving(self) -> bool:
        return self.facts is not self._saved or self.clock.now_s() - self._alive_s > _ALIVE_S

    def save(self) -> None:
        """Raises OSError."""
        with self._saving:
            facts, now_s = self.facts, self.clock.now_s()
            if facts is not self._saved:
                self._state.save(FILE, replace(facts, saved_utc_s=now_s))
                if (self._state.root / FIRST_RELEASE_FILE).exists():
                    disk.remove(self._state.root / FIRST_RELEASE_FILE)
            if not 0 <= now_s - self._alive_s <= _ALIVE_S:
                self._state.save(_ALIVE_FILE, now_s)
                self._alive_s = now_s
            self._saved = facts

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        with self._lock:
            before = self.facts
            yield
            if self.facts is before:
                return
            self.assessment = found = assess(self.facts.all())
            if fresh := _news(found) - self._heard:
                signs = [s for s in ("red", "leave", "yellow") if any(s == n[1] for n in fresh)]
                self.alarm = Alarm(secrets.token_hex(4), next(iter(signs), "unknown"))
            elif not found.unanswered:
                self.alarm = None
            self._heard |= fresh
        self.on_change()

    def _follow(self, utc_s: float, trusted: bool) -> None:
        if date := self.clock.follow(utc_s, trusted):
            with self._changing():
                ahead = {i.id for i in self.facts.inspections if i.visit_utc_s > utc_s}
                self.facts = self.facts.redated(date, self._inspected_here | ahead)

    def _await_hub(self, blind_utc_s: float) -> None:
        since_s = (self.facts.unvouched_utc_s or blind_utc_s) if self._has_hub else None
        self.facts = replace(self.facts, unvouched_utc_s=since_s)

    def _note_last_motion(self) -> None:
        """The ground moved in the last seconds of a run, too briefly to begin an event."""
        if (utc_s := self.facts.stirred_utc_s) is None:
            return
        self.facts = replace(self.facts, stirred_utc_s=None)
        reasons = (note("status.last_motion"),)
        sign = Finding(_new_id("motion"), "unknown", utc_s, self.clock.now_s(), reasons=reasons)
        self.facts = self.facts.with_findings([sign])

    def _add_inspections(self, new: Iterable[Inspection]) -> None:
        known = {inspection.id: inspection for inspection in self.facts.inspections}
        for inspection in new:
            if inspection.id not in known or inspection.withdrawn > known[inspection.id].withdrawn:
                known[inspection.id] = inspection
                self.facts = replace(self.facts, inspections=tuple(known.values()))


def as_verdict(status: HouseStatus) -> Verdict | None:
    if status == "silent" or status == "unreported":
        return "unknown"
    return None if status == "quiet" else status


def sign_of(assessment: Assessment) -> str | None:
    """What the lamp shows of the house."""
    verdict = as_verdict(assessment.status)
    return "leave" if assessment.must_leave and verdict != "red" else verdict


def _news(assessment: Assessment) -> set[tuple[str, str | None]]:
    return {(f.id, sign_of(Assessment(f.status, f, (f,)))) for f in assessment.unanswered}


def _ended(gap: Unwatched, now_s: float) -> Unwatched:
    return replace(gap, end_utc_s=now_s)


def _new_id(kind: str) -> str:
    return f"{kind}-{secrets.token_hex(6)}"
