"""The tables of a seismic score and of an outlook, for the report and the terminal."""

import math
from functools import partial

from yure.analysis.capacity.assessment import CapacityAssessment
from yure.analysis.capacity.outlook import Outlook
from yure.analysis.capacity.score import Score
from yure.display.figures import DASH, number, percent, ratio
from yure.display.result_tables import flagged
from yure.display.survey import cut_score
from yure.display.tables import Cell, Column, Table, compact
from yure.model.limits import AppliedLimits
from yure.model.result import AXES
from yure.verdict.thresholds import colour
from yure.wording.notes import say


def score_tables(found: CapacityAssessment, lang: str) -> dict[str, Table]:
    """By the code of their heading."""
    tables = {}
    if found.working and found.score is not None:
        tables["capacity.demand_heading"] = _demand(found.working, lang)
        tables["capacity.capacity_heading"] = _capacity(found.working, lang)
        tables["capacity.score_heading"] = _scores(found.working, found.score, lang)
    return tables | {"capacity.quantity_heading": _quantities(found, lang)}


def outlook_tables(found: Outlook, limits: AppliedLimits, lang: str) -> dict[str, Table]:
    def drift(value: float | None) -> Cell:
        return flagged(ratio(value), colour(limits, "drift", value))

    names = ("seen", "expected", "high", "no_weaker", "fit_error")
    rows = [
        [
            str(storey),
            axis,
            *map(drift, (each.seen_drift_ratio, each.peak_drift_ratio, each.peak_drift_ratio_high)),
            drift(each.no_weaker_drift_ratio) if each.peak_drift_ratio is None else DASH,
            percent(each.fit_relative_error),
        ]
        for storey, axes in enumerate(found.storeys, 1)
        for axis, each in axes.items()
    ]
    columns = [*_places(lang), *(Column(_word(lang, name)) for name in names)]
    footnotes = [_word(lang, "outlook_footnote")]
    return {"capacity.outlook_heading": compact(columns, rows, 2, footnotes)}


def _word(lang: str, name: str, **values: object) -> str:
    return say(f"capacity.{name}", lang, **values)


def _places(lang: str) -> list[Column]:
    return [Column(_word(lang, "storey")), Column(say("ambient.axis", lang), is_text=True)]


def _factor(value: float) -> str:
    return f"{value:.2f}" if math.isfinite(value) else "∞"


def _kilo(value: float) -> str:
    return f"{value / 1000:.1f}"


def _demand(score: Score, lang: str) -> Table:
    titles = (_word(lang, "storey"), "Z", "Rt", "Ai", "C0", _word(lang, "ground"))
    rows = [
        [
            str(n),
            *map(_factor, (score.zone_factor, score.vibration_factor, storey.distribution_factor)),
            *map(_factor, (score.base_shear_ratio, score.ground_factor)),
            *map(_kilo, (storey.weight_above_n, storey.demand_n)),
        ]
        for n, storey in enumerate(score.storeys, 1)
    ]
    columns = [*map(Column, titles), Column("ΣW", "kN"), Column("Qr", "kN")]
    return Table(columns, rows, [_word(lang, "demand_footnote", period_s=score.period_s)])


def _capacity(score: Score, lang: str) -> Table:
    titles = {"Q": "kN", "Rs": "", "Fs": "", "e": "m", "r": "m", "Re": "", "Fe": "", "Qd": "kN"}
    rows = []
    for n, storey in enumerate(score.storeys, 1):
        for axis in AXES:
            d = storey.along(axis)
            twist = (d.eccentricity_m, d.elastic_radius_m, d.eccentricity_ratio)
            factors = (d.stiffness_ratio, d.stiffness_factor, *twist, d.eccentricity_factor)
            rows.append(
                [str(n), axis, _kilo(d.strength_n), *map(_factor, factors), _kilo(d.capacity_n)]
            )
    columns = [*_places(lang), *(Column(*title) for title in titles.items())]
    return Table(columns, rows, [_word(lang, "capacity_footnote")])


def _scores(score: Score, lowest: float, lang: str) -> Table:
    word = partial(_word, lang)
    columns = [*_places(lang), Column("Qd", "kN"), Column("Qr", "kN"), Column(word("score"))]
    rows = [
        [
            str(n),
            axis,
            _kilo(d.capacity_n),
            _kilo(storey.demand_n),
            cut_score(d.score),
            word(d.band),
        ]
        for n, storey in enumerate(score.storeys, 1)
        for axis, d in zip(AXES, (storey.x, storey.y), strict=True)
    ]
    footnotes = [word("score_footnote", score=cut_score(lowest))]
    return Table([*columns, Column(word("band"), is_text=True)], rows, footnotes)


def _quantities(found: CapacityAssessment, lang: str) -> Table:
    word = partial(_word, lang)
    columns = [
        _places(lang)[1],
        Column(word("wall_area"), "m²"),
        Column(word("score")),
        Column(say("ambient.frequency", lang), "Hz"),
        Column(say("ambient.damping", lang), "%"),
        Column(word("peak_acceleration"), "m/s²"),
        Column(word("peak_drift")),
    ]
    rows = [
        [
            axis,
            number(each.wall_area_m2),
            cut_score(each.score),
            number(each.frequency_hz),
            number(each.damping_ratio, 100, 2),
            number(each.peak_accel_m_s2),
            ratio(each.peak_drift_ratio),
        ]
        for axis, each in found.wall_quantity.items()
    ]
    return compact(columns, rows, 1, [word("quantity_footnote")])
