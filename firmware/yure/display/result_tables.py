"""A result as tables, the same in a report, on the node's page and in a terminal."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from yure.display.figures import DASH, lean, number, percent, ratio, yes_no
from yure.display.tables import Cell, Column, Flagged, Table, compact
from yure.model.house import House
from yure.model.result import AXES, Axis, Result, StoreyAxisResult, Verdict
from yure.verdict.rules import counted_lean, counted_loss, judged_drift
from yure.verdict.thresholds import colour, threshold
from yure.wording.notes import say


@dataclass(frozen=True)
class StoreyAxis:
    """One storey along one axis, or several storeys whose drift is known only as a mean."""

    first: int
    last: int
    axis: Axis
    found: StoreyAxisResult

    @property
    def storeys(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}–{self.last}"

    def name(self, lang: str) -> str:
        if self.first == self.last:
            return say("report.storey_axis", lang, n=self.first, axis=self.axis)
        return say("report.span_axis", lang, first=self.first, last=self.last, axis=self.axis)

    def sway_m(self, house: House | None) -> float | None:
        drift = self.found.peak_drift_ratio
        if house is None or drift is None or self.last > len(house.storeys):
            return None
        return drift * sum(storey.height_m for storey in house.storeys[self.first - 1 : self.last])


def places(result: Result) -> Iterator[StoreyAxis]:
    """From the top down, as the house stands. A span comes once."""
    seen = set()
    for n, storey in reversed(list(enumerate(result.storeys, 1))):
        for axis in AXES:
            found = storey.along(axis)
            first, last = found.span or (n, n)
            if (first, last, axis) not in seen:
                seen.add((first, last, axis))
                yield StoreyAxis(first, last, axis, found)


def largest(result: Result, value: Callable[[StoreyAxisResult], float | None]) -> StoreyAxis | None:
    measured = (place for place in places(result) if value(place.found) is not None)
    return max(measured, key=lambda place: value(place.found) or 0.0, default=None)


def column(name: str, lang: str, unit: str = "", is_text: bool = False) -> Column:
    return Column(say(f"report.{name}", lang), unit, is_text)


def place_columns(lang: str) -> list[Column]:
    return [column("storey", lang, is_text=True), column("axis", lang, is_text=True)]


def drift_table(result: Result, lang: str, house: House | None = None) -> Table:
    """What the verdict rests on."""
    columns = [
        *place_columns(lang),
        column("peak_drift", lang),
        column("lower_bound" if result.sound is False else "upper_bound", lang),
        column("worst_wall", lang),
        column("sway", lang, "mm"),
        *(column(name, lang) for name in ("residual", "loss", "yielded")),
    ]
    rows = []
    for place in places(result):
        bound, wall, residual, loss = _judged(place.found, result)
        rows.append(
            [
                *(place.storeys, place.axis, ratio(place.found.peak_drift_ratio), bound, wall),
                *(number(place.sway_m(house), 1e3, 2), residual, loss),
                yes_no(place.found.yielded, lang),
            ]
        )
    return compact(columns, rows, 2, _drift_footnotes(result, lang))


def stiffness_table(result: Result, lang: str, full: bool = True) -> Table:
    wanted = [
        ("stiffness", "kN/mm", "stiffness_n_m", 1e-6),
        ("stiffness_per_mass", "1/s²", "stiffness_per_mass_1_s2", 1.0),
        ("damping", "kN·s/m", "damping_n_s_m", 1e-3),
        ("peak_shear", "kN", "peak_shear_n", 1e-3),
    ]
    if full:
        wanted += [
            ("before", "kN/mm", "stiffness_before_n_m", 1e-6),
            ("at_peak", "kN/mm", "stiffness_at_peak_n_m", 1e-6),
            ("after", "kN/mm", "stiffness_after_n_m", 1e-6),
            ("energy", "kJ", "dissipated_energy_j", 1e-3),
            ("equivalent_damping", "%", "equivalent_damping_ratio", 100.0),
        ]
    columns = [*place_columns(lang), *(column(name, lang, unit) for name, unit, _, _ in wanted)]
    rows = (
        [p.storeys, p.axis, *(number(getattr(p.found, key), scale) for _, _, key, scale in wanted)]
        for p in places(result)
    )
    return compact(columns, rows, 2)


def mode_table(result: Result, lang: str) -> Table:
    columns = [
        column("axis", lang, is_text=True),
        column("mode", lang),
        column("frequency", lang, "Hz"),
        column("period", lang, "s"),
        column("damping_ratio", lang),
    ]
    rows = (
        [
            *(axis, str(n), number(mode.frequency_hz)),
            number(1 / mode.frequency_hz if mode.frequency_hz else None),
            percent(mode.damping_ratio, 1),
        ]
        for axis in AXES
        for n, mode in enumerate(result.modes.get(axis, ()), 1)
    )
    return compact(columns, rows, 2)


def wall_table(result: Result, lang: str) -> Table:
    columns = [
        *place_columns(lang),
        *(column(name, lang) for name in ("wall_line", "peak_drift", "upper_bound")),
        column("stiffness", lang, "kN/mm"),
        column("peak_shear", lang, "kN"),
        column("loss", lang),
        column("yielded", lang),
    ]
    rows = []
    for wall in sorted(result.walls, key=lambda w: (-w.storey, w.direction, w.line)):
        high, loss = wall.peak_drift_ratio_high, counted_loss(wall)
        limits = None if result.sound is False else result.limits  # a spoilt number has no colour
        high_cell = flagged(ratio(high), colour(limits, "drift", high))
        loss_cell = flagged(percent(wall.stiffness_loss_ratio), colour(limits, "wall_loss", loss))
        rows.append(
            [
                *(str(wall.storey), wall.direction, str(wall.line)),
                *(ratio(wall.peak_drift_ratio), high_cell),
                *(number(wall.stiffness_n_m, 1e-6), number(wall.peak_shear_n, 1e-3)),
                *(loss_cell, yes_no(wall.yielded, lang)),
            ]
        )
    return compact(columns, rows, 3)


def _judged(found: StoreyAxisResult, result: Result) -> tuple[Cell, Cell, Cell, Cell]:
    """The sensor's bound, the worst wall, the lean and the loss; flagged where they count."""
    limits, spoilt, judged = result.limits, result.sound is False, judged_drift(found, result.sound)
    bound: Cell = ratio(found.peak_drift_ratio_low if spoilt else found.peak_drift_ratio_high)
    wall: Cell = flagged(ratio(judged), colour(limits, "drift", judged))
    if result.sound is None:  # the first release judged the sensor's own bound
        bound, wall = wall, DASH
    residual = found.residual_drift_ratio
    left = None if residual is None else residual + (found.prior_lean_ratio or 0.0)
    loss = None if spoilt else counted_loss(found)
    return (
        bound,
        wall,
        flagged(lean(left), colour(limits, "residual", counted_lean(found))),
        flagged(percent(found.stiffness_loss_ratio), colour(limits, "loss", loss)),
    )


def flagged(text: str, level: Verdict) -> Cell:
    return Flagged(text, level) if level in ("red", "yellow") and text != DASH else text


def _drift_footnotes(result: Result, lang: str) -> list[str]:
    notes = []
    if limits := result.limits:
        sentences = (
            say(
                # A limit of 1 cannot be reached.
                "report.limits" if red < 1 else "report.yellow_limit",
                lang,
                name=say(f"report.{name}", lang),
                yellow=written(yellow),
                red=written(red),
            )
            for name, written, (yellow, red) in (
                ("drift", ratio, threshold(limits, "drift")),
                ("residual", ratio, threshold(limits, "residual")),
                ("tilt", ratio, threshold(limits, "tilt")),
                ("loss_if_yielded", percent, threshold(limits, "loss")),
            )
        )
        notes.append("".join(sentences).strip())
    if any(place.first != place.last for place in places(result)):
        notes.append(say("report.span_note", lang))
    return notes
