"""NIED's K-NET and KiK-net ASCII: 17 header lines, then the counts of one component."""

import numpy as np

from yure.formats.axes import axis_named
from yure.formats.fields import (
    JST_HOURS,
    NUMBER,
    check_count,
    free_numbers,
    header_value,
    positive,
    utc_s,
)
from yure.formats.request import Request
from yure.formats.trace import ChannelTrace, SourceFile

_HEADER_LINES = 17
_BEFORE_RECORD_TIME_S = 15  # the logger stamps its trigger, and keeps this much from before it


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    lines = source.text().split("\n")
    header = "\n".join(lines[:_HEADER_LINES])
    station = header_value(source, header, r"^Station Code\s+(\S+)", "Station Code")[1]
    direction = header_value(source, header, r"^Dir\.\s+(N-S|E-W|U-D|[1-6])", "Dir.")[1]
    rate = header_value(source, header, rf"^Sampling Freq\S*\s+{NUMBER}", "Sampling Freq")[1]
    duration = header_value(source, header, rf"^Duration Time\S*\s+{NUMBER}", "Duration Time")[1]
    scale = header_value(source, header, rf"^Scale Factor\s+{NUMBER}\(gal\)/{NUMBER}", "Scale")
    stamp = header_value(source, header, r"^Record Time" + r"\D+(\d+)" * 6, "Record Time")
    rate_hz = positive(source, rate, "Sampling Freq")
    count_gal = positive(source, scale[1], "Scale") / positive(source, scale[2], "Scale")
    counts = free_numbers(source, lines[_HEADER_LINES:], _HEADER_LINES + 1)
    check_count(source, len(counts), round(float(duration) * rate_hz))
    # KiK-net numbers its components: 1 to 3 in the borehole, 4 to 6 at the surface.
    borehole = direction in ("1", "2", "3")
    return [
        ChannelTrace(
            (counts - np.mean(counts[np.isfinite(counts)])) * (count_gal / 100),
            rate_hz,
            f"{station}-borehole" if borehole else station,
            axis_named(direction) or "xyz"[(int(direction) - 1) % 3],
            start_s=utc_s(source, stamp.groups(), JST_HOURS) - _BEFORE_RECORD_TIME_S,
            clock="UTC",
            ground=not borehole,
        )
    ]
