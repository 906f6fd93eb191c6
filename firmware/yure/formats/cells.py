"""Reads the numbers of a table, a block of lines at a time.

numpy's C parser gets each block first. Only a block that it turns down is read cell by cell, which
forgives what has one meaning and names the line of what has not.
"""

import csv
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from yure.arrays import Floats, Ints
from yure.formats.limits import MAX_LINE_BYTES, MAX_VALUES
from yure.formats.trace import NoRecordError, SourceFile
from yure.parsing.textfile import narrow, quoted
from yure.wording.notes import Note, cause_of, note

SPACES = " "
_BLOCK_CHARACTERS = 2**17
_MAX_FOOTER_LINES = 10
_MISSING = frozenset({"", "-", "--", "na", "nan", "n/a", "null", "none", "欠測"})
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")


@dataclass(frozen=True)
class CellFormat:
    separator: str  # SPACES stands for any run of white space
    names: tuple[str, ...]
    start: int  # where in the text the rows begin


@dataclass(frozen=True, eq=False)
class NumberTable:
    columns: Floats  # (column, row)
    lines: Ints  # of each row, from 1
    cut_short: bool  # the file ends in the middle of a row


def split_cells(line: str, separator: str) -> list[str]:
    if '"' in line:
        try:
            row = line.strip() if separator == SPACES else line
            cells = next(csv.reader([row], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if separator == SPACES else separator)
    return [cell.strip() for cell in cells]


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or cell.startswith("#")  # "#N/A" and other spreadsheet errors


def parse_number(cell: str, decimal_comma: bool | None = None) -> float:
    """NaN for a missing value. Raises ValueError with the cause.

    `decimal_comma` is the habit of the file. "1,234" among points has two meanings, as has
    "1.234" among commas.
    """
    if is_missing(cell):
        return math.nan
    plain = re.sub(r"^([-+]) +", r"\1", cell)  # some loggers keep the sign in a column of its own
    if grouped := _GROUPED.fullmatch(cell):
        marks = re.sub(r"[-+\d]", "", cell)
        if len(marks) > 1 or marks not in ".,":
            plain = cell.replace(grouped[1], "")
        elif decimal_comma is not None and decimal_comma != (marks == ","):
            raise ValueError(note("formats.ambiguous", cell=cell))
    try:
        if "_" not in plain:
            return float(plain.replace(",", "."))
    except ValueError:
        pass
    raise ValueError(note("formats.no_number", cell=quoted(cell)))


def read_cells(
    source: SourceFile,
    text: str,
    layout: CellFormat,
    used: Sequence[int],
    timed: bool = False,
    parsers: Mapping[int, Callable[[str], float]] | None = None,
) -> NumberTable:
    """The columns `used`. If `timed`, the first is the time, and rows without one are left out.

    `parsers` turn the cells of their columns, such as clock times, into numbers.
    """
    most = text.count("\n", layout.start) + 1
    if (most - 1) * (len(used) - timed) > MAX_VALUES:
        raise source.error(note("formats.split_values", most=MAX_VALUES))
    reader = _Reader(source, text, layout, list(used), timed, parsers or {})
    columns, lines, count = np.empty((len(used), most)), np.empty(most, np.intp), 0
    for block, line in _blocks(source, text, layout.start):
        rows, numbers = reader.read(block, line)
        columns[:, count : count + len(rows)] = rows.T
        lines[count : count + len(rows)] = numbers
        count += len(rows)
    if count < 2:
        raise NoRecordError(note("formats.no_rows", file=source.name))
    return NumberTable(columns[:, :count], lines[:count], reader.cut_short)


def _blocks(source: SourceFile, text: str, start: int) -> Iterator[tuple[str, int]]:
    line = text.count("\n", 0, start) + 1
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS)
        end = len(text) if end < 0 else end
        if end - max(start, text.rfind("\n", start, end) + 1) > MAX_LINE_BYTES:
            raise source.error(note("formats.long_line", mib=MAX_LINE_BYTES >> 20))
        block = text[start:end]
        yield narrow(block), line
        line += block.count("\n") + 1
        start = end + 1


