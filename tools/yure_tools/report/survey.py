"""The reports for a client: a first page for the household, then the working for an engineer."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path

from msgspec.structs import replace

from yure.analysis.ambient.curves import AmbientAnalysis
from yure.analysis.capacity.assessment import CapacityAssessment
from yure.analysis.capacity.outlook import Outlook
from yure.analysis.survey import SurveyFindings, survey_findings
from yure.display.survey import Cover, cover_facts, sheet
from yure.model.house import House
from yure.model.record import Record
from yure.model.result import Verdict
from yure.verdict.thresholds import colour
from yure.wording.notes import say
from yure_tools.report import ambient_tables
from yure_tools.report.ambient_plots import AxisPlots, PlotPanel, wall_area_curve
from yure_tools.report.ambient_score_tables import outlook_tables, score_tables
from yure_tools.report.page import write_page


def write_ambient_report(
    path: Path, house: House, cover: Cover, record: Record, analysis: AmbientAnalysis, lang: str
) -> None:
    result, found = analysis.result, survey_findings(house, analysis, record.duration_s)
    plots = [AxisPlots(axis, curves, result, lang) for axis, curves in analysis.curves.items()]
    panels = {
        name: _abreast([getattr(each, name)() for each in plots])
        for name in ("spectra", "transfer", "decays", "resonance", "waves")
    }
    panels["resonance"] += _wall_area_curves(found.walls, lang)
    if cover.date is None and record.start_utc_s is not None:
        with suppress(ValueError, OverflowError, OSError):  # a clock that was never set
            cover = replace(cover, date=datetime.date.fromtimestamp(record.start_utc_s))
    write_page(
        path,
        "ambient.html",
        lang,
        house=house,
        sheet=sheet(house, cover, found, Path(record.source).name, lang),
        tables=ambient_tables.tables(result, lang),
        wall_tables=score_tables(found.walls, lang),
        panels=panels,
    )


def write_score_report(
    path: Path, house: House, cover: Cover, walls: CapacityAssessment, lang: str
) -> None:
    write_page(
        path,
        "ambient.html",
        lang,
        house=house,
        sheet=sheet(house, cover, SurveyFindings(walls), "", lang),
        tables={},
        wall_tables=score_tables(walls, lang),
        panels={"resonance": _wall_area_curves(walls, lang)},
    )


def write_outlook_report(
    path: Path,
    house: House,
    cover: Cover,
    files: tuple[Sequence[Path], Sequence[Path]],
    verdict: Verdict,
    found: Outlook,
    lang: str,
) -> None:
    """`files` are those of the record and of the other motion; `verdict` is the record's."""
    limits, facts = house.applied_limits, cover_facts(house, cover, lang)
    for name, paths in zip(("record", "motion"), files, strict=True):
        facts.append((say(f"survey.outlook_{name}", lang), ", ".join(p.name for p in paths)))
    drifts = [each for storey in found.storeys for each in storey.values()]
    # Good news needs every upper estimate; where there is none, bad news may come without it.
    colours = {colour(limits, "drift", each.peak_drift_ratio_high) for each in drifts}
    colours |= {colour(limits, "drift", each.no_weaker_drift_ratio) for each in drifts}
    colours.add(verdict)
    worst = next(name for name in ("red", "unknown", "yellow", "green") if name in colours)
    write_page(
        path,
        "outlook.html",
        lang,
        house=house,
        facts=facts,
        limits=limits,
        next_step=say(f"survey.outlook_{worst}", lang),
        tables=outlook_tables(found, limits, lang),
        warnings=found.warnings,
    )


def _wall_area_curves(walls: CapacityAssessment, lang: str) -> list[PlotPanel]:
    return [wall_area_curve(*pair, lang) for pair in walls.wall_quantity.items()]


def _abreast(per_axis: list[list[PlotPanel]]) -> list[PlotPanel]:
    """x on the left and y on the right."""
    return [panel for row in zip_longest(*per_axis) for panel in row if panel]
