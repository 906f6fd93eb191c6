"""Sentences for people, kept as a code and values so that any language can be chosen later.

The wording lives in `texts/*.toml`: a table per code, a format string per language. Besides
Python's own format specs, `{drift:ratio}` writes 0.0083 as 1/120.
"""

import os
import string
import tomllib
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import msgspec

LANGUAGES = ("en", "ja")
Value: TypeAlias = str | int | float | None


class Note(msgspec.Struct, frozen=True, array_like=True):
    code: str  # "<file in texts>.<table>"
    values: dict[str, Value] = {}

    def text(self, lang: str = "en") -> str:
        try:
            return say(self.code, lang, **self.values)
        except (LookupError, ValueError, TypeError, ArithmeticError):
            # A newer node may send a code or values that this release does not know.
            return " ".join([self.code, *(f"{k}={v}" for k, v in self.values.items())])


def note(code: str, /, **values: Any) -> Note:
    """A Note; numpy scalars among the values become plain numbers."""
    return Note(code, {k: v.item() if hasattr(v, "item") else v for k, v in values.items()})


def say(code: str, lang: str, /, **values: object) -> str:
    area, _, name = code.partition(".")
    if area not in _areas():
        raise KeyError(code)
    return _Formatter().vformat(_texts(area)[name][lang], (), values)


def one_in(ratio: float) -> str:
    """A drift ratio as engineers write it, without its sign."""
    if abs(ratio) < 1e-6:
        return "0"
    return f"1/{1 / abs(ratio):.0f}" if abs(ratio) <= 0.1 else f"1/{1 / abs(ratio):.1f}"


def default_language() -> str:
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    return "ja" if locale.lower().startswith("ja") else "en"


class _Formatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return one_in(value) if format_spec == "ratio" else format(value, format_spec)


@cache
def _areas() -> dict[str, Path]:
    return {path.stem: path for path in Path(__file__).with_name("texts").glob("*.toml")}


@cache
def _texts(area: str) -> dict[str, dict[str, str]]:
    return tomllib.loads(_areas()[area].read_text(encoding="utf-8"))
