"""Gives every command `--lang`, and its help and click's own words in that language.

The English help stands in the commands' code. The Japanese is in `texts/help.ja/*.toml`: a table
per command, with `about` and a key per option. `[shared]` holds the options that mean the same
wherever they appear.
"""

import copy
import inspect
import re
import sys
import tomllib
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from itertools import pairwise, takewhile

import click

from yure.wording.notes import LANGUAGES, default_language, say, speaking, texts

_EXAMPLE = "Example: "
_WIDEST_TERM = 30  # as click has it
# A line may break after each of these: so no word is split, and no line starts with a full stop.
_UNBROKEN = re.compile(r" *[（「]*(?:[!-~]+|[ァ-ー]+|\S)[、。）」ゃゅょっ]*")


@contextmanager
def language_of(args: Sequence[str]) -> Iterator[None]:
    """Looks ahead for --lang, since click shows help or an error as soon as it meets the cause."""
    words = [part for arg in takewhile("--".__ne__, args) for part in arg.split("=", 1)]
    asked = [value.lower() for flag, value in pairwise(words) if flag == "--lang"]
    lang = asked[-1] if asked and asked[-1] in LANGUAGES else default_language()
    with speaking(lang), _clicks_words(lang):
        yield


def translated(command: click.Command, name: str) -> click.Command:
    """A copy, so that one process can serve both languages. `name` is as in "hub token"."""
    command = copy.copy(command)
    command._help_option = None  # click keeps it, worded in the language of its first use
    command.params = [copy.copy(param) for param in command.params]
    if not any("--lang" in param.opts for param in command.params):
        command.params.append(_lang_option())
    if default_language() == "ja":
        _into_japanese(command, _japanese_help().get(name, {}))
    # Left to itself, click cuts the description off at the end of the line.
    command.short_help = command.get_short_help_str(sys.maxsize)
    if isinstance(command, click.Group):
        below = command.commands.items()
        command.commands = {word: translated(own, f"{name} {word}") for word, own in below}
    return command


def _lang_option() -> click.Option:
    return click.Option(
        ["--lang"],
        type=click.Choice(LANGUAGES, case_sensitive=False),
        expose_value=False,
        help="Language of help and messages; by default the system's.",
    )


def _into_japanese(command: click.Command, own: dict[str, str]) -> None:
    command.context_class = _JapaneseContext
    if about := own.get("about"):
        _, *examples = inspect.cleandoc(command.help or "").split(_EXAMPLE)
        shown = (say("commands.example", "ja", example=" ".join(e.split())) for e in examples)
        command.help = "\n\n".join([about.strip(), *shown])
        command.short_help = about.partition("\n\n")[0]
    known = _japanese_help()["shared"] | own
    for param in command.params:
        if isinstance(param, click.Option):
            param.help = known.get(max(param.opts, key=len), param.help)


@cache
def _japanese_help() -> dict[str, dict[str, str]]:
    tables: dict[str, dict[str, str]] = {}
    for file in files("yure.wording").joinpath("texts/help.ja").iterdir():
        for name, table in tomllib.loads(file.read_text(encoding="utf-8")).items():
            tables.setdefault(name, {}).update(table)
    return tables


@contextmanager
def _clicks_words(lang: str) -> Iterator[None]:
    """click asks gettext, which takes only compiled catalogues and the environment's language."""
    if lang == "en":
        yield
        return
    catalogue = {text["en"]: text[lang] for text in texts("click").values()}
    ours = {
        "_": lambda message: catalogue.get(message, message),
        "ngettext": lambda one, many, count: catalogue.get(many, one if count == 1 else many),
    }
    modules = [vars(module) for name, module in sys.modules.items() if name.startswith("click.")]
    theirs = [(module, name, module[name]) for module in modules for name in ours if name in module]
    for module, name, _ in theirs:
        module[name] = ours[name]
    try:
        yield
    finally:
        for module, name, function in theirs:
            module[name] = function


class _JapaneseFormatter(click.HelpFormatter):
    """click breaks lines at spaces, and takes every character to be one column wide."""

    def write_text(self, text: str) -> None:
        for line in text.split("\n"):
            self._write_wrapped("", self.current_indent, line)

    def write_dl(
        self, rows: Iterable[tuple[str, str]], col_max: int = _WIDEST_TERM, col_spacing: int = 2
    ) -> None:
        rows = list(rows)
        widest = min(max(len(term) for term, _ in rows), col_max)
        for term, text in rows:
            start = " " * self.current_indent + term
            if len(term) > widest:
                self.write(start + "\n")
                start = ""
            self._write_wrapped(start, self.current_indent + widest + col_spacing, text)

    def _write_wrapped(self, start: str, indent: int, text: str) -> None:
        line = start.ljust(indent)
        for piece in _UNBROKEN.findall(text):
            if line[indent:] and _columns(line + piece) > self.width:
                self.write(line + "\n")
                line, piece = " " * indent, piece.lstrip()
            line += piece
        self.write(line.rstrip() + "\n")


class _JapaneseContext(click.Context):
    formatter_class = _JapaneseFormatter


def _columns(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in ("W", "F") else 1 for c in text)
