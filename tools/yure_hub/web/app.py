"""Puts one worker together: routes, error answers, headers and background chores."""

import asyncio
import logging
import threading
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from functools import partial
from urllib.parse import urlencode

import sqlalchemy as sa
from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse
from starlette.exceptions import HTTPException
from starlette.types import Message, Receive, Scope, Send

from yure import __version__
from yure.display.environment import environment
from yure.errors import InputError
from yure.link.messages import HubReply
from yure.wording.notes import cause_of, note, worded
from yure_hub import webhook
from yure_hub.notices import digest, families
from yure_hub.refusal import Refusal
from yure_hub.store import heartbeats, intake, silence, unheard
from yure_hub.store.database import UNAVAILABLE, Database, cause
from yure_hub.web import (
    audit_trail,
    cards,
    edit_api,
    forms,
    login,
    map_routes,
    node_api,
    pages,
    register_routes,
    staff_api,
    updates,
    work_routes,
)
from yure_hub.web.backlog import IntakeBacklog
from yure_hub.web.batcher import Batcher
from yure_hub.web.context import WorkerContext, worker_of
from yure_hub.web.metrics import Metrics
from yure_hub.web.rendering import TEMPLATES, content_policy, language, page

_CHORE_PERIOD_S = 1.0
_API_PATHS = ("/v1/", "/metrics", "/healthz")
_HEADERS = (
    (b"content-security-policy", content_policy().encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
)
_ANSWERED = (InputError, RequestValidationError, HTTPException, *UNAVAILABLE)

_log = logging.getLogger(__name__)
_public = APIRouter()
ROUTERS = (
    *(node_api.router, staff_api.router, edit_api.router, register_routes.api, work_routes.api),
    *(updates.router, updates.pages, _public, login.router, pages.router, forms.router),
    *(register_routes.pages, work_routes.pages, cards.router, map_routes.router),
)


def create_app(db: Database, clock: Callable[[], float] = time.time) -> FastAPI:
    # FastAPI's own viewers of the OpenAPI document load their scripts from elsewhere.
    app = _Hub(
        title="yure hub", version=__version__, docs_url=None, redoc_url=None, lifespan=_chores
    )
    metrics, backlog = Metrics(), IntakeBacklog()
    summaries = Batcher(partial(_take, db, clock, metrics, backlog))
    beats = Batcher(lambda batch: heartbeats.take(db, batch, clock()))
    hashing = asyncio.Semaphore(2)
    app.state.worker = WorkerContext(db, clock, summaries, beats, metrics, backlog, hashing)
    for router in ROUTERS:
        app.include_router(router)
    for kind in _ANSWERED:
        app.add_exception_handler(kind, _answer_error)
    return app


@_public.get("/healthz", responses={503: {"description": "The database is unavailable"}})
def healthz(request: Request) -> dict[str, str]:
    with worker_of(request).db.read() as connection:
        connection.execute(sa.text("SELECT 1 FROM settings LIMIT 1"))
    return {"status": "ok"}


@_public.get("/hub.css", include_in_schema=False)
async def style() -> Response:
    css = environment(TEMPLATES, "en").get_template("hub.css").render()
    return Response(css, media_type="text/css")


def _take(
    db: Database,
    clock: Callable[[], float],
    metrics: Metrics,
    backlog: IntakeBacklog,
    batch: Sequence[bytes],
) -> list[intake.Outcome]:
    try:
        with metrics.batch_seconds.time():
            outcomes = intake.take(db, batch, clock())
    except UNAVAILABLE as error:
        _log.warning("%d summaries must be sent again: %s", len(batch), cause(error))
        metrics.summaries.labels("postponed").inc(len(batch))
        raise
    for name, count in Counter(o if isinstance(o, str) else "refused" for o in outcomes).items():
        metrics.summaries.labels(name).inc(count)
    backlog.note(outcomes.count("stored"), clock())
    return outcomes


async def _answer_error(request: Request, error: Exception) -> Response:
    refusal = _as_refusal(error)
    if request.scope["path"].startswith(_API_PATHS):
        headers = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "5"}}
        answer = HubReply(error=str(refusal)[:500], serial=refusal.serial)
        return node_api.reply(answer, refusal.status, headers.get(refusal.status))
    if refusal.status == 401:
        target = f"{request.scope['path']}?{request.url.query}".rstrip("?")
        query = {"next": target} if request.method == "GET" and target != "/" else {}
        query |= {name: value for name, value in request.query_params.items() if name == "lang"}
        return RedirectResponse(f"/login?{urlencode(query)}".rstrip("?"), 303)
    reason = worded(cause_of(refusal), language(request))
    return page(request, "error.html", refusal.status, status=refusal.status, reason=reason)


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return Refusal(400, f"{first['loc'][-1]}: {first['msg']}")
    if isinstance(error, HTTPException):
        return Refusal(error.status_code, error.detail)
    if isinstance(error, InputError):
        return Refusal(400, cause_of(error))
    return Refusal(503, note("hub_refusals.unavailable"))


@asynccontextmanager
async def _chores(app: FastAPI) -> AsyncIterator[None]:
    """Every worker does them; claims in the database keep two from doing the same."""
    stop = threading.Event()
    threads = [
        threading.Thread(target=_repeat, args=(chore, app.state.worker, stop), daemon=True)
        for chore in (_sweep, _check_nodes, _deliver, _tell_families, _tell_staff)
    ]
    for thread in threads:
        thread.start()
    yield
    stop.set()
    for thread in threads:
        await asyncio.to_thread(thread.join, 5)


def _sweep(worker: WorkerContext) -> bool:
    if not worker.backlog.is_on(worker.clock()):
        silence.sweep(worker.db, worker.clock())
    return False


def _check_nodes(worker: WorkerContext) -> bool:
    """Also by itself, so that no rush or long search lets a green outlive its node."""
    unheard.check(worker.db, worker.clock())
    return False


def _deliver(worker: WorkerContext) -> bool:
    return webhook.deliver(worker.db, worker.clock())


def _tell_families(worker: WorkerContext) -> bool:
    return families.deliver(worker.db, worker.clock())


def _tell_staff(worker: WorkerContext) -> bool:
    digest.deliver(worker.db, worker.clock())
    return False


def _repeat(
    chore: Callable[[WorkerContext], bool], worker: WorkerContext, stop: threading.Event
) -> None:
    """A chore returns True to be called again at once."""
    wait_s = 0.0
    while not stop.wait(wait_s):
        try:
            wait_s = 0.0 if chore(worker) else _CHORE_PERIOD_S
        except UNAVAILABLE as error:
            _log.warning("the database is unavailable: %s", cause(error))
            wait_s = 5 * _CHORE_PERIOD_S
        except Exception:
            _log.exception("%s failed", chore.__name__)
            wait_s = 5 * _CHORE_PERIOD_S


class _Hub(FastAPI):
    """Adds headers and the log. Nodes' messages skip the framework, a fifth of their cost."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                own = dict(message["headers"])
                message["headers"] = [
                    *message["headers"],
                    *(h for h in _HEADERS if h[0] not in own),
                ]
            await send(message)

        async def send_logged(message: Message) -> None:
            if message["type"] == "http.response.start":
                await audit_trail.log(Request(scope), message)
            await send_with_headers(message)

        if scope.get("method") != "POST" or scope["path"] not in node_api.BUSIEST:
            return await super().__call__(scope, receive, send_logged)
        scope["app"] = self
        request = Request(scope, receive)
        try:
            response = await node_api.BUSIEST[scope["path"]](request)
        except _ANSWERED as error:
            response = await _answer_error(request, error)
        await response(scope, receive, send)
