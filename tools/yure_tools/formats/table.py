"""The record CSV, and bare columns: a time column and a column per channel."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from yure.model.record import Record
from yure.parsing.textfile import fold, quoted
from yure_tools.formats.cells import CellFormat, read_cells, split_cells
from yure_tools.formats.clock import ClockColumn, is_clock_time
from yure_tools.formats.header import ColumnHeading, Header, find_header
from yure_tools.formats.timeline import even_columns
from yure_tools.formats.trace import (
    ChannelTrace,
    Clock,
    Request,
    SourceFile,
    axis_named,
    split_channel,
)
from yure_tools.formats.units import KNOWN, Unit, motion_unit, time_unit_s

_UNIX_TIME_FROM_S = 1e7  # four months: no record runs so long from zero
_ROWS_AT_ONCE = 4096
# A spreadsheet would run a name that begins like a formula, so such names get a ' in front.
_FORMULA = re.compile(r"'*[-+=@#%]")
_DIRECTION = re.compile(r"(.+?)[ ._-]?(NS|EW|UD|(?<=[ ._-])(?i:ns|ew|ud|[xyz]))(?:\.|$)")


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    text = source.text()
    header = find_header(source, text)
    units = _channel_units(source, header, request)
    time = header.columns[header.time]
    stamps = None
    if is_clock_time(first := header.first_row[header.time]):
        stamps = ClockColumn(first, f"{time.name} {time.unit}".replace("_", " "))
    parse_time = stamps.seconds if stamps else None
    table = read_cells(source, text, header.layout, [header.time, *units], True, parse_time)
    remarks = _remarks(text, header.layout)
    del text
    time_s = table.columns[0]
    time_s = stamps.unwrapped(time_s) if stamps else time_s * _time_scale_s(source, time)
    start_s, rate_hz, columns = even_columns(source, time_s, table.columns[1:], table.lines)
    clock: Clock = "UTC" if start_s > _UNIX_TIME_FROM_S else "no clock"
    traces = []
    for (index, unit), values in zip(units.items(), columns, strict=True):
        values *= unit.to_si
        code = _name(header.columns[index])
        station, axis = _bare_channel(source, header, index) if header.bare else split_channel(code)
        trace = ChannelTrace(
            values,
            rate_hz,
            station or source.stem,
            axis,
            code=code,
            start_s=start_s,
            clock=stamps.clock if stamps else clock,
            ground=header.bare or not station,
            velocity=unit.velocity,
            cut_short=table.cut_short,
        )
        traces.append(_with_remarks(trace, remarks))
    return traces


def _name(column: ColumnHeading) -> str:
    escaped = column.name.startswith("'") and _FORMULA.match(column.name)
    return column.name[1:] if escaped else column.name


def _time_scale_s(source: SourceFile, column: ColumnHeading) -> float:
    if scale_s := time_unit_s(column.unit or "s"):
        return scale_s
    raise source.error(f"unknown unit of time {quoted(column.unit)}; write s, ms or us")


def _channel_units(source: SourceFile, header: Header, request: Request) -> dict[int, Unit]:
    """The columns that hold motion. Others, a temperature or a remark, are passed over."""
    columns = {i: c for i, c in enumerate(header.columns) if i != header.time and c.name}
    asked = {i for i, column in columns.items() if fold(_name(column)) in request.wanted}
    labelled = {i for i, column in columns.items() if motion_unit(column.unit)}
    with_axis = {i for i, column in columns.items() if split_channel(column.name)[1]}
    if asked and not header.bare:
        chosen = asked | labelled
    elif labelled:  # a gyroscope's axes may stand beside these, but no axis may lose its unit
        stations = {split_channel(columns[i].name)[0] for i in labelled}
        chosen = labelled | {
            i
            for i in with_axis
            if not columns[i].unit or split_channel(columns[i].name)[0] in stations
        }
    else:
        chosen = with_axis or set(columns)
    if not chosen:
        raise source.error("no column beside the time; add one headed like 'L0_x [m/s2]'")
    seen: set[str] = set()
    for index in sorted(chosen):
        if (name := fold(columns[index].name)) in seen:
            raise source.error(f"two columns are named {quoted(columns[index].name)}; rename one")
        seen.add(name)
    return {index: _unit(source, header, columns[index], request) for index in sorted(chosen)}


def _unit(source: SourceFile, header: Header, column: ColumnHeading, request: Request) -> Unit:
    if unit := (motion_unit(column.unit) if column.unit else request.unit):
        return unit
    name = quoted(column.name)
    if column.unit:
        raise source.error(
            f"column {name} has the unknown unit {quoted(column.unit)}; write {KNOWN}"
        )
    if header.bare:
        raise source.error("the columns name no unit; give one, as in --unit gal")
    raise source.error(f"column {name} names no unit; add [m/s2] or [gal] to it, or give --unit")


def _bare_channel(source: SourceFile, header: Header, index: int) -> tuple[str, str | None]:
    """Up to three columns are x, y and z. A lone one may have its direction in the file name."""
    if len(header.columns) > 4:
        return source.stem, None
    if len(header.columns) == 2:
        name = PurePath(source.name).name
        if named := _DIRECTION.match(name):
            return named[1], axis_named(named[2])
    return source.stem, "xyz"[index - 1]


def _remarks(text: str, layout: CellFormat) -> list[tuple[str, str]]:
    """What the recorder knew, from the lines that `encode` puts above the header."""
    lines = text[: layout.start].split("\n")
    cells = (split_cells(line, layout.separator)[0] for line in lines if "# " in line[:3])
    return [(m[1], m[2]) for cell in cells if (m := re.fullmatch(r"# (\w+): (.*)", cell))]


def _with_remarks(trace: ChannelTrace, remarks: list[tuple[str, str]]) -> ChannelTrace:
    for key, value in remarks:
        if key == "clipped" and fold(value) == fold(trace.code):
            trace = replace(trace, clipped=True)
        elif key == "cut_short":
            trace = replace(trace, cut_short=True)
        elif key == "sync_error_s":
            known = re.fullmatch(r"[0-9]+\.[0-9]+", value)
            trace = replace(trace, sync_error_s=float(value) if known else np.inf)
    return trace


def encode(record: Record) -> Iterator[bytes]:
    """UTF-8. The time column is Unix time if the start is known, so that none is lost."""
    head = io.StringIO()
    writer = csv.writer(head, lineterminator="\n")
    writer.writerows([f"# clipped: {name}"] for name in sorted(record.clipped))
    if record.cut_short:
        writer.writerow(["# cut_short: true"])
    if record.sync_error_s is not None:
        writer.writerow([f"# sync_error_s: {record.sync_error_s:.9f}"])
    writer.writerow(["time [s]", *(_heading(record, name) for name in record.names)])
    # Without the mark, a Japanese Excel would take other letters for Shift_JIS.
    yield head.getvalue().encode("ascii" if head.getvalue().isascii() else "utf-8-sig")
    start_s = record.start_utc_s or 0.0
    exact = (d for d in range(2, 6) if all(round(x, d) == x for x in (start_s, 1 / record.rate_hz)))
    row = f"%.{next(exact, 6)}f" + ",%.9g" * len(record.names) + "\n"
    for first in range(0, record.values.shape[1], _ROWS_AT_ONCE):
        values = record.values[:, first : first + _ROWS_AT_ONCE]
        time_s = start_s + (first + np.arange(values.shape[1])) / record.rate_hz
        cells = np.vstack([time_s, values]).T.ravel().tolist()
        yield (row * len(time_s) % tuple(cells)).encode()


def _heading(record: Record, name: str) -> str:
    unit = "m/s" if name in record.velocities else "m/s2"
    return ("'" if _FORMULA.match(name) else "") + f"{name} [{unit}]"
