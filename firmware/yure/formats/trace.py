"""What every reader takes and gives."""

import re
from dataclasses import dataclass
from pathlib import PurePath
from typing import Literal, TypeAlias

from yure.arrays import Floats
from yure.errors import InputError
from yure.parsing.textfile import decode
from yure.wording.notes import Note, at, note

# Start times can be compared only within one of these.
Clock: TypeAlias = Literal["UTC", "local time", "time of day", "the sensors' counter", "no clock"]
CLOCK_NAMES: dict[Clock, Note | str] = {
    "UTC": "UTC",
    "local time": note("formats.local_time"),
    "time of day": note("formats.time_of_day"),
    "the sensors' counter": note("formats.counter"),
    "no clock": note("formats.no_clock"),
}

_MAX_CHARACTERS = 200


class NoMotionError(InputError):
    """A file holds no motion, so it is left out if others do."""


class NoRecordError(InputError):
    """A table is no record. It is left out only if it came in an archive."""


@dataclass
class SourceFile:
    """One unpacked file."""

    name: str  # as messages give it: "a.zip/b.smc"
    data: bytes
    packed: bool = False  # one of an archive's files

    def text(self) -> str:
        """Only once: the bytes are let go, so that a large file is not held twice."""
        data, self.data = self.data, b""
        return decode(data, self.name, exact=False)

    @property
    def stem(self) -> str:
        return PurePath(re.sub(r"(?i)\.gz$", "", self.name)).stem[:_MAX_CHARACTERS]

    def error(self, message: Note, line: int | None = None) -> InputError:
        return InputError(
            at(note("parsing.line", source=self.name, line=line) if line else self.name, message)
        )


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
    start_error_s: float = 0.0  # how far time stamps with few digits leave the start open
    timebase: str = ""  # shared by channels that one recorder sampled; by default the file
    unnamed: bool = False  # the station's name is the file's, or a word such as "Acceleration"
    instrument: str = ""  # SEED's band and instrument codes
    unit: str = ""  # as the file or the user wrote it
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


def is_ground(place: str) -> bool:
    return bool(re.search(r"(?i)basement|ground|grnd|foundation|free.?field", place))
