"""Which verdicts an engineer would accept, knowing the truth. None of it comes from the product."""

from collections.abc import Sequence

from yure.model.house import House
from yure.model.result import Verdict
from yure_tools.simulator.faults import Fault
from yure_tools.simulator.shaking import Truth
from yure_tools.simulator.structure import Build

_MILDEST_FIRST: tuple[Verdict, ...] = ("green", "yellow", "red")
_NEVER = float("inf")
# From where yellow and red may be given, and from where they must.
_DRIFT = {
    "wood": ((1 / 180, 1 / 45), (1 / 120, 1 / 30)),
    "traditional-wood": ((1 / 180, 1 / 22.5), (1 / 120, 1 / 15)),
}
_TILT = ((1 / 200, 1 / 60), (1 / 100, 1 / 20))
_SLIDE = {"isolated": ((0.25, 0.35), (0.35, _NEVER)), "sliding": ((0.03, 0.15), (0.15, _NEVER))}
_MISSING = {"start", "end", "gap"}
_SPOILING = {"tip", "slip", "loose", "zero-shift", "rectify", "clip", *_MISSING}
_LATE_S = 0.03


def accepted(house: House, build: Build, faults: Sequence[Fault], truth: Truth) -> list[Verdict]:
    """Mildest first, and `unknown` last."""
    measures = [
        (truth.worst_drift_ratio, *_DRIFT[house.structure]),
        (truth.ground_tilt_rad, *_TILT),
    ]
    if house.base in _SLIDE:
        may, must = _SLIDE[house.base]
        seen = any(sensor.mount == "ground" for sensor in house.sensors)
        measures.append((truth.base_slide_m, may, must if seen else (_NEVER, _NEVER)))
    worst = max(sum(value >= limit for limit in may) for value, may, _ in measures)
    mildest = max(sum(value >= limit for limit in must) for value, _, must in measures)
    if any(fault.kind in _MISSING for fault in faults):
        mildest = max(mildest, 1)
    lags_s = [0, *(fault.size for fault in faults if fault.kind == "lag")]
    spoilt = (
        any(fault.kind in _SPOILING for fault in faults)
        or max(lags_s) - min(lags_s) > _LATE_S
        or build.floor_follows > build.post_follows
    )
    verdicts = list(_MILDEST_FIRST[mildest : worst + 1])
    return [*verdicts, "unknown"] if spoilt else verdicts


def mistake(verdict: Verdict, acceptable: Sequence[Verdict]) -> str | None:
    """A verdict that is not accepted is one of four mistakes."""
    if verdict in acceptable:
        return None
    if verdict == "green":
        return "false green"
    if acceptable[0] == "red":
        return "missed red"
    return "needless unknown" if verdict == "unknown" else "false alarm"
