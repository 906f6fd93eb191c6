"""From the measured values to green, yellow, red or unknown.

A sound record is judged by the upper bound for the worst wall, and only it can be green. One that
is spoilt is judged by what it proves: the lower bound. Each criterion can only make the verdict
worse.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from yure.model.limits import AppliedLimits
from yure.model.plan_result import WallResult
from yure.model.result import AXES, Ground, StoreyAxisResult, StoreyResult, Verdict
from yure.verdict.thresholds import Measure, colour, threshold
from yure.wording.notes import Note, Value, note

_GROUND_ALLOWANCE = 1.1  # one chip measures tilt or slide, and its gain may be 8 % low


class _Criterion(NamedTuple):
    code: str  # of the reason's text
    measure: Measure
    judged: float
    values: dict[str, Value]
    remarks: tuple[Note, ...] = ()  # what the judged value allows for


def judge(
    storeys: Sequence[StoreyResult],
    walls: Sequence[WallResult],
    limits: AppliedLimits,
    sound: bool,
    ground: Ground | None = None,
) -> tuple[Verdict, tuple[Note, ...]]:
    """The verdict, and for each criterion that was passed, its worst place."""
    criteria = [*_wall_criteria(walls)] if sound else []
    # A storey whose worst wall is named needs no word of its own.
    named = {(c.values["storey"], c.values["axis"], c.judged) for c in criteria}
    criteria += (
        c
        for c in _storey_criteria(storeys, sound)
        if (c.values.get("storey"), c.values["axis"], c.judged) not in named
    )
    criteria += _ground_criteria(ground or Ground(), sound)
    colours = [colour(limits, c.measure, c.judged) for c in criteria]
    reasons = []
    over = [(c, at) for c, at in zip(criteria, colours, strict=True) if at in ("red", "yellow")]
    worst = {c.code: (c, at) for c, at in sorted(over, key=lambda pair: pair[0].judged)}
    for c, at in sorted(worst.values(), key=lambda p: (p[1] != "red", p[0].measure != "drift")):
        limit = getattr(threshold(limits, c.measure), at)
        reasons += [note(f"reason.{c.code}", limit=limit, **c.values), *c.remarks]
    drifts = [c for c in criteria if c.measure == "drift"]
    complete = sound and bool(drifts) and "unknown" not in colours
    if "red" in colours:
        return "red", tuple(reasons)
    if over:
        return "yellow", tuple(reasons if complete else [*reasons, note("reason.at_least")])
    if not complete:
        return "unknown", (note("reason.incomplete"),)
    most = max(drifts, key=lambda c: c.judged)
    within = note("reason.within", high=most.judged, limit=limits.drift_yellow_ratio)
    return "green", (within, *most.remarks)


def judged_drift(found: StoreyAxisResult, sound: bool | None) -> float | None:
    """The drift that counts against the limits. `sound` is None in a first-release result."""
    if sound is False:
        if found.worst_wall_drift_ratio_low is None:
            return None
        # However the missing part went, the whole record would have been allowed this much twist.
        twist = ((found.worst_wall_factor or 1) - 1) * (found.peak_drift_ratio_low or 0)
        return found.worst_wall_drift_ratio_low + twist
    return found.worst_wall_drift_ratio_high or found.peak_drift_ratio_high


def counted_lean(found: StoreyAxisResult) -> float | None:
    """How far from plumb the storey is left."""
    if found.residual_drift_ratio is None:
        return abs(found.prior_lean_ratio) if found.prior_lean_ratio else None
    return abs(found.residual_drift_ratio + (found.prior_lean_ratio or 0.0))


def counted_loss(found: StoreyAxisResult | WallResult) -> float | None:
    """Without yielding, a change of stiffness is that of cladding and joints settling."""
    counts = found.weakened if isinstance(found, WallResult) else found.yielded
    return found.stiffness_loss_ratio if counts else None


def _storey_criteria(storeys: Sequence[StoreyResult], sound: bool) -> Iterator[_Criterion]:
    for number, storey in enumerate(storeys, 1):
        for axis in AXES:
            found = storey.along(axis)
            first, last = found.span or (number, number)
            place: dict[str, Value] = {"storey": first, "axis": axis}
            span: dict[str, Value] = {"first": first, "last": last, "axis": axis}
            prefix, where = ("span_", span) if found.span else ("", place)
            prior = found.prior_lean_ratio
            earlier = (note("reason.prior_lean", value=abs(prior)),) if prior else ()
            drift = judged_drift(found, sound)
            if drift is not None:
                low, peak = found.worst_wall_drift_ratio_low, found.peak_drift_ratio
                code, values = ("drift", {"value": peak}) if sound else ("proved", {"low": low})
                remarks = (*_allowance(found), *earlier)
                values_at: dict[str, Value] = {**where, **values, "high": drift}
                yield _Criterion(prefix + code, "drift", drift, values_at, remarks)
            if (lean := counted_lean(found)) is not None:
                yield _Criterion("residual", "residual", lean, {**place, "value": lean})
            if sound and (loss := counted_loss(found)) is not None:
                yield _Criterion(f"{prefix}loss", "loss", loss, {**where, "value": loss})


def _allowance(found: StoreyAxisResult) -> Iterator[Note]:
    if (found.worst_wall_factor or 1) > 1:
        yield note("reason.worst_wall", factor=found.worst_wall_factor)


def _wall_criteria(walls: Sequence[WallResult]) -> Iterator[_Criterion]:
    for wall in walls:
        place: dict[str, Value] = {"storey": wall.storey, "axis": wall.direction, "line": wall.line}
        peak, high = wall.peak_drift_ratio, wall.peak_drift_ratio_high
        if peak is not None and high is not None:
            yield _Criterion("wall_drift", "drift", high, {**place, "value": peak, "high": high})
        if (loss := counted_loss(wall)) is not None:
            yield _Criterion("wall_loss", "wall_loss", loss, {**place, "value": loss})


def _ground_criteria(ground: Ground, sound: bool) -> Iterator[_Criterion]:
    values: dict[Measure, float | None] = {"tilt": ground.counted_tilt_rad, "slide": ground.slide_m}
    for measure, value in values.items():
        if value is not None:
            high = value * (_GROUND_ALLOWANCE if sound else 1)
            yield _Criterion(measure, measure, high, {"value": value, "high": high})
