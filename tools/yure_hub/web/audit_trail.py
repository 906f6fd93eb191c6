"""Logs every change and every download of a user, whichever route made it."""

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.types import Message

from yure_hub.store import audit
from yure_hub.web.context import worker_of

_LOGGED_FILTERS = ("earthquake", "status", "awaiting", "inspector", "contacts", "house")


def describe(request: Request, detail: str | None) -> None:
    """Has the request logged, with more than its address says. None: nothing was changed."""
    request.state.detail = detail


async def log(request: Request, answer: Message) -> None:
    """Before the answer is sent, so that nothing leaves the hub unlogged."""
    user, detail = getattr(request.state, "user", None), getattr(request.state, "detail", "")
    if user is None or detail is None or answer["status"] >= 400:
        return
    is_download = any(name == b"content-disposition" for name, _ in answer["headers"])
    query = request.query_params
    is_told = hasattr(request.state, "detail") or "contacts" in query
    if request.method not in ("GET", "HEAD") or is_download or is_told:
        filters = (f"{name}={query[name][:100]}" for name in _LOGGED_FILTERS if name in query)
        words = " ".join((request.scope["path"], *filters, detail)).strip()
        worker, action = worker_of(request), request.scope["endpoint"].__name__
        await run_in_threadpool(audit.record, worker.db, user, action, words, worker.clock())
