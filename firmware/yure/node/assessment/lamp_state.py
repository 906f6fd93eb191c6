"""The verdict that stands for the house, which is what the lamp shows.

A yellow or a red stands until someone records an inspection. So does an unknown after shaking
that could have done damage, unless a later earthquake at least as strong is judged green. Any
other verdict stands for a day, or until the next.
"""

import threading

import msgspec

from yure.model.result import WORST_FIRST, Result, Verdict
from yure.node.storage.state import StateFolder
from yure.verdict.history import replaces

_FILE = "standing"
_HARMLESS_M_S2 = 0.25  # about the top of JMA intensity 3
_SHOWN_S = 24 * 3600.0


class EventVerdict(msgspec.Struct, frozen=True):
    event: str
    verdict: Verdict
    pga_m_s2: float | None  # None if the record may have missed the peak

    @property
    def lasting(self) -> bool:
        if self.verdict == "unknown":
            return self.pga_m_s2 is None or self.pga_m_s2 > _HARMLESS_M_S2
        return self.verdict != "green"

    def clears(self, other: "EventVerdict") -> bool:
        return (
            (self.verdict, other.verdict) == ("green", "unknown")
            and self.event > other.event
            and self.pga_m_s2 is not None
            and other.pga_m_s2 is not None
            and self.pga_m_s2 >= other.pga_m_s2
        )


class _LampFile(msgspec.Struct, frozen=True):
    findings: tuple[EventVerdict, ...] = ()
    inspected: str = ""  # the last event before the inspection


class LampState:
    def __init__(self, state: StateFolder) -> None:
        self._state = state
        kept = state.load(_FILE, _LampFile)
        self.was_lost = kept is None
        self._kept = kept or _LampFile()
        self._first: EventVerdict | None = None  # of an event that has no final verdict yet
        self._latest = ""  # once an event begins, a mild verdict of an earlier one says nothing
        self._strong = False  # the shaking has not eased, or has come back
        self._age_s = 0.0
        self._news: Verdict | None = None
        self._lock = threading.RLock()

    @property
    def verdict(self) -> Verdict | None:
        return worst.verdict if (worst := self._worst()) else None

    @property
    def event(self) -> str | None:
        return worst.event if (worst := self._worst()) else None

    def pass_time(self, duration_s: float) -> Verdict | None:
        """Returns, once, a verdict that the household has not heard yet."""
        with self._lock:
            self._age_s += duration_s
            news, self._news = self._news, None
            return news

    def shaking_began(self, event: str) -> None:
        with self._lock:
            self._latest, self._strong = event, True
            if self._first and not self._first.lasting:
                self._first = None

    def shaking_eased(self) -> None:
        self._strong = False

    def add_first(self, event: str, result: Result) -> None:
        """A verdict from before the house was still. It is not kept."""
        with self._lock:
            finding = EventVerdict(event, result.verdict, result.ground.pga_m_s2)
            if finding.lasting or not self._strong:
                self._announce(finding)
                self._first = finding

    def add(self, event: str, result: Result, cut_short: bool) -> None:
        """A final verdict, or its revision. `save` takes it to the card."""
        with self._lock:
            if event <= self._kept.inspected:
                return
            finding = EventVerdict(
                event, result.verdict, None if cut_short else result.ground.pga_m_s2
            )
            earlier = next((f for f in self._kept.findings if f.event == event), None)
            if earlier and not replaces(finding.verdict, earlier.verdict):
                return
            self._announce(finding)
            if self._first and self._first.event <= event:
                self._first = None
            self._age_s = 0.0
            others = [f for f in self._kept.findings if f.event != event and not finding.clears(f)]
            *older, last = sorted([*others, finding], key=lambda f: f.event)
            self._kept = _LampFile((*(f for f in older if f.lasting), last), self._kept.inspected)

    def save(self) -> None:
        """Raises OSError."""
        with self._lock:
            self._state.save(_FILE, self._kept)

    def record_inspection(self) -> None:
        with self._lock:
            last = max((finding.event for finding in self._kept.findings), default="")
            self._kept = _LampFile((), max(last, self._kept.inspected))
            with self._state.writing():
                self.save()

    def _announce(self, finding: EventVerdict) -> None:
        earlier = (*self._kept.findings, self._first)
        heard = any(f and (f.event, f.verdict) == (finding.event, finding.verdict) for f in earlier)
        if finding.lasting and not heard:
            self._news = finding.verdict

    def _worst(self) -> EventVerdict | None:
        findings = [
            finding
            for finding in self._kept.findings
            if finding.lasting or (self._age_s < _SHOWN_S and finding.event >= self._latest)
        ]
        if first := self._first:
            findings.append(first)
        return min(reversed(findings), key=lambda f: WORST_FIRST.index(f.verdict), default=None)
