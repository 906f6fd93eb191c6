"""Fills a template in the reader's language."""

import re
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from yure.display.environment import environment
from yure.wording.notes import LANGUAGES, say
from yure_hub.spreadsheets.fields import dialled
from yure_hub.status import Status
from yure_hub.streets import Streets
from yure_hub.web.context import SESSION_COOKIE, form_token

TEMPLATES = Path(__file__).with_name("templates")
_LANGUAGE_COOKIE = "yure_lang"


def language(request: Request) -> str:
    """As asked for, or as last chosen, or as the browser prefers."""
    preferred = request.headers.get("accept-language", "").lower().split(",")
    wishes = [request.query_params.get("lang"), request.cookies.get(_LANGUAGE_COOKIE)]
    wishes += [wish.strip()[:2] for wish in preferred]
    return next((wish for wish in wishes if wish in LANGUAGES), None) or "en"


def content_policy(streets: Streets | None = None) -> str:
    """Only a street map runs a script, and only its tiles may come from elsewhere."""
    policy = "default-src 'none'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    policy += "; style-src 'self'; img-src 'self' data:"
    if streets:
        policy += f" {streets.origin or 'blob:'}; script-src 'self'; connect-src 'self'"
    return policy


def page(request: Request, template: str, status: int = 200, /, **values: Any) -> Response:
    def link(path: str = "", /, **changes: object) -> str:
        """This page's address, or another's, with some of the query changed."""
        query = {**request.query_params, "after": None, "lang": None, **changes}
        return f"{path}?{urlencode({k: v for k, v in query.items() if v})}"

    lang = language(request)
    common = {
        "link": link,
        "query": request.query_params,
        "is_form_answer": request.method == "POST",
        "user": getattr(request.state, "user", None),
        "csrf": form_token(request.cookies.get(SESSION_COOKIE, "")),
        "Status": Status,
        "dialled": dialled,
        "route_to": partial(_route_to, request),
        "labels": {status: say(f"hub.status_{status.name}", lang) for status in Status},
    }
    html = environment(TEMPLATES, lang).get_template(template).render(common | values)
    response = HTMLResponse(html, status)
    if "lang" in request.query_params:
        set_cookie(request, response, _LANGUAGE_COOKIE, lang, 365 * 86400)
    return response


def _route_to(request: Request, address: str, *position: float | None) -> str:
    """A link that opens the phone's own map. Apple's phones know no geo: links."""
    place = address if None in position else ",".join(f"{each:.6f}" for each in position)
    if re.search("iPhone|iPad|Macintosh", request.headers.get("user-agent", "")):
        return f"https://maps.apple.com/?daddr={quote(place, ',')}"
    return f"geo:{'0,0' if None in position else place}?q={quote(place, ',')}"


def set_cookie(request: Request, response: Response, name: str, value: str, life_s: int) -> None:
    secure = request.url.scheme == "https"
    response.set_cookie(name, value, life_s, secure=secure, httponly=True, samesite="lax")
