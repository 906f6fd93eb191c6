"""Signed updates: the nodes' two routes, and the staff's page."""

from typing import TypeVar

import msgspec
from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse
from starlette.concurrency import run_in_threadpool

from yure.errors import InputError
from yure.link import messages
from yure.link.releases import PIECE_PATH, REPORT_PATH, PieceRequest, UpdateReport
from yure.wording.notes import note
from yure_hub.releases import rollout, shelf
from yure_hub.store import identity
from yure_hub.store.database import Database
from yure_hub.text import folded
from yure_hub.web.context import WHOLE_HUB, AdminForm, worker_of
from yure_hub.web.node_api import signed_body
from yure_hub.web.rendering import page

M = TypeVar("M", bound=messages.Signed)

router = APIRouter()
pages = APIRouter(include_in_schema=False, dependencies=[WHOLE_HUB])


@router.post(REPORT_PATH, tags=["nodes"])
async def post_report(request: Request) -> Response:
    """Takes a house's progress with a release, and answers with what it may fetch and install."""
    worker, report = worker_of(request), await _signed(request, UpdateReport)
    told = await run_in_threadpool(rollout.instruct, worker.db, report, worker.clock())
    return Response(msgspec.msgpack.encode(told), media_type=messages.MEDIA_TYPE)


@router.post(PIECE_PATH, tags=["nodes"])
async def post_piece_request(request: Request) -> Response:
    """Gives up to 1 MiB of an offered file."""
    wanted = await _signed(request, PieceRequest)
    piece = await run_in_threadpool(_piece, worker_of(request).db, wanted)
    return Response(piece, media_type="application/octet-stream")


@pages.get("/updates")
def list_releases(request: Request) -> Response:
    worker = worker_of(request)
    found = rollout.overview(worker.db, worker.clock())
    return page(request, "updates.html", releases=found, note=note)


@pages.post("/updates/{name}/rollout")
def roll_out(request: Request, name: str, form: AdminForm) -> Response:
    worker = worker_of(request)
    try:
        percent = float(folded(form.get("percent", "")).removesuffix("%"))
    except ValueError:
        raise InputError(note("hub_commands.bad_share")) from None
    rollout.roll_out(worker.db, name, percent, worker.clock())
    return RedirectResponse("/updates", 303)


@pages.post("/updates/{name}/stop")
def stop(request: Request, name: str, form: AdminForm) -> Response:
    rollout.stop(worker_of(request).db, name)
    return RedirectResponse("/updates", 303)


async def _signed(request: Request, kind: type[M]) -> M:
    data = await signed_body(request, messages.MAX_MESSAGE_BYTES, "a message")
    return await run_in_threadpool(identity.authenticate, worker_of(request).db, data, kind)


def _piece(db: Database, wanted: PieceRequest) -> bytes:
    with db.read() as connection:
        return shelf.piece(connection, wanted.digest, wanted.offset)
