"""What every reader takes and gives."""

import re
from dataclasses import dataclass
from pathlib import PurePath
from typing import Literal, TypeAlias

from yure.arrays import Floats
from yure.errors import InputError
from yure.parsing.textfile import decode, narrow
from yure_tools.formats.units import Unit

# Start times can be compared only within one of these. The words appear in a message.
Clock: TypeAlias = Literal["UTC", "local time", "time of day", "the sensors' counter", "no clock"]

_AXES = {
    "x": ("x", "ns", "n-s", "n", "南北"),
    "y": ("y", "ew", "e-w", "e", "東西"),
    "z": ("z", "ud", "u-d", "up", "上下"),
}
_MAX_CHARACTERS = 200


class NoMotionError(InputError):
    """A file of a known format holds no acceleration, so it is passed over if others do."""


@dataclass(frozen=True)
class Request:
    unit: Unit | None = None  # for data that names none
    wanted: frozenset[str] = frozenset()  # the house's channels, folded


@dataclass(frozen=True)
class SourceFile:
    """One unpacked file."""

    name: str  # as messages give it: "a.zip/b.smc"
    data: bytes
    packed: bool = False  # one of an archive's files

    def text(self) -> str:
        return decode(self.data, self.name, exact=False)

    @property
    def stem(self) -> str:
        return PurePath(re.sub(r"(?i)\.gz$", "", self.name)).stem[:_MAX_CHARACTERS]

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {message}")


@dataclass(frozen=True, eq=False)
class ChannelTrace:
    """An evenly sampled stretch of one channel, in SI units."""

    values: Floats
    rate_hz: float
    station: str  # the channels of one instrument share it
    axis: str | None
    code: str = ""  # the format's own name for the channel, by which a house may ask for it
    start_s: float = 0.0
    clock: Clock = "no clock"
    azimuth_deg: float | None = None  # of a horizontal channel; it then decides the axis
    place: str = ""  # where the instrument stands, in the file's words
    ground: bool = False  # the format says that it stands on the ground
    velocity: bool = False
    clipped: bool = False
    cut_short: bool = False
    sync_error_s: float | None = None
    source: str = ""
    argument: int = 0  # which of the given paths it came from

    @property
    def name(self) -> str:
        if self.axis is None:
            return self.code
        return f"{self.station}_{self.axis}"

    @property
    def last_s(self) -> float:
        return self.start_s + (len(self.values) - 1) / self.rate_hz


def axis_named(word: str) -> str | None:
    """x for north-south, y for east-west and z for up, as JMA orders them."""
    word = narrow(word).strip().lower()
    return next((axis for axis, words in _AXES.items() if word in words), None)


def split_channel(name: str) -> tuple[str, str | None]:
    """ "L1_x" and "L1 X" give ("L1", "x"); "NS" gives ("", "x"); "ch2" gives ("ch2", None)."""
    name = name[:_MAX_CHARACTERS]
    if axis := axis_named(name):
        return "", axis
    match = re.fullmatch(r"(.*[^\s_.-])[\s_.-]+([^\s_.-]+)", name)
    if match and (axis := axis_named(match[2])):
        return match[1], axis
    return name, None


def is_ground(place: str) -> bool:
    return bool(re.search(r"(?i)basement|ground|foundation|free.?field", place))
