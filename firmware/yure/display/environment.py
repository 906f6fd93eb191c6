"""The Jinja environment behind every page."""

from functools import cache, partial
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from yure import __version__
from yure.display import figures
from yure.wording.notes import say


@cache
def environment(templates: Path, lang: str) -> Environment:
    """Templates from `templates` and the shared ones, escaped, speaking `lang`."""
    env = Environment(
        loader=FileSystemLoader([templates, Path(__file__).with_name("templates")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    env.globals.update(lang=lang, version=__version__, t=partial(_say, lang))
    env.filters.update(
        number=figures.number,
        ratio=figures.ratio,
        percent=figures.percent,
        local_time=figures.local_time,
        yes_no=partial(figures.yes_no, lang=lang),
        intensity_class=partial(figures.intensity_class, lang=lang),
        text=lambda note: note.text(lang),
    )
    return env


def _say(lang: str, code: str, /, **values: object) -> str:
    return say(code, lang, **values)
