"""What one cell of a table's head says: a name, a unit, a time or a value."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from yure.formats.axes import split_channel
from yure.formats.cells import parse_number
from yure.formats.clock import is_clock_time
from yure.formats.units import motion_unit, time_unit_s
from yure.parsing.textfile import fold

_TIME_NAME = re.compile(
    r"t|s|secs?|seconds?(_elapsed)?|elapsed|epoch|utc|jst|(経過)?(時間|秒)|時刻|日時"
    r"|((date|elapsed|unix|relative|epoch)[_&]*)?time(_?stamp)?(_(utc|gmt|jst))?"
)
_COUNTER_NAME = re.compile(r"(sample_?|data_?)?(no|num|number|index|count|#)|samples?|番号")
_BRACKETED = re.compile(r"([^\[(【〔<{]*)[\[(【〔<{]([^\[\]()【】〔〕<>{}]*)[\])】〕>}]")


@dataclass(frozen=True)
class ColumnHeading:
    name: str
    unit: str = ""
    given: bool = False  # by the user

    @property
    def is_time(self) -> bool:
        return bool(_TIME_NAME.fullmatch(fold(self.name)))

    @property
    def is_counter(self) -> bool:
        return bool(_COUNTER_NAME.fullmatch(fold(self.name)))

    @property
    def time_unit_s(self) -> float | None:
        """A column may be called just "ms"; one called "NS" points north."""
        return time_unit_s(self.unit or ("" if fold(self.name) == "ns" else self.name))


def heading(cell: str) -> ColumnHeading:
    if match := _BRACKETED.fullmatch(cell):
        return ColumnHeading(match[1].strip(" _"), match[2].strip())
    # "L0_x gal" and "time_ms"; but L0_g may be a name, and acc_ns points north.
    match = re.fullmatch(r"(.+?)[ _]([^ _]+(?:_s2?)?)", cell[:200])
    if match and ColumnHeading(match[1]).is_time and time_unit_s(match[2]):
        return ColumnHeading(match[1], match[2])
    ends_in_axis = match and (match[1][-1] in "xyzXYZ" or split_channel(match[1])[1])
    if match and ends_in_axis and motion_unit(unit := match[2].replace("_", "/")):
        return ColumnHeading(match[1], unit)
    return ColumnHeading(cell)


def is_value(cell: str) -> bool:
    if not re.search(r"\d", cell) or cell.startswith("#"):
        return False
    try:
        parse_number(cell)
    except ValueError:
        return is_clock_time(cell)
    return True


def time_column(columns: Sequence[ColumnHeading], row: Sequence[str]) -> int | None:
    """The column that its heading, or the form of its cell in `row`, shows to be the time."""
    filled = [i for i, cell in enumerate(row[: len(columns)]) if is_value(cell)]
    by_unit = [i for i in filled if columns[i].time_unit_s]
    by_name = [i for i in filled if columns[i].is_time]
    by_form = [i for i in filled if is_clock_time(row[i])] if len(filled) > 1 else []
    given = [i for i in by_name if columns[i].given]
    # An app that logs many sensors stamps each apart.
    own = [i for i in by_unit if re.search(r"(?i)accel.*time", columns[i].name)]
    split = [i for i in by_form if fraction_column(columns, row, i) is not None]
    both = [i for i in by_name if columns[i].unit and i in by_unit]
    return next(iter(given + own + split + both + by_name + by_unit + by_form), None)


def fraction_column(columns: Sequence[ColumnHeading], row: Sequence[str], time: int) -> int | None:
    """Some loggers give a clock time in whole seconds, and its ms or µs in another column."""
    if not re.search(r":\d\d?:\d\d?$", row[time]):
        return None
    for index, (column, cell) in enumerate(zip(columns, row, strict=False)):
        # A column of the time since the start has the same unit, but a name such as "elapsed".
        running = re.search(r"(?i)elapsed|relative|経過", column.name)
        if (column.time_unit_s or 1) < 1 and not running and re.fullmatch(r"\d{1,9}", cell):
            return index
    return None
