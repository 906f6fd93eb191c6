"""The vibration report: one page that an inspector can leave with the household."""

from itertools import zip_longest
from pathlib import Path

from yure.analysis.ambient.curves import AmbientAnalysis
from yure.analysis.ambient.result import AmbientResult
from yure.analysis.capacity.assessment import Assessment, assess
from yure.display.figures import DASH, local_time
from yure.errors import InputError
from yure.model.house import House
from yure.model.record import Record
from yure.wording.notes import Note, note, say
from yure_tools.report import ambient_tables
from yure_tools.report.ambient_plots import AxisPlots, PlotPanel, wall_area_curve
from yure_tools.report.ambient_score_tables import score_tables
from yure_tools.report.page import write_page


def write_report(
    path: Path, house: House, record: Record, analysis: AmbientAnalysis, lang: str
) -> None:
    result = analysis.result
    walls = _assessment(house)
    plots = [AxisPlots(axis, curves, result, lang) for axis, curves in analysis.curves.items()]
    panels = {
        name: _abreast([getattr(each, name)() for each in plots])
        for name in ("spectra", "transfer", "decays", "resonance", "waves")
    }
    panels["resonance"] += [wall_area_curve(*pair, lang) for pair in walls.wall_quantity.items()]
    facts = say(
        "ambient.facts",
        lang,
        kind=say(f"ambient.kind_{result.kind}", lang),
        duration_s=record.duration_s,
        rate_hz=record.rate_hz,
        source=Path(record.source).name
        if record.start_utc_s is None
        else local_time(record.start_utc_s),
    )
    write_page(
        path,
        "ambient.html",
        lang,
        house=house,
        facts=facts,
        tiles=_tiles(result, lang),
        warnings=(*result.warnings, *walls.warnings),
        tables=ambient_tables.tables(result, lang),
        wall_tables=score_tables(walls, lang),
        panels=panels,
    )


def _assessment(house: House) -> Assessment:
    """A slip in the list of walls must not cost the inspector the measurement's report."""
    warnings: tuple[Note, ...] = ()
    if house.capacity:
        try:
            return assess(house)
        except InputError as error:
            warnings = (note("capacity.no_score", cause=str(error)),)
    return Assessment(warnings=warnings)


def _abreast(per_axis: list[list[PlotPanel]]) -> list[PlotPanel]:
    """x on the left and y on the right."""
    return [panel for row in zip_longest(*per_axis) for panel in row if panel]


def _tiles(result: AmbientResult, lang: str) -> list[tuple[str, str, str]]:
    tiles = []
    for axis, modes in result.modes.items():
        label = say("ambient.frequency_along", lang, axis=axis)
        if not modes:
            tiles.append((label, DASH, say("ambient.not_measured", lang)))
            continue
        first = modes[0]
        damping = ambient_tables.with_error(first.damping_ratio, first.damping_error_ratio, 100)
        detail = say("ambient.damping_detail", lang, damping=damping)
        tiles.append((label, f"{first.frequency_hz:.2f} Hz", detail))
    scores = [
        each
        for found in result.axes.values()
        for each in found.estimated_scores
        if each.basis in ("2004", "one_storey")
    ]
    if scores:
        lowest = ambient_tables.with_scatter(min(scores, key=lambda each: each.score))
        tiles.append((say("ambient.score_tile", lang), lowest, say("ambient.score_detail", lang)))
    return tiles
