"""Fills a report's template and saves it."""

from pathlib import Path

from markupsafe import Markup

from yure.display.environment import environment
from yure.errors import InputError
from yure.wording.notes import cause_of, note

_TEMPLATES = Path(__file__).with_name("templates")


def render(template: str, lang: str, /, **values: object) -> Markup:
    return Markup(environment(_TEMPLATES, lang).get_template(template).render(**values))


def write_page(path: Path, template: str, lang: str, /, **values: object) -> None:
    html = render(template, lang, **values)
    try:
        # A file name among the values may hold bytes that are not text.
        path.write_text(html, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(
            note("commands.report_unwritable", path=path, cause=cause_of(error))
        ) from None
