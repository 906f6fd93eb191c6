"""What the user said about a record, and what the readers have to say back."""

import csv
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Unpack

from yure.errors import InputError
from yure.formats.limits import MAX_RATE_HZ, MIN_RATE_HZ
from yure.formats.units import Unit, option_unit
from yure.model.reading_options import ColumnNames, ReadingOptions
from yure.parsing.textfile import fold, narrow, quoted
from yure.wording.notes import LANGUAGES, Note, note, say

SKIP = "-"  # as a column's name
_LISTED = 12


@dataclass(frozen=True)
class InstrumentResponse:
    """What a station file says of one channel, for a time."""

    seed_id: str
    start_utc_s: float
    end_utc_s: float
    unit: Unit | None  # of one count; None if the channel measures no motion
    azimuth_deg: float | None
    dip_deg: float | None


@dataclass
class Request:
    unit: Unit | None = None  # for data that names none
    in_order: tuple[str, ...] = ()  # a name for every column
    renames: dict[str, str] = field(default_factory=dict)  # by the folded name in the file
    rate_hz: float | None = None
    span_s: tuple[float, float] | None = None
    synchronised: bool = False
    lang: str = "en"
    wanted: frozenset[str] = frozenset()  # the house's channels, folded
    # Filled in while the files are read.
    responses: list[InstrumentResponse] = field(default_factory=list)
    renamed: set[str] = field(default_factory=set)
    left_out: dict[str, Note | str] = field(default_factory=dict)  # and why, if nothing is left
    remarks: list[str] = field(default_factory=list)

    def tell(self, code: str, /, **values: object) -> None:
        """Kept until the record is whole, so that a refusal stays one line."""
        self.remarks.append(say(f"files.{code}", self.lang, **values))

    def leave_out(self, name: str, refusal: Note | str = "") -> None:
        self.left_out.setdefault(name, refusal)

    def new_name(self, *names: str) -> str | None:
        """What --columns calls the channel that has these names."""
        key = next((key for key in map(fold, names) if key in self.renames), None)
        if key is None:
            return None
        self.renamed.add(key)
        return self.renames[key]


def make_request(unit: str | None = None, **options: Unpack[ReadingOptions]) -> Request:
    """From the options of a command, or the arguments of `read_record`."""
    if unknown := options.keys() - ReadingOptions.__annotations__:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    lang, rate_hz = options.get("lang", "en"), options.get("rate_hz")
    from_s, to_s = options.get("from_s"), options.get("to_s")
    if lang not in LANGUAGES:
        raise InputError(note("formats.no_language", lang=lang, names=LANGUAGES))
    if rate_hz is not None and not MIN_RATE_HZ <= (rate_hz := _number(rate_hz)) <= MAX_RATE_HZ:
        raise InputError(
            note("formats.rate_option", min_rate_hz=MIN_RATE_HZ, max_rate_hz=MAX_RATE_HZ)
        )
    span_s = (
        -math.inf if from_s is None else _number(from_s),
        (math.inf if to_s is None else _number(to_s)),
    )
    if not span_s[0] < span_s[1]:
        raise InputError(note("formats.span_option"))
    in_order, renames = _column_names(options.get("columns"))
    return Request(
        None if unit is None else option_unit(str(unit)),
        in_order,
        renames,
        rate_hz,
        None if from_s is None and to_s is None else span_s,
        bool(options.get("synchronised")),
        lang,
    )


def listed(words: Iterable[str]) -> str:
    """Few and short enough for one line."""
    unique = list(dict.fromkeys(words))
    more = f", ... (+{len(unique) - _LISTED})" if len(unique) > _LISTED else ""
    return ", ".join(word[:60] for word in unique[:_LISTED]) + more


def _number(value: float) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _column_names(columns: ColumnNames | None) -> tuple[tuple[str, ...], dict[str, str]]:
    if columns is None:
        return (), {}
    if isinstance(columns, Mapping):
        return (), {fold(str(old)): str(new).strip() for old, new in columns.items()}
    if isinstance(columns, str):
        line = " ".join(narrow(columns[: csv.field_size_limit()]).split())
        columns = next(csv.reader([line], skipinitialspace=True))
    names = [str(name).strip() for name in columns] if isinstance(columns, Iterable) else []
    pairs = [name.rpartition("=") for name in names]
    if names and not any(mark for _, mark, _ in pairs):
        return tuple(names), {}
    if names and all(old and new for old, _, new in pairs):
        return (), {fold(old): new.strip() for old, _, new in pairs}
    raise InputError(note("formats.columns_option", names=quoted(",".join(names))))
