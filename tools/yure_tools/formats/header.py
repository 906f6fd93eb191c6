"""Finds where a table begins, what separates its cells, and what its columns are called."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from yure.parsing.textfile import fold, narrow
from yure_tools.formats.cells import SPACES, CellFormat, parse_number, split_cells
from yure_tools.formats.clock import is_clock_time
from yure_tools.formats.limits import MAX_CHANNELS
from yure_tools.formats.trace import SourceFile
from yure_tools.formats.units import motion_unit, time_unit_s

_SEPARATORS = ("\t", ";", ",", SPACES)
_HEAD_CHARACTERS = 2**18
_HEAD_LINES = 200
_ROWS_WITHOUT_TIME = 20
_TIME_NAME = re.compile(
    r"t|s|secs?|seconds?(_elapsed)?|(date_?|elapsed_|unix_)?time(_?stamp)?(_(utc|gmt|jst))?"
    r"|utc|jst|(経過)?時間|時刻|日時|秒"
)
_BRACKETED = re.compile(r"([^\[(【〔<{]*)[\[(【〔<{]([^\[\]()【】〔〕<>{}]*)[\])】〕>}]")


@dataclass(frozen=True)
class ColumnHeading:
    name: str
    unit: str = ""


@dataclass(frozen=True)
class Header:
    layout: CellFormat
    columns: tuple[ColumnHeading, ...]
    time: int  # the column
    first_row: tuple[str, ...]
    bare: bool = False  # the columns have no names


@dataclass(frozen=True)
class _Line:
    cells: list[str]
    start: int


def find_header(source: SourceFile, text: str) -> Header:
    splits = {separator: list(_lines(text, separator)) for separator in _SEPARATORS}
    for search in (_named, _bare):
        found = [header for s, lines in splits.items() if (header := search(lines, s))]
        if not found:
            continue
        # Of two readings, the one that starts higher up wins; then the rarer separator.
        header = min(found, key=lambda header: header.layout.start)
        if len(header.columns) > MAX_CHANNELS:
            raise source.error(f"more than the limit of {MAX_CHANNELS} columns; remove some")
        return header
    raise source.error(_why_not(splits))


def _lines(text: str, separator: str) -> Iterator[_Line]:
    start = 0
    for line in text[:_HEAD_CHARACTERS].split("\n")[:_HEAD_LINES]:
        plain = narrow(line)
        if separator == SPACES:  # "time [s]" is one cell
            plain = re.sub(r"(?<=\S)[ \t]{1,4}(?=[\[(])", "", plain)
        cells = split_cells(plain, separator)
        if any(cells):
            yield _Line(cells, start)
        start += len(line) + 1


def _named(lines: list[_Line], separator: str) -> Header | None:
    """Names with a time among them, perhaps a row of units, then a row with a time in it."""
    for index, line in enumerate(lines[:-1]):
        if len(line.cells) < 2 or any(map(_is_value, line.cells[:MAX_CHANNELS])):
            continue
        columns = [_column(cell.lstrip("#% ")) for cell in line.cells]
        below = lines[index + 1]
        if index + 2 < len(lines) and _is_units_row(below.cells):
            units = [cell.strip("[]() -") for cell in below.cells] + [""] * len(columns)
            columns = [
                ColumnHeading(c.name, c.unit or u) for c, u in zip(columns, units, strict=False)
            ]
            below = lines[index + 2]
        if separator == SPACES and line.cells[0] in "#%":
            del columns[0]
        if separator == SPACES and len(columns) != len(below.cells):
            continue  # a title that begins with the word "time"
        layout = CellFormat(separator, tuple(column.name for column in columns), below.start)
        rest = lines[lines.index(below, index) :]
        # Under names that are clearly a record's, the first rows may lack their time.
        for row in rest[:_ROWS_WITHOUT_TIME] if _names_motion(line.cells) else rest[:1]:
            if (time := _time_column(columns, row.cells)) is not None:
                return Header(layout, tuple(columns), time, tuple(row.cells))
            if not any(map(_is_value, row.cells)):
                break
    return None


def _bare(lines: list[_Line], separator: str) -> Header | None:
    """Rows of numbers, under no row that could be their names."""
    for index, line in enumerate(lines):
        cells = line.cells[: max(i for i, cell in enumerate(line.cells) if cell) + 1]
        if len(cells) < 2 or not all(map(_is_value, cells[:MAX_CHANNELS])):
            continue
        alike = (above.cells for above in lines[:index] if len(above.cells) == len(line.cells))
        if any(map(_names_motion, alike)):
            return None
        names = ("time", *(f"ch{number}" for number in range(1, len(cells))))
        layout = CellFormat(separator, names, line.start)
        return Header(layout, tuple(map(ColumnHeading, names)), 0, tuple(cells), bare=True)
    return None


def _column(cell: str) -> ColumnHeading:
    if match := _BRACKETED.fullmatch(cell):
        return ColumnHeading(match[1].strip(" _"), match[2].strip())
    # "L0_x gal" and "time_ms"; but L0_g may be a name, and acc_ns points north.
    match = re.fullmatch(r"(.+?)[ _]([^ _]+(?:_s2?)?)", cell[:200])
    if match and _TIME_NAME.fullmatch(fold(match[1])) and time_unit_s(match[2]):
        return ColumnHeading(match[1], match[2])
    if match and motion_unit(unit := match[2].replace("_", "/")) and match[1][-1] in "xyzXYZ":
        return ColumnHeading(match[1], unit)
    return ColumnHeading(cell)


def _time_column(columns: list[ColumnHeading], row: list[str]) -> int | None:
    filled = [i for i, cell in enumerate(row[: len(columns)]) if _is_value(cell)]
    by_unit = [i for i in filled if time_unit_s(columns[i].unit)]
    by_name = [i for i in filled if _TIME_NAME.fullmatch(fold(columns[i].name))]
    by_form = [i for i in filled if is_clock_time(row[i])] if len(filled) > 1 else []
    both = [i for i in by_name if i in by_unit]
    return next(iter(both + by_name + by_unit + by_form), None)


def _is_value(cell: str) -> bool:
    if not re.search(r"\d", cell) or cell.startswith("#"):
        return False
    try:
        parse_number(cell)
    except ValueError:
        return is_clock_time(cell)
    return True


def _is_units_row(cells: list[str]) -> bool:
    units = [cell.strip("[]() ") for cell in cells]
    known = any(motion_unit(unit) or time_unit_s(unit) for unit in units) or set(units) <= {"-", ""}
    return known and not any(map(_is_value, cells))


def _names_motion(cells: list[str]) -> bool:
    columns = map(_column, cells)
    return len(cells) > 1 and any(
        motion_unit(column.unit or column.name) or fold(column.name)[-2:] in ("_x", "_y", "x", "y")
        for column in columns
    )


def _why_not(splits: dict[str, list[_Line]]) -> str:
    for lines in splits.values():
        for index, line in enumerate(lines):
            if not _names_motion(line.cells[:MAX_CHANNELS]):
                continue
            if index + 1 == len(lines):
                return "no rows of data below the header"
            return (
                "no column of times; head one 'time [s]', and put only numbers or clock times in it"
            )
    return (
        "not a record: yure reads a table of time and motion, K-NET, JMA CSV, PEER AT2, CSMIP V2, "
        "USGS SMC, miniSEED, OpenEEW and Xsens"
    )
