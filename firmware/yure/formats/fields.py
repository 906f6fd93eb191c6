"""What the seismic text formats share: labelled header values, and blocks of numbers."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone

import numpy as np

from yure.arrays import Floats
from yure.formats.trace import SourceFile
from yure.parsing.textfile import quoted
from yure.wording.notes import note

NUMBER = r"(\d{1,20}(?:\.\d{0,20})?(?:E[-+]?\d\d?)?|\.\d{1,20}(?:E[-+]?\d\d?)?)"
JST_HOURS = 9


def header_value(source: SourceFile, header: str, pattern: str, label: str) -> re.Match[str]:
    match = re.search(pattern, header[:8192], re.IGNORECASE | re.MULTILINE)
    if not match:
        raise source.error(note("formats.header_lacks", label=label))
    return match


def positive(source: SourceFile, number: str | float, label: str) -> float:
    if not 0 < float(number) < 1e30:
        raise source.error(note("formats.header_number", label=label, number=float(number)))
    return float(number)


def utc_s(source: SourceFile, parts: Sequence[str | float], zone_hours: float = 0) -> float:
    """From year, month, day, hour, minute and second."""
    try:
        year, month, day, hour, minute = map(int, parts[:5])
        zone = timezone(timedelta(hours=zone_hours))
        moment = datetime(year, month, day, hour, minute, tzinfo=zone)
        return moment.timestamp() + float(parts[5])
    except (ValueError, OverflowError):
        raise source.error(note("formats.header_date")) from None


def station_name(place: str) -> str:
    return re.sub(r"\W+", "-", place).strip("-")


def check_count(source: SourceFile, found: int, promised: int) -> None:
    if found < promised or promised < 1:
        raise source.error(note("formats.cut_short", found=found, promised=promised))


def free_numbers(source: SourceFile, lines: Sequence[str], first_line: int) -> Floats:
    """Numbers with space between them, or with only the minus sign of the next."""
    text = " ".join(lines)
    try:
        return np.loadtxt([text], ndmin=1, comments=None) if text.strip() else np.empty(0)
    except ValueError:
        rows = (re.sub(r"(?<=\d)-", " -", line).split() for line in lines)
        cells = ((cell, number) for number, row in enumerate(rows, first_line) for cell in row)
        return np.fromiter((_number(source, *cell) for cell in cells), float)


def fixed_numbers(
    source: SourceFile, lines: Sequence[str], first_line: int, count: int, per_line: int, width: int
) -> Floats:
    """`count` Fortran fields from `first_line` on, counted from 1. Neighbours may touch."""
    if per_line < 1 or width < 1 or first_line < 1:
        raise source.error(note("formats.header_damaged"))
    block = lines[first_line - 1 : first_line - 1 + math.ceil(max(count, 0) / per_line)]
    text = "".join(line.rstrip()[: per_line * width].ljust(per_line * width) for line in block)
    check_count(source, len(text.rstrip()) // width, count)
    cells = np.frombuffer(text.encode("ascii", "replace"), f"S{width}", count)
    try:
        return cells.astype(float)
    except ValueError:
        numbers = (
            _number(source, cell.decode(), first_line + index // per_line)
            for index, cell in enumerate(cells)
        )
        return np.fromiter(numbers, float)


def _number(source: SourceFile, cell: str, line: int) -> float:
    try:
        return float(cell)
    except ValueError:
        message = note("formats.damaged_number", cell=quoted(cell.strip()))
        raise source.error(message, line) from None
