"""Finds where a table begins, what separates its cells, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from yure.formats.axes import split_channels
from yure.formats.cells import SPACES, CellFormat, is_missing, parse_number, split_cells
from yure.formats.clock import is_clock_time
from yure.formats.headings import ColumnHeading, heading, is_value, time_column
from yure.formats.limits import MAX_CHANNELS
from yure.formats.trace import NoRecordError, SourceFile
from yure.formats.units import motion_unit, time_unit_s
from yure.parsing.textfile import narrow, quoted
from yure.wording.notes import at, note

_SEPARATORS = ("\t", ";", ",", SPACES)
_HEAD_CHARACTERS = 2**18
_HEAD_LINES = 200
_ROWS_WITHOUT_TIME = 20
_CONVINCING_ROWS = 8
_NAMES_LABEL = re.compile(r"(?i)name|名")
_UNITS_LABEL = re.compile(r"(?i)\W*(units?|単位)\W*")
NOT_A_RECORD = note("formats.no_record")


@dataclass(frozen=True)
class Header:
    layout: CellFormat
    columns: tuple[ColumnHeading, ...]
    rows: list[list[str]]  # the first ones
    bare: bool = False  # the columns have no names


@dataclass(frozen=True)
class _Line:
    cells: list[str]
    start: int


def find_header(source: SourceFile, text: str) -> Header:
    splits = {separator: list(_lines(text, separator)) for separator in _SEPARATORS}
    for search in (_with_time, _above_rows):
        found = [header for s, lines in splits.items() if (header := search(lines, s))]
        if not found:
            continue
        header = min(found, key=_rank)
        if len(header.columns) > MAX_CHANNELS + 1:
            raise source.error(note("formats.too_many_columns", most=MAX_CHANNELS))
        return header
    if any(lines and _names_motion(lines[-1].cells) for lines in splits.values()):
        raise NoRecordError(note("formats.no_rows", file=source.name))
    raise NoRecordError(at(source.name, NOT_A_RECORD))


@contextmanager
def blaming_units_in_cells(source: SourceFile, text: str) -> Iterator[None]:
    """A spreadsheet's number format can put a unit into every cell, and then neither times nor
    motion are found. A table that is read in spite of such a column is left alone."""
    try:
        yield
    except NoRecordError:
        for separator in _SEPARATORS:
            rows = [line.cells for line in _lines(text, separator)][-_CONVINCING_ROWS:]
            for column in zip(*rows, strict=False):
                if len(set(column)) > 1 and all(map(_has_unit, column)):
                    cause = note("formats.units_in_cells", file=source.name, cell=quoted(column[0]))
                    raise NoRecordError(cause) from None
        raise


def _has_unit(cell: str) -> bool:
    unit = cell.lstrip("+-0123456789.,Ee")
    return is_value(cell.removesuffix(unit)) and bool(motion_unit(unit) or time_unit_s(unit))


def _rank(header: Header) -> tuple[bool, bool, int]:
    """Of two readings, the tidier wins; then the one that starts higher up; then the first."""
    return any(_texts(header.rows[0])), len(header.columns) == 1, header.layout.start


def _lines(text: str, separator: str) -> Iterator[_Line]:
    start = 0
    for line in text[:_HEAD_CHARACTERS].split("\n")[:_HEAD_LINES]:
        plain = narrow(line)
        if separator == SPACES:  # "time [s]" is one cell
            plain = re.sub(r"(?<=\S)[ \t]{1,4}(?=[\[(])", "", plain)
        cells = split_cells(plain, separator)
        if any(cells):
            yield _Line(cells[: MAX_CHANNELS + 2], start)
        start += len(line) + 1


def _with_time(lines: list[_Line], separator: str) -> Header | None:
    """Names with a time among them, perhaps a row of units, then rows with a time in them."""
    for index, line in enumerate(lines[:-1]):
        if len(line.cells) < 2 or any(map(is_value, line.cells)):
            continue
        columns, below = _headings(line.cells, separator), index + 1
        if index + 2 < len(lines) and _is_units_row(lines[below].cells):
            columns, below = _with_units(columns, lines[below].cells), below + 1
        for above in lines[:index]:
            if _UNITS_LABEL.fullmatch(above.cells[0]) and len(above.cells) == len(columns):
                columns = _with_units(columns, ["", *above.cells[1:]])
        if separator == SPACES and len(columns) != len(lines[below].cells):
            continue  # a title that begins with the word "time"
        rows = [row.cells for row in lines[below:]]
        # Under names that are clearly a record's, the first rows may lack their time.
        clear = _names_motion(line.cells)
        for first, row in enumerate(rows[: _ROWS_WITHOUT_TIME if clear else 1]):
            if (time := time_column(columns, row)) is not None:
                goes_on = all(map(is_value, _cells_of(rows[1:3], time)))
                if not clear and (not goes_on or len(_trimmed(row)) > len(columns)):
                    break  # one of a logger's settings, such as when it was started
                layout = CellFormat(separator, tuple(c.name for c in columns), lines[below].start)
                return Header(layout, tuple(columns), rows[first:])
            if not any(map(is_value, row)):
                break
    return None


def _above_rows(lines: list[_Line], separator: str) -> Header | None:
    """Rows that are alike, under whatever names and units the lines above them give."""
    shapes = [_texts(line.cells) if any(map(is_value, line.cells)) else () for line in lines]
    common = Counter(filter(None, shapes[-50:])).most_common(1)
    if not common:
        return None
    shape, count = common[0]
    doubtful = any(shape) or len(shape) == 1
    if 2 * sum(shape) > len(shape) or (doubtful and count < _CONVINCING_ROWS):
        return None
    # The first rows may lack their last cells, but a row of numbers right above is data too.
    first = shapes.index(shape)
    while (
        first and not any(shapes[first - 1] or (True,)) and _as_wide(lines[first - 1 : first + 1])
    ):
        first -= 1
    rows = [line.cells for line in lines[first:]]
    names, units = _names_and_units([line.cells for line in lines[:first]], len(shape), separator)
    columns = _with_units(names or [ColumnHeading("")] * len(shape), units)
    columns = _with_leading_time(columns, rows)
    if not names:
        numbers = iter(range(1, len(shape) + 1))
        columns = [
            column if column.name or text else replace(column, name=f"ch{next(numbers)}")
            for column, text in zip(columns, shape, strict=True)
        ]
    layout = CellFormat(separator, tuple(column.name for column in columns), lines[first].start)
    return Header(layout, tuple(columns), rows, bare=not names)


def _as_wide(lines: list[_Line]) -> bool:
    return len({len(line.cells) for line in lines}) == 1


def _names_and_units(
    above: list[list[str]], width: int, separator: str
) -> tuple[list[ColumnHeading], list[str]]:
    """From the nearest rows of words that have a cell for each column, or each but the time."""
    names, units = [], []
    for cells in reversed(above):
        columns = _headings(_trimmed(cells), separator)
        if len(columns) == width - 1 and _names_motion(cells):
            columns.insert(0, ColumnHeading(""))
        words = [column.name for column in columns]
        if len(columns) != width or any(map(is_value, words)):
            continue
        # Words with spaces between them are a title, unless they stand right over several channels.
        could_name = separator != SPACES or (cells is above[-1] and width > 2)
        if _is_units_row(cells):
            units.append([column.name or column.unit for column in columns])
        elif _names_motion(cells) or (could_name and width > 1 and all(words[1:])):
            names.append((not _names_motion(cells), not _NAMES_LABEL.search(words[0]), columns))
    best = min(names, key=lambda found: found[:2])[2] if names else []
    return best, units[0] if units else []


def _with_leading_time(columns: list[ColumnHeading], rows: list[list[str]]) -> list[ColumnHeading]:
    """A first column that only rises is the time, or counts the rows, whatever stands over it."""
    columns = list(columns)
    for index, column in enumerate(columns[: min(2, len(columns) - 1)]):
        cells = [cell for cell in _cells_of(rows, index) if is_value(cell)]
        if motion_unit(column.unit) or not cells:
            break
        if any(map(is_clock_time, cells)) or len(cells) == 1:
            columns[index] = ColumnHeading("time")
            break
        steps = np.diff([parse_number(cell) for cell in cells])
        if column.is_counter or ((steps == 1).all() and not column.time_unit_s):
            columns[index] = ColumnHeading("index")
            continue
        moving = steps[steps != 0]
        whole = bool(len(moving)) and (np.abs(moving) == 1).all()
        if (whole or len(moving) > len(steps) / 10) and abs(np.sign(moving).mean()) > 0.9:
            columns[index] = ColumnHeading("time", column.unit if column.time_unit_s else "")
        break
    return columns


def _headings(cells: list[str], separator: str) -> list[ColumnHeading]:
    marked = separator == SPACES and cells[0] in ("#", "%")
    return [heading(cell.lstrip("#% ")) for cell in cells[marked:]]


def _with_units(columns: list[ColumnHeading], cells: list[str]) -> list[ColumnHeading]:
    units = [cell.strip("[]() -") for cell in cells] + [""] * len(columns)
    return [ColumnHeading(c.name, c.unit or u) for c, u in zip(columns, units, strict=False)]


def _cells_of(rows: list[list[str]], column: int) -> list[str]:
    return [row[column] if column < len(row) else "" for row in rows]


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(i for i, cell in enumerate(cells) if cell) + 1]


def _texts(cells: list[str]) -> tuple[bool, ...]:
    """Which cells hold words."""
    return tuple(not is_value(cell) and not is_missing(cell) for cell in _trimmed(cells))


def _is_units_row(cells: list[str]) -> bool:
    # NS is a direction far more often than it is nanoseconds.
    units = [cell.strip("[]() ") for cell in cells if cell != "NS"]
    known = any(motion_unit(unit) or time_unit_s(unit) for unit in units)
    return (known or set(cells) <= {"-", ""}) and not any(map(is_value, cells))


def _names_motion(cells: list[str]) -> bool:
    columns = [heading(cell.lstrip("#% ")) for cell in cells]
    if any(motion_unit(column.unit) for column in columns):
        return True
    places = split_channels({i: column.name for i, column in enumerate(columns)})
    axes = [axis for _, axis in places.values() if axis]
    return len(axes) >= (1 if len(cells) <= 2 else 2)
