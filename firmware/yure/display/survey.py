"""The sheet that a surveyor hands to a client, on a node's page and in the commands' reports."""

import datetime
import math
from dataclasses import dataclass

from yure.analysis.ambient.result import AmbientResult
from yure.analysis.capacity.score import BANDS
from yure.analysis.survey import Rating, SurveyFindings
from yure.display.figures import DASH, number
from yure.display.svg_chart import Chart, Series, chart
from yure.model.house import House
from yure.model.values import Values
from yure.wording.notes import Note, say


class Cover(Values, frozen=True):
    """What only the surveyor knows. The sheet leaves a line to write on for what is not given."""

    date: datetime.date | None = None
    address: str = ""
    surveyor: str = ""


@dataclass(frozen=True)
class ScoreBox:
    title: str
    score: str
    band: str
    scale: list[tuple[str, str, bool]]  # each band's scores and name, and whether it is this one
    remarks: list[str]


@dataclass(frozen=True)
class SurveySheet:
    facts: list[tuple[str, str]]
    box: ScoreBox | None
    next_step: str
    tiles: list[tuple[str, str, str]]
    charts: list[Chart]
    warnings: tuple[Note, ...]


def cut_score(score: float, decimals: int = 2) -> str:
    """Never rounded up, which could carry a score into a better band."""
    return f"{math.floor(10**decimals * score + 1e-9) / 10**decimals:.{decimals}f}"


def cover_facts(house: House, cover: Cover, lang: str) -> list[tuple[str, str]]:
    day = cover.date
    values = {
        "date": _word(lang, "day", year=day.year, month=day.month, day=day.day) if day else "",
        "address": cover.address,
        "surveyor": cover.surveyor,
        "house": _word(lang, "wooden" if _is_wooden(house) else "other", count=len(house.storeys)),
    }
    return [(_word(lang, name), value) for name, value in values.items()]


def sheet(house: House, cover: Cover, found: SurveyFindings, source: str, lang: str) -> SurveySheet:
    """`source` names the sensors or the file that the motion came from."""
    facts, ratings, tremor = cover_facts(house, cover, lang), found.ratings(), found.tremor
    if tremor:
        kind = say(f"ambient.kind_{tremor.kind}", lang)
        how = _word(lang, "how", kind=kind, duration_s=found.duration_s, source=source)
        facts.append((_word(lang, "measurement"), how))
    if ratings:
        step: str = ratings[0].next_step
    elif not (tremor and any(tremor.modes.values())):
        step = "measure_again"
    else:
        step = "no_score" if _is_wooden(house) else "keep"
    return SurveySheet(
        facts,
        _box(ratings, lang) if ratings else None,
        _word(lang, f"next_{step}"),
        _tiles(tremor, lang) if tremor else [],
        _charts(found, lang),
        (*(tremor.warnings if tremor else ()), *found.walls.warnings),
    )


def _word(lang: str, name: str, /, **values: object) -> str:
    return say(f"survey.{name}", lang, **values)


def _is_wooden(house: House) -> bool:
    return "wood" in house.structure


def _shown(rating: Rating) -> str:
    return cut_score(rating.score, 1 if rating.is_estimate else 2)


def _box(ratings: list[Rating], lang: str) -> ScoreBox:
    best, *others = ratings
    remarks = [_word(lang, f"basis_{best.basis}")]
    if best.scatter:
        middle = float(_shown(best))
        low, high = max(middle - best.scatter, 0), middle + best.scatter
        remarks.insert(0, _word(lang, "range", low=low, high=high))
    if len(best.axes) == 1:
        remarks.insert(0, _word(lang, "one_axis", axis=best.axes[0]))
    remarks += [_word(lang, f"also_{other.basis}", score=_shown(other)) for other in others]
    how = "estimated" if best.is_estimate else "calculated"
    return ScoreBox(
        _word(lang, how),
        _shown(best) + (f" ± {best.scatter:.1f}" if best.scatter else ""),
        _word(lang, f"{how}_band", band=say(f"capacity.{best.band}", lang)),
        [
            (_word(lang, f"scores_{name}"), say(f"capacity.{name}", lang), name == best.band)
            for name in BANDS
        ],
        remarks,
    )


def _tiles(result: AmbientResult, lang: str) -> list[tuple[str, str, str]]:
    tiles = []
    for axis, modes in result.modes.items():
        label = say("ambient.frequency_along", lang, axis=axis)
        if modes:
            damping = number(modes[0].damping_ratio, 100, 2)
            detail = say("ambient.damping_detail", lang, damping=damping)
            tiles.append((label, f"{modes[0].frequency_hz:.2f} Hz", detail))
        else:
            tiles.append((label, DASH, say("ambient.not_measured", lang)))
    return tiles


def _charts(found: SurveyFindings, lang: str) -> list[Chart]:
    labels = (f"{say('ambient.frequency', lang)} [Hz]", _word(lang, "sway"))
    charts = []
    for axis, points in found.spectra.items():
        series = [Series("curve", points)]
        if found.tremor and (modes := found.tremor.modes[axis]):
            series.append(Series("mode", [(modes[0].frequency_hz, y) for y in (0.0, 1.0)]))
        charts.append(chart(say("ambient.along", lang, axis=axis), labels, series, from_zero=True))
    return list(filter(None, charts))
