"""PEER's AT2: four header lines, then one component in g."""

from yure.formats.axes import direction
from yure.formats.fields import (
    NUMBER,
    check_count,
    free_numbers,
    header_value,
    positive,
    station_name,
)
from yure.formats.request import Request
from yure.formats.trace import ChannelTrace, NoMotionError, SourceFile
from yure.formats.units import motion_unit
from yure.wording.notes import note

_HEADER_LINES = 4


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    lines = source.text().split("\n")
    header = "\n".join(lines[:_HEADER_LINES])
    unit = motion_unit(header_value(source, header, r"UNITS OF ([\w/^]+)", "unit")[1])
    if unit is None or unit.velocity:
        raise NoMotionError(note("formats.peer", file=source.name))
    # The older files put the numbers first: "3930 0.0100 NPTS, DT".
    form = rf"^ *(?:NPTS *=)? *(\d{{1,9}})[ ,]+(?:DT *=)? *{NUMBER}"
    size = header_value(source, "".join(lines[3:_HEADER_LINES]), form, "DT")
    values = free_numbers(source, lines[_HEADER_LINES:], _HEADER_LINES + 1)
    check_count(source, len(values), int(size[1]))
    *_, station, component = (part.strip() for part in f",{lines[1][:200]}".split(","))
    axis, azimuth_deg, sign = direction(component.partition(" ")[0])
    return [
        ChannelTrace(
            values[: int(size[1])] * (sign * unit.to_si),
            1 / positive(source, size[2], "DT"),
            station_name(station) or source.stem,
            axis,
            code=source.stem,
            azimuth_deg=azimuth_deg,
            ground=True,
            unit=unit.text,
        )
    ]
