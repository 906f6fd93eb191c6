"""One request to the page, read and ready for a view."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from starlette.responses import HTMLResponse, RedirectResponse, Response

from yure.wording.notes import say


@dataclass(frozen=True)
class Visit:
    path: str
    lang: str
    fields: Mapping[str, str]  # of the form, and of the path
    csrf: str = ""
    session: str = ""
    role: str = "household"  # or "inspector", by the code that was given
    may_inspect: bool = False  # also the household, on a node that has only one code

    def render(self, template: str, status: int = 200, /, **values: object) -> Response:
        # Jinja takes megabytes, which a node that nobody looks at can keep.
        from yure.display.environment import environment

        env = environment(Path(__file__).with_name("templates"), self.lang)
        return HTMLResponse(env.get_template(template).render(visit=self, **values), status)

    def refuse(self, status: int, code: str, /, **values: object) -> Response:
        return self.render("refusal.html", status, message=self.say(code, **values))

    def say(self, code: str, /, **values: object) -> str:
        return say(f"page.{code}", self.lang, **values)


def redirect(path: str) -> Response:
    return RedirectResponse(path, 303)
