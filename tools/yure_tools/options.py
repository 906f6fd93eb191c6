"""Arguments and options that several commands share."""

import json
import math
from itertools import permutations
from pathlib import Path
from typing import Any

import click

from yure.errors import InputError
from yure.model.values import as_json
from yure.wording.notes import LANGUAGES, default_language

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
    help="Language of reports and verdicts; by default the locale's.",
)
report_option = click.option(
    "--report", "report_path", metavar="F.html", type=OUTPUT, help="Write a one-page HTML report."
)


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
            raise InputError(
                f"{path}: this would overwrite the original; give {param.opts[0]} another name"
            )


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
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number
