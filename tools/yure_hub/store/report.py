"""The rules that turn summaries into a house's status. They do not depend on order of arrival."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from sqlalchemy import Row

from yure.model.result import WORST_FIRST
from yure.verdict.history import replaces
from yure_hub.status import HARD_INTENSITY, Status

_VERDICTS = {Status[verdict]: verdict for verdict in WORST_FIRST}
ABSENT = (Status.silent, Status.unreported)


class HouseQuakeStatus(NamedTuple):
    """One house in one earthquake. The intensity of an absent house is its neighbours'."""

    house_id: int
    quake_id: int
    status: int
    drift_ratio: float | None
    jma_intensity: float | None
    start_s: float
    end_s: float
    inspected: bool = False

    @property
    def sort_key(self) -> float:
        """Largest drift first. Before those, by shaking, the houses with no drift to show."""
        if self.drift_ratio is None:
            return -100.0 - (self.jma_intensity or 0.0)
        return -self.drift_ratio

    @property
    def needs_inspection(self) -> bool:
        """Only a person can lift it. A tremor that could not be judged is no such case."""
        weak = self.jma_intensity is not None and self.jma_intensity < HARD_INTENSITY
        harmless = self.status == Status.green or (self.status == Status.unknown and weak)
        return not (harmless or self.inspected)


def deciding(summaries: Iterable[Row[Any]]) -> Row[Any]:
    """Of all that a house sent about one earthquake, the summary that gives its status."""
    events = defaultdict(list)
    for summary in summaries:
        events[summary.node_id, summary.event].append(summary)
    return min(map(_holding, events.values()), key=lambda s: (s.status, -(s.drift_ratio or 0.0)))


def _holding(revisions: list[Row[Any]]) -> Row[Any]:
    held, *later = sorted(revisions, key=lambda summary: (summary.revision, -summary.status))
    for summary in later:
        if replaces(_VERDICTS[summary.status], _VERDICTS[held.status]):
            held = summary
    return held


def current_report(reports: Iterable[HouseQuakeStatus]) -> HouseQuakeStatus | None:
    """The worst report that awaits an inspection, or else the latest one not inspected."""
    fresh = [report for report in reports if not report.inspected]
    if waiting := [report for report in fresh if report.needs_inspection]:
        return min(waiting, key=lambda report: (report.status, report.sort_key))
    return max(fresh, key=lambda report: report.start_s, default=None)
