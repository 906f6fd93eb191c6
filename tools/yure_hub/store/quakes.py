"""Groups the events of many houses into earthquakes, also when a house's clock is wrong."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.model.summary import Summary
from yure.verdict.status import HARD_INTENSITY
from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.store.database import lock
from yure_hub.store.tables import quakes, reports

# Neighbours trigger seconds apart; an aftershock two minutes later is another earthquake.
_GAP_S = 60.0
_LONGEST_SPAN_S = 300.0  # a shear wave crosses 1000 km
_LATEST_ARRIVAL_S = 300.0  # after its record ends, from a node that is on line
_LONGEST_OUTAGE_S = 30 * 86400.0
_BACKLOG_S = 2 * 86400.0
OLDEST_S = 5 * 365 * 86400.0
_CLOCK_ERROR_S = 30.0
_LIKE_INTENSITY = 1.0
# Smaller changes are not written, so that workers seldom wait for an earthquake's row.
_SLACK_S = 5.0
CHANGE_SLACK_S = 20.0


class Onset(NamedTuple):
    """When a house began to shake, as far as can be told."""

    start_s: float  # without a trusted clock: the latest that it can have been
    trusted: bool
    claimed_s: float | None
    intensity: float | None


def onset(summary: Summary, intensity: float | None, now_s: float) -> Onset:
    claimed_s, clock = summary.start_utc_s, summary.clock
    if claimed_s is not None and not now_s - OLDEST_S < claimed_s < now_s + _GAP_S:
        claimed_s = None
    synchronised = clock.source in ("gps", "ntp") and (clock.error_s or 0.0) <= _CLOCK_ERROR_S
    if claimed_s is not None and synchronised:
        return Onset(claimed_s, True, claimed_s, intensity)
    return Onset(now_s - min(summary.duration_s, 3600.0), False, claimed_s, intensity)


def read_quake(connection: Connection, quake_id: int) -> Row[Any]:
    row = connection.execute(sa.select(quakes).where(quakes.c.id == quake_id)).first()
    if row is None:
        raise Refusal(404, note("hub_refusals.no_quake", id=quake_id))
    return row


def found_quake(connection: Connection, time_s: float, now_s: float, **values: Any) -> int:
    """The caller holds the lock "quakes"."""
    row = {"first_s": time_s, "last_s": time_s, "estimated": False, "peak_intensity": 0.0}
    row |= {"changed_s": now_s, "claimed_s": 0.0, "swept_s": 0.0} | values
    quake_id: int = connection.execute(quakes.insert().returning(quakes.c.id), row).scalar_one()
    return quake_id


@dataclass(frozen=True)
class _Quake:
    id: int
    first_s: float
    last_s: float
    estimated: bool
    peak_intensity: float
    changed_s: float
    clock_s: float | None
    dismissed: bool

    def distance_s(self, time_s: float) -> float:
        return max(self.first_s - time_s, time_s - self.last_s, 0.0)


class Timeline:
    """Places events within one transaction. Whoever changes an earthquake holds one lock."""

    def __init__(self, connection: Connection, now_s: float) -> None:
        self._connection = connection
        self._now_s = now_s
        self._locked = False
        self._by_hour: dict[int, list[_Quake]] = {}
        self._placed: set[tuple[int, int]] = set()  # house, earthquake

    def place(self, house_id: int, event: Onset) -> int:
        """The earthquake of a new event, which is founded or widened as needed."""
        quake = self._settle(lambda: self._find(house_id, event), event)
        self._placed.add((house_id, quake.id))
        return quake.id

    def revisit(self, quake_id: int, intensity: float | None = None) -> None:
        """Notes news of a known earthquake, so that its silent houses are looked for anew."""
        self._settle(lambda: self._by_id(quake_id), Onset(0.0, False, None, intensity))

    def _settle(self, find: Callable[[], _Quake | None], event: Onset) -> _Quake:
        found = find()
        if found is not None and self._with(found, event) == found:
            return found
        if not self._locked:
            lock(self._connection, "quakes")
            self._locked = True
            self._by_hour.clear()  # another worker may have been quicker
            return self._settle(find, event)
        self._by_hour.clear()
        if found is None:
            values: dict[str, Any] = {"peak_intensity": event.intensity or 0.0}
            values |= {} if event.trusted else {"estimated": True, "clock_s": event.claimed_s}
            return self._by_id(found_quake(self._connection, event.start_s, self._now_s, **values))
        quake = self._with(found, event)
        self._connection.execute(quakes.update().where(quakes.c.id == quake.id), asdict(quake))
        return quake

    def _with(self, quake: _Quake, event: Onset) -> _Quake:
        start_s = event.start_s
        if event.trusted and quake.estimated:
            quake = replace(quake, first_s=start_s, last_s=start_s, estimated=False)
        elif event.trusted and quake.distance_s(start_s) > _SLACK_S:
            first_s, last_s = min(quake.first_s, start_s), max(quake.last_s, start_s)
            quake = replace(quake, first_s=first_s, last_s=last_s)
        if (event.intensity or 0.0) > quake.peak_intensity:
            quake = replace(quake, peak_intensity=event.intensity or 0.0)
        if quake.dismissed and start_s and (event.intensity or 0.0) >= HARD_INTENSITY:
            quake = replace(quake, dismissed=False)  # staff did not know of this witness
        if self._now_s > quake.changed_s + CHANGE_SLACK_S:
            quake = replace(quake, changed_s=self._now_s)
        return quake

    def _find(self, house_id: int, event: Onset) -> _Quake | None:
        if not event.trusted:
            return self._find_without_clock(house_id, event)
        if quake := self._at(event.start_s):
            return quake
        guessed = (
            quake
            for quake in self._around(event.start_s)
            if quake.estimated and -_GAP_S <= quake.first_s - event.start_s <= _LATEST_ARRIVAL_S
        )
        return min(guessed, key=lambda q: q.first_s, default=None)

    def _at(self, time_s: float) -> _Quake | None:
        near = (
            quake
            for quake in self._around(time_s)
            if not quake.estimated
            and quake.distance_s(time_s) <= _GAP_S
            and quake.distance_s(time_s) + quake.last_s - quake.first_s <= _LONGEST_SPAN_S
        )
        return min(near, key=lambda quake: quake.distance_s(time_s), default=None)

    def _find_without_clock(self, house_id: int, event: Onset) -> _Quake | None:
        """By the clock's claim, by time of arrival, or where the house is still missed."""
        lately = quakes.c.first_s > self._now_s - _LONGEST_OUTAGE_S
        query = (
            sa.select(*reports.c["quake_id", "verdict", "nearby_intensity"])
            .join_from(reports, quakes, quakes.c.id == reports.c.quake_id)
            .where(reports.c.house_id == house_id, lately, ~quakes.c.outage)
        )
        own = {row.quake_id: row for row in self._connection.execute(query)}

        def is_open(quake_id: int) -> bool:
            if (house_id, quake_id) in self._placed:
                return False
            report = own.get(quake_id)
            # A mild aftershock's green must not stand in for the main shock's lost summary.
            return report is None or (report.verdict is None and _as_hard(event, report))

        claimed = self._at(event.claimed_s) if event.claimed_s is not None else None
        if claimed and claimed.first_s > self._now_s - _LONGEST_OUTAGE_S and is_open(claimed.id):
            return claimed
        recent = self._just_now(event, is_open)
        missed = [report for report in own.values() if is_open(report.quake_id)]
        if missed and not (recent and _unlikeness(event, recent.peak_intensity) <= _LIKE_INTENSITY):
            likest = min(missed, key=lambda report: _unlikeness(event, report.nearby_intensity))
            return self._by_id(likest.quake_id)
        return self._in_backlog(event, is_open, recent) or recent

    def _in_backlog(
        self, event: Onset, is_open: Callable[[int], bool], recent: _Quake | None
    ) -> _Quake | None:
        """Old news joins what another house without a clock told of: at the time that both claim,
        or failing that, if it is a mere tremor, at like strength."""
        claimed_s = event.claimed_s
        if claimed_s is None or claimed_s > event.start_s - _LATEST_ARRIVAL_S:
            return None
        told = quakes.c.estimated & (quakes.c.first_s > self._now_s - _BACKLOG_S)
        apart_s = {
            quake: abs(quake.clock_s - claimed_s)
            for quake in self._select(told & quakes.c.clock_s.is_not(None))
            if quake.clock_s is not None
            and is_open(quake.id)
            and _unlikeness(event, quake.peak_intensity) <= _LIKE_INTENSITY
        }
        nearest = min(apart_s, key=apart_s.__getitem__, default=None)
        tremor = recent is None and (event.intensity or 0.0) < HARD_INTENSITY
        return nearest if nearest and (tremor or apart_s[nearest] <= _GAP_S) else None

    def _just_now(self, event: Onset, is_open: Callable[[int], bool]) -> _Quake | None:
        return min(
            (
                quake
                for quake in self._around(event.start_s)
                if quake.first_s - 2 * _GAP_S <= event.start_s <= quake.last_s + _LATEST_ARRIVAL_S
                and is_open(quake.id)
            ),
            key=lambda quake: (
                quake.distance_s(event.start_s) / _GAP_S + _unlikeness(event, quake.peak_intensity)
            ),
            default=None,
        )

    def _around(self, time_s: float) -> list[_Quake]:
        hour = int(time_s // 3600)
        if hour not in self._by_hour:
            near = quakes.c.first_s.between((hour - 0.25) * 3600, (hour + 1.25) * 3600)
            self._by_hour[hour] = self._select(near & ~quakes.c.outage)
        return self._by_hour[hour]

    def _by_id(self, quake_id: int) -> _Quake:
        return self._select(quakes.c.id == quake_id)[0]

    def _select(self, condition: sa.ColumnElement[bool]) -> list[_Quake]:
        query = sa.select(*(quakes.c[field.name] for field in fields(_Quake))).where(condition)
        return [_Quake(*row) for row in self._connection.execute(query)]


def _unlikeness(event: Onset, intensity: float | None) -> float:
    return 0.0 if event.intensity is None or intensity is None else abs(event.intensity - intensity)


def _as_hard(event: Onset, missed: Row[Any]) -> bool:
    return (
        event.intensity is None
        or event.intensity >= (missed.nearby_intensity or 0.0) - _LIKE_INTENSITY
    )
