"""The report of one earthquake: plain words first, then everything an engineer would check."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from markupsafe import Markup

from yure.display import result_tables
from yure.display.figures import local_time
from yure.display.headline import headline, house_facts
from yure.display.result_tables import StoreyAxis, places
from yure.model.curves import Analysis
from yure.model.house import House
from yure.model.record import Record
from yure.wording.notes import say
from yure_tools.report import detail_tables
from yure_tools.report.drift_chart import drift_chart
from yure_tools.report.page import write_page
from yure_tools.report.storey_plots import StoreyPlots
from yure_tools.report.waveforms import waveforms

_MOST_PLOTTED_STOREYS = 4
_KINDS: dict[str, Callable[[StoreyPlots], Markup | None]] = {
    "loop": StoreyPlots.loop,
    "history": StoreyPlots.history,
    "secant": StoreyPlots.secant,
    "spectrum": StoreyPlots.spectrum,
    "damping": StoreyPlots.damping,
}
_Panels: TypeAlias = list[tuple[str, Markup | None]]


def write_report(
    path: Path, house: House, record: Record, analysis: Analysis, lang: str = "en"
) -> None:
    result = analysis.result
    shown, drawable = _plotted(analysis)
    write_page(
        Path(path),
        "event.html",
        lang,
        house=house,
        record=record,
        result=result,
        masses_known=analysis.masses_known,
        facts=_facts(house, record, lang),
        headline=headline(result, lang),
        drift_chart=None if result.largest_drift_ratio() is None else drift_chart(result, lang),
        plan=_plan(house, analysis, lang),
        tables={
            "drift": result_tables.drift_table(result, lang, house),
            "stiffness": result_tables.stiffness_table(result, lang),
            "modes": result_tables.mode_table(result, lang),
            "bound": detail_tables.bound_table(result, lang),
            "fit": detail_tables.fit_table(analysis, lang),
            "sensors": detail_tables.sensor_table(house, record, lang),
            "alignment": detail_tables.alignment_table(result, lang),
        },
        panels={kind: _panels(house, analysis, shown, draw, lang) for kind, draw in _KINDS.items()},
        storeys_plotted=(len({place.first for place in shown}), drawable),
        waveforms=waveforms(house, record, lang),
    )


def _facts(house: House, record: Record, lang: str) -> list[str]:
    start = [] if record.start_utc_s is None else [local_time(record.start_utc_s)]
    length = say("report.record_length", lang, seconds=record.duration_s)
    return [*start, *house_facts(house, lang), length]


def _plan(house: House, analysis: Analysis, lang: str) -> Markup | None:
    if not analysis.result.walls:
        return None
    from yure_tools.report.plan import plan_section

    return plan_section(house, analysis, lang)


def _plotted(analysis: Analysis) -> tuple[list[StoreyAxis], int]:
    """The places to plot, and how many storeys had curves to choose from."""
    every = list(places(analysis.result))
    drawable = [place for place in every if (place.first, place.axis) in analysis.storeys]
    worst_first = sorted(drawable, key=lambda place: -(place.found.peak_drift_ratio or 0.0))
    storeys = list(dict.fromkeys(place.first for place in worst_first))
    axes = {place.axis for place in drawable}
    chosen = storeys[:_MOST_PLOTTED_STOREYS]
    return [place for place in every if place.first in chosen and place.axis in axes], len(storeys)


def _panels(
    house: House,
    analysis: Analysis,
    shown: list[StoreyAxis],
    draw: Callable[[StoreyPlots], Markup | None],
    lang: str,
) -> _Panels:
    """One kind of plot for each place, or nothing if no place has it."""
    panels: _Panels = []
    for place in shown:
        curves = analysis.storeys.get((place.first, place.axis))
        height_m = sum(storey.height_m for storey in house.storeys[place.first - 1 : place.last])
        svg = draw(StoreyPlots(analysis, place, curves, height_m, lang)) if curves else None
        panels.append((place.name(lang), svg))
    return panels if any(svg for _, svg in panels) else []
