"""The query string that selects houses, the same for pages, the API and exports."""

import math
from datetime import date, datetime
from typing import Annotated

from fastapi import Depends, Query, Request

from yure.errors import InputError
from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.status import Status
from yure_hub.store.cells import parse_box
from yure_hub.store.quake_edits import resolve
from yure_hub.store.quake_list import QuakeFilter
from yure_hub.store.triage import LAST_RANK, Bookmark, Selection
from yure_hub.text import folded
from yure_hub.web.context import LARGEST_ID, Viewer, worker_of

OptionalId = Annotated[int | None, Query(ge=1, le=LARGEST_ID)]
_NAMES = ", ".join(Status.__members__)


def _selection(
    request: Request,
    user: Viewer,
    earthquake: OptionalId = None,
    status: Annotated[str, Query(description=f"Any of {_NAMES}; with commas.")] = "",
    name: Annotated[str, Query(max_length=200, description="A part of its name or number.")] = "",
    box: Annotated[str, Query(description="south,west,north,east in degrees.")] = "",
    awaiting: Annotated[bool, Query(description="Only houses that await a visit.")] = False,
    inspector: Annotated[str, Query(max_length=64, description="Whose round; - for none.")] = "",
) -> Selection:
    try:
        statuses = tuple({Status[part.strip().lower()] for part in status.split(",") if part})
    except KeyError:
        raise InputError(f"status must be one of {_NAMES}") from None
    if earthquake is not None:  # a mistyped one must not read as one that harmed no house
        with worker_of(request).db.read() as connection:
            earthquake = resolve(connection, earthquake).id
    return Selection(
        earthquake,
        statuses,
        name,
        parse_box(box) if box else None,
        user.organisation_id,
        in_contacts=user.sees_contacts(),
        awaiting=awaiting,
        inspector="" if inspector == "-" else folded(inspector) or None,
    )


def _contacts(
    user: Viewer,
    selection: Annotated[Selection, Depends(_selection)],
    contacts: Annotated[bool, Query(description="Adds owner, address, phone and mail.")] = False,
) -> bool:
    if contacts and not user.sees_contacts(selection.inspector):
        raise Refusal(403, note("office.private"))
    return contacts


async def _bookmark(
    after: Annotated[str, Query(description="The `next` of the page before.")] = "",
) -> Bookmark | None:
    if not after:
        return None
    try:
        rank, sort_key, house, change = after.split("_")
        mark = Bookmark(int(rank), float(sort_key), int(house), int(change))
        ids_fit = all(0 <= each <= LARGEST_ID for each in mark[2:])
        if 0 <= mark.rank <= LAST_RANK and math.isfinite(mark.sort_key) and ids_fit:
            return mark
    except ValueError:
        pass
    raise InputError("after must be the `next` of the page before")


async def _quake_filter(
    intensity: Annotated[float, Query(ge=0, le=10, description="The least JMA intensity.")] = 0,
    since: Annotated[str, Query(description="The first day, as 2026-01-31.")] = "",
    until: Annotated[str, Query(description="The last day.")] = "",
) -> QuakeFilter:
    since_s, until_s = (
        _day_s(since or "1971-01-01", "since"),
        _day_s(until or "9000-01-01", "until"),
    )
    return QuakeFilter(intensity, since_s, until_s + 86400)


Selected = Annotated[Selection, Depends(_selection)]
WithContacts = Annotated[bool, Depends(_contacts)]
After = Annotated[Bookmark | None, Depends(_bookmark)]
WantedQuakes = Annotated[QuakeFilter, Depends(_quake_filter)]


def bookmark_text(bookmark: Bookmark | None) -> str | None:
    return "_".join(map(repr, bookmark)) if bookmark else None


def parse_time(text: str, what: str) -> float:
    """ISO 8601. Without an offset it is in the hub's zone, as the pages' times are."""
    try:
        if len(text.strip()) > len("2026-01-31"):  # a day alone would be read as its midnight
            return datetime.fromisoformat(text.strip()).timestamp()
    except (ValueError, OverflowError, OSError):
        pass
    raise InputError(f"{what} must be a date and a time, such as 2026-01-31T14:05")


def _day_s(text: str, what: str) -> float:
    try:
        return parse_time(f"{date.fromisoformat(text)}T00:00", what)
    except (ValueError, InputError):
        raise InputError(f"{what} must be a date, such as 2026-01-31") from None
