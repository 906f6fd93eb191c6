"""The tables of an ambient result, for the report and the terminal."""

import math
from functools import partial

from yure.analysis.ambient.result import AmbientResult, Estimate, Screening
from yure.display.figures import DASH, number
from yure.display.survey import cut_score
from yure.display.tables import Column, Table, compact
from yure.model.result import AXES
from yure.wording.notes import say

_TONES_LISTED = 6


def tables(result: AmbientResult, lang: str) -> dict[str, Table]:
    """By the code of their heading."""
    makers = {
        "modes": _modes,
        "scores": _scores,
        "chaos": _chaos,
        "damping": _damping,
        "ranks": _ranks,
    }
    return {f"ambient.{name}_heading": make(result, lang) for name, make in makers.items()}


def _with_error(value: float | None, error: float | None, scale: float = 1.0) -> str:
    """Both to the error's first digit, and to between one and three decimals."""
    if value is None or not (error and math.isfinite(error)):
        return number(value, scale)
    decimals = min(3, max(1, -math.floor(math.log10(error * scale))))
    return f"{value * scale:.{decimals}f} ± {max(error * scale, 10**-decimals):.{decimals}f}"


def _with_scatter(screening: Screening) -> str:
    return cut_score(screening.score, 1) + (
        f" ± {screening.scatter:.1f}" if screening.scatter else ""
    )


def _word(lang: str, name: str, **values: object) -> str:
    return say(f"ambient.{name}", lang, **values)


def _modes(result: AmbientResult, lang: str) -> Table:
    word = partial(_word, lang)
    columns = [
        Column(word("axis"), is_text=True),
        Column(word("mode")),
        Column(word("frequency"), "Hz"),
        Column(word("period"), "s"),
        Column(word("damping"), "%"),
    ]
    rows = [
        [
            axis,
            str(order),
            _with_error(mode.frequency_hz, mode.frequency_error_hz),
            number(1 / mode.frequency_hz),
            _with_error(mode.damping_ratio, mode.damping_error_ratio, 100),
        ]
        for axis, modes in result.modes.items()
        for order, mode in enumerate(modes or (), 1)
    ]
    footnotes = [word("modes_footnote")]
    for axis, found in result.axes.items():
        if found.tones_hz:
            tones = dict.fromkeys(f"{tone_hz:.1f}" for tone_hz in found.tones_hz)
            listed = ", ".join([*tones][:_TONES_LISTED]) + " …" * (len(tones) > _TONES_LISTED)
            footnotes.append(word("tones_footnote", axis=axis, tones=listed))
    return Table(columns, rows, footnotes)


def _scores(result: AmbientResult, lang: str) -> Table:
    found = [{s.basis: s for s in result.axes[axis].estimated_scores} for axis in AXES]
    bases = found[0] | found[1]
    rows = [
        [
            _word(lang, f"basis_{basis}"),
            *(_with_scatter(each[basis]) if basis in each else DASH for each in found),
        ]
        for basis in bases
    ]
    footnote = _word(lang, "one_storey_footnote" if "one_storey" in bases else "scores_footnote")
    return Table([Column(_word(lang, "basis"), is_text=True), *map(Column, AXES)], rows, [footnote])


def _chaos(result: AmbientResult, lang: str) -> Table:
    word = partial(_word, lang)
    columns = [Column(word("axis"), is_text=True), Column(word("period"), "s")]
    columns += [Column(word(f"chaos_{name}")) for name in ("plain", "filtered", "around")]
    rows = []
    for axis, found in result.axes.items():
        chaos = found.chaos_degree
        degrees = (chaos.plain, chaos.filtered, chaos.around_mode) if chaos else (None,) * 3
        rows.append([axis, number(found.period_s), *(number(d, digits=2) for d in degrees)])
    return compact(columns, rows, 1, [word("chaos_footnote")])


def _damping(result: AmbientResult, lang: str) -> Table:
    word = partial(_word, lang)
    columns = [Column(word("curve"), is_text=True), Column(word("method"), is_text=True)]
    columns += [Column(axis, unit) for axis in AXES for unit in ("Hz", "%")]
    found = [{(e.curve, e.method): e for e in result.axes[axis].damping} for axis in AXES]

    def cells(estimate: Estimate | None) -> list[str]:
        if estimate is None or estimate.damping_ratio is None:
            return [DASH, DASH]
        star = "★ " * estimate.recommended
        return [number(estimate.frequency_hz), star + number(estimate.damping_ratio, 100, 2)]

    rows = [
        [
            word(f"curve_{curve}"),
            word(f"method_{method}"),
            *(cell for each in found for cell in cells(each.get((curve, method)))),
        ]
        for curve, method in found[0] | found[1]
    ]
    return compact(columns, rows, 2, [word("damping_footnote")])


def _ranks(result: AmbientResult, lang: str) -> Table:
    word = partial(_word, lang)
    columns = [
        Column(word("axis"), is_text=True),
        Column(word("amplitude"), "mm/s²"),
        Column(word("frequency"), "Hz"),
        Column(word("damping"), "%"),
    ]
    rows = [
        [
            axis,
            number(rank.amplitude_m_s2, 1000, 2),
            number(rank.frequency_hz),
            number(rank.damping_ratio, 100, 2),
        ]
        for axis, found in result.axes.items()
        for rank in found.damping_by_amplitude
    ]
    return Table(columns, rows, [word("ranks_footnote")])
