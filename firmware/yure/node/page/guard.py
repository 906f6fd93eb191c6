"""Stands before every view: the two codes, sessions, forged forms, floods and headers."""

import hmac
import logging
import math
import re
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import TypeAlias
from urllib.parse import parse_qsl, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

from yure.errors import YureError
from yure.node.page.throttle import Throttle
from yure.node.page.visit import Visit, redirect
from yure.provision.access import Access
from yure.wording.notes import LANGUAGES, cause_of

View: TypeAlias = Callable[[Visit], Response]
Endpoint: TypeAlias = Callable[[Request], Awaitable[Response]]
_Door: TypeAlias = Callable[[Request, Visit], Awaitable[Response]]

_log = logging.getLogger(__name__)

_MOST_BODY_BYTES = 64 * 1024
# As long as browsers allow: after an earthquake nobody should have to look for the label.
_COOKIE_S = 400 * 86400
_INSPECTOR_COOKIE_S = 12 * 3600  # the inspector may have used the household's phone
_LANGUAGE_COOKIE = "yure-lang"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; "
        "img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, access: Access, save: Callable[[Access], None]) -> None:
        self.access = access
        self._save = save
        self._requests = Throttle(burst=200, every_s=0.05)
        self._wrong_codes = Throttle(burst=5, every_s=30.0)

    @property
    def _cookie(self) -> str:
        # Browsers share cookies between the ports of a host, so each node names its own.
        return f"yure-{self.access.sign('cookie')[:8]}"

    def keep(self, access: Access) -> None:
        """Raises OSError."""
        self._save(access)
        self.access = access

    def public(self, view: View) -> Endpoint:
        return self._endpoint(lambda _, visit: run_in_threadpool(view, visit))

    def private(self, view: View) -> Endpoint:
        """For a browser that has given the code. A POST must also carry the session's token."""

        async def door(request: Request, visit: Visit) -> Response:
            session, _, signature = request.cookies.get(self._cookie, "").partition(".")
            if not _same(signature, self.access.sign("session", session)):
                return await run_in_threadpool(_ask_for_code, visit, 401)
            given = request.cookies.get(f"{self._cookie}-inspector", "")
            inspector = self.access.has_inspector and _same(given, self._inspector_mark(session))
            visit = replace(
                visit,
                csrf=self.access.sign("csrf", session),
                session=session,
                role="inspector" if inspector else "household",
                may_inspect=inspector or not self.access.has_inspector,
            )
            if request.method == "POST" and not _same(visit.fields.get("csrf", ""), visit.csrf):
                return visit.refuse(403, "stale_form")
            try:
                response = await run_in_threadpool(view, visit)
                # Each look at the home page renews the cookie, so that it never runs out.
                return self._with_session(session, response) if visit.path == "/" else response
            except OSError as error:
                _log.error("%s: %s", visit.path, error)
                return visit.refuse(503, "cannot_save", cause=cause_of(error))
            except YureError as error:
                return visit.refuse(503, "failed", cause=cause_of(error))

        return self._endpoint(door)

    def for_inspector(self, view: View, or_while: Callable[[], bool] = lambda: False) -> View:
        """For a private view that changes what the node knows."""
        return lambda visit: (
            view(visit) if visit.may_inspect or or_while() else self.ask_for_inspector(visit)
        )

    def ask_for_inspector(self, visit: Visit) -> Response:
        return _ask_for_code(visit, 403, then=visit.path if "csrf" not in visit.fields else "/")

    def as_inspector(self, session: str, response: Response) -> Response:
        name, mark = f"{self._cookie}-inspector", self._inspector_mark(session)
        response.set_cookie(name, mark, _INSPECTOR_COOKIE_S, httponly=True, samesite="lax")
        return response

    def sign_out(self, visit: Visit) -> Response:
        """Of the inspector. The household's session goes on."""
        response = redirect("/")
        response.delete_cookie(f"{self._cookie}-inspector")
        return response

    def tool(self, view: View) -> Endpoint:
        """For a command on the node itself, which proves that it can read the state folder."""

        async def door(request: Request, visit: Visit) -> Response:
            if not _same(request.headers.get("authorization", ""), self.access.bearer()):
                return JSONResponse({"error": "another node answers on this port"}, 401)
            try:
                return await run_in_threadpool(view, visit)
            except (YureError, OSError) as error:
                return JSONResponse({"error": str(error)}, 409)

        return self._endpoint(door)

    def sign_in(self) -> Endpoint:
        async def door(request: Request, visit: Visit) -> Response:
            code, then = visit.fields.get("code", ""), visit.fields.get("then", "")
            then = then if re.fullmatch(r"/|/page/[\w/-]+", then, re.ASCII) else ""
            if wait_s := math.ceil(self._wrong_codes.wait_s(_address(request))):
                message = visit.say("too_many_codes", seconds=wait_s)
                response = _ask_for_code(visit, 429, message, then)
                response.headers["Retry-After"] = str(wait_s)
                return response
            inspector = self.access.accepts_inspector(code)
            if not (inspector or (self.access.accepts(code) and not then)):
                self._wrong_codes.spend(_address(request))
                return _ask_for_code(
                    visit, 401, visit.say("wrong_inspector_code" if then else "wrong_code"), then
                )
            session = secrets.token_hex(16)
            response = self._with_session(session, redirect(then or "/"))
            return self.as_inspector(session, response) if inspector else response

        return self._endpoint(door)

    def _with_session(self, session: str, response: Response) -> Response:
        value = f"{session}.{self.access.sign('session', session)}"
        response.set_cookie(self._cookie, value, _COOKIE_S, httponly=True, samesite="lax")
        return response

    def _inspector_mark(self, session: str) -> str:
        return self.access.sign("inspector", f"{session}.{self.access.inspector.hex()}")

    def _endpoint(self, door: _Door) -> Endpoint:
        async def endpoint(request: Request) -> Response:
            response = await self._admit(request, door)
            for name, value in _HEADERS.items():
                response.headers.setdefault(name, value)
            if (lang := request.query_params.get("lang")) in LANGUAGES:
                response.set_cookie(_LANGUAGE_COOKIE, str(lang), _COOKIE_S, samesite="lax")
            return response

        return endpoint

    async def _admit(self, request: Request, door: _Door) -> Response:
        if self._requests.wait_s(_address(request)):
            return Response("Too many requests\n", 429, {"Retry-After": "1"}, "text/plain")
        self._requests.spend(_address(request))
        host = (request.scope.get("server") or ("",))[0].removeprefix("::ffff:")
        host = f"[{host}]" if ":" in host else host
        visit = Visit(request.scope["path"], _language(request), request.path_params, host)
        if request.method == "POST":
            if not _from_this_page(request):
                return visit.refuse(403, "stale_form")
            form = await _read_form(request)
            if form is None:
                return visit.refuse(413, "too_large")
            visit = replace(visit, fields={**form, **request.path_params})
        return await door(request, visit)


def _ask_for_code(visit: Visit, status: int, message: str = "", then: str = "") -> Response:
    """With `then`, it asks for the inspector's code, and goes on to that path."""
    visit = replace(visit, path=then or "/")
    return visit.render("sign_in.html", status, message=message, inspector=bool(then))


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


def _address(request: Request) -> str:
    return request.client.host if request.client else ""


def _from_this_page(request: Request) -> bool:
    origin = request.headers.get("origin")
    try:
        return origin is None or urlsplit(origin).netloc == request.headers.get("host")
    except ValueError:
        return False


def _language(request: Request) -> str:
    wishes = (
        request.query_params.get("lang"),
        request.cookies.get(_LANGUAGE_COOKIE),
        *(wish.strip()[:2] for wish in request.headers.get("accept-language", "").split(",")),
    )
    return next((wish for wish in wishes if wish and wish in LANGUAGES), "en")


async def _read_form(request: Request) -> dict[str, str] | None:
    body = b""
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > _MOST_BODY_BYTES:
                return None
    except ClientDisconnect:
        return None
    return dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
