"""What the lines above a table say about its rate, unit, start and order of axes."""

import re
from dataclasses import dataclass

from yure.formats.axes import axis_order
from yure.formats.clock import ClockColumn, is_clock_time
from yure.formats.trace import Clock
from yure.formats.units import Unit, motion_unit, time_unit_s
from yure.parsing.textfile import narrow

_SETTING = r"[^\d\n]{0,30}?(?P<number>\d{1,9}(?:\.\d{1,12})?(?:e-\d\d?)?) *(?P<after>[a-zμ]*)"
_RATE = re.compile(
    r"(?i)(?:sampl(?:e|ing)[ _]?(?:rate|freq)|measurement freq|サンプリング(?:周波数|レート))"
    + _SETTING
)
_STEP = re.compile(
    r"(?i)(?:sampl(?:e|ing)[ _]?(?:interval|period)|time[ _]?step|\bdt\b|サンプリング(?:周期|間隔))"
    + _SETTING
)
_UNIT = re.compile(r"(?i)(?:units?|単位|values in)[ \t\"]*[:=,;\t(][ \t\"(]*([\w/^]+)[.)\s\",;(]")
# Only with its fraction: a start in whole seconds would pass for an exact one.
_START = re.compile(
    r"(?i)start[ _]?time(?:\((?:GMT|UTC)(?P<zone>[-+]\d\d)?\))? *[:=] *"
    r"(?P<stamp>\d{4}[-/]\d\d[-/]\d\d.\d\d:\d\d:\d\d\.\d+)"
)


@dataclass(frozen=True)
class Preamble:
    rate_hz: float | None = None
    unit: Unit | None = None
    start: tuple[float, Clock] | None = None
    axes: list[str] | None = None
    kik_net: str = ""  # the station's code


def read_preamble(text: str) -> Preamble:
    text = narrow(text)
    lines = text.split("\n")[::-1]
    # In one remark, or in a remark for each column.
    triples = [" ".join(reversed(lines[i : i + 3])) for i in range(len(lines))]
    orders = filter(None, map(axis_order, lines + triples))
    units = {unit for word in _UNIT.findall(text) if (unit := motion_unit(word))}
    station = re.match(r"\W*K-NET CSV[\s\S]*?#Code\W.*\n\W*(\w+)", text)
    return Preamble(
        _rate_hz(text),
        units.pop() if len(units) == 1 else None,
        _start(text),
        next(orders, None),
        station[1] if station else "",
    )


def _rate_hz(text: str) -> float | None:
    if (rate := _RATE.search(text)) and (hertz := re.search(r"(?i)(k?)hz|sps", rate[0])):
        return float(rate["number"]) * (1000 if hertz[1] else 1)
    if (step := _STEP.search(text)) and float(step["number"]):
        words = [step["after"], *re.findall(r"[(\[](\w+)[)\]]", step[0])]
        if unit_s := next(filter(None, map(time_unit_s, words)), None):
            return 1 / (float(step["number"]) * unit_s)
    return None


def _start(text: str) -> tuple[float, Clock] | None:
    if not (match := _START.search(text)):
        return None
    stamp = match["stamp"] + (match["zone"] or "")
    if not is_clock_time(stamp):
        return None
    clock = ClockColumn(stamp, "" if match["zone"] else match[0])
    try:
        return clock.seconds(stamp), clock.clock
    except ValueError:
        return None
