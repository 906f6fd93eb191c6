"""CSMIP volume 2: per channel a header, then acceleration, velocity and displacement."""

import re

from yure.formats.axes import direction
from yure.formats.fields import (
    NUMBER,
    fixed_numbers,
    header_value,
    positive,
    station_name,
    utc_s,
)
from yure.formats.request import Request
from yure.formats.trace import ChannelTrace, NoMotionError, SourceFile, is_ground
from yure.formats.units import motion_unit
from yure.wording.notes import note

_ACCELERATION = re.compile(
    rf" *(\d{{1,9}}) points of accel data equally spaced at +{NUMBER} +sec[.,] *(?:in|\(units:)"
    r" *([\w/^*]+)[.)]*(?: +\((\d\d?)[fe](\d\d?)\.\d+\))?",
    re.IGNORECASE,
)
_START = (
    r"(?:Start|Trigger) time: *(\d+)/ *(\d+)/ *(\d+), *(\d+): *(\d+): *(\d*\.?\d+)\.? +(?:UTC|GMT)"
)
_TEXT_LINES = 25


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    lines = source.text().split("\n")
    traces = []
    top = 0
    for index, line in enumerate(lines):
        if line.startswith("/&"):
            top = index + 1
        elif block := _ACCELERATION.match(line):
            header = "\n".join(lines[top : top + _TEXT_LINES])
            traces.append(_channel(source, lines, header, block, index + 2))
    if not traces:
        raise NoMotionError(note("formats.csmip", file=source.name))
    if "".join(lines[top:]).strip(" \t\x1a\x0c"):
        raise source.error(note("formats.no_end_mark"))
    return traces


def _channel(
    source: SourceFile, lines: list[str], header: str, block: re.Match[str], first_line: int
) -> ChannelTrace:
    unit = motion_unit(block[3])
    if unit is None or unit.velocity:
        raise source.error(note("formats.damaged_unit"), first_line - 1)
    per_line, width = int(block[4] or 8), int(block[5] or 10)
    values = fixed_numbers(source, lines, first_line, int(block[1]), per_line, width)
    station = header_value(source, header, r"Station (?:No|Id)\.? *(\w+)", "Station No.")[1]
    channel = header_value(source, header, r"^Chan +(\d+): *(\w+)(?:.*Location: *(.*))?", "Chan")
    # With several recorders, each numbers its own channels from 1; the plans show the station's.
    own = re.search(r"(?i)Sta Chn: *(\d{1,4})", header[:8192])
    recorder = re.search(r"\w+-\w+-\d+\.\d+", header[:100])
    axis, azimuth_deg, sign = direction(channel[2])
    place = (channel[3] or "").strip()
    start_utc_s = _start_utc_s(source, header)
    return ChannelTrace(
        values * (sign * unit.to_si),
        1 / positive(source, block[2], "time step"),
        station_name(place) or station,
        axis,
        code=f"ch{int(own[1]) if own else channel[1]}",
        start_s=start_utc_s or 0.0,
        clock="no clock" if start_utc_s is None else "UTC",
        azimuth_deg=azimuth_deg,
        place=place,
        ground=not place or is_ground(place),
        timebase=recorder[0] if recorder else station,
        unit=unit.text,
    )


def _start_utc_s(source: SourceFile, header: str) -> float | None:
    stamp = re.search(_START, header[:8192], re.IGNORECASE)
    if not stamp:
        return None
    month, day, year, *time = stamp.groups()
    if len(year) <= 2:  # the programme's records begin in 1972
        year = ("19" if int(year) >= 70 else "20") + year.zfill(2)
    return utc_s(source, (year, month, day, *time))
