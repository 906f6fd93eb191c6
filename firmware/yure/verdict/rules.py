"""From the measured values to green, yellow, red or unknown.

Each criterion can only make the verdict worse. Green needs a complete measurement.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from yure.model.plan_result import WallResult
from yure.model.result import AXES, AppliedLimits, StoreyResult, Verdict
from yure.wording.notes import Note, Value, note


class _Reading(NamedTuple):
    code: str
    judged: float
    yellow: float
    red: float
    values: dict[str, Value]


def judge(
    storeys: Sequence[StoreyResult],
    walls: Sequence[WallResult],
    limits: AppliedLimits,
    complete: bool,
) -> tuple[Verdict, tuple[Note, ...]]:
    """The verdict, and for each criterion that was passed, its worst place."""
    readings = [*_storey_readings(storeys, limits), *_wall_readings(walls, limits)]
    worst = {r.code: r for r in sorted(readings, key=lambda r: r.judged)}
    over = [r for r in worst.values() if r.judged >= min(r.yellow, r.red)]
    over.sort(key=lambda r: (r.judged < r.red, "drift" not in r.code))
    reasons = [
        note(f"reason.{r.code}", limit=r.red if r.judged >= r.red else r.yellow, **r.values)
        for r in over
    ]
    drifts = [r.judged for r in readings if "drift" in r.code]
    complete = complete and bool(drifts) and all(r.judged == r.judged for r in readings)
    if over and over[0].judged >= over[0].red:
        return "red", tuple(reasons)
    if over:
        return "yellow", tuple(reasons if complete else [*reasons, note("reason.at_least")])
    if not complete:
        return "unknown", (note("reason.incomplete"),)
    return "green", (note("reason.within", high=max(drifts), limit=limits.drift_yellow_ratio),)


def _storey_readings(storeys: Sequence[StoreyResult], limits: AppliedLimits) -> Iterator[_Reading]:
    for number, storey in enumerate(storeys, 1):
        for axis in AXES:
            found = storey.along(axis)
            place: dict[str, Value] = {"storey": number, "axis": axis}
            code = "drift"
            if found.span:
                code, place = (
                    "span_drift",
                    {"first": found.span[0], "last": found.span[1], "axis": axis},
                )
            yield from _drift(
                code, found.peak_drift_ratio, found.peak_drift_ratio_high, place, limits
            )
            if (residual := found.residual_drift_ratio) is not None:
                yield _Reading(
                    "residual",
                    abs(residual),
                    limits.residual_yellow_ratio,
                    limits.residual_red_ratio,
                    {**place, "value": abs(residual)},
                )
            # Without yielding, a change of stiffness is that of cladding and joints settling.
            if found.yielded:
                lowest = found.span[0] if found.span else number
                yield from _loss(
                    "loss", found.stiffness_loss_ratio, {"storey": lowest, "axis": axis}, limits
                )


def _wall_readings(walls: Sequence[WallResult], limits: AppliedLimits) -> Iterator[_Reading]:
    for wall in walls:
        place: dict[str, Value] = {"storey": wall.storey, "axis": wall.direction, "line": wall.line}
        yield from _drift(
            "wall_drift", wall.peak_drift_ratio, wall.peak_drift_ratio_high, place, limits
        )
        if wall.weakened:
            yield from _loss("wall_loss", wall.stiffness_loss_ratio, place, limits)


def _drift(
    code: str,
    peak: float | None,
    high: float | None,
    place: dict[str, Value],
    limits: AppliedLimits,
) -> Iterator[_Reading]:
    if peak is not None and high is not None:
        values = {**place, "value": peak, "high": high}
        yield _Reading(code, high, limits.drift_yellow_ratio, limits.drift_red_ratio, values)


def _loss(
    code: str, loss: float | None, place: dict[str, Value], limits: AppliedLimits
) -> Iterator[_Reading]:
    if loss is not None:
        yellow, red = limits.stiffness_loss_yellow_ratio, limits.stiffness_loss_red_ratio
        if code == "wall_loss":
            yellow = limits.wall_loss_yellow_ratio
        yield _Reading(code, loss, yellow, red, {**place, "value": loss})
