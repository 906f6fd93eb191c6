"""PEER's AT2: four header lines, then one component in g."""

import re

from yure_tools.formats.fields import NUMBER, check_count, free_numbers, header_value, positive
from yure_tools.formats.trace import ChannelTrace, NoMotionError, Request, SourceFile, axis_named
from yure_tools.formats.units import motion_unit

_HEADER_LINES = 4
# Components that are named by the structure or the fault, or by a channel's last letter.
_OTHER_AXES = {"x": "L|LN|LONG|FN|..[N1]", "y": "T|TR|TRAN|FP|..[E2]", "z": "V|VER|VRT|VERT|..Z"}


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    lines = source.text().split("\n")
    header = "\n".join(lines[:_HEADER_LINES])
    unit = motion_unit(header_value(source, header, r"UNITS OF ([\w/^]+)", "unit")[1])
    if unit is None or unit.velocity:
        raise NoMotionError(f"{source.name}: holds no acceleration; give the AT2 file")
    # The older files put the numbers first: "3930 0.0100 NPTS, DT".
    size = header_value(
        source, header, rf"^(?:NPTS *=)? *(\d{{1,9}})[ ,]+(?:DT *=)? *{NUMBER}", "DT"
    )
    values = free_numbers(source, lines[_HEADER_LINES:], _HEADER_LINES + 1)
    check_count(source, len(values), int(size[1]))
    *_, station, component = (part.strip() for part in f",{lines[1][:200]}".split(","))
    component = component.partition(" ")[0].upper()
    sign = -1 if component in ("DWN", "DOWN") else 1
    return [
        ChannelTrace(
            values[: int(size[1])] * (sign * unit.to_si),
            1 / positive(source, size[2], "DT"),
            re.sub(r"\W+", "-", station).strip("-") or source.stem,
            "z" if sign < 0 else _axis(component),
            code=source.stem,
            azimuth_deg=_azimuth_deg(component),
            ground=True,
        )
    ]


def _axis(component: str) -> str | None:
    named = (axis for axis, words in _OTHER_AXES.items() if re.fullmatch(words, component))
    return axis_named(component) or next(named, None)


def _azimuth_deg(component: str) -> float | None:
    """From "090", "W" or a bearing such as "S48E"."""
    if re.fullmatch("[0-9]{1,3}", component):
        return float(component)
    if bearing := re.fullmatch("([NS])([0-9]{1,2})([EW])", component):
        turn_deg = float(bearing[2]) * (1 if bearing[1] + bearing[3] in ("NE", "SW") else -1)
        return (0 if bearing[1] == "N" else 180) + turn_deg
    return {"S": 180.0, "W": 270.0}.get(component)
