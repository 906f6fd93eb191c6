"""The pages behind the login, and their forms."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from yure.errors import InputError
from yure_hub.status import Status
from yure_hub.store import fleet, house_status, identity, triage, waveforms
from yure_hub.store.house_history import read_history
from yure_hub.text import plain
from yure_hub.web.context import LOGGED_IN, AdminForm, Id, Viewer, worker_of
from yure_hub.web.filters import After, OptionalId, Selected, place_text
from yure_hub.web.house_map import house_map
from yure_hub.web.house_view import house_view, node_view
from yure_hub.web.rendering import language, page

router = APIRouter(include_in_schema=False, dependencies=[LOGGED_IN])

_ROWS = 50
_QUAKES = 20
_FINDINGS = ("green", "yellow", "red")
_LONGEST_REMARK = 2000


@router.get("/")
def triage_page(request: Request, selection: Selected, after: After) -> Response:
    worker = worker_of(request)
    with worker.db.read() as connection:
        quake = triage.quake(connection, selection.quake_id) if selection.quake_id else None
        census = triage.census(connection, replace(selection, statuses=()))
        rows = triage.worst_first(connection, selection, _ROWS + 1, after)
        drawing = house_map(connection, selection, census)
        latest = triage.latest_quakes(connection, 1)
    return page(
        request,
        "triage.html",
        selection=selection,
        quake=quake,
        latest=latest[0] if latest else None,
        counts=census.counts,
        map=drawing,
        rows=rows[:_ROWS],
        following=place_text(triage.place_of(rows[_ROWS - 1])) if rows[_ROWS:] else None,
        now_s=worker.clock(),
    )


@router.get("/earthquakes")
def earthquakes_page(request: Request, after: OptionalId = None) -> Response:
    with worker_of(request).db.read() as connection:
        rows = triage.latest_quakes(connection, _QUAKES + 1, after)
        quakes = [(row, triage.counts(connection, row.id)) for row in rows[:_QUAKES]]
    following = rows[_QUAKES - 1].id if rows[_QUAKES:] else None
    return page(request, "earthquakes.html", quakes=quakes, following=following)


@router.get("/houses/{house_id}")
def house_page(request: Request, house_id: Id, earthquake: OptionalId = None) -> Response:
    worker = worker_of(request)
    with worker.db.read() as connection:
        history = read_history(connection, house_id, earthquake)
        view = house_view(connection, history, earthquake, language(request), worker.clock())
    return page(request, "house.html", findings=_FINDINGS, longest_remark=_LONGEST_REMARK, **view)


@router.get("/fleet")
def fleet_page(
    request: Request, group: fleet.Group = "care", after: Annotated[str, Query(max_length=16)] = ""
) -> Response:
    worker = worker_of(request)
    now_s = worker.clock()
    with worker.db.read() as connection:
        counts = fleet.counts(connection, now_s)
        rows = fleet.members(connection, group, after, _ROWS + 1, now_s)
        nodes = [node_view(connection, row, now_s) for row in rows[:_ROWS]]
    following = rows[_ROWS - 1].id if rows[_ROWS:] else None
    return page(request, "fleet.html", group=group, counts=counts, nodes=nodes, following=following)


@router.post("/houses/{house_id}/inspections")
def record_inspection(request: Request, house_id: Id, user: Viewer, form: AdminForm) -> Response:
    worker = worker_of(request)
    remark = "\n".join(map(plain, form.get("remark", "").strip().splitlines()))
    if form.get("found") not in _FINDINGS:
        raise InputError("choose what the inspection found")
    if len(remark) > _LONGEST_REMARK:
        raise InputError(f"a remark is at most {_LONGEST_REMARK} characters")
    found, mark = Status[form["found"]], form.get("mark", "")
    house_status.record_inspection(
        worker.db, house_id, found, remark, user.name, mark, worker.clock()
    )
    return RedirectResponse(f"/houses/{house_id}", 303)


@router.post("/summaries/{summary_id}/waveform")
def request_waveform(request: Request, summary_id: Id, form: AdminForm) -> Response:
    summary = waveforms.request(worker_of(request).db, summary_id)
    return RedirectResponse(f"/houses/{summary.house_id}?earthquake={summary.quake_id}#data", 303)


@router.post("/tokens")
def issue_token(request: Request, form: AdminForm, house: OptionalId = None) -> Response:
    worker = worker_of(request)
    (token,) = identity.issue_tokens(worker.db, 1, house, worker.clock())
    return page(request, "token.html", token=token, house_id=house)


@router.post("/nodes/{node_id}/revocation")
def revoke_node(request: Request, node_id: str, form: AdminForm) -> Response:
    worker = worker_of(request)
    identity.revoke(worker.db, node_id, worker.clock())
    return RedirectResponse("/fleet?group=revoked", 303)
