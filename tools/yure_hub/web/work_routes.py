"""The work list, an inspector's round, photos, and the sheet to print."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import Field

from yure.errors import InputError
from yure.wording.notes import note
from yure_hub.store import audit, census, photos, rounds, triage
from yure_hub.store.house_history import read_history
from yure_hub.store.rounds import RoundProgress
from yure_hub.store.triage import Selection
from yure_hub.web.audit_trail import describe
from yure_hub.web.context import (
    LARGEST_ID,
    LOGGED_IN,
    Admin,
    AdminForm,
    AdminKey,
    Id,
    Inspector,
    InspectorKey,
    Viewer,
    VisitForm,
    read_body,
    worker_of,
)
from yure_hub.web.edit_api import Body, Changed, Json, read_json, takes
from yure_hub.web.filters import After, Selected, bookmark_text
from yure_hub.web.house_view import check_private, house_view
from yure_hub.web.rendering import language, page

pages = APIRouter(include_in_schema=False, dependencies=[LOGGED_IN])
api = APIRouter(prefix="/v1", tags=["staff"], responses={401: {"description": "No credentials"}})

_ROWS = 50


class Assignment(Body):
    houses: list[Annotated[int, Field(ge=1, le=LARGEST_ID)]]
    inspector: str = Field(description="Empty takes the houses off their rounds.")


@pages.get("/work")
def work_page(request: Request, user: Admin, selection: Selected, after: After) -> Response:
    own = user.organisation_id
    with worker_of(request).db.snapshot() as connection:
        waiting = replace(selection, awaiting=True)
        rows, following = triage.worst_first(connection, waiting, _ROWS, after)
        left = census.awaiting(connection, own)
        idle = dict.fromkeys(rounds.inspectors(connection, own), RoundProgress())
        progress = idle | rounds.progress(connection, own)
    return page(
        request,
        "work.html",
        rows=rows,
        following=bookmark_text(following),
        left=left,
        unassigned=left - sum(each.left for each in progress.values()),
        progress=progress,
        inspectors=list(idle),
        selection=selection,
        most=rounds.MOST_AT_ONCE,
    )


@pages.post("/work")
def assign_houses(request: Request, user: Admin, selection: Selected, form: AdminForm) -> Response:
    """Those that are ticked, or the worst of all that the page's filters match."""
    db = worker_of(request).db
    house_ids = [int(n) for n in form.every("house") if n.isdecimal() and len(n) < 16]
    if "all" in form:
        waiting = replace(selection, awaiting=True)
        with db.snapshot() as connection:
            rows, _ = triage.worst_first(connection, waiting, rounds.MOST_AT_ONCE)
        house_ids = [row.id for row in rows]
    _assign(request, house_ids, form.get("inspector", ""), user.organisation_id)
    return RedirectResponse(f"/work?{request.url.query}".rstrip("?"), 303)


@api.post("/assignments", openapi_extra=takes(Assignment))
def assign_by_api(request: Request, user: AdminKey, data: Json) -> dict[str, int]:
    body = read_json(data, Assignment)
    _assign(request, body.houses, body.inspector, user.organisation_id)
    return {"assigned": len({*body.houses})}


def _assign(request: Request, house_ids: list[int], inspector: str, own: int | None) -> None:
    rounds.assign(worker_of(request).db, house_ids, inspector, own)
    describe(request, f"{audit.houses_in_words(house_ids)} → {inspector or 'none'}")


@pages.get("/round")
def round_page(request: Request, user: Inspector, after: After) -> Response:
    own = Selection(organisation_id=user.organisation_id, inspector=user.name)
    with worker_of(request).db.snapshot() as connection:
        rows, following = triage.worst_first(connection, own, _ROWS, after)
        progress = rounds.progress(connection, user.organisation_id, user.name)
    shown = {"rows": rows, "progress": progress.get(user.name, RoundProgress())}
    return page(request, "round.html", following=bookmark_text(following), **shown)


@pages.get("/houses/{house_id}/sheet")
def print_sheet(request: Request, house_id: Id, user: Viewer) -> Response:
    worker = worker_of(request)
    now_s = worker.clock()
    with worker.db.snapshot() as connection:
        history = read_history(connection, house_id, now_s)
        view = house_view(connection, history, None, user, language(request), now_s)
    describe(request, "")
    return page(request, "sheet.html", now_s=now_s, **view)


@pages.post("/houses/{house_id}/inspections/{inspection_id}/photos")
def add_photos(request: Request, house_id: Id, inspection_id: Id, form: VisitForm) -> Response:
    if not form.files:
        raise InputError(note("office.choose_photo"))
    _attach(request, house_id, inspection_id, form.files)
    return RedirectResponse(f"/houses/{house_id}#inspections", 303)


async def _photo(request: Request, _: InspectorKey) -> bytes:
    return await read_body(request, photos.MAX_BYTES, "a photo")


@api.post(
    "/houses/{house_id}/inspections/{inspection_id}/photos",
    status_code=201,
    openapi_extra=takes("image/*"),
)
def add_photo_by_api(
    request: Request, house_id: Id, inspection_id: Id, data: Annotated[bytes, Depends(_photo)]
) -> Changed:
    """Takes one JPEG, PNG or WebP photo as the body."""
    return Changed(id=_attach(request, house_id, inspection_id, [("the body", data)])[0])


def _attach(
    request: Request, house_id: int, inspection_id: int, files: list[tuple[str, bytes]]
) -> list[int]:
    taken = [photos.develop(data, name) for name, data in files]
    with worker_of(request).db.write() as connection:
        return photos.attach(connection, house_id, inspection_id, taken)


@api.get("/houses/{house_id}/photos/{photo_id}", response_class=Response)
def get_photo(
    request: Request, house_id: Id, photo_id: Id, user: Viewer, small: bool = False
) -> Response:
    db = worker_of(request).db
    with db.read() as connection:
        check_private(connection, user, house_id)
    return Response(photos.read(db, house_id, photo_id, small), media_type="image/jpeg")
