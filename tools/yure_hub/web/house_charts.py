"""A house's loops, spectra, wall plans and histories."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import Row

from yure.display.svg_chart import Chart, Series, chart
from yure.model.plan_result import WallResult
from yure.model.preview import CurvePreview
from yure.model.result import AXES, WORST_FIRST, Axis, Result
from yure.model.summary import Summary
from yure.verdict.rules import counted_loss
from yure.verdict.thresholds import colour
from yure.wording.notes import say
from yure_hub.status import Status
from yure_hub.store.house_history import HouseEvent

_MOST_SKETCHES = 12
_MOST_STOREYS = 4
_MOST_POINTS = 400
_PLAN_WIDTH, _PLAN_HEIGHT, _PLAN_MARGIN = 360, 250, 36


class PlanWall(NamedTuple):
    ends: tuple[float, float, float, float]
    level: str
    wall: WallResult


def loops(summary: Summary, lang: str) -> list[Chart]:
    name, unit, scale = (
        ("shear", "kN", 1e-3) if summary.masses_known else ("shear_per_mass", "m/s²", 1)
    )
    labels = f"{say('report.drift', lang)} [%]", f"{say(f'report.{name}', lang)} [{unit}]"
    found = []
    for title, sketch in _sketches(summary, lang):
        points = [(100 * d, scale * q) for d, q in zip(*sketch.loop_points(), strict=True)]
        found.append(chart(title, labels, [Series(f"line {sketch.axis}", points[:_MOST_POINTS])]))
    return list(filter(None, found))


def spectra(summary: Summary, lang: str) -> list[Chart]:
    label, scale = _stiffness_label(summary.masses_known, lang)
    labels = f"{say('report.frequency', lang)} [Hz]", label
    found = []
    for title, sketch in _sketches(summary, lang):
        points = [(f, scale * k) for f, k in zip(*sketch.spectrum_points(), strict=True)]
        series = Series(f"line dots {sketch.axis}", points[:_MOST_POINTS])
        found.append(chart(title, labels, [series], from_zero=True))
    return list(filter(None, found))


def histories(events: Sequence[HouseEvent], lang: str) -> list[Chart]:
    """By earthquake and not by time, which would heap a main shock and its aftershocks up."""
    past = [(e.report, e.summary) for e in reversed(events) if e.summary]
    if not past:
        return []
    marks = sorted({round(k * (len(past) - 1) / 2) for k in range(3)})
    dates = [(float(at), _date(past[at][0].first_s)) for at in marks]
    order = say("hub.by_earthquake", lang)
    stems = [
        Series(f"line stem {Status(report.verdict).name}", [(at, 0), (at, 100 * ratio)])
        for at, (report, _) in enumerate(past)
        if (ratio := report.judged_drift_ratio or report.drift_ratio) is not None
    ]
    drift_label = f"{say('report.drift', lang)} [%]"
    found = [chart(say("report.largest_drift", lang), (order, drift_label), stems, dates)]
    newest = past[-1][1]
    label, scale = _stiffness_label(newest.masses_known, lang)
    for storey in range(_MOST_STOREYS):
        series = [
            Series(
                f"line dots {axis}",
                [
                    (at, scale * value)
                    for at, (_, summary) in enumerate(past)
                    if (value := _stiffness(summary.result, storey, axis, newest.masses_known))
                    is not None
                ],
            )
            for axis in AXES
        ]
        title = say("hub.storey_stiffness", lang, n=storey + 1)
        found.append(chart(title, (order, label), series, dates, from_zero=True))
    return list(filter(None, found))


def frequency_histories(rows: Sequence[Row[Any]], lang: str) -> list[Chart]:
    found = []
    for axis in AXES:
        own = [row for row in rows if row.axis == axis]
        if not own:
            continue
        drawn = own[:: -(len(own) // _MOST_POINTS + 1)][::-1]
        series = [
            Series("dots faint", [(row.measured_s, row.frequency_hz) for row in drawn]),
            Series(
                "line baseline", [(r.measured_s, r.baseline_hz) for r in drawn if r.baseline_hz]
            ),
            Series(f"dots {axis}", [(row.measured_s, row.corrected_hz) for row in drawn]),
        ]
        if (changed_s := own[-1].changed_s) is not None:
            hertz = [y for line in series for _, y in line.points]
            series.append(Series("line change", [(changed_s, min(hertz)), (changed_s, max(hertz))]))
        first_s, last_s = drawn[0].measured_s, own[-1].measured_s
        dates = [(at_s, _date(at_s)) for at_s in sorted({first_s, (first_s + last_s) / 2, last_s})]
        labels = "", f"{say('report.frequency', lang)} [Hz]"
        found.append(chart(say("hub.along", lang, axis=axis), labels, series, dates))
    return list(filter(None, found))


def wall_plans(result: Result) -> dict[int, list[PlanWall]]:
    """Each storey's walls in plan, to one scale, lowest storey first."""
    walls = [wall for wall in result.walls if abs(_position_m(wall)) < 1e6]
    xs = [_position_m(wall) for wall in walls if wall.direction == "y"]
    ys = [_position_m(wall) for wall in walls if wall.direction == "x"]
    if not xs or not ys:
        return {}
    scale = min(
        (_PLAN_WIDTH - 2 * _PLAN_MARGIN) / max(max(xs) - min(xs), 0.1),
        (_PLAN_HEIGHT - 2 * _PLAN_MARGIN) / max(max(ys) - min(ys), 0.1),
    )

    def at(wall: WallResult) -> float:
        if wall.direction == "y":
            return _PLAN_WIDTH / 2 + scale * (_position_m(wall) - (min(xs) + max(xs)) / 2)
        return _PLAN_HEIGHT / 2 - scale * (_position_m(wall) - (min(ys) + max(ys)) / 2)

    def ends(wall: WallResult) -> tuple[float, float, float, float]:
        crossing = [w for w in walls if w.direction != wall.direction]
        span = [at(w) for w in [w for w in crossing if w.storey == wall.storey] or crossing]
        if wall.direction == "x":
            return min(span), at(wall), max(span), at(wall)
        return at(wall), min(span), at(wall), max(span)

    plans: dict[int, list[PlanWall]] = {}
    for wall in sorted(walls, key=lambda wall: wall.storey):
        plans.setdefault(wall.storey, []).append(PlanWall(ends(wall), _level(wall, result), wall))
    return plans


