"""What every route needs: the worker's parts, the request's body, and who is asking."""

import asyncio
import hmac
from collections.abc import AsyncGenerator, Awaitable, Callable
from dataclasses import dataclass
from typing import Annotated, TypeAlias
from urllib.parse import parse_qsl

from fastapi import Depends, Path, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect

from yure.wording.notes import Note, note
from yure_hub.refusal import Refusal
from yure_hub.store import heartbeats, intake, scope, staff
from yure_hub.store.database import Database
from yure_hub.store.photos import MOST_OF_A_VISIT
from yure_hub.web.backlog import IntakeBacklog
from yure_hub.web.batcher import Batcher
from yure_hub.web.metrics import Metrics

SESSION_COOKIE = "yure_session"
LARGEST_ID = 2**53
_FORM_BYTES = 32 * 1024
_VISIT_BYTES = 64 * 2**20  # with its photos
_SLOWEST_BYTES_S = 4096

_Roles: TypeAlias = tuple[staff.Role, ...]
Id = Annotated[int, Path(ge=1, le=LARGEST_ID)]


@dataclass(frozen=True)
class WorkerContext:
    db: Database
    clock: Callable[[], float]
    summaries: Batcher[intake.Outcome]
    heartbeats: Batcher[heartbeats.Outcome]
    metrics: Metrics
    backlog: IntakeBacklog
    hashing: asyncio.Semaphore  # passwords take a core and 32 MiB each


def worker_of(request: Request) -> WorkerContext:
    worker: WorkerContext = request.app.state.worker
    return worker


async def read_body(request: Request, limit: int, what: Note | str) -> bytes:
    """Stops reading at the limit, and reads nothing of a body that says it is too long."""
    declared = request.headers.get("content-length", "")
    size = int(declared) if declared.isdecimal() else 0
    body = bytearray()
    try:
        if size <= limit:
            async with asyncio.timeout(30 + size / _SLOWEST_BYTES_S):
                async for piece in request.stream():
                    body += piece
                    if len(body) > limit:
                        break
    except (TimeoutError, ClientDisconnect):
        raise Refusal(408, note("hub_refusals.cut_off", what=what)) from None
    if max(size, len(body)) > limit:
        raise Refusal(413, note("hub_refusals.too_long", what=what, limit=limit))
    return bytes(body)


def form_token(secret: str) -> str:
    """Another site can make a browser send its cookie, but cannot read it to work this out."""
    return hmac.new(secret.encode(errors="replace"), b"form", "sha256").hexdigest()


class Form(dict[str, str]):
    def __init__(self, pairs: list[tuple[str, str]], files: list[tuple[str, bytes]]) -> None:
        super().__init__(pairs)
        self._pairs = pairs
        self.files = files  # each with its name

    def every(self, name: str) -> list[str]:
        return [value for key, value in self._pairs if key == name]


async def read_form(request: Request, cookie: str, limit: int = _FORM_BYTES) -> Form:
    body = await read_body(request, limit, note("hub_refusals.form"))
    if request.headers.get("content-type", "").startswith("multipart/form-data"):
        form = await _with_files(request, body)
    else:
        form = Form(parse_qsl(body[:_FORM_BYTES].decode(errors="replace")), [])
    secret = request.cookies.get(cookie)
    own_site = request.headers.get("sec-fetch-site", "same-origin") in ("same-origin", "none")
    given = form.get("csrf", "").encode(errors="replace")
    if not (secret and own_site and hmac.compare_digest(given, form_token(secret).encode())):
        raise Refusal(403, note("hub_refusals.foreign_form"))
    return form


async def _with_files(request: Request, body: bytes) -> Form:
    async def stream() -> AsyncGenerator[bytes]:
        yield body

    limits = {"max_files": MOST_OF_A_VISIT, "max_fields": 50, "max_part_size": len(body)}
    try:
        parts = await MultiPartParser(request.headers, stream(), **limits).parse()
    except (MultiPartException, ValueError) as error:
        raise Refusal(400, note("office.unreadable_form", cause=str(error))) from None
    pairs, files = [], []
    for name, value in parts.multi_items():
        if isinstance(value, str):
            pairs.append((name, value))
        elif value.filename:  # a field left empty has none
            files.append((value.filename, await value.read()))
    await parts.close()
    return Form(pairs, files)


def _viewer(
    request: Request,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
) -> staff.User:
    """Every route for staff comes through here, so none can reach another's house by its path."""
    worker = worker_of(request)
    secret = bearer.credentials if bearer else request.cookies.get(SESSION_COOKIE)
    user = staff.user_of(worker.db, secret, worker.clock()) if secret else None
    if user is None:
        raise Refusal(401, "log in, or send an API key from 'yure hub key' as a bearer token")
    request.state.user = user
    scope.check(worker.db, user.organisation_id, request.path_params)
    return user


Viewer = Annotated[staff.User, Depends(_viewer)]
LOGGED_IN = Depends(_viewer)


def _user_of(roles: _Roles, by_key: bool = False) -> Callable[..., staff.User]:
    def allowed(request: Request, user: Viewer) -> staff.User:
        if user.role not in roles:
            raise Refusal(403, note(f"office.needs_{roles[-1]}"))
        # Another site can make a browser send its cookie, but no header.
        if by_key and not request.headers.get("authorization", "").lower().startswith("bearer "):
            raise Refusal(403, "a change through the API needs an API key, not a session's cookie")
        return user

    return allowed


def form_of(roles: _Roles, limit: int = _FORM_BYTES) -> Callable[..., Awaitable[Form]]:
    async def form(request: Request, _: Annotated[staff.User, Depends(_user_of(roles))]) -> Form:
        return await read_form(request, SESSION_COOKIE, limit)

    return form


def _unscoped(user: Viewer) -> None:
    if user.organisation_id is not None:
        raise Refusal(403, note("office.whole_hub"))


_ADMIN: _Roles = ("admin",)
_VISITING: _Roles = ("admin", "inspector")

WHOLE_HUB = Depends(_unscoped)
ADMIN_ONLY = Depends(_user_of(_ADMIN))
Admin = Annotated[staff.User, ADMIN_ONLY]
AdminForm = Annotated[Form, Depends(form_of(_ADMIN))]
AdminKey = Annotated[staff.User, Depends(_user_of(_ADMIN, by_key=True))]
Inspector = Annotated[staff.User, Depends(_user_of(_VISITING))]
InspectorKey = Annotated[staff.User, Depends(_user_of(_VISITING, by_key=True))]
VisitForm = Annotated[Form, Depends(form_of(_VISITING, _VISIT_BYTES))]
