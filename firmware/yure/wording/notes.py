"""Sentences for people, kept as a code and values so that any language can be chosen later.

The wording lives in `texts/*.toml`: a table per code, a format string per language. Besides
Python's own format specs, `{drift:ratio}` writes 0.0083 as 1/120, and the specs `or`, `and`
and `list` join a sequence. A value may itself be a Note, unless the Note is stored or sent.
"""

import errno
import os
import string
import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import msgspec

from yure.errors import YureError

LANGUAGES = ("en", "ja")
Value: TypeAlias = str | int | float | None

_WINDOWS_JAPANESE = 0x11  # LANG_JAPANESE, the low ten bits of a language identifier
_chosen: ContextVar[str | None] = ContextVar("language", default=None)


class Note(msgspec.Struct, frozen=True, array_like=True):
    code: str  # "<file in texts>.<table>"
    values: dict[str, Value] = {}

    def text(self, lang: str = "en") -> str:
        try:
            return say(self.code, lang, **self.values)
        except (LookupError, ValueError, TypeError, ArithmeticError):
            # A newer node may send a code or values that this release does not know.
            return " ".join([self.code, *(f"{k}={v}" for k, v in self.values.items())])

    def __str__(self) -> str:
        return self.text()


def note(code: str, /, **values: Any) -> Note:
    """A Note; numpy scalars among the values become plain numbers."""
    return Note(code, {k: v.item() if hasattr(v, "item") else v for k, v in values.items()})


def say(code: str, lang: str, /, **values: object) -> str:
    area, _, name = code.partition(".")
    if area not in _areas():
        raise KeyError(code)
    return _Formatter(lang).vformat(texts(area)[name][lang], (), values)


def cause_of(error: BaseException) -> Note | str:
    """What went wrong: the Note that the error was raised with, or else its English."""
    if isinstance(error, OSError) and error.strerror:
        name = errno.errorcode.get(error.errno or 0, "").lower()
        return Note(f"os.{name}") if name in texts("os") else error.strerror
    given = error.given if isinstance(error, YureError) else error.args
    return given[0] if given and isinstance(given[0], Note) else str(error)


def at(place: object, cause: Note | str | BaseException) -> Note:
    """The cause, after the file or the place in it."""
    said = cause_of(cause) if isinstance(cause, BaseException) else cause
    return note("parsing.at", place=place, cause=said)


def worded(cause: Note | str, lang: str) -> str:
    return cause.text(lang) if isinstance(cause, Note) else cause


def one_in(ratio: float) -> str:
    """A drift ratio as engineers write it, without its sign."""
    if abs(ratio) < 1e-6:
        return "0"
    return f"1/{1 / abs(ratio):.0f}" if abs(ratio) <= 0.1 else f"1/{1 / abs(ratio):.1f}"


def default_language() -> str:
    """The language that the command line chose, or else the system's."""
    if chosen := _chosen.get():
        return chosen
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    if sys.platform == "win32" and not locale:
        import ctypes

        if ctypes.windll.kernel32.GetUserDefaultUILanguage() & 0x3FF == _WINDOWS_JAPANESE:
            return "ja"
    return "ja" if locale.lower().startswith("ja") else "en"


@contextmanager
def speaking(lang: str) -> Iterator[None]:
    token = _chosen.set(lang)
    try:
        yield
    finally:
        _chosen.reset(token)


class _Formatter(string.Formatter):
    def __init__(self, lang: str) -> None:
        self._lang = lang

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec in ("and", "or", "list"):
            joint = say(f"parsing.{format_spec}", self._lang)
            return joint.join(self.format_field(item, "") for item in value)
        if isinstance(value, Note):
            return value.text(self._lang)
        return one_in(value) if format_spec == "ratio" else format(value, format_spec)


@cache
def _areas() -> dict[str, Path]:
    return {path.stem: path for path in Path(__file__).with_name("texts").glob("*.toml")}


@cache
def texts(area: str) -> dict[str, dict[str, str]]:
    return tomllib.loads(_areas()[area].read_text(encoding="utf-8"))
