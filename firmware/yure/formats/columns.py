"""Decides what each column of a table is: the time, a sensor's name, a channel, or none."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import PurePath

from yure.formats.axes import axis_named, split_channel, split_channels
from yure.formats.header import Header
from yure.formats.headings import (
    ColumnHeading,
    fraction_column,
    heading,
    is_value,
    time_column,
)
from yure.formats.preamble import Preamble
from yure.formats.request import SKIP, Request
from yure.formats.trace import NoRecordError, SourceFile
from yure.formats.units import KNOWN, Unit, motion_unit, scaled_unit
from yure.model.record_csv import unescaped
from yure.parsing.textfile import fold, quoted
from yure.wording.notes import note

_SENSOR = re.compile(
    r"(sensor|device|station|node|channel|floor|level)_?(id|name|no)?|(センサー?|測点|階)(名|番号|id)?"
)
_OTHER_QUANTITY = re.compile(
    r"gyr|magn|(^|_)mag|angle|angular|euler|quat|rotat|orient|compass|gravity|角|磁|^[bgmqw]$"
)
# Names that say what was measured, and not by which sensor.
_ACCELERATION = re.compile(r"a|gf|(linear_?|total_?|user_?)?acc(el(eration|erometer)?)?|加速度")
_DIRECTION = re.compile(r"(.+?)[ ._-]?(NS|EW|UD|(?<=[ ._-])(?i:ns|ew|ud|[xyz]))(?:\.|$)")


@dataclass(frozen=True)
class ChannelColumn:
    code: str
    station: str  # empty if the column names none
    axis: str | None
    unit: Unit

    @property
    def unnamed(self) -> bool:
        name = fold(self.station)
        return not name or (len(name) > 2 and bool(_ACCELERATION.fullmatch(name)))


@dataclass(frozen=True)
class ColumnRoles:
    headings: list[ColumnHeading]
    time: int | None
    fraction: int | None  # of a second, to add to the time
    sensor: int | None  # says whose each row is
    channels: dict[int, ChannelColumn]


def column_roles(
    source: SourceFile, header: Header, preamble: Preamble, request: Request
) -> ColumnRoles:
    headings = _headings(source, header, request)
    row = [c if h.name else "" for c, h in zip(header.rows[0], headings, strict=False)]
    time = time_column(headings, row)
    fraction = None if time is None else fraction_column(headings, row, time)
    sensor = _sensor_column(headings, header.rows, time)
    others = {i: h for i, h in enumerate(headings) if h.name and i not in (time, fraction, sensor)}
    places = _places(source, header, preamble, others)
    chosen = _motion_columns(others, places, request, header.bare)
    # In an archive, a table of something else may stand beside the record.
    vouched = (places[i][1] or _own_unit(others[i]) or others[i].given for i in chosen)
    if not chosen or (source.packed and not request.wanted and not any(vouched)):
        raise NoRecordError(note("formats.no_motion", file=source.name))
    channels: dict[int, ChannelColumn] = {}
    for index, column in others.items():
        if index in chosen:
            if fold(column.name) in (fold(channel.code) for channel in channels.values()):
                raise source.error(note("formats.column_twice", column=quoted(column.name)))
            unit = _unit(source, header, column, request.unit or preamble.unit)
            channels[index] = ChannelColumn(column.name, *places[index], unit)
        elif not _is_bookkeeping(column):
            request.leave_out(column.name)
    return ColumnRoles(headings, time, fraction, sensor, channels)


def _headings(source: SourceFile, header: Header, request: Request) -> list[ColumnHeading]:
    """The file's, as far as the user does not say otherwise."""
    own = [replace(column, name=unescaped(column.name)) for column in header.columns]
    width = max((i + 1 for i, column in enumerate(own) if column.name), default=0)
    if request.in_order and not width <= len(request.in_order) <= len(own):
        raise NoRecordError(
            note(
                "formats.column_count",
                file=source.name,
                width=width,
                count=len(request.in_order),
                skip=SKIP,
            )
        )
    names = {fold(column.name) for column in own}
    for index, column in enumerate(own):
        number = [] if str(index + 1) in names else [str(index + 1)]
        whole = (f"{column.name} [{column.unit}]", f"{column.name} ({column.unit})")
        new = request.new_name(column.name, *whole, *(w.replace(" ", "") for w in whole), *number)
        if index < len(request.in_order):
            new = request.in_order[index]
        if new in ("", SKIP):
            own[index] = ColumnHeading("")
        elif new is not None:
            given = heading(new)
            # The file's unit stays, unless the column is no longer what it was.
            kept = "" if given.is_time != column.is_time and not column.time_unit_s else column.unit
            own[index] = ColumnHeading(given.name, given.unit or kept, given=True)
    return own


