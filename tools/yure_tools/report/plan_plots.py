"""Drawings of a storey's plan, and plots of its walls and floor panels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from yure.analysis.walls.identify import MemberCurves
from yure.arrays import Floats
from yure.display.figures import DASH, percent, ratio
from yure.model.curves import Analysis
from yure.model.house import House
from yure.model.plan_result import FloorResult, StoreyTwist, WallResult
from yure.model.result import Axis, Result
from yure.verdict import thresholds
from yure.wording.notes import say
from yure_tools.report.plots import AXIS_COLOURS, HALF_IN, INK, LEVEL_COLOURS, RULE, SOFT, plot
from yure_tools.report.storey_plots import unit_of

# Width says the level too, for readers who cannot tell the colours apart.
WIDTHS = {"green": 2.0, "weakened": 3.3, "yellow": 4.8, "red": 6.5, "unknown": 1.2}
COLOURS = LEVEL_COLOURS | {"weakened": "#5b3f96"}
_LINE_COLOURS = ("#1f5fa8", "#b4531a", "#5b3f96", "#0e7c86", "#8a6d00", "#a3246b")
_QUARTER_IN = 1.75
_LOOP_POINTS = 2500


@dataclass(frozen=True)
class StoreyDrawing:
    house: House
    result: Result
    twist: StoreyTwist
    lang: str

    def drift(self) -> Markup:
        limits, marks = None if self.result.sound is False else self.result.limits, []
        for wall in self._walls:
            high = wall.peak_drift_ratio_high
            marks.append((wall, thresholds.colour(limits, "drift", high), ratio(high)))
        return self._draw("drift_plan", marks)

    def loss(self) -> Markup:
        limits, marks = self.result.limits, []
        for wall in self._walls:
            loss = wall.stiffness_loss_ratio
            level = thresholds.colour(limits, "wall_loss", loss)
            marks.append(
                (wall, "weakened" if wall.weakened and level == "green" else level, percent(loss))
            )
        return self._draw("loss_plan", marks)

    @property
    def _walls(self) -> list[WallResult]:
        return [wall for wall in self.result.walls if wall.storey == self.twist.storey]

    def _draw(self, title: str, marks: Sequence[tuple[WallResult, str, str]]) -> Markup:
        plan, storey = self.house.plan, self.twist.storey
        assert plan is not None
        x_lines, y_lines = plan.wall_lines_m(storey)
        width_m, depth_m = np.ptp(plan.x_lines_m), np.ptp(plan.y_lines_m)
        size_in = (HALF_IN, float(np.clip(0.9 + 2.3 * depth_m / width_m, 1.9, 3.8)))
        about = f"{say('walls.storey', self.lang, n=storey)}: {say(f'walls.{title}', self.lang)}"
        labels = [say("walls.lines_along", self.lang, axis=axis) for axis in "yx"]
        with plot(about, labels[0], labels[1], size_in, (0.5, 0.4, 0.55, 0.3)) as made:
            axes = made.axes
            grid_x, grid_y = plan.floor_lines_m(storey)
            for i, j in plan.spans(storey):
                sides_m = grid_x[i] - grid_x[i - 1], grid_y[j] - grid_y[j - 1]
                axes.add_patch(Rectangle((grid_x[i - 1], grid_y[j - 1]), *sides_m, color="#f1f3f6"))
            for wall, level, text in sorted(marks, key=lambda mark: WIDTHS[mark[1]]):
                _draw_wall(axes, wall, x_lines if wall.direction == "x" else y_lines, level, text)
            self._draw_points(axes)
            axes.grid(False)
            axes.spines[["left", "bottom"]].set_visible(False)
            for axis, lines_m in ((axes.xaxis, plan.x_lines_m), (axes.yaxis, plan.y_lines_m)):
                axis.set_ticks(lines_m, [str(n + 1) for n in range(len(lines_m))])
            axes.set_aspect("equal", anchor="SW")
            margin_m = 0.05 * max(width_m, depth_m)
            axes.set_xlim(plan.x_lines_m[0] - margin_m, plan.x_lines_m[-1] + margin_m)
            axes.set_ylim(plan.y_lines_m[0] - margin_m, plan.y_lines_m[-1] + margin_m)
        return made.svg

    def _draw_points(self, axes: Axes) -> None:
        for sensor in self.house.sensors:
            if sensor.level == self.twist.storey and sensor.position_m:
                axes.plot(*sensor.position_m, "s", ms=5, mfc="white", mec=INK, clip_on=False)
        if centre_m := self.twist.centre_of_mass_m:
            axes.plot(*centre_m, "o", ms=5, color=INK)
        if centre_m := self.twist.centre_of_rigidity_m:
            axes.plot(*centre_m, "x", ms=6, mew=1.5, color=AXIS_COLOURS["x"])


@dataclass(frozen=True)
class MemberPlots:
    analysis: Analysis
    window_time_s: Floats
    lang: str

    def history(
        self, axis: Axis, walls: Sequence[tuple[WallResult, MemberCurves]]
    ) -> Markup | None:
        """Stiffness in the moving windows, each line numbered at its end."""
        unit, scale = unit_of("stiffness", self.analysis.masses_known)
        lines = {
            wall.line: scale * stiffness
            for wall, curves in walls
            if (stiffness := curves.window_stiffness_n_m) is not None
            and np.isfinite(stiffness).any()
        }
        if not lines:
            return None
        labels = (
            f"{say('walls.time', self.lang)} [s]",
            f"{say('report.stiffness', self.lang)} [{unit}]",
        )
        about = say("walls.history", self.lang, axis=axis)
        with plot(about, *labels, (HALF_IN, 1.6), (0.58, 0.4, 0.2, 0.1)) as made:
            for rank, (line, values) in enumerate(lines.items()):
                colour = _LINE_COLOURS[(line - 1) % len(_LINE_COLOURS)]
                made.axes.plot(self.window_time_s, values, ".-", color=colour, ms=3)
                # Numbers stand at different windows, so that like walls do not hide each other's.
                shown = np.flatnonzero(np.isfinite(values))
                at = shown[-1 - rank % len(shown)]
                made.axes.text(
                    *(self.window_time_s[at], values[at], str(line)),
                    color=colour,
                    weight="bold",
                    ha="center",
                    va="center",
                    bbox={"boxstyle": "circle,pad=0.12", "fc": "white", "ec": RULE, "lw": 0.5},
                )
            made.axes.set_ylim(0, 1.15 * max(np.nanmax(values) for values in lines.values()))
        return made.svg

    def loops(
        self, members: Sequence[tuple[WallResult | FloorResult, MemberCurves]], most: int
    ) -> list[tuple[str, Markup]]:
        """Titles and plots, all to one scale, of the `most` members that deformed most."""
        peaks = np.array([np.abs(curves.deformation).max() for _, curves in members])
        shown = [
            (member, curves.deformation, curves.force)
            for member, curves in (members[j] for j in np.sort(np.argsort(-peaks)[:most]))
            if curves.force is not None
        ]
        top = max((float(np.abs(force).max()) for _, _, force in shown), default=0.0)
        return [self._loop(*one, float(peaks.max()), top) for one in shown]

    def _loop(
        self,
        member: WallResult | FloorResult,
        deformed: Floats,
        force: Floats,
        right: float,
        top: float,
    ) -> tuple[str, Markup]:
        unit, scale = unit_of("shear", self.analysis.masses_known)
        if isinstance(member, WallResult):
            title = say("walls.wall_name", self.lang, axis=member.direction, line=member.line)
            names, colour = ("drift", "shear"), AXIS_COLOURS[member.direction]
        else:
            title = say("walls.panel_name", self.lang, i=member.span[0], j=member.span[1])
            names, colour = ("strain", "flow"), SOFT
            unit = "kN/m" if self.analysis.masses_known else "1/s²"
        x_name, y_name = (say(f"walls.{name}", self.lang) for name in names)
        # The quiet ends would only be a dot at the origin.
        moving = np.flatnonzero(np.abs(force) >= 0.1 * np.abs(force).max())
        samples = slice(moving[0], moving[-1] + 1, 1 + (moving[-1] - moving[0]) // _LOOP_POINTS)
        size_in, margins_in = (_QUARTER_IN, 1.5), (0.5, 0.4, 0.06, 0.06)
        with plot(title, f"{x_name} [%]", f"{y_name} [{unit}]", size_in, margins_in) as made:
            made.axes.plot(100 * deformed[samples], scale * force[samples], color=colour, lw=0.5)
            made.axes.set_xlim(-110 * right, 110 * right)
            made.axes.set_ylim(-1.1 * scale * top, 1.1 * scale * top)
        return title, made.svg


def _draw_wall(
    axes: Axes, wall: WallResult, crossing_m: Sequence[float], level: str, text: str
) -> None:
    along_x, at_m = wall.direction == "x", wall.position_m or 0.0
    run, still = (crossing_m[0], crossing_m[-1]), (at_m, at_m)
    axes.plot(
        *((run, still) if along_x else (still, run)),
        color=COLOURS[level],
        lw=WIDTHS[level],
        ls="--" if level == "unknown" else "-",
    )
    axes.annotate(
        text if text != DASH else "?",
        (run[1], at_m) if along_x else (at_m, run[1]),
        (7, 0) if along_x else (0, 7),
        textcoords="offset points",
        ha="left" if along_x else "center",
        va="center" if along_x else "bottom",
        weight="bold" if level not in ("green", "unknown") else "normal",
        fontsize=7.5,
        annotation_clip=False,
    )
