"""Logging in and out."""

import ipaddress
import re
import secrets

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse
from starlette.concurrency import run_in_threadpool

from yure_hub.refusal import Refusal
from yure_hub.store import staff
from yure_hub.web.context import SESSION_COOKIE, form_token, read_form, worker_of
from yure_hub.web.rendering import page, set_cookie

router = APIRouter(include_in_schema=False)

_VISITOR_COOKIE = "yure_visitor"  # stands in for the session in the login form's token
_OWN_PAGE = re.compile(r"/(?:[a-z][a-z0-9/]*)?(?:\?[\w%=&.,+-]*)?", re.ASCII)


@router.get("/login")
def login_page(request: Request) -> Response:
    return _form(request, 200)


@router.post("/login")
async def log_in(request: Request) -> Response:
    worker = worker_of(request)
    form = await read_form(request, _VISITOR_COOKIE)
    attempt = (form.get("name", ""), form.get("password", ""), _network(request), worker.clock())
    try:
        async with worker.hashing:
            secret = await run_in_threadpool(staff.log_in, worker.db, *attempt)
    except Refusal as refusal:
        return await run_in_threadpool(_form, request, refusal.status)
    target = request.query_params.get("next", "")
    user = await run_in_threadpool(staff.user_of, worker.db, secret, worker.clock())
    usual = "/round" if user and user.role == "inspector" else "/"
    response = RedirectResponse(target if _OWN_PAGE.fullmatch(target) else usual, 303)
    set_cookie(request, response, SESSION_COOKIE, secret, staff.SESSION_S)
    return response


@router.post("/logout")
async def log_out(request: Request) -> Response:
    response = RedirectResponse("/login", 303)
    if secret := request.cookies.get(SESSION_COOKIE):
        await read_form(request, SESSION_COOKIE)
        await run_in_threadpool(staff.log_out, worker_of(request).db, secret)
        response.delete_cookie(SESSION_COOKIE)
    return response


def _form(request: Request, status: int) -> Response:
    visitor = request.cookies.get(_VISITOR_COOKIE, "")
    if not re.fullmatch("[0-9a-f]{64}", visitor):
        visitor = secrets.token_hex(32)
    has_users = bool(staff.list_users(worker_of(request).db))
    response = page(
        request, "login.html", status, csrf=form_token(visitor), status=status, has_users=has_users
    )
    set_cookie(request, response, _VISITOR_COOKIE, visitor, 7 * 86400)
    return response


def _network(request: Request) -> str:
    """Whose attempts are counted together. One IPv6 subscriber has a whole /64."""
    try:
        address = ipaddress.ip_address(request.client.host if request.client else "")
    except ValueError:
        return ""
    if isinstance(address, ipaddress.IPv6Address):
        return str(address.ipv4_mapped or ipaddress.IPv6Network((int(address), 64), strict=False))
    return str(address)
