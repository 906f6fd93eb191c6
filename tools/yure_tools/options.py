"""Arguments and options that several commands share."""

import functools
import json
import math
from collections.abc import Callable
from itertools import permutations
from pathlib import Path
from typing import Any

import click

from yure.errors import InputError
from yure.model.reading_options import ReadingOptions
from yure.model.values import as_json
from yure.wording.notes import LANGUAGES, default_language, note, say

PATH = click.Path(path_type=Path)
OUTPUT = click.Path(path_type=Path)  # a file that the command writes; see WritingCommand

house_argument = click.argument("house_path", metavar="HOUSE", type=PATH)
records_argument = click.argument(
    "record_paths", metavar="RECORD...", nargs=-1, required=True, type=PATH
)
unit_option = click.option(
    "--unit", metavar="UNIT", help="Unit of columns that name none: m/s2, gal, cm/s2, g or m/s."
)
json_option = click.option(
    "--json", "want_json", is_flag=True, help="Print the result as JSON on standard output."
)
lang_option = click.option(
    "--lang",
    type=click.Choice(LANGUAGES, case_sensitive=False),
    default=default_language,
    help="Language of help, messages and reports; by default the system's.",
)
report_option = click.option(
    "--report", "report_path", metavar="F.html", type=OUTPUT, help="Write an HTML report."
)
motion_option = click.option(
    "--motion",
    "motion_paths",
    metavar="FILE",
    multiple=True,
    type=PATH,
    help="A ground motion in any format; once per file. A single component acts along x and y.",
)


class Reading(ReadingOptions):
    """What `record_options` gives a command: the keyword arguments of `read_record` and its kin."""

    unit: str | None


_RECORD_OPTIONS = (
    unit_option,
    click.option(
        "--columns",
        metavar="NAMES",
        help="What the columns are: all in order (time,z,x,y), or some (CH1=L0_x,CH2=L0_y).",
    ),
    click.option(
        "--rate", "rate_hz", metavar="HZ", type=float, help="Rows a second; replaces a time column."
    ),
    click.option(
        "--from", "from_s", metavar="S", type=float, help="Leave out the record before this second."
    ),
    click.option(
        "--to", "to_s", metavar="S", type=float, help="Leave out the record from this second on."
    ),
    click.option(
        "--synchronised", is_flag=True, help="The files were recorded in step, on one clock."
    ),
)


def record_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The flags of every command that reads a record, passed on as one argument, `reading`."""

    @functools.wraps(command)
    def with_reading(**arguments: Any) -> Any:
        reading = {name: arguments.pop(name) for name in Reading.__annotations__ if name != "lang"}
        lang = arguments.get("lang") or default_language()
        return command(**arguments, reading=reading | {"lang": lang})

    for option in reversed(_RECORD_OPTIONS):
        with_reading = option(with_reading)
    return with_reading


class WritingCommand(click.Command):
    """Refuses an OUTPUT that is one of the command's inputs, or another of its outputs."""

    def invoke(self, ctx: click.Context) -> Any:
        _refuse_overwriting(ctx)
        return super().invoke(ctx)


def _refuse_overwriting(ctx: click.Context) -> None:
    paths: list[tuple[click.Parameter, Path]] = []
    for param in ctx.command.params:
        given = ctx.params.get(param.name or "")
        values = given if isinstance(given, tuple) else (given,)
        paths += [(param, value) for value in values if isinstance(value, Path)]
    for (param, path), (_, other) in permutations(paths, 2):
        if param.type is OUTPUT and _same_file(path, other):
            raise InputError(note("commands.overwrites", path=path, option=param.opts[0]))


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.is_file() and first.samefile(second)
    return first.absolute() == second.absolute()


def print_json(value: object, lang: str = "en") -> None:
    click.echo(json.dumps(as_json(value, lang), indent=1))


class Number(click.FloatRange):
    """click's range lets NaN through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(say("commands.not_a_number", default_language(), value=value), param, ctx)
        return number
