"""GeoNet's V1A and V2A: per component, 16 lines of text, 10 of numbers, then mm/s² first."""

import re

from yure.formats.axes import direction
from yure.formats.fields import NUMBER, fixed_numbers, header_value, positive
from yure.formats.request import Request
from yure.formats.trace import ChannelTrace, SourceFile

_TEXT_LINES = 16
_HEADER_LINES = 26


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    lines = source.text().split("\n")
    traces = []
    for top, line in enumerate(lines):
        if not re.match(r"(?i)\s*(un)?corrected accelerogram", line):
            continue
        header = "\n".join(lines[top : top + _TEXT_LINES])
        station = header_value(source, header, r"^Site +(\w+)", "Site")[1]
        count = int(header_value(source, header, r"^Number of points +(\d{1,9})", "points")[1])
        step = header_value(source, header, rf"at (?:intervals of +)?{NUMBER} s", "interval")[1]
        component = header_value(source, header, r"^Component +(\w+)", "Component")[1]
        header_value(source, header, r"^Acceleration.*mm/s/s", "unit")
        values_mm_s2 = fixed_numbers(source, lines, top + _HEADER_LINES + 1, count, 10, 8)
        axis, azimuth_deg, sign = direction(component)
        trace = ChannelTrace(
            values_mm_s2 * (sign / 1000),
            1 / positive(source, step, "interval"),
            station,
            axis,
            code=f"{station}.{component}",
            azimuth_deg=azimuth_deg,
            ground=True,
            unit="mm/s/s",
        )
        traces.append(trace)
    return traces
