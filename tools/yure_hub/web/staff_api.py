"""The routes that staff and their programs read."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel, Field

from yure.link.messages import MEDIA_TYPE
from yure.model.values import as_json
from yure_hub.status import Status
from yure_hub.store import census, quake_list, triage, waveforms
from yure_hub.store.house_history import read_history, summary_bytes
from yure_hub.web import export
from yure_hub.web.context import LOGGED_IN, Id, Viewer, worker_of
from yure_hub.web.filters import (
    After,
    OptionalId,
    Selected,
    WantedQuakes,
    WithContacts,
    bookmark_text,
)
from yure_hub.web.house_view import office_view
from yure_hub.web.rendering import language

router = APIRouter(
    tags=["staff"], dependencies=[LOGGED_IN], responses={401: {"description": "No credentials"}}
)


class Houses(BaseModel):
    houses: list[export.Entry]
    next: str | None


class Earthquake(BaseModel):
    id: int
    time: str | None
    time_estimated: bool
    peak_jma_intensity: float | None
    counts: dict[str, int]
    outage: bool = Field(description="No shaking is known; many nodes stopped together.")
    refuted: bool = Field(description="By live nodes that felt nothing.")
    dismissed: bool
    declared_jma_intensity: float | None


class Earthquakes(BaseModel):
    earthquakes: list[Earthquake]
    next: int | None


@router.get("/v1/houses", response_model=Houses, response_model_exclude_unset=True)
def list_houses(
    request: Request,
    selection: Selected,
    after: After,
    contacts: WithContacts,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> dict[str, Any]:
    """What awaits a visit first, and then worst first: as they stand now, or in one earthquake."""
    with worker_of(request).db.snapshot() as connection:
        rows, following = triage.worst_first(connection, selection, limit, after)
    return {
        "houses": [export.entry(row, contacts) for row in rows],
        "next": bookmark_text(following),
    }


@router.get("/v1/houses.csv", response_class=StreamingResponse)
def export_csv(request: Request, selection: Selected, contacts: WithContacts) -> Response:
    pages = triage.pages_of_all(worker_of(request).db, selection)
    lines = export.as_csv(pages, language(request), contacts)
    return StreamingResponse(lines, headers=export.attachment("houses.csv"), media_type="text/csv")


@router.get("/v1/houses.geojson", response_class=StreamingResponse)
def export_geojson(request: Request, selection: Selected, contacts: WithContacts) -> Response:
    pieces = export.as_geojson(triage.pages_of_all(worker_of(request).db, selection), contacts)
    return StreamingResponse(
        pieces, 200, export.attachment("houses.geojson"), "application/geo+json"
    )


@router.get("/v1/houses/{house_id}")
def get_house(request: Request, house_id: Id, user: Viewer) -> dict[str, Any]:
    """One house with its latest and its hardest earthquakes, each with the deciding result."""
    worker, lang = worker_of(request), language(request)
    with worker.db.snapshot() as connection:
        history = read_history(connection, house_id, worker.clock())
        office = office_view(connection, user, house_id)
    earthquakes = [
        {
            "id": event.report.quake_id,
            "status": Status(event.report.status).name,
            "summaries": [summary.id for summary in event.sent],
            "result": event.summary and as_json(event.summary.result, lang),
        }
        for event in history.events
    ]
    return {
        "id": house_id,
        "name": history.house.name,
        "status": Status(history.house.status).name,
        "nodes": [node.id for node in history.nodes],
        "earthquakes": earthquakes,
        "cause": history.house.cause,
        "awaits_visit": bool(history.house.awaits_visit),
        "last_heard": export.iso_time(history.nodes[0].heard_s if history.nodes else None),
        "unanswered": [
            {
                "status": f.status,
                "time": export.iso_time(f.utc_s),
                "reasons": as_json(f.reasons, lang),
            }
            for f in history.assessment.unanswered
        ],
        "inspections": [
            {
                "id": row.id,
                "found": Status(row.status).name,
                "visit": export.iso_time(row.visit_s),
                "recorded": export.iso_time(row.recorded_s),
                "inspector": row.inspector,
                "remark": row.remark,
                "node": row.node_id,
                "household_code": row.household_code,
                "new_reference": row.new_reference,
                "withdrawn": row.withdrawn_s is not None,
                "photos": office["photos"].get(row.id, []),
            }
            for row in history.inspections
        ],
        "mark": history.mark,
        **{name: value for name, value in office["card"].items() if name not in ("id", "name")},
    }


@router.get("/v1/earthquakes")
def list_earthquakes(
    request: Request, user: Viewer, wanted: WantedQuakes, after: OptionalId = None
) -> Earthquakes:
    """Newest first."""
    limit = 20
    with worker_of(request).db.read() as connection:
        rows = quake_list.latest(connection, wanted, limit + 1, after)
        counts = census.counts(connection, [row.id for row in rows], user.organisation_id)
        earthquakes = [
            Earthquake(
                id=row.id,
                time=export.iso_time(row.first_s),
                time_estimated=row.estimated,
                peak_jma_intensity=row.peak_intensity or None,
                counts={s.name: n for s, n in counts[row.id].items()},
                outage=row.outage,
                refuted=row.refuted,
                dismissed=row.dismissed,
                declared_jma_intensity=row.declared_intensity,
            )
            for row in rows[:limit]
        ]
    return Earthquakes(earthquakes=earthquakes, next=rows[limit - 1].id if rows[limit:] else None)


@router.get("/v1/summaries/{summary_id}", response_class=Response)
def get_summary(request: Request, summary_id: Id) -> Response:
    """As the node signed it; `yure show` reads it."""
    with worker_of(request).db.read() as connection:
        data = summary_bytes(connection, summary_id)
    return Response(data, 200, export.attachment(f"summary-{summary_id}.msgpack"), MEDIA_TYPE)


@router.get("/v1/summaries/{summary_id}/waveform", response_class=Response)
def get_waveform(request: Request, summary_id: Id) -> Response:
    """The record CSV behind a summary, once it has been requested and has come."""
    data = waveforms.read(worker_of(request).db, summary_id)
    return Response(data, 200, export.attachment(f"record-{summary_id}.csv.gz"), "application/gzip")


@router.get("/metrics", response_class=Response)
def metrics(request: Request, user: Viewer) -> Response:
    worker = worker_of(request)
    return Response(
        worker.metrics.text(worker.db, user.organisation_id), media_type=CONTENT_TYPE_LATEST
    )
