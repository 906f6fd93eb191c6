"""COSMOS 1.20: per channel, lines of text, integers, reals, comments, and one series."""

import re

from yure.formats.axes import direction
from yure.formats.fields import fixed_numbers, header_value, positive, station_name, utc_s
from yure.formats.request import Request
from yure.formats.trace import ChannelTrace, NoMotionError, SourceFile, is_ground
from yure.formats.units import motion_unit
from yure.wording.notes import note

_FORM = r"Format *= *\((\d\d?)[IFE](\d\d?)"
_REALS = re.compile(rf" *(\d{{1,3}}) Real.header.*{_FORM}", re.IGNORECASE)
_SERIES = re.compile(rf" *(\d{{1,9}}) +.*accel.*units *= *([^\s(,]+).*{_FORM}", re.IGNORECASE)
_START = r"start time: *(\d+)/ *(\d+)/ *(\d+),? +(\d+): *(\d+): *([\d.]+) +(?:UTC|GMT)"
_STEP_MS = 61  # its place among the reals, from 0
_TEXT_LINES = 13


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    lines = source.text().split("\n")
    traces = []
    top, step_ms = 0, 0.0
    for index, line in enumerate(line[:200] for line in lines):
        if "(format v" in line.lower():
            top, step_ms = index, 0.0
        elif reals := _REALS.match(line):
            count, per_line, width = map(int, reals.groups())
            numbers = fixed_numbers(source, lines, index + 2, count, per_line, width)
            step_ms = numbers[_STEP_MS] if count > _STEP_MS else 0.0
        elif (series := _SERIES.match(line)) and (unit := motion_unit(series[2])):
            count, per_line, width = map(int, series.group(1, 3, 4))
            values = fixed_numbers(source, lines, index + 2, count, per_line, width)
            header = "\n".join(lines[top : top + _TEXT_LINES])
            station = header_value(source, header, r"^Statn No.*Code: *\w*-? *(\w+)", "station")[1]
            channel = header_value(
                source, header, r"^Sta Cha\w*\W+(\d+): *(\w+)(?:.*Location:(.*))?", "Sta Chan"
            )
            axis, azimuth_deg, sign = direction(channel[2])
            place = (channel[3] or "").strip()
            stamp = re.search(_START, header[:8192], re.IGNORECASE)
            trace = ChannelTrace(
                values * (sign * unit.to_si),
                1000 / positive(source, step_ms, "time step"),
                station_name(place) or station,
                axis,
                code=f"ch{int(channel[1])}",
                start_s=_start_utc_s(source, stamp.groups()) if stamp else 0.0,
                clock="UTC" if stamp else "no clock",
                azimuth_deg=azimuth_deg,
                place=place,
                ground=not place or is_ground(place),
                timebase=station,
                unit=unit.text,
            )
            traces.append(trace)
    if not traces:
        raise NoMotionError(note("formats.cosmos", file=source.name))
    return traces


def _start_utc_s(source: SourceFile, parts: tuple[str, ...]) -> float:
    """Some agencies put the year first, and others last."""
    first, second, third, *time = parts
    return utc_s(source, parts if len(first) == 4 else (third, first, second, *time))
