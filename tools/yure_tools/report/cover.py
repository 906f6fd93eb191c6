"""The flags that fill in a client's report."""

import datetime
import functools
import re
from collections.abc import Callable
from typing import Any

import click

from yure.display.survey import Cover
from yure.parsing.textfile import narrow
from yure.wording.notes import default_language, say
from yure_tools import options


def _date(context: click.Context, _: click.Parameter, text: str | None) -> datetime.date | None:
    if text is None:
        return None
    found = re.fullmatch(r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?", narrow(text).strip())
    try:
        if found:
            return datetime.date(*map(int, found.groups()))
    except ValueError:
        pass
    raise click.BadParameter(say("commands.bad_day", default_language(), text=text))


_OPTIONS = (
    options.report_option,
    click.option("--address", metavar="TEXT", help="The house's address, for the report."),
    click.option("--surveyor", metavar="TEXT", help="Who made the survey, for the report."),
    click.option("--date", metavar="Y-M-D", callback=_date, help="The day of it, for the report."),
)


def report_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Passes on `report_path`, and the other flags as one argument, `cover`."""

    @functools.wraps(command)
    def with_cover(**arguments: Any) -> Any:
        given = {name: value for name in Cover.__struct_fields__ if (value := arguments.pop(name))}
        if given and not arguments["report_path"]:
            raise click.UsageError(
                say("commands.needs_report", default_language(), option=next(iter(given)))
            )
        return command(**arguments, cover=Cover(**given))

    for option in reversed(_OPTIONS):
        with_cover = option(with_cover)
    return with_cover
