"""The report's section on wall lines and floor panels."""

from collections.abc import Sequence

from markupsafe import Markup

from yure.analysis.walls import PlanCurves
from yure.display.figures import DASH, number, percent, ratio, yes_no
from yure.display.result_tables import column, place_columns, wall_table
from yure.display.tables import Column, Table, compact
from yure.model.curves import Analysis
from yure.model.house import House
from yure.model.plan_result import FloorResult, StoreyTwist, WallResult
from yure.model.result import AXES
from yure.wording.notes import say
from yure_tools.report.page import render
from yure_tools.report.plan_plots import COLOURS, WIDTHS, MemberPlots, StoreyDrawing

_MOST_LOOPS = 12  # of one storey's walls, and of one floor's panels


def plan_section(house: House, analysis: Analysis, lang: str) -> Markup:
    result = analysis.result
    return render(
        "plan.html",
        lang,
        colours=COLOURS,
        widths=WIDTHS,
        storeys=[_storey(house, analysis, twist, lang) for twist in reversed(result.twist)],
        walls=wall_table(result, lang),
        constants=_wall_constants(result.walls, lang),
        floors=_floor_table(result.floors, lang),
        twist=_twist_table(result.twist, lang),
    )


def _storey(house: House, analysis: Analysis, twist: StoreyTwist, lang: str) -> dict[str, object]:
    result, storey = analysis.result, twist.storey
    drawing = StoreyDrawing(house, result, twist, lang)
    found: dict[str, object] = {"number": storey, "drift": drawing.drift(), "loss": drawing.loss()}
    curves = analysis.plan_curves
    if not isinstance(curves, PlanCurves):
        return found
    plots = MemberPlots(analysis, curves.window_time_s, lang)
    walls = [
        (wall, curve)
        for wall, curve in zip(result.walls, curves.walls, strict=True)
        if wall.storey == storey and curve and curve.force is not None
    ]
    panels = [
        (panel, curve)
        for panel, curve in zip(result.floors, curves.floors, strict=True)
        if panel.level == storey and curve and curve.force is not None
    ]
    histories = {
        axis: plots.history(axis, [pair for pair in walls if pair[0].direction == axis])
        for axis in AXES
    }
    return found | {
        "histories": {axis: svg for axis, svg in histories.items() if svg},
        "wall_loops": plots.loops(walls, _MOST_LOOPS),
        "panel_loops": plots.loops(panels, _MOST_LOOPS),
        "left_out": max(len(walls), len(panels)) > _MOST_LOOPS and _MOST_LOOPS,
    }


def _wall_constants(walls: Sequence[WallResult], lang: str) -> Table:
    columns = [
        *place_columns(lang),
        column("wall_line", lang),
        _column("position", lang, "m"),
        *_constant_columns(lang),
        column("loss", lang),
        _column("softened_at", lang, "s"),
    ]
    rows = (
        [
            *(str(wall.storey), wall.direction, str(wall.line)),
            DASH if wall.position_m is None else f"{wall.position_m:g}",
            *_constants(wall),
            _with_error(wall.stiffness_loss_ratio, wall.stiffness_loss_error_ratio),
            DASH if wall.softened_at_s is None else f"{wall.softened_at_s:.0f}",
        ]
        for wall in sorted(walls, key=lambda wall: -wall.storey)
    )
    return compact(columns, rows, 4, [say("walls.errors_note", lang)])


def _floor_table(floors: Sequence[FloorResult], lang: str) -> Table:
    columns = [
        Column(say("walls.level", lang), is_text=True),
        Column(say("walls.span", lang), is_text=True),
        _column("peak_strain", lang),
        *_constant_columns(lang),
        _column("peak_flow", lang, "kN/m"),
        column("yielded", lang),
    ]
    rows = (
        [
            *(str(panel.level), f"{panel.span[0]}, {panel.span[1]}", ratio(panel.peak_strain_rad)),
            *_constants(panel),
            *(number(panel.peak_shear_flow_n_m, 1e-3), yes_no(panel.yielded, lang)),
        ]
        for panel in sorted(floors, key=lambda panel: -panel.level)
    )
    return compact(columns, rows, 2, [say("walls.floors_note", lang)])


def _twist_table(twists: Sequence[StoreyTwist], lang: str) -> Table:
    columns = [
        column("storey", lang, is_text=True),
        _column("centre_of_mass", lang, "x, y [m]"),
        _column("centre_of_rigidity", lang, "x, y [m]"),
        _column("eccentricity", lang, "x, y"),
        _column("peak_twist", lang, "mrad"),
    ]
    rows = (
        [
            str(twist.storey),
            *map(
                _pair,
                (twist.centre_of_mass_m, twist.centre_of_rigidity_m, twist.eccentricity_ratio),
            ),
            number(twist.peak_twist_rad, 1e3, 2),
        ]
        for twist in reversed(twists)
    )
    return compact(columns, rows, 1, [say("walls.eccentricity_note", lang)])


def _column(name: str, lang: str, unit: str = "") -> Column:
    return Column(say(f"walls.{name}", lang), unit)


def _constant_columns(lang: str) -> list[Column]:
    return [
        column("stiffness", lang, "kN/mm"),
        column("stiffness_per_mass", lang, "1/s²"),
        column("damping", lang, "kN·s/m"),
    ]


def _constants(member: WallResult | FloorResult) -> list[str]:
    triples = (
        (member.stiffness_n_m, member.stiffness_error_n_m, 1e-6),
        (member.stiffness_per_mass_1_s2, member.stiffness_per_mass_error_1_s2, 1.0),
        (member.damping_n_s_m, member.damping_error_n_s_m, 1e-3),
    )
    return [
        number(value, scale) + ("" if error is None else f" ± {number(error, scale, 1)}")
        for value, error, scale in triples
    ]


def _with_error(share: float | None, error: float | None) -> str:
    if share is None or error is None:
        return percent(share)
    return f"{100 * share:z.0f} ± {percent(error)}"


def _pair(pair: tuple[float, float] | None) -> str:
    return DASH if pair is None else f"{pair[0]:z.2f}, {pair[1]:z.2f}"
