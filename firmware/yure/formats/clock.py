"""Clock times in a table's time column."""

import re
from datetime import date

import numpy as np

from yure.arrays import Floats
from yure.formats.trace import Clock
from yure.parsing.textfile import quoted
from yure.wording.notes import note

ZONES_H = {"utc": 0, "gmt": 0, "z": 0, "jst": 9}

_STAMP = re.compile(
    r"(?:(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?[T_ -]*"
    r"|(?P<other_date>\d\d?[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d{2,4}),? +)?"
    r"(?:(?P<hour>\d\d?)[:時])?(?P<minute>\d\d?)[:分](?P<second>\d\d?(?:[.,]\d{1,12})?)秒?"
    r"(?::(?P<ms>\d{1,3}))? ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|jst|[-+]\d\d:?(?:\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_DAY_S = 86400
_EPOCH_DAY = date(1970, 1, 1).toordinal()


def is_clock_time(cell: str) -> bool:
    return bool(_STAMP.fullmatch(cell))


class ClockColumn:
    """Turns cells of the form of the first one into seconds.

    A date counts only if its year comes first: 01/02/2024 has two meanings, and the time of day
    is enough to space the samples.
    """

    def __init__(self, first_cell: str, header: str) -> None:
        first = _STAMP.fullmatch(first_cell)
        assert first
        zone = re.search(r"(?i)\b(utc|gmt|jst)\b", header)
        self._zone = zone[1] if zone else None
        self._form = _form(first)
        self._period_s = _DAY_S if first["hour"] else 3600  # Excel shows mm:ss.0
        self.clock: Clock = "time of day"
        if first["year"]:
            self.clock = "UTC" if first["zone"] or zone else "local time"

    def seconds(self, cell: str) -> float:
        stamp = _STAMP.fullmatch(cell.strip())
        if not stamp or _form(stamp) != self._form:
            raise ValueError(note("formats.other_time", cell=quoted(cell)))
        if stamp["year"] and not stamp["hour"]:
            raise ValueError(note("formats.no_seconds", cell=quoted(cell)))
        hour = int(stamp["hour"] or 0)
        if stamp["half"]:
            hour = hour % 12 + (12 if stamp["half"].lower() == "pm" else 0)
        whole_s = 3600 * hour + 60 * int(stamp["minute"]) - _offset_s(stamp["zone"] or self._zone)
        if stamp["year"]:
            day = date(int(stamp["year"]), int(stamp["month"]), int(stamp["day"]))
            whole_s += _DAY_S * (day.toordinal() - _EPOCH_DAY)
        return whole_s + float(stamp["second"].replace(",", ".")) + int(stamp["ms"] or 0) / 1000

    def unwrapped(self, time_s: Floats) -> Floats:
        """Carries a time of day over midnight."""
        return np.unwrap(time_s, period=self._period_s) if self.clock == "time of day" else time_s


def _form(stamp: re.Match[str]) -> tuple[bool, ...]:
    return bool(stamp["year"]), bool(stamp["hour"]), bool(stamp["zone"])


def _offset_s(zone: str | None) -> int:
    if zone is None or zone.lower() in ZONES_H:
        return 3600 * ZONES_H[(zone or "z").lower()]
    digits = zone[1:].replace(":", "").ljust(4, "0")
    return (-1 if zone[0] == "-" else 1) * (3600 * int(digits[:2]) + 60 * int(digits[2:]))
