"""The routes that nodes call. The signature on each message is its credential."""

from typing import Any

import msgspec
from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from yure.errors import InputError
from yure.link import messages
from yure.link.messages import HubReply, digest
from yure.model import summary
from yure_hub.refusal import Refusal
from yure_hub.store import identity, waveforms
from yure_hub.web.context import read_body, worker_of

router = APIRouter(prefix="/v1", tags=["nodes"])


def _takes(media_type: str = messages.MEDIA_TYPE) -> dict[str, Any]:
    content = {media_type: {"schema": {"type": "string", "format": "binary"}}}
    refusals = {
        "400": "Malformed, or of an unknown version",
        "401": "Unsigned, forged, or from a node that is not enrolled",
        "403": "Revoked",
        "413": "Too long",
        "503": "Not stored; send it again later",
    }
    return {
        "requestBody": {"required": True, "content": content},
        "responses": {status: {"description": text} for status, text in refusals.items()},
    }


@router.post("/summaries", status_code=201, openapi_extra=_takes())
async def post_summary(request: Request) -> Response:
    """Stores a signed summary. The answer comes after the commit; a repeat gets 200."""
    data = await signed_body(request, summary.MAX_BYTES, "a summary")
    outcome = await worker_of(request).summaries.submit(data)
    if isinstance(outcome, InputError):
        raise outcome
    return _stored(data, 201 if outcome == "stored" else 200)


@router.post("/enrolments", openapi_extra=_takes())
async def post_enrolment(request: Request) -> Response:
    """Admits a node's key in exchange for a one-time token."""
    worker = worker_of(request)
    data = await signed_body(request, messages.MAX_MESSAGE_BYTES, "an enrolment")
    await run_in_threadpool(identity.enrol, worker.db, data, worker.clock())
    return _stored(data)


@router.post("/heartbeats", openapi_extra=_takes())
async def post_heartbeat(request: Request) -> Response:
    """Takes a node's health and account. The answer names what the hub wants from it."""
    data = await signed_body(request, messages.MAX_MESSAGE_BYTES, "a heartbeat")
    outcome = await worker_of(request).heartbeats.submit(data)
    if isinstance(outcome, InputError):
        raise outcome
    return reply(outcome, 200)


@router.post("/waveforms", openapi_extra=_takes("application/gzip"))
async def post_waveform(request: Request) -> Response:
    """Takes a record that was asked for. Its signature is in the Yure-Waveform header."""
    db = worker_of(request).db
    header = request.headers.get(messages.WAVEFORM_HEADER, "")
    voucher = await run_in_threadpool(waveforms.check_voucher, db, header)
    data = await read_body(request, messages.MAX_WAVEFORM_BYTES, "a waveform")
    await run_in_threadpool(waveforms.store, db, voucher, data)
    return _stored(data)


# Called so often that the application takes them straight to their functions.
BUSIEST = {"/v1/summaries": post_summary, "/v1/heartbeats": post_heartbeat}


def reply(content: HubReply, status: int, headers: dict[str, str] | None = None) -> Response:
    return Response(msgspec.json.encode(content), status, headers, "application/json")


def _stored(data: bytes, status: int = 200) -> Response:
    return reply(HubReply(stored=digest(data)), status)


async def signed_body(request: Request, limit: int, what: str) -> bytes:
    data = await read_body(request, limit, what)
    if not data:
        raise Refusal(401, f"send {what}, signed by an enrolled node")
    return data
