"""Which axis a channel lies along, from its name or its azimuth."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from yure.formats.trace import ChannelTrace
from yure.parsing.textfile import fold, narrow

_AXES = {
    "x": ("x", "ns", "n-s", "n", "南北"),
    "y": ("y", "ew", "e-w", "e", "東西"),
    "z": ("z", "ud", "u-d", "up", "上下"),
}
# Too common to mean an axis alone, unless a format puts them in the place of one.
_LOOSE_AXES = {
    "x": ("north", "north-south", "n/s", "n_s", "h1", "long", "longitudinal", "ln", "l", "fn"),
    "y": ("east", "east-west", "e/w", "e_w", "h2", "tran", "trans", "transverse", "tr", "t", "fp"),
    "z": ("vertical", "up-down", "vert", "ver", "vrt", "u/d", "u_d", "v", "u", "鉛直"),
}
_AXIS_OF = {w: axis for table in (_AXES, _LOOSE_AXES) for axis, ws in table.items() for w in ws}
_WORDS = "|".join(map(re.escape, sorted(_AXIS_OF, key=len, reverse=True)))
_STRONG = "x|y|z|ns|ew|ud|n-s|e-w|u-d|南北|東西|上下"
# The station's name is what stands around the axis.
_FORMS = tuple(
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(|.*[\s_.:-])({_WORDS})()",
        rf"(.+?)({_STRONG}|(?-i:(?<=[a-z0-9])[NE]|(?<=^[BEHS][HLN])[NE]))()",
        rf"()({_STRONG})(.+)",
        rf"(.*[\s_.:-])({_STRONG})([\s_.:-].*)",
        rf"()({_WORDS})([\s_.:-].*)",
    )
)
_PADDING = re.compile(r"(?i)[\s_-]?(?:axis|成分|方向|軸)|\(\+\)")
_PARALLEL_DEG = 5.0
_MAX_CHARACTERS = 200


def axis_named(word: str) -> str | None:
    """x for north-south, y for east-west and z for up, as JMA orders them."""
    word = narrow(word).strip().lower()
    return next((axis for axis, words in _AXES.items() if word in words), None)


def split_channel(name: str) -> tuple[str, str | None]:
    """ "L1_x" and "L1 X" give ("L1", "x"); "NS" gives ("", "x"); "ch2" gives ("ch2", None)."""
    name = name[:_MAX_CHARACTERS]
    if axis := axis_named(name):
        return "", axis
    match = re.fullmatch(r"(.*[^\s_.-])[\s_.-]+([NEUneu]-[SWDswd])", name) or re.fullmatch(
        r"(.*[^\s_.-])[\s_.-]+([^\s_.-]+)", name
    )
    if match and (axis := axis_named(match[2])):
        return match[1], axis
    return name, None


def split_channels(names: Mapping[int, str]) -> dict[int, tuple[str, str | None]]:
    """The station and axis of each of a table's columns.

    A looser form, such as gFx, X1 or NS成分, counts where another column differs from it only in
    its axis.
    """
    found = {index: split_channel(name) for index, name in names.items()}
    for form in _FORMS:
        families: dict[str, dict[int, tuple[str, str]]] = defaultdict(dict)
        for index, name in names.items():
            if match := form.fullmatch(_PADDING.sub("", narrow(name[:_MAX_CHARACTERS]))):
                station = (match[1].rstrip(" _.:-") + match[3]).strip(" _.:-")
                families[fold(station)][index] = station, _AXIS_OF.get(match[2].lower(), "")
        for family in families.values():
            axes = [axis for _, axis in family.values()]
            if all(axes) and len(set(axes)) == len(axes) > 1:
                found |= {i: place for i, place in family.items() if found[i][1] is None}
    return found


def axis_order(line: str) -> list[str] | None:
    """The order in which a remark such as "Time U(+); N(+); E(+)" names the three axes."""
    words = re.findall(rf"(?i)(?<![\w-])(?:{_STRONG}|[une]|up|north|east|vertical)(?![\w-])", line)
    axes = [_AXIS_OF.get(word.lower(), "") for word in words]
    return axes if sorted(axes) == ["x", "y", "z"] else None


def direction(word: str) -> tuple[str | None, float | None, int]:
    """(axis, azimuth, sign) of a component called "090", "W", "S48E", "Tran" or "DWN"."""
    word = word.lower()
    if word in ("down", "dwn", "dn"):
        return "z", None, -1
    if re.fullmatch("[0-9]{1,3}", word):
        return None, float(word), 1
    if bearing := re.fullmatch("([ns])([0-9]{1,2})([ew])", word):
        turn_deg = float(bearing[2]) * (1 if bearing[1] + bearing[3] in ("ne", "sw") else -1)
        return None, (0 if bearing[1] == "n" else 180) + turn_deg, 1
    compass = ("n", "north"), ("e", "east"), ("s", "south"), ("w", "west")
    azimuth_deg = next((90.0 * n for n, words in enumerate(compass) if word in words), None)
    # A channel's code, such as HN1, ends in its orientation.
    by_code = seed_axis(word[2].upper()) if len(word) == 3 else None
    return _AXIS_OF.get(word, by_code), azimuth_deg, 1


def seed_axis(orientation: str) -> str | None:
    return {"N": "x", "1": "x", "X": "x", "E": "y", "2": "y", "Y": "y", "Z": "z"}.get(orientation)


def with_axes(
    traces: Sequence[ChannelTrace], frame: Iterable[ChannelTrace] = ()
) -> list[ChannelTrace]:
    """Turns azimuths into x and y, and takes the axis from channels that would share one.

    The traces of `frame`, or else all, decide where x points.
    """
    azimuths_deg = _azimuths_deg(frame) or _azimuths_deg(traces)
    turned = [_turned(trace, azimuths_deg) for trace in traces]
    codes = defaultdict(set)
    for trace in turned:
        codes[_slot(trace)].add(trace.code)
    return [replace(t, axis=None) if len(codes[_slot(t)]) > 1 else t for t in turned]


def _slot(trace: ChannelTrace) -> tuple[str, str]:
    """A recorder's channels may come in a file each; a table's name is its own affair."""
    return "" if trace.place else trace.source, fold(trace.name)


def _azimuths_deg(traces: Iterable[ChannelTrace]) -> set[float]:
    return {trace.azimuth_deg % 360 for trace in traces if trace.azimuth_deg is not None}


def _turned(trace: ChannelTrace, azimuths_deg: set[float]) -> ChannelTrace:
    """x is the line nearest to north. Where channels oppose each other, north and east win."""
    if trace.azimuth_deg is None:
        return trace
    x_deg = min(((azimuth + 45) % 90 - 45 for azimuth in azimuths_deg), key=lambda a: (abs(a), a))
    quarters, rest_deg = divmod(trace.azimuth_deg - x_deg + 45, 90)
    if abs(rest_deg - 45) > _PARALLEL_DEG:
        return replace(trace, axis=None)
    opposed = any(abs((a - trace.azimuth_deg) % 360 - 180) <= _PARALLEL_DEG for a in azimuths_deg)
    values = -trace.values if opposed and quarters % 4 >= 2 else trace.values
    return replace(trace, axis="xy"[int(quarters) % 2], values=values)
