"""The few words and figures that head a result."""

from typing import NamedTuple

from yure.display.figures import DASH, intensity_class, lean, number, percent, ratio
from yure.display.result_tables import largest
from yure.model.house import House
from yure.model.result import Result
from yure.verdict.rules import counted_loss
from yure.verdict.thresholds import colour
from yure.wording.notes import say


class Figure(NamedTuple):
    label: str
    value: str = DASH
    detail: str = ""


def headline(result: Result, lang: str) -> list[Figure]:
    def figure(name: str, *shown: str) -> Figure:
        return Figure(say(f"report.{name}", lang), *shown)

    jma, pga = result.ground.jma_intensity, result.ground.pga_m_s2
    figures = [figure(name) for name in ("intensity", "pga", "largest_drift")]
    if jma is not None:
        instrumental = say("report.instrumental", lang, value=jma)
        figures[0] = figure("intensity", intensity_class(jma, lang), instrumental)
    if pga is not None:
        figures[1] = figure("pga", f"{number(pga, 100)} gal", f"{number(pga)} m/s²")
    if worst := largest(result, lambda found: found.peak_drift_ratio):
        figures[2] = figure("largest_drift", ratio(worst.found.peak_drift_ratio), worst.name(lang))
    if (tilt_rad := result.ground.counted_tilt_rad) is not None:
        earlier = "" if result.ground.total_tilt_rad is None else say("report.with_earlier", lang)
        figures.append(figure("tilt", lean(tilt_rad).removeprefix("+"), earlier))
    if result.ground.slide_m is not None:
        figures.append(figure("slide", f"{number(result.ground.slide_m, 100, 2)} cm"))
    # Timber softens in any strong shaking, so a loss under the limit is no headline.
    if result.sound is not False and (worst := largest(result, counted_loss)):
        loss = worst.found.stiffness_loss_ratio
        if colour(result.limits, "loss", loss) in ("yellow", "red"):
            figures.append(figure("largest_loss", percent(loss), worst.name(lang)))
    return figures


def house_facts(house: House, lang: str) -> list[str]:
    count = len(house.storeys)
    return [
        say(f"report.structure_{house.structure}", lang),
        say("report.one_storey" if count == 1 else "report.storeys", lang, count=count),
    ]


def level_name(level: int, lang: str) -> str:
    return say("report.top_of_storey" if level else "report.foundation", lang, n=level)