class _Reader:
    def __init__(
        self,
        source: SourceFile,
        text: str,
        layout: CellFormat,
        used: list[int],
        timed: bool,
        parsers: Mapping[int, Callable[[str], float]],
    ) -> None:
        self.cut_short = False
        self._source = source
        self._layout = layout
        self._used = used
        self._timed = timed
        self._parsers: dict[int | str, Callable[[str], float]] = dict(parsers.items())
        self._unended_line = 0 if text.endswith("\n") else text.count("\n") + 1
        self._footer: list[tuple[int, Note]] = []  # lines without a time, since the last row
        sample = narrow(text[layout.start : layout.start + 2**14]).split("\n")
        rows = [split_cells(line, layout.separator) for line in sample]
        numeric = [column for column in used if column not in parsers]
        cells = "".join(row[column] for row in rows for column in numeric if column < len(row))
        self._decimal_comma = cells.count(",") > cells.count(".")

    def read(self, block: str, first_line: int) -> tuple[Floats, Ints]:
        lines = block.split("\n")
        numbers = np.flatnonzero(np.fromiter(map(bool, lines), bool, len(lines))) + first_line
        rows = self._at_once(block, lines) if len(numbers) and not self._footer else None
        if rows is None or len(rows) != len(numbers):
            return self._one_by_one(lines, first_line)
        return rows, numbers

    def _at_once(self, block: str, lines: list[str]) -> Floats | None:
        separator, width = self._layout.separator, len(self._layout.names)
        if self._decimal_comma:
            if "." in block or separator == ",":
                return None
            lines = block.replace(",", ".").split("\n")
        # numpy checks the number of cells only where it reads them all.
        some = len(self._used) < width and separator != SPACES
        if block.isspace() or (some and {s.count(separator) for s in lines if s} != {width - 1}):
            return None
        try:
            rows = np.loadtxt(
                lines,
                delimiter=None if separator == SPACES else separator,
                comments=None,
                quotechar='"' if '"' in block else None,
                usecols=self._used if some else None,
                converters=self._parsers or None,
                ndmin=2,
            )
        except ValueError:
            return None
        if not some:
            if rows.shape[1] != width:
                return None
            rows = rows[:, self._used]
        return None if self._timed and not np.isfinite(rows[:, 0]).all() else rows

    def _one_by_one(self, lines: list[str], first_line: int) -> tuple[Floats, Ints]:
        rows, numbers = [], []
        for number, line in enumerate(lines, first_line):
            cells = split_cells(line, self._layout.separator)
            if not any(cells) or re.match(r"#[ #]|#$|```", line):
                continue
            if row := self._row(cells, number):
                if self._footer:
                    raise self._source.error(self._footer[0][1], self._footer[0][0])
                rows.append(row)
                numbers.append(number)
        return np.array(rows, float).reshape(-1, len(self._used)), np.array(numbers, np.intp)

    def _row(self, cells: list[str], line: int) -> list[float] | None:
        names = self._layout.names
        if any(cells[len(names) :]):
            raise self._source.error(
                note("formats.extra_cells", count=len(cells), columns=len(names)),
                line,
            )
        if len(cells) < len(names) and line == self._unended_line:
            self.cut_short = True
            return None
        if self._timed and not self._has_time(cells, line):
            return None
        if len(cells) <= max(self._used):
            message = note("formats.few_cells", count=len(cells), columns=len(names))
            raise self._source.error(message, line)
        row = [self._value(cells[column], column, line) for column in self._used]
        return row if math.isfinite(row[0]) or not self._timed else None

    def _has_time(self, cells: list[str], line: int) -> bool:
        """A few lines without one may close the table, as totals or a remark do."""
        cell = cells[self._used[0]] if self._used[0] < len(cells) else "?"
        if re.search(r"\d", cell) and not cell.startswith("#"):
            return True
        if not is_missing(cell):
            self._footer.append((line, note("formats.no_time", cell=quoted(cell))))
            if len(self._footer) > _MAX_FOOTER_LINES:
                raise self._source.error(self._footer[0][1], self._footer[0][0])
        return False

    def _value(self, cell: str, column: int, line: int) -> float:
        try:
            if column in self._parsers:
                return self._parsers[column](cell)
            return parse_number(cell, self._decimal_comma)
        except ValueError as error:
            name = quoted(self._layout.names[column])
            raise self._source.error(
                note("formats.in_column", name=name, cause=cause_of(error)), line
            ) from None
