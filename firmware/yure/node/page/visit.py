"""One request to the page, read and ready for a view."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from starlette.responses import HTMLResponse, RedirectResponse, Response

from yure.display.plain import direction, floor_name
from yure.wording.notes import say

if TYPE_CHECKING:
    from jinja2 import Environment

_STANDALONE_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
)


@dataclass(frozen=True)
class Visit:
    path: str
    lang: str
    fields: Mapping[str, str]  # of the form, and of the path
    host: str = ""  # the node's IP address, as this visitor reached it
    csrf: str = ""
    session: str = ""
    role: str = "household"  # or "inspector", by the code that was given
    may_inspect: bool = False  # also the household, on a node that has only one code

    def render(self, template: str, status: int = 200, /, **values: object) -> Response:
        page = _environment(self.lang).get_template(template)
        return HTMLResponse(page.render(visit=self, **values), status)

    def refuse(self, status: int, code: str, /, **values: object) -> Response:
        return self.render("refusal.html", status, message=self.say(code, **values))

    def say(self, code: str, /, **values: object) -> str:
        return say(f"page.{code}", self.lang, **values)


def redirect(path: str) -> Response:
    return RedirectResponse(path, 303)


def standalone(response: Response) -> Response:
    """For a document that carries its own styles, and no script."""
    response.headers["Content-Security-Policy"] = _STANDALONE_POLICY
    return response


def as_file(response: Response, name: str) -> Response:
    response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return response


@cache
def _environment(lang: str) -> "Environment":
    # Jinja takes megabytes, which a node that nobody looks at can keep.
    from yure.display.environment import environment

    env = environment(Path(__file__).with_name("templates"), lang)
    env.globals.update(floor_name=partial(floor_name, lang=lang))
    env.globals.update(direction=partial(direction, lang=lang))
    return env
