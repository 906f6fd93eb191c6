"""The rows of a CSV or xlsx file, as text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, time, timedelta
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from yure.errors import InputError
from yure.parsing.textfile import decode
from yure.wording.notes import note

MAX_FILE_BYTES = 256 * 2**20
HEAD_ROWS = 50  # the headings stand within these
_MOST_UNPACKED = 40  # times the file's size; real workbooks unpack to about ten
_MOST_COLUMNS = 300
_MOST_ROWS = 2**20  # as in Excel
_HEAD_BYTES = 2**16
_SEPARATORS = (",", "\t", ";", "|", "，", "、")
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"

Rows: TypeAlias = Iterator[tuple[int, list[str]]]  # each with its number, from 1


class Sheet(NamedTuple):
    name: str  # empty for CSV
    rows: Rows


class Dated(str):
    """A cell that the spreadsheet holds as a date, as it does once 1-2-3 has been typed."""


def sheets(data: bytes, source: str, headings: Callable[[list[str]], int]) -> Iterator[Sheet]:
    """The content tells the kind of file. The separator is the one that gives most `headings`."""
    if data.startswith(_OLD_OFFICE):
        raise InputError(note("office.old_excel", source=source))
    if data.startswith(b"PK\x03\x04"):
        yield from _workbook(data, source)
        return
    text = decode(data, source)

    def fit(separator: str) -> tuple[int, int]:
        best = (0, 0)
        with suppress(InputError):
            for _, cells in islice(_csv(text[:_HEAD_BYTES], separator, source), HEAD_ROWS):
                best = max(best, (found := headings(cells), found and len(cells)))
        return best

    yield Sheet("", _csv(text, max(_SEPARATORS, key=fit), source))


def _csv(text: str, separator: str, source: str) -> Rows:
    # A quote that is never closed would swallow the rest of the file, and this line with it.
    lines = io.StringIO(text + "\n\0")
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                break
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(note("office.open_quote", source=source, line=line))


def _workbook(data: bytes, source: str) -> Iterator[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > _MOST_UNPACKED * len(data) + 2**24:
            raise ValueError("it unpacks to too much")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it skips
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # the library has no error of its own for a damaged file
        raise _unreadable(source, error) from None
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            yield Sheet(sheet.title, _sheet_rows(sheet, source))


def _sheet_rows(sheet: Any, source: str) -> Rows:
    sheet.reset_dimensions()  # some programs declare one cell, whatever the sheet holds
    try:
        for number, row in enumerate(islice(sheet.iter_rows(), _MOST_ROWS), 1):
            yield number, [_shown(cell) for cell in row[:_MOST_COLUMNS]]
    except Exception as error:
        raise _unreadable(source, error) from None


def _unreadable(source: str, error: Exception) -> InputError:
    return InputError(note("office.damaged_xlsx", source=source, cause=str(error)))


def _shown(cell: Any) -> str:
    """As the office sees it: 123 in the format 00000 is 00123."""
    value = cell.value
    if isinstance(value, date | time | timedelta):
        return Dated(value)
    if isinstance(value, int | float) and value % 1 == 0 and value >= 0:
        digits, pattern = str(int(value)), re.sub(r'["\\]|_.', "", cell.number_format)
        if not re.fullmatch(r"[A-Z]{0,4}[0-]*0", pattern):
            return digits
        first, *rest = pattern.split("0")
        digits = digits.zfill(len(rest))
        over = len(digits) - len(rest)
        return first + digits[:over] + "".join(map(str.__add__, digits[over:], rest))
    return "" if value is None else str(value)
