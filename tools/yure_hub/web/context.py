"""What every route needs: the worker's parts, the request's body, and who is asking."""

import asyncio
import hmac
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import Depends, Path, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.requests import ClientDisconnect

from yure_hub.refusal import Refusal
from yure_hub.store import heartbeats, intake, staff
from yure_hub.store.database import Database
from yure_hub.web.backlog import IntakeBacklog
from yure_hub.web.batcher import Batcher
from yure_hub.web.metrics import Metrics

SESSION_COOKIE = "yure_session"
LARGEST_ID = 2**53
_FORM_BYTES = 32 * 1024
_SLOWEST_BYTES_S = 4096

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


async def read_body(request: Request, limit: int, what: str) -> bytes:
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
        raise Refusal(408, f"{what} did not arrive whole") from None
    if max(size, len(body)) > limit:
        raise Refusal(413, f"{what} is at most {limit} bytes")
    return bytes(body)


def form_token(secret: str) -> str:
    """Another site can make a browser send its cookie, but cannot read it to work this out."""
    return hmac.new(secret.encode(errors="replace"), b"form", "sha256").hexdigest()


async def read_form(request: Request, cookie: str) -> dict[str, str]:
    body = await read_body(request, _FORM_BYTES, "a form")
    form = dict(parse_qsl(body.decode(errors="replace")))
    secret = request.cookies.get(cookie)
    own_site = request.headers.get("sec-fetch-site", "same-origin") in ("same-origin", "none")
    given = form.get("csrf", "").encode(errors="replace")
    if not (secret and own_site and hmac.compare_digest(given, form_token(secret).encode())):
        raise Refusal(403, "this form did not come from the hub's own page; load the page again")
    return form


def _viewer(
    request: Request,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
) -> staff.User:
    worker = worker_of(request)
    secret = bearer.credentials if bearer else request.cookies.get(SESSION_COOKIE)
    user = staff.user_of(worker.db, secret, worker.clock()) if secret else None
    if user is None:
        raise Refusal(401, "log in, or send an API key from 'yure hub key' as a bearer token")
    request.state.user = user
    return user


Viewer = Annotated[staff.User, Depends(_viewer)]
LOGGED_IN = Depends(_viewer)


def _admin(user: Viewer) -> staff.User:
    if user.role != "admin":
        raise Refusal(403, "only an admin may do this")
    return user


async def _admin_form(
    request: Request, _: Annotated[staff.User, Depends(_admin)]
) -> dict[str, str]:
    return await read_form(request, SESSION_COOKIE)


def _admin_key(request: Request, user: Annotated[staff.User, Depends(_admin)]) -> staff.User:
    # Another site can make a browser send its cookie, but no header.
    if not request.headers.get("authorization", "").lower().startswith("bearer "):
        raise Refusal(403, "a change through the API needs an API key, not a session's cookie")
    return user


AdminForm = Annotated[dict[str, str], Depends(_admin_form)]
AdminKey = Annotated[staff.User, Depends(_admin_key)]