def _sensor_column(
    headings: list[ColumnHeading], rows: list[list[str]], time: int | None
) -> int | None:
    """Known by its name, or by words that change between rows of one time."""
    pairs = [(a, b) for a, b in pairwise(rows) if min(len(a), len(b)) >= len(headings)]
    together = [(a, b) for a, b in pairs if time is not None and a[time] == b[time]]
    for index, column in enumerate(headings):
        if not column.name or column.unit or index == time:
            continue
        whole = all(re.fullmatch(r"\d+", a[index]) or not is_value(a[index]) for a, _ in pairs)
        if _SENSOR.fullmatch(fold(column.name)) and whole:
            return index
        few = len({a[index] for a, _ in pairs}) < len(pairs) / 4
        if whole and few and together and all(a[index] != b[index] for a, b in together):
            return index
    return None


def _places(
    source: SourceFile, header: Header, preamble: Preamble, columns: dict[int, ColumnHeading]
) -> dict[int, tuple[str, str | None]]:
    """The station and axis of each column."""
    places = split_channels({index: column.name for index, column in columns.items()})
    loose = {
        places[i][0] for i, column in columns.items() if places[i] != split_channel(column.name)
    }
    short = {station for station in loose if fold(station) in ("a", "gf")}
    if len(short) == 1:
        places = {i: ("" if s in short else s, axis) for i, (s, axis) in places.items()}
    numbers = {column.name: index for index, column in columns.items()}
    if preamble.kik_net and set("123456") <= numbers.keys():
        stations = f"{preamble.kik_net}-borehole", preamble.kik_net
        places |= {numbers[str(n + 1)]: (stations[n // 3], "xyz"[n % 3]) for n in range(6)}
    plain = [i for i, column in columns.items() if not _is_bookkeeping(column)]
    if not header.bare or any(columns[index].given for index in plain):
        return places
    if len(plain) > 3:
        return dict.fromkeys(columns, ("", None))
    # A lone column may have its direction in the file's name.
    if len(plain) == 1 and (named := _DIRECTION.match(PurePath(source.name).name)):
        return places | {plain[0]: (named[1], axis_named(named[2]))}
    order = preamble.axes if preamble.axes and len(plain) == 3 else "xyz"
    return places | {index: ("", axis) for index, axis in zip(plain, order, strict=False)}


def _motion_columns(
    columns: dict[int, ColumnHeading],
    places: dict[int, tuple[str, str | None]],
    request: Request,
    bare: bool,
) -> set[int]:
    names = {i: {fold(c.name), fold(f"{places[i][0]}_{places[i][1]}")} for i, c in columns.items()}
    wanted = {i for i in columns if names[i] & request.wanted}
    given = {i for i, column in columns.items() if column.given and not _is_bookkeeping(column)}
    rest = {i for i, column in columns.items() if not _is_bookkeeping(column)}
    labelled = {i for i in columns if _own_unit(columns[i]) and "gravity" not in fold(places[i][0])}
    if bare:
        return rest
    if wanted:
        return wanted | given | labelled
    with_axis = {i for i in rest if places[i][1]}
    likely = {i for i in with_axis if not _OTHER_QUANTITY.search(fold(places[i][0]))}
    if labelled:  # a gyroscope's axes may stand beside these, but no axis may lose its unit
        stations = {places[i][0] for i in labelled}
        lost = {i for i in with_axis if places[i][0] in stations}
        plain = {i for i in likely if request.unit or split_channel(columns[i].name)[1]}
        return given | labelled | lost | {i for i in plain if not columns[i].unit}
    unitless = {i for i in likely if not columns[i].unit}
    return given | (unitless or likely or with_axis or (set() if given else rest))


def _is_bookkeeping(column: ColumnHeading) -> bool:
    return not _own_unit(column) and bool(column.is_time or column.is_counter or column.time_unit_s)


def _own_unit(column: ColumnHeading) -> Unit | None:
    if column.given:
        return scaled_unit(column.unit)
    # A recorder with several accelerometers heads each with its range: "X (40g)".
    return motion_unit(re.sub(r"^±?[1-9]\d* ?g$", "g", column.unit))


def _unit(source: SourceFile, header: Header, column: ColumnHeading, default: Unit | None) -> Unit:
    if unit := (_own_unit(column) if column.unit else default):
        return unit
    name = quoted(column.name)
    if column.unit:
        raise NoRecordError(
            note(
                "formats.column_unit",
                file=source.name,
                name=name,
                unit=quoted(column.unit),
                known=KNOWN,
                example=f"{column.name[:48]}={column.name[:48]} [0.5 g]",
            )
        )
    if header.bare:
        raise NoRecordError(note("formats.no_units", file=source.name))
    raise NoRecordError(note("formats.no_unit", file=source.name, name=name))
