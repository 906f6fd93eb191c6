"""The routes by which staff's programs change things. Each needs an API key."""

from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Depends, Request
from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from yure.errors import InputError
from yure_hub.store import inspections, quake_edits
from yure_hub.store.cells import parse_box
from yure_hub.web.context import (
    LARGEST_ID,
    WHOLE_HUB,
    AdminKey,
    Id,
    InspectorKey,
    read_body,
    worker_of,
)
from yure_hub.web.filters import parse_time

router = APIRouter(prefix="/v1", tags=["staff"], responses={401: {"description": "No credentials"}})

_BODY_BYTES = 32 * 1024
_TIME = "ISO 8601; without an offset, in the hub's zone."


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")  # a misspelt "visit" must not mean "now"


class VisitBody(Body):
    found: Literal["green", "yellow", "red"]
    visit: str = Field(description=_TIME)
    inspector: str = ""
    remark: str = ""
    new_reference: bool = Field(False, description="Measure lean from the house as it now stands.")
    mark: str | None = Field(None, description="The house's, to be refused if news came since.")


class Declaration(Body):
    time: str = Field(description=_TIME)
    jma_intensity: float
    box: str | None = Field(None, description="south,west,north,east; by default all houses.")


class Merger(Body):
    into: int = Field(ge=1, le=LARGEST_ID)


class Changed(BaseModel):
    id: int


B = TypeVar("B", bound=Body)


async def _body(request: Request, _: InspectorKey) -> bytes:
    """FastAPI would read a body of any length, and before it knows who sent it."""
    return await read_body(request, _BODY_BYTES, "the body")


Json = Annotated[bytes, Depends(_body)]


def text_fields(name: str, fields: tuple[str, ...]) -> type[Body]:
    """A body whose fields are all optional. Those in degrees may be numbers."""
    kinds: dict[str, Any] = {
        field: ((float | str if field.endswith("_deg") else str) | None, None) for field in fields
    }
    return create_model(name, __base__=Body, **kinds)


def takes(kind: type[Body] | str) -> dict[str, Any]:
    """For the OpenAPI document: a JSON body, or a file of this media type."""
    if isinstance(kind, str):
        content = {kind: {"schema": {"type": "string", "format": "binary"}}}
    else:
        content = {"application/json": {"schema": kind.model_json_schema()}}
    return {"requestBody": {"required": True, "content": content}}


def read_json(data: bytes, kind: type[B]) -> B:
    try:
        return kind.model_validate_json(data)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{first['loc'][-1] if first['loc'] else 'body'}: {first['msg']}"
        ) from None


@router.post("/houses/{house_id}/inspections", status_code=201, openapi_extra=takes(VisitBody))
def record_inspection(request: Request, house_id: Id, user: InspectorKey, data: Json) -> Changed:
    """It answers only for what was known by the visit."""
    worker, body = worker_of(request), read_json(data, VisitBody)
    said: dict[str, Any] = body.model_dump(exclude={"found", "visit"}) | {
        "visit_s": parse_time(body.visit, "visit")
    }
    made = inspections.record(worker.db, house_id, body.found, user.name, worker.clock(), **said)
    return Changed(id=made)


@router.post("/houses/{house_id}/inspections/{inspection_id}/withdrawal")
def withdraw_inspection(
    request: Request, house_id: Id, inspection_id: Id, user: AdminKey
) -> Changed:
    worker = worker_of(request)
    inspections.withdraw(worker.db, house_id, inspection_id, user.name, worker.clock())
    return Changed(id=inspection_id)


@router.post(
    "/earthquakes", status_code=201, openapi_extra=takes(Declaration), dependencies=[WHOLE_HUB]
)
def declare_earthquake(request: Request, _: AdminKey, data: Json) -> Changed:
    """Every house of the area must account for it."""
    worker, body = worker_of(request), read_json(data, Declaration)
    time_s, box = parse_time(body.time, "time"), parse_box(body.box) if body.box else None
    return Changed(
        id=quake_edits.declare(worker.db, time_s, body.jma_intensity, box, worker.clock())
    )


@router.post("/earthquakes/{quake_id}/dismissal", dependencies=[WHOLE_HUB])
def dismiss_earthquake(request: Request, quake_id: Id, _: AdminKey) -> Changed:
    """No house stays silent or unreported because of it. Houses' own verdicts stay."""
    worker = worker_of(request)
    quake_edits.dismiss(worker.db, quake_id, True, worker.clock())
    return Changed(id=quake_id)


@router.post("/earthquakes/{quake_id}/reinstatement", dependencies=[WHOLE_HUB])
def reinstate_earthquake(request: Request, quake_id: Id, _: AdminKey) -> Changed:
    """Takes back a dismissal."""
    worker = worker_of(request)
    quake_edits.dismiss(worker.db, quake_id, False, worker.clock())
    return Changed(id=quake_id)


@router.post(
    "/earthquakes/{quake_id}/merger", openapi_extra=takes(Merger), dependencies=[WHOLE_HUB]
)
def merge_earthquake(request: Request, quake_id: Id, _: AdminKey, data: Json) -> Changed:
    """Gives the earthquake that is left. The other's id leads to it from then on."""
    worker, into_id = worker_of(request), read_json(data, Merger).into
    return Changed(id=quake_edits.merge(worker.db, quake_id, into_id, worker.clock()))
