"""Reads a TOML file into a typed structure, refusing what does not fit.

msgspec decides what fits. The walk here comes first: it forgives spelling that has only one
meaning (letter case, full-width text, a number in quotes), and words each refusal for a person.
"""

import math
import re
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import inspect as types

from yure.errors import InputError
from yure.parsing.japanese_choices import JAPANESE_CHOICES
from yure.parsing.textfile import fold, narrow, quoted, read_text
from yure.parsing.toml import parse_toml
from yure.wording.notes import Note, at, cause_of, note

Positive = Annotated[float, msgspec.Meta(gt=0, lt=1e15)]

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_BOUNDS = ("gt", "ge", "lt", "le")


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A table of a TOML file. A ValueError from `__post_init__` is shown to the user."""


S = TypeVar("S", bound=Settings)


def parse_settings(table: dict[str, Any], kind: type[S], source: str) -> S:
    """Raises InputError with `source`, the place and the remedy."""
    info = types.type_info(kind)
    assert isinstance(info, types.StructType)
    top_keys = frozenset(field.encode_name for field in info.fields)
    settings: S = _struct(table, info, _Place(source, top_keys))
    return settings


def load_settings(path: Path, kind: type[S]) -> S:
    table = parse_toml(read_text(path), str(path))
    if not table and any(field.required for field in msgspec.structs.fields(kind)):
        raise InputError(note("parsing.empty_file", path=path))
    return parse_settings(table, kind, str(path))


@dataclass(frozen=True)
class _Place:
    source: str
    top_keys: frozenset[str]
    steps: tuple[str, ...] = ()

    def key(self, name: str) -> "_Place":
        return replace(self, steps=(*self.steps, name))

    def item(self, number: int) -> "_Place":
        return replace(self, steps=(*self.steps[:-1], f"{self.steps[-1]} {number}"))

    def error(self, message: Note | str) -> InputError:
        return InputError(at(", ".join((self.source, *self.steps)), message))


def _clean(value: Any, kind: types.Type, place: _Place) -> Any:
    match kind:
        case types.Metadata():
            return _clean(value, kind.type, place)
        case types.UnionType():
            return _one_of(value, kind, place)
        case types.StructType():
            return _struct(value, kind, place)
        case types.CollectionType() | types.TupleType():
            return _items(value, kind, place)
        case types.DictType() if isinstance(value, dict):
            return {k: _clean(v, kind.value_type, place.key(k)) for k, v in value.items()}
        case types.LiteralType():
            return _choice(value, kind.values, place)
        case types.BoolType():
            return _choice(value, (True, False), place)
        case types.IntType() | types.FloatType():
            return _bounded(_number(value, place), kind, place)
        case types.StrType():
            return _text(value, kind, place)
    return value


def _one_of(value: Any, kind: types.UnionType, place: _Place) -> Any:
    options = [option for option in kind.types if not isinstance(option, types.NoneType)]
    if value is None and kind.includes_none:
        return None
    # Between several types the value's own type decides, which is msgspec's work.
    return _clean(value, options[0], place) if len(options) == 1 else value


def _struct(value: Any, kind: types.StructType, place: _Place) -> Any:
    if isinstance(value, kind.cls):
        return value
    if not isinstance(value, dict):
        raise place.error(note("parsing.not_table"))
    fields = {fold(field.encode_name): field for field in kind.fields}
    cleaned = {}
    for key, item in value.items():
        field = fields.get(fold(key))
        if field is None:
            raise place.error(_unknown_key(key, [f.encode_name for f in kind.fields], place))
        if field.encode_name in cleaned:
            raise place.error(note("parsing.two_spellings", key=field.encode_name))
        cleaned[field.encode_name] = _clean(item, field.type, place.key(field.encode_name))
    for field in kind.fields:
        if field.required and field.encode_name not in cleaned:
            raise place.error(
                note("parsing.missing", key=field.encode_name, example=_example(field))
            )
    try:
        return msgspec.convert(cleaned, kind.cls)
    except msgspec.ValidationError as error:
        cause = cause_of(error.__cause__ or error)
        raise place.error(cause if isinstance(cause, Note) else cause.replace("`$.", "`")) from None


def _unknown_key(key: str, known: list[str], place: _Place) -> Note:
    if place.steps and fold(key) in place.top_keys:
        return note("parsing.misplaced", key=fold(key))
    nearest = get_close_matches(fold(key)[:80], known, n=1, cutoff=0.5)
    remedy = (
        note("parsing.nearest", nearest=nearest[0])
        if nearest
        else note("parsing.keys", names=", ".join(known))
    )
    return note("parsing.unknown_key", key=quoted(key), remedy=remedy)


def _example(field: types.Field) -> Note | str:
    name = field.encode_name
    match field.type:
        case types.CollectionType(item_type=types.StructType()):
            return note("parsing.tables", name=name)
        case types.StructType():
            return note("parsing.table", name=name)
        case types.LiteralType(values=values):
            return note("parsing.setting", name=name, values=_spelt(values))
    return f"{name} = ..."


def _items(value: Any, kind: types.CollectionType | types.TupleType, place: _Place) -> list[Any]:
    if isinstance(value, dict):  # [storey] for [[storey]]
        value = [value]
    if not isinstance(value, list | tuple):
        raise place.error(note("parsing.not_list"))
    least: int | None
    most: int | None
    if isinstance(kind, types.TupleType):
        least = most = len(kind.item_types)
        kinds = kind.item_types
    else:
        least, most = kind.min_length, kind.max_length
        kinds = (kind.item_type,) * len(value)
    _check_length(len(value), least, most, note("parsing.entries"), place)
    pairs = enumerate(zip(value, kinds, strict=True), 1)
    return [_clean(item, item_kind, place.item(number)) for number, (item, item_kind) in pairs]


def _check_length(count: int, least: int | None, most: int | None, of: Note, place: _Place) -> None:
    if count == 0 and least:
        raise place.error(note("parsing.empty"))
    if least is not None and count < least:
        raise place.error(note("parsing.too_few", count=count, of=of, least=least))
    if most is not None and count > most:
        raise place.error(note("parsing.too_many", count=count, of=of, most=most))


def _choice(value: Any, choices: tuple[Any, ...], place: _Place) -> Any:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    typed = narrow(str(value)).strip()
    for choice in choices:
        if fold(typed) in JAPANESE_CHOICES.get(choice, ()):
            return choice
        # Only words are folded: -2 must not pass for 2.
        if fold(typed) == fold(str(choice)) if typed[:1].isalpha() else typed == str(choice):
            return choice
    raise place.error(note("parsing.no_choice", value=quoted(str(value)), names=_spelt(choices)))


def _spelt(choices: tuple[Any, ...]) -> list[str]:
    return [f'"{c}"' if isinstance(c, str) else str(c).lower() for c in choices]


def _number(value: Any, place: _Place) -> float:
    number = _spelt_number(value, place) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, int | float):
        raise place.error(note("parsing.no_number", value=quoted(str(value))))
    if not abs(number) < 1e300:
        raise place.error(note("parsing.not_finite"))
    return number


def _spelt_number(value: str, place: _Place) -> float | None:
    text = narrow(value).strip().lower()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise place.error(note("parsing.ambiguous", text=text, whole=whole, decimal=decimal))
    match = re.fullmatch(rf"({_NUMBER})(?: */ *({_NUMBER}))?", text.replace(",", "."))
    if not match:
        return None
    divisor = float(match[2] or 1)
    return float(match[1]) / divisor if divisor else math.inf


def _bounded(number: float, kind: types.IntType | types.FloatType, place: _Place) -> float:
    if isinstance(kind, types.IntType):
        if number != int(number):
            raise place.error(note("parsing.not_whole", number=number))
        number = int(number)
    bounds = {name: getattr(kind, name) for name in _BOUNDS if getattr(kind, name) is not None}
    try:
        msgspec.convert(number, Annotated[float, msgspec.Meta(**bounds)])
    except msgspec.ValidationError:
        wanted = [note(f"parsing.{name}", bound=bound) for name, bound in bounds.items()]
        raise place.error(note("parsing.out_of_range", number=number, wanted=wanted)) from None
    return number


def _text(value: Any, kind: types.StrType, place: _Place) -> str:
    # The value is never shown, because it may be a password.
    if not isinstance(value, str):
        raise place.error(note("parsing.not_text"))
    _check_length(len(value), kind.min_length, kind.max_length, note("parsing.characters"), place)
    if kind.pattern and not re.search(kind.pattern, value):
        raise place.error(note("parsing.wrong_form", pattern=kind.pattern))
    return value
