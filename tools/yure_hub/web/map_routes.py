"""What the street map loads: its scripts, its marks and a local file of tiles."""

from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from yure_hub import streets
from yure_hub.refusal import Refusal
from yure_hub.store import census
from yure_hub.web.context import LOGGED_IN, worker_of
from yure_hub.web.filters import Selected
from yure_hub.web.house_map import house_map, marks
from yure_hub.web.rendering import language

router = APIRouter(include_in_schema=False)

_STATIC = {path.name: path for path in Path(__file__).with_name("static").iterdir()}
_TYPES = {".js": "text/javascript", ".css": "text/css", ".txt": "text/plain"}
_KEPT = {"Cache-Control": "private, max-age=3600"}  # the page reloads every minute


@router.get("/static/{name}")
def static_file(name: str) -> Response:
    if name not in _STATIC:
        raise Refusal(404, "Not Found")
    return FileResponse(_STATIC[name], headers=_KEPT, media_type=_TYPES[_STATIC[name].suffix])


@router.get("/map/marks")
def map_marks(request: Request, selection: Selected) -> list[dict[str, Any]]:
    with worker_of(request).db.snapshot() as connection:
        drawing = house_map(connection, census.census(connection, selection))
    return marks(drawing, language(request)) if drawing else []


@router.get("/map/streets.pmtiles", dependencies=[LOGGED_IN])
def street_tiles(request: Request) -> Response:
    """The browser asks for ranges of it."""
    with worker_of(request).db.read() as connection:
        chosen = streets.read(connection)
    if chosen is None or chosen.origin or not Path(chosen.source).is_file():
        raise Refusal(404, "Not Found")
    return FileResponse(chosen.source, media_type="application/octet-stream")