def _position_m(wall: WallResult) -> float:
    return wall.line if wall.position_m is None else wall.position_m


def _level(wall: WallResult, result: Result) -> str:
    drift = colour(result.limits, "drift", wall.peak_drift_ratio_high)
    loss = colour(result.limits, "wall_loss", counted_loss(wall) or 0.0)
    return min(drift, loss, key=WORST_FIRST.index)


def _sketches(summary: Summary, lang: str) -> Iterator[tuple[str, CurvePreview]]:
    """Of a tall building, the storeys that drifted most."""
    worst = sorted(summary.sketches, key=lambda sketch: -sketch.drift_scale_ratio)[:_MOST_SKETCHES]
    for sketch in sorted(worst, key=lambda sketch: (sketch.storey, sketch.axis)):
        yield say("report.storey_axis", lang, n=sketch.storey, axis=sketch.axis), sketch


def _stiffness(result: Result, storey: int, axis: Axis, masses_known: bool) -> float | None:
    if storey >= len(result.storeys):
        return None
    found = result.storeys[storey].along(axis)
    return found.stiffness_n_m if masses_known else found.stiffness_per_mass_1_s2


def _stiffness_label(masses_known: bool, lang: str) -> tuple[str, float]:
    if masses_known:
        return f"{say('report.stiffness', lang)} [kN/mm]", 1e-6
    return f"{say('report.stiffness_per_mass', lang)} [1/s²]", 1.0


def _date(utc_s: float) -> str:
    return datetime.fromtimestamp(utc_s, UTC).astimezone().strftime("%y-%m-%d")
