"""Reads a TOML file into a typed structure, refusing what does not fit."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec

from yure.errors import InputError
from yure.textfile import read_text

Positive = Annotated[float, msgspec.Meta(gt=0, lt=1e15)]


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A table of a TOML file. A ValueError from `__post_init__` is shown to the user."""


S = TypeVar("S", bound=Settings)


def parse_settings(table: dict[str, Any], kind: type[S], source: str) -> S:
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"{source}: {error}") from None


def load_settings(path: Path, kind: type[S]) -> S:
    try:
        return parse_settings(tomllib.loads(read_text(path)), kind, str(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None
