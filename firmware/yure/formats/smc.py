"""USGS SMC: 11 text lines, 48 integers, 50 reals, comments, then one component in cm/s²."""

import re

import numpy as np

from yure.formats.fields import fixed_numbers, positive, utc_s
from yure.formats.request import Request
from yure.formats.trace import ChannelTrace, NoMotionError, SourceFile, is_ground
from yure.wording.notes import note

_NO_INTEGER = -32768
_NO_REAL = 1e38
_HEADER_LINES = 27
# Places among the integers, from 0.
_YEAR, _FROM_UP_DEG, _AZIMUTH_DEG, _COMMENTS, _COUNT = 1, 12, 13, 15, 16


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    lines = source.text().split("\n")
    if lines[0][0] not in "12":
        raise NoMotionError(note("formats.smc", file=source.name))
    integers = fixed_numbers(source, lines, 12, 48, 8, 10)
    if not (np.abs(integers) < 1e10).all():
        raise source.error(note("formats.header_damaged"))
    header = [int(value) for value in integers]
    rate_hz = fixed_numbers(source, lines, 18, 50, 5, 15)[1]
    if rate_hz >= _NO_REAL:
        raise source.error(note("formats.uneven"))
    data_line = _HEADER_LINES + max(header[_COMMENTS], 0) + 1
    values_cm_s2 = fixed_numbers(source, lines, data_line, header[_COUNT], 8, 10)
    values_cm_s2[values_cm_s2 >= _NO_REAL] = np.nan
    comments = "\n".join(lines[_HEADER_LINES : data_line - 1])[:8192]
    code = re.search(r"<SCNL>([\w.-]+)", comments)
    label = re.search(r"<loclbl=>(.*?)<end>", comments)
    # The last part of station.channel.network.location tells a building's instruments apart.
    location = code[1].rpartition(".")[2].strip("-") if code else ""
    start_utc_s = _start_utc_s(source, header, lines[3])
    vertical = header[_FROM_UP_DEG] in (0, 180)
    has_azimuth = not vertical and header[_AZIMUTH_DEG] != _NO_INTEGER
    return [
        ChannelTrace(
            values_cm_s2 * (-0.01 if header[_FROM_UP_DEG] == 180 else 0.01),
            positive(source, rate_hz, "sampling rate"),
            location or _station(lines) or source.stem,
            "z" if vertical else None,
            code=code[1] if code else source.stem,
            start_s=start_utc_s or 0.0,
            clock="no clock" if start_utc_s is None else "UTC",
            azimuth_deg=header[_AZIMUTH_DEG] if has_azimuth else None,
            place=label[1] if label else "",
            ground=not label or is_ground(label[1]),
            timebase=_station(lines),
            unit="cm/s2",
        )
    ]


def _station(lines: list[str]) -> str:
    """The number or code on line 3, without the letter that follows it for each channel."""
    match = re.match(r"\s*([0-9]+|[A-Z][A-Z0-9]{3}(?=[A-Za-z]\b)|[A-Z][A-Z0-9]*)", lines[2])
    return match[1] if match else ""


def _start_utc_s(source: SourceFile, header: list[int], date_line: str) -> float | None:
    year, *rest = header[_YEAR : _YEAR + 6]
    if year < 1900 or _NO_INTEGER in rest[:3]:
        return None
    # Some files hold month and day where the format has the day of the year; the text tells.
    text = re.match(r"\D*\d{4} +(\d\d?) +(\d\d?) +(\d\d)(\d\d)", date_line)
    if text and list(map(int, text.groups()))[:3] == rest[:3]:
        return utc_s(source, (year, *rest[:4], max(rest[4], 0)))
    day, hour, minute, second, millisecond = (max(value, 0) for value in rest)
    return utc_s(source, (year, 1, 1, hour, minute, second + millisecond / 1000)) + 86400 * (
        day - 1
    )
