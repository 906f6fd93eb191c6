"""Tables of time and motion, as yure, loggers, phones and spreadsheets write them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from yure.arrays import Floats, Ints
from yure.formats.axes import split_channel
from yure.formats.cells import read_cells
from yure.formats.clock import ClockColumn, is_clock_time
from yure.formats.columns import ChannelColumn, ColumnRoles, column_roles
from yure.formats.filler import blank_marks, blank_zeros, live_rows
from yure.formats.header import blaming_units_in_cells, find_header
from yure.formats.headings import ColumnHeading
from yure.formats.limits import MAX_CHANNELS
from yure.formats.preamble import read_preamble
from yure.formats.record_csv import read_remarks, with_remarks
from yure.formats.request import Request
from yure.formats.timeline import EvenColumns, even_columns
from yure.formats.trace import ChannelTrace, Clock, NoRecordError, SourceFile
from yure.parsing.textfile import quoted
from yure.wording.notes import note

_UNIX_TIME_FROM_S = 1e7  # four months: no record runs so long from zero
_UNIX_TIME_S = (9e8, 4e9)  # 1998 to 2096, which tells its unit where the heading does not


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    text = source.text()
    if (end := text.find("\n#BeginMark")) >= 0:  # Keyence lists its marks below the rows
        text = text[: end + 1]
    with blaming_units_in_cells(source, text):
        header = find_header(source, text)
        preamble = read_preamble(text[: header.layout.start])
        roles = column_roles(source, header, preamble, request)
        time = None if request.rate_hz else roles.time
        rate_hz = request.rate_hz or preamble.rate_hz or 0.0
        if time is None and not rate_hz:
            raise NoRecordError(note("formats.no_times", file=source.name))
    parsers: dict[int, Callable[[str], float]] = {}
    sensors: dict[str, int] = {}
    stamps = None
    if roles.time is not None and is_clock_time(first := header.rows[0][roles.time]):
        column = roles.headings[roles.time]
        zone = "JST" if preamble.kik_net else ""
        stamps = ClockColumn(first, f"{column.name} {column.unit} {zone}".replace("_", " "))
        parsers[roles.time] = stamps.seconds
    if roles.sensor is not None:
        parsers[roles.sensor] = lambda cell: sensors.setdefault(cell.strip(), len(sensors))
    leading = [i for i in (roles.time, roles.fraction, roles.sensor) if i is not None]
    timed = roles.time is not None
    table = read_cells(source, text, header.layout, [*leading, *roles.channels], timed, parsers)
    remarks = read_remarks(text, header.layout)
    del text
    time_s = None if time is None else _time_s(source, roles, table.columns, stamps)
    columns = table.columns[len(leading) :]
    owners = table.columns[len(leading) - 1] if len(sensors) > 1 else None
    traces = []
    for sensor, rows in _rows_by_sensor(source, sensors, owners):
        own_s = None if time_s is None else time_s[rows]
        even = _even(source, request, roles, own_s, rate_hz, columns[:, rows], table.lines[rows])
        start_s = even.start_s
        clock: Clock = "UTC" if start_s > _UNIX_TIME_FROM_S else "no clock"
        if stamps and time is not None:
            clock = stamps.clock
        elif preamble.start and clock == "no clock":
            start_s, clock = preamble.start[0] + start_s, preamble.start[1]
        for channel, values in zip(roles.channels.values(), even.columns, strict=True):
            channel = _of_sensor(channel, sensor, len(columns))
            trace = ChannelTrace(
                values,
                even.rate_hz,
                channel.station or source.stem,
                channel.axis,
                code=channel.code,
                start_s=start_s,
                clock=clock,
                ground=header.bare or channel.station in ("", preamble.kik_net),
                velocity=channel.unit.velocity,
                cut_short=table.cut_short,
                start_error_s=even.start_error_s,
                timebase=f"{source.name}/{sensor}" if sensor and even.start_error_s else "",
                unnamed=header.bare or channel.unnamed,
                unit=channel.unit.text,
            )
            traces.append(with_remarks(trace, remarks))
    return traces


def _time_s(
    source: SourceFile, roles: ColumnRoles, columns: Floats, stamps: ClockColumn | None
) -> Floats:
    assert roles.time is not None
    time: Floats = columns[0]
    if stamps is None:
        time *= _time_scale_s(source, roles.headings[roles.time], time[0])
        return time
    if roles.fraction is not None:
        fraction_s = np.nan_to_num(columns[1]) * (roles.headings[roles.fraction].time_unit_s or 0)
        # Past a second it is no fraction, but the time since the start.
        time = time + fraction_s if fraction_s.max() < 1 else time[0] + fraction_s - fraction_s[0]
    return stamps.unwrapped(time)


def _time_scale_s(source: SourceFile, column: ColumnHeading, first: float) -> float:
    if column.time_unit_s:
        return column.time_unit_s
    if column.unit and column.unit.lower() not in ("utc", "unix", "epoch"):
        raise source.error(note("formats.time_unit", unit=quoted(column.unit)))
    earliest_s, latest_s = _UNIX_TIME_S
    return next((s for s in (1e-3, 1e-6, 1e-9) if earliest_s < first * s < latest_s), 1.0)


def _rows_by_sensor(
    source: SourceFile, sensors: dict[str, int], owners: Floats | None
) -> Iterator[tuple[str, slice | Ints]]:
    if owners is None:
        yield "", slice(None)
        return
    if len(sensors) > min(MAX_CHANNELS, len(owners) / 2):
        raise source.error(note("formats.too_many_sensors", count=len(sensors)))
    for name, number in sensors.items():
        if len(rows := np.flatnonzero(owners == number)):
            yield name, rows


def _of_sensor(channel: ChannelColumn, sensor: str, count: int) -> ChannelColumn:
    """The channel in the rows of one sensor, or of one channel if the table has a single value."""
    if not sensor:
        return channel
    if count == 1 and channel.axis is None:
        return ChannelColumn(sensor, *split_channel(sensor), channel.unit)
    station = sensor if channel.unnamed else f"{sensor}_{channel.station}"
    return replace(channel, code=f"{sensor}_{channel.code}", station=station)


def _even(
    source: SourceFile,
    request: Request,
    roles: ColumnRoles,
    time_s: Floats | None,
    rate_hz: float,
    columns: Floats,
    lines: Ints,
) -> EvenColumns:
    """In SI units, without what stands for no reading."""
    if marks := sum(map(blank_marks, columns)):
        request.tell("marks", file=source.name, count=marks)
    sensors = defaultdict(list)
    for channel, values in zip(roles.channels.values(), columns, strict=True):
        values *= channel.unit.to_si
        sensors[channel.station].append(values)
    live = slice(0, None)
    if zeros := sum(map(blank_zeros, sensors.values())):
        request.tell("zeros", file=source.name, count=zeros)
        live = live_rows(columns)
    if time_s is None:
        return EvenColumns(live.start / rate_hz, rate_hz, columns[:, live])
    even = even_columns(source, time_s[live], columns[:, live], lines[live])
    if even.start_error_s:
        request.tell("shared_times", file=source.name, rate_hz=even.rate_hz)
    return even
