"""The ASCII of Europe's ESM and Italy's ITACA: `KEY: value` lines, then one component."""

import re

from yure.formats.axes import direction
from yure.formats.fields import (
    NUMBER,
    check_count,
    free_numbers,
    header_value,
    positive,
    utc_s,
)
from yure.formats.request import Request
from yure.formats.trace import ChannelTrace, NoMotionError, SourceFile
from yure.formats.units import motion_unit
from yure.wording.notes import note

_START = r"^DATE_TIME_FIRST_SAMPLE_Y\w+: *(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)([\d.]+)"
_MOST_HEADER_LINES = 100


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    lines = source.text().split("\n")
    top = max(
        (i + 1 for i, line in enumerate(lines[:_MOST_HEADER_LINES]) if ":" in line), default=0
    )
    header = "\n".join(line[:100] for line in lines[:top])
    unit = motion_unit(header_value(source, header, r"^UNITS: *(.*)", "UNITS")[1])
    if unit is None or unit.velocity or re.search(r"(?im)^DATA_TYPE:.*SPECTR", header):
        raise NoMotionError(note("formats.esm", file=source.name))
    station = header_value(source, header, r"^STATION_CODE: *(\S+)", "STATION_CODE")[1]
    stream = header_value(source, header, r"^STREAM: *(\w+)", "STREAM")[1]
    step_s = header_value(source, header, rf"^SAMPLING_INTERVAL_S: *{NUMBER}", "interval")[1]
    count = int(header_value(source, header, r"^NDATA: *(\d{1,9})", "NDATA")[1])
    values = free_numbers(source, lines[top:], top + 1)
    check_count(source, len(values), count)
    stamp = re.search(_START, header, re.MULTILINE)
    return [
        ChannelTrace(
            values[:count] * unit.to_si,
            1 / positive(source, step_s, "interval"),
            station,
            direction(stream)[0],
            code=f"{station}.{stream}",
            start_s=utc_s(source, stamp.groups()) if stamp else 0.0,
            clock="UTC" if stamp else "no clock",
            ground=True,
            unit=unit.text,
        )
    ]
