"""From the measured values to green, yellow, red or unknown.

Each criterion can only make the verdict worse. Green needs a complete measurement.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from yure.model.limits import AppliedLimits
from yure.model.plan_result import WallResult
from yure.model.result import AXES, StoreyAxisResult, StoreyResult, Verdict
from yure.verdict.thresholds import Measure, colour, threshold
from yure.wording.notes import Note, Value, note


class _Criterion(NamedTuple):
    code: str  # of the reason's text
    measure: Measure
    judged: float
    values: dict[str, Value]


def judge(
    storeys: Sequence[StoreyResult],
    walls: Sequence[WallResult],
    limits: AppliedLimits,
    complete: bool,
) -> tuple[Verdict, tuple[Note, ...]]:
    """The verdict, and for each criterion that was passed, its worst place."""
    criteria = [*_storey_criteria(storeys), *_wall_criteria(walls)]
    colours = [colour(limits, c.measure, c.judged) for c in criteria]
    reasons = []
    over = [(c, at) for c, at in zip(criteria, colours, strict=True) if at in ("red", "yellow")]
    worst = {c.code: (c, at) for c, at in sorted(over, key=lambda pair: pair[0].judged)}
    for c, at in sorted(worst.values(), key=lambda p: (p[1] != "red", p[0].measure != "drift")):
        limit = getattr(threshold(limits, c.measure), at)
        reasons.append(note(f"reason.{c.code}", limit=limit, **c.values))
    drifts = [c.judged for c in criteria if c.measure == "drift"]
    complete = complete and bool(drifts) and "unknown" not in colours
    if "red" in colours:
        return "red", tuple(reasons)
    if over:
        return "yellow", tuple(reasons if complete else [*reasons, note("reason.at_least")])
    if not complete:
        return "unknown", (note("reason.incomplete"),)
    return "green", (note("reason.within", high=max(drifts), limit=limits.drift_yellow_ratio),)


def counted_loss(found: StoreyAxisResult | WallResult) -> float | None:
    """Without yielding, a change of stiffness is that of cladding and joints settling."""
    counts = found.weakened if isinstance(found, WallResult) else found.yielded
    return found.stiffness_loss_ratio if counts else None


def _storey_criteria(storeys: Sequence[StoreyResult]) -> Iterator[_Criterion]:
    for number, storey in enumerate(storeys, 1):
        for axis in AXES:
            found = storey.along(axis)
            first, last = found.span or (number, number)
            place: dict[str, Value] = {"storey": first, "axis": axis}
            span: dict[str, Value] = {"first": first, "last": last, "axis": axis}
            yield from _drift(*(("span_drift", span) if found.span else ("drift", place)), found)
            if found.residual_drift_ratio is not None:
                lean = abs(found.residual_drift_ratio)
                yield _Criterion("residual", "residual", lean, {**place, "value": lean})
            if (loss := counted_loss(found)) is not None:
                yield _Criterion("loss", "loss", loss, {**place, "value": loss})


def _wall_criteria(walls: Sequence[WallResult]) -> Iterator[_Criterion]:
    for wall in walls:
        place: dict[str, Value] = {"storey": wall.storey, "axis": wall.direction, "line": wall.line}
        yield from _drift("wall_drift", place, wall)
        if (loss := counted_loss(wall)) is not None:
            yield _Criterion("wall_loss", "wall_loss", loss, {**place, "value": loss})


def _drift(
    code: str, place: dict[str, Value], found: StoreyAxisResult | WallResult
) -> Iterator[_Criterion]:
    peak, high = found.peak_drift_ratio, found.peak_drift_ratio_high
    if peak is not None and high is not None:
        yield _Criterion(code, "drift", high, {**place, "value": peak, "high": high})
