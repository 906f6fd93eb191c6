"""The pages behind the login."""

import math
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from yure_hub import streets
from yure_hub.store import census, fleet, inspections, quake_list, triage
from yure_hub.store.house_history import read_history
from yure_hub.store.quake_list import QuakeFilter
from yure_hub.store.quakes import read_quake
from yure_hub.web.context import LOGGED_IN, Id, Viewer, worker_of
from yure_hub.web.filters import After, OptionalId, Selected, WantedQuakes, bookmark_text
from yure_hub.web.forms import FINDINGS
from yure_hub.web.house_map import house_map
from yure_hub.web.house_view import house_view, node_view
from yure_hub.web.rendering import content_policy, language, page

router = APIRouter(include_in_schema=False, dependencies=[LOGGED_IN])

_ROWS = 50
_QUAKES = 20
_STRONGEST = 3


@router.get("/")
def triage_page(request: Request, selection: Selected, after: After) -> Response:
    worker = worker_of(request)
    now_s = worker.clock()
    with worker.db.snapshot() as connection:
        quake = read_quake(connection, selection.quake_id) if selection.quake_id else None
        counted = census.census(connection, selection)
        rows, following = triage.worst_first(connection, counted.selection, _ROWS, after)
        drawing = house_map(connection, counted)
        latest = quake_list.latest(connection, QuakeFilter(), 1)
        strongest = quake_list.strongest(connection, 1, now_s)
        others = quake_list.around(connection, quake, _QUAKES) if quake else []
        background = streets.read(connection) if drawing else None
    response = page(
        request,
        "triage.html",
        streets=background,
        selection=selection,
        quake=quake,
        latest=latest[0] if latest else None,
        strongest=strongest[0] if strongest and strongest != latest else None,
        others=others,
        census=counted,
        counts=counted.counts(),
        map=drawing,
        rows=rows,
        following=bookmark_text(following),
        now_s=now_s,
    )
    response.headers["Content-Security-Policy"] = content_policy(background)
    return response


@router.get("/earthquakes")
def earthquakes_page(
    request: Request, user: Viewer, wanted: WantedQuakes, after: OptionalId = None
) -> Response:
    worker = worker_of(request)
    with worker.db.read() as connection:
        rows = quake_list.latest(connection, wanted, _QUAKES + 1, after)
        strongest = [] if after else quake_list.strongest(connection, _STRONGEST, worker.clock())
        counts = census.counts(
            connection, [row.id for row in (*rows, *strongest)], user.organisation_id
        )
    return page(
        request,
        "earthquakes.html",
        quakes=rows[:_QUAKES],
        strongest=strongest if rows[_STRONGEST:] else [],
        counts=counts,
        following=rows[_QUAKES - 1].id if rows[_QUAKES:] else None,
        now=_form_time(worker.clock()),
    )


@router.get("/houses/{house_id}")
def house_page(
    request: Request, house_id: Id, user: Viewer, earthquake: OptionalId = None
) -> Response:
    worker = worker_of(request)
    with worker.db.snapshot() as connection:
        history = read_history(connection, house_id, worker.clock(), earthquake)
        view = house_view(connection, history, earthquake, user, language(request), worker.clock())
    longest = {"remark": inspections.LONGEST_REMARK, "name": inspections.LONGEST_NAME}
    now = _form_time(worker.clock())
    return page(request, "house.html", findings=FINDINGS, longest=longest, now=now, **view)


@router.get("/fleet")
def fleet_page(
    request: Request,
    user: Viewer,
    group: fleet.Group = "care",
    after: Annotated[str, Query(max_length=16)] = "",
) -> Response:
    worker = worker_of(request)
    now_s = worker.clock()
    with worker.db.read() as connection:
        counts = fleet.counts(connection, user.organisation_id)
        rows = fleet.members(connection, user.organisation_id, group, after, _ROWS + 1)
    nodes = [node_view(row, now_s) for row in rows[:_ROWS]]
    following = rows[_ROWS - 1].id if rows[_ROWS:] else None
    return page(request, "fleet.html", group=group, counts=counts, nodes=nodes, following=following)


def _form_time(now_s: float) -> datetime:
    """Rounded up, so that a visit of just now answers the news of this very second."""
    return datetime.fromtimestamp(math.ceil(now_s)).astimezone()
