"""What the pages' forms do."""

from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from yure.errors import InputError
from yure.model.result import Verdict
from yure.wording.notes import note
from yure_hub.store import identity, inspections, photos, quake_edits, waveforms
from yure_hub.store.cells import parse_box
from yure_hub.text import folded
from yure_hub.web.context import (
    LARGEST_ID,
    LOGGED_IN,
    WHOLE_HUB,
    AdminForm,
    Id,
    Viewer,
    VisitForm,
    worker_of,
)
from yure_hub.web.filters import OptionalId, parse_time
from yure_hub.web.rendering import page

router = APIRouter(include_in_schema=False, dependencies=[LOGGED_IN])

FINDINGS: tuple[Verdict, ...] = ("green", "yellow", "red")


@router.post("/houses/{house_id}/inspections")
def record_inspection(request: Request, house_id: Id, user: Viewer, form: VisitForm) -> Response:
    worker = worker_of(request)
    found = next((each for each in FINDINGS if each == form.get("found")), None)
    if found is None:
        raise InputError(note("hub_refusals.no_finding"))
    visit_s = parse_time(form["visit"], "the visit") if "visit" in form else None
    said: dict[str, Any] = {name: form.get(name, "") for name in ("inspector", "remark", "mark")}
    said["new_reference"] = "new_reference" in form
    said["taken"] = [photos.develop(data, name) for name, data in form.files]
    inspections.record(
        worker.db, house_id, found, user.name, worker.clock(), visit_s=visit_s, **said
    )
    return RedirectResponse("/round" if user.role == "inspector" else f"/houses/{house_id}", 303)


@router.post("/houses/{house_id}/inspections/{inspection_id}/withdrawal")
def withdraw_inspection(
    request: Request, house_id: Id, inspection_id: Id, user: Viewer, form: AdminForm
) -> Response:
    worker = worker_of(request)
    inspections.withdraw(worker.db, house_id, inspection_id, user.name, worker.clock())
    return RedirectResponse(f"/houses/{house_id}", 303)


@router.post("/earthquakes", dependencies=[WHOLE_HUB])
def declare_earthquake(request: Request, form: AdminForm) -> Response:
    worker = worker_of(request)
    time_s = parse_time(form.get("time", ""), "the earthquake's time")
    box = parse_box(text) if (text := folded(form.get("box", ""))) else None
    intensity = _number(form, "intensity")
    return _to_quake(quake_edits.declare(worker.db, time_s, intensity, box, worker.clock()))


@router.post("/earthquakes/{quake_id}/dismissal", dependencies=[WHOLE_HUB])
def dismiss_earthquake(request: Request, quake_id: Id, form: AdminForm) -> Response:
    worker = worker_of(request)
    quake_edits.dismiss(worker.db, quake_id, True, worker.clock())
    return _to_quake(quake_id)


@router.post("/earthquakes/{quake_id}/reinstatement", dependencies=[WHOLE_HUB])
def reinstate_earthquake(request: Request, quake_id: Id, form: AdminForm) -> Response:
    worker = worker_of(request)
    quake_edits.dismiss(worker.db, quake_id, False, worker.clock())
    return _to_quake(quake_id)


@router.post("/earthquakes/{quake_id}/merger", dependencies=[WHOLE_HUB])
def merge_earthquake(request: Request, quake_id: Id, form: AdminForm) -> Response:
    worker = worker_of(request)
    into_id = int(_number(form, "into"))
    return _to_quake(quake_edits.merge(worker.db, quake_id, into_id, worker.clock()))


@router.post("/summaries/{summary_id}/waveform")
def request_waveform(request: Request, summary_id: Id, form: AdminForm) -> Response:
    summary = waveforms.request(worker_of(request).db, summary_id)
    return RedirectResponse(f"/houses/{summary.house_id}?earthquake={summary.quake_id}#data", 303)


@router.post("/tokens")
def issue_token(
    request: Request, user: Viewer, form: AdminForm, house: OptionalId = None
) -> Response:
    worker = worker_of(request)
    (token,) = identity.issue_tokens(worker.db, 1, house, worker.clock(), user.organisation_id)
    return page(request, "token.html", token=token, house_id=house)


@router.post("/nodes/{node_id}/revocation")
def revoke_node(request: Request, node_id: str, form: AdminForm) -> Response:
    worker = worker_of(request)
    identity.revoke(worker.db, node_id, worker.clock())
    return RedirectResponse("/fleet?group=revoked", 303)


def _number(form: dict[str, str], name: str) -> float:
    try:
        if 0 < (value := float(form.get(name, ""))) <= LARGEST_ID:
            return value
    except ValueError:
        pass
    raise InputError(f"{name} must be a positive number")


def _to_quake(quake_id: int) -> Response:
    return RedirectResponse(f"/?earthquake={quake_id}", 303)
