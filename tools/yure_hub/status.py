"""The numbers under which statuses are stored. yure.verdict.status has the rule."""

from collections.abc import Mapping
from enum import IntEnum
from functools import cache
from typing import Any, Literal, TypeAlias, cast

from yure.model.facts import HouseStatus

# A house's rank is its status, plus this unless it awaits a visit. Lists go by rank.
SETTLED = 100

# The kind of fact that gives a house its status.
Cause: TypeAlias = Literal[
    "summary", "node", "neighbours", "outage", "inspection", "unheard", "unwatched", "missing"
]


class Status(IntEnum):
    red = 10
    silent = 20  # not heard from since its neighbours shook hard, or stopped with it
    yellow = 30
    unknown = 40
    unreported = 50  # neighbours shook hard; its node is alive, or was off line long before
    green = 60
    quiet = 70  # nothing to report

    @property
    def word(self) -> HouseStatus:
        return cast(HouseStatus, self.name)


@cache  # a map asks for thousands
def status_of(rank: int) -> Status:
    return Status(rank % SETTLED)


def sort_key(figures: Mapping[str, Any]) -> float:
    """Within a rank: largest drift first. Before those, by shaking, the houses with no drift."""
    drift_ratio: float | None = figures["judged_drift_ratio"] or figures["drift_ratio"]
    return -100.0 - (figures["jma_intensity"] or 0.0) if drift_ratio is None else -drift_ratio
