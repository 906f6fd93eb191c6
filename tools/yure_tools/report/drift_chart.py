"""Each storey's drift and the value by which it is judged, against the limits."""

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from yure.display.figures import ratio
from yure.model.limits import AppliedLimits
from yure.model.result import AXES, Axis, Result
from yure.verdict.rules import judged_drift
from yure.wording.notes import say
from yure_tools.report.plots import AXIS_COLOURS, FULL_IN, INK, LEVEL_COLOURS, SOFT, plot

_MOST_LABELLED_STOREYS = 12
_BAR = 0.34  # of a storey's row


def drift_chart(result: Result, lang: str) -> Markup:
    count = len(result.storeys)
    labelled = count <= _MOST_LABELLED_STOREYS
    with plot(
        say("report.drift_heading", lang),
        f"{say('report.drift', lang)} [%]",
        "" if labelled else say("report.storey", lang),
        (FULL_IN, min(0.65 + 0.52 * count, 5.0)),
        (0.65, 0.4, 0.12, 0.25),
    ) as chart:
        axes = chart.axes
        reach = max(_bars(axes, result, axis, labelled, lang) for axis in AXES)
        right = 1.6 * reach
        if result.limits:
            right = max(right, 115 * result.limits.drift_red_ratio)
            _limits(axes, result.limits, right, lang)
        axes.set(xlim=(0, right or 1.0), ylim=(0.5, count + 0.5))
        axes.grid(visible=False)
        if labelled:
            rows = range(1, count + 1)
            axes.set_yticks(rows, [say("report.storey_n", lang, n=n) for n in rows], color=INK)
        else:
            axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    return chart.svg


def _bars(axes: Axes, result: Result, axis: Axis, labelled: bool, lang: str) -> float:
    """Draws one axis's bars, and returns how far they reach in percent."""
    found = [storey.along(axis) for storey in result.storeys]
    drift = 100 * np.array([f.peak_drift_ratio for f in found], dtype=float)
    judged = [judged_drift(f, result.sound) for f in found]
    high = 100 * np.array(judged, dtype=float)
    rows = np.arange(1, len(found) + 1) + (0.56 if axis == "x" else -0.56) * _BAR
    colour, known = AXIS_COLOURS[axis], np.isfinite(drift)
    face, hatch = (colour, None) if axis == "x" else ("white", "//////")
    axes.barh(rows[known], drift[known], _BAR, color=face, edgecolor=colour, hatch=hatch, lw=0.8)
    axes.hlines(rows[known], drift[known], high[known], color=INK, lw=0.9)
    axes.vlines(high[known], rows[known] - _BAR / 3, rows[known] + _BAR / 3, color=INK, lw=0.9)
    ends = np.fmax(drift, high)
    for row, end, direction, value in (
        zip(rows, ends, found, judged, strict=True) if labelled else ()
    ):
        text = f"{axis}: {say('report.not_measured', lang)}"
        if direction.peak_drift_ratio is not None:
            text = f"{axis}: {ratio(direction.peak_drift_ratio)}"
            if value is not None:
                text += f" ({say('report.worst_wall', lang)} {ratio(value)})"
            if direction.span:
                text += " [{}–{}]".format(*direction.span)
        axes.annotate(
            text,
            (float(np.nan_to_num(end)), float(row)),
            (4, 0),
            textcoords="offset points",
            va="center",
            color=SOFT if np.isnan(end) else INK,
            zorder=4,
        )
    return float(np.max(ends[known], initial=0.0))


def _limits(axes: Axes, limits: AppliedLimits, right: float, lang: str) -> None:
    yellow, red = limits.drift_yellow_ratio, limits.drift_red_ratio
    # Where the two lines are close, the first label moves to the left of its line.
    crowded = 100 * (red - yellow) < 0.2 * right
    for level, limit, end, wash, dashes in (
        ("yellow", yellow, 100 * red, "#fff6d9", "--"),
        ("red", red, right, "#fdeaea", "-"),
    ):
        axes.axvspan(100 * limit, end, color=wash, lw=0, zorder=0)
        axes.axvline(100 * limit, color=LEVEL_COLOURS[level], ls=dashes, lw=1.1, zorder=0.5)
        name = say(f"report.level_{level}", lang)
        axes.text(
            100 * limit,
            1.03,
            say("report.limit_line", lang, level=name, limit=limit),
            transform=axes.get_xaxis_transform(),
            ha=("right" if level == "yellow" else "left") if crowded else "center",
            weight="bold",
        )
