"""The query string that selects houses, the same for pages, the API and exports."""

import math
from typing import Annotated

from fastapi import Depends, Query

from yure.errors import InputError
from yure_hub.status import Status
from yure_hub.store.triage import Box, Place, Selection
from yure_hub.web.context import LARGEST_ID

OptionalId = Annotated[int | None, Query(ge=1, le=LARGEST_ID)]
_NAMES = ", ".join(Status.__members__)


async def _selection(
    earthquake: OptionalId = None,
    status: Annotated[str, Query(description=f"Any of {_NAMES}; with commas.")] = "",
    name: Annotated[str, Query(max_length=200, description="A part of the house's name.")] = "",
    box: Annotated[str, Query(description="south,west,north,east in degrees.")] = "",
) -> Selection:
    try:
        statuses = tuple({Status[part.strip().lower()] for part in status.split(",") if part})
    except KeyError:
        raise InputError(f"status must be one of {_NAMES}") from None
    return Selection(earthquake, statuses, name, _box(box) if box else None)


async def _place(
    after: Annotated[str, Query(description="The `next` of the page before.")] = "",
) -> Place | None:
    if not after:
        return None
    try:
        status, sort_key, house = after.split("_")
        if math.isfinite(float(sort_key)) and 0 <= int(house) <= LARGEST_ID:
            return Status(int(status)).value, float(sort_key), int(house)
    except ValueError:
        pass
    raise InputError("after must be the `next` of the page before")


Selected = Annotated[Selection, Depends(_selection)]
After = Annotated[Place | None, Depends(_place)]


def place_text(place: Place) -> str:
    return "_".join(map(repr, place))


def box_text(box: Box) -> str:
    return ",".join(f"{edge:.6f}" for edge in box)


def _box(text: str) -> Box:
    try:
        box = Box(*map(float, text.split(",")))
        if (
            -90 <= box.south_deg < box.north_deg <= 90
            and -180 <= box.west_deg < box.east_deg <= 180
        ):
            return box
    except (ValueError, TypeError):
        pass
    raise InputError("box must be south,west,north,east in degrees")
