"""The register: its page, the import, a house's entry, and the log."""

import base64
import binascii
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import RedirectResponse

from yure.errors import InputError
from yure.wording.notes import note
from yure_hub import erasure
from yure_hub.spreadsheets.fields import EDITABLE, LONGEST_TEXT, BadEntry, read_fields
from yure_hub.spreadsheets.register_file import read_register
from yure_hub.store import audit, census, identity, organisations, register, register_list
from yure_hub.store.importing import ImportResult, import_register
from yure_hub.store.staff import User
from yure_hub.web import export
from yure_hub.web.audit_trail import describe
from yure_hub.web.context import (
    ADMIN_ONLY,
    Admin,
    AdminForm,
    AdminKey,
    Form,
    Id,
    form_of,
    read_body,
    worker_of,
)
from yure_hub.web.edit_api import Changed, Json, read_json, takes, text_fields
from yure_hub.web.filters import OptionalId, Selected
from yure_hub.web.rendering import language, page

pages = APIRouter(include_in_schema=False, dependencies=[ADMIN_ONLY])
api = APIRouter(prefix="/v1", tags=["staff"], responses={401: {"description": "No credentials"}})

UPLOAD_BYTES = 16 * 2**20
_ROWS = 50
_Entry = text_fields("RegisterEntry", EDITABLE)
# Twice the file, which the check's page sends back in base 64.
_ImportForm = Annotated[Form, Depends(form_of(("admin",), 2 * UPLOAD_BYTES))]


@pages.get("/register")
def register_page(
    request: Request, selection: Selected, after: OptionalId = None, uninstalled: bool = False
) -> Response:
    worker, own = worker_of(request), selection.organisation_id
    with worker.db.snapshot() as connection:
        rows = register_list.page_of(connection, selection, uninstalled, _ROWS + 1, after or 0)
        total = sum(census.counts(connection, [0], own)[0].values())
        waiting = register_list.uninstalled_count(connection, own)
    following = rows[_ROWS - 1].id if rows[_ROWS:] else None
    shown = {"rows": rows[:_ROWS], "following": following, "total": total, "waiting": waiting}
    return page(request, "register.html", uninstalled=uninstalled, now_s=worker.clock(), **shown)


@pages.post("/register")
def import_file(request: Request, user: Admin, form: _ImportForm) -> Response:
    """The file is checked first. The page with the outcome carries it, to be sent again."""
    if is_check := "checked" not in form:
        name, data = form.files[0] if form.files else ("", b"")
    else:
        try:
            name, data = form.get("source", ""), base64.b64decode(form["checked"], validate=True)
        except (binascii.Error, ValueError):
            name, data = "", b""
    if not 0 < len(data) <= UPLOAD_BYTES:
        raise InputError(note("office.choose_file", mib=UPLOAD_BYTES // 2**20))
    result = _import(request, user, data, name, dry_run=is_check, skip_bad="skip_bad" in form)
    checked = "" if result.written else base64.b64encode(data).decode()
    return page(request, "import.html", result=result, source=name, checked=checked)


async def _upload(request: Request, _: AdminKey) -> bytes:
    return await read_body(request, UPLOAD_BYTES, "a register")


@api.post("/register", openapi_extra=takes("application/octet-stream"))
def import_by_api(
    request: Request,
    response: Response,
    user: AdminKey,
    data: Annotated[bytes, Depends(_upload)],
    dry_run: bool = False,
    skip_bad: Annotated[bool, Query(description="Take the good rows all the same.")] = False,
) -> dict[str, Any]:
    """Takes a CSV or xlsx file. Answers 422 if its bad rows kept it out."""
    result = _import(request, user, data, "the register", dry_run=dry_run, skip_bad=skip_bad)
    response.status_code = 422 if result.problems and not result.written else 200
    return result.as_json(language(request))


def _import(request: Request, user: User, data: bytes, name: str, **how: bool) -> ImportResult:
    worker, file = worker_of(request), read_register(data, name)
    result = import_register(worker.db, file, user.organisation_id, worker.clock(), **how)
    describe(request, result.for_log() if result.written else None)
    return result


@pages.post("/register/tokens")
def issue_missing_tokens(request: Request, user: Admin, form: AdminForm) -> Response:
    worker = worker_of(request)
    with worker.db.read() as connection:
        numbers = register_list.without_token(connection, user.organisation_id, worker.clock())
    issued = identity.tokens_for(worker.db, list(numbers), worker.clock(), user.organisation_id)
    describe(request, audit.houses_in_words(list(numbers)))
    text = export.tokens_csv(numbers, issued)
    return Response(text, 200, export.attachment("tokens.csv"), "text/csv")


@pages.get("/houses/{house_id}/entry")
def entry_page(request: Request, house_id: Id) -> Response:
    return _entry_form(request, house_id, {})


@pages.post("/houses/{house_id}/entry")
def edit_house(request: Request, house_id: Id, user: Admin, form: AdminForm) -> Response:
    typed = {name: form[name] for name in EDITABLE if name in form}
    try:
        _edit(request, house_id, user, typed)
    except BadEntry as error:
        return _entry_form(request, house_id, typed, error)
    return RedirectResponse(f"/houses/{house_id}", 303)


@api.patch("/houses/{house_id}", openapi_extra=takes(_Entry))
def edit_by_api(request: Request, house_id: Id, user: AdminKey, data: Json) -> Changed:
    """Changes the fields that are given."""
    given = read_json(data, _Entry).model_dump(exclude_unset=True)
    _edit(request, house_id, user, {n: "" if v is None else str(v) for n, v in given.items()})
    return Changed(id=house_id)


def _edit(request: Request, house_id: int, user: User, typed: dict[str, str]) -> None:
    db = worker_of(request).db
    changed = register.edit(db, house_id, read_fields(typed), user.organisation_id)
    describe(request, ", ".join(changed) or None)


def _entry_form(
    request: Request, house_id: int, typed: dict[str, str], error: BadEntry | None = None
) -> Response:
    with worker_of(request).db.read() as connection:
        card = register.read_card(connection, house_id)
        known = {} if request.state.user.organisation_id else organisations.names(connection)
    values = {name: typed.get(name, card[name]) for name in EDITABLE}
    shown = {"house": card, "values": values, "longest": LONGEST_TEXT}
    names = sorted(filter(None, known.values()))
    problem = error and error.note
    return page(request, "entry.html", 400 if error else 200, names=names, problem=problem, **shown)


@pages.post("/houses/{house_id}/deletion")
def delete_house(request: Request, house_id: Id, form: AdminForm) -> Response:
    worker = worker_of(request)
    erasure.delete_house(worker.db, house_id, worker.clock())
    return RedirectResponse("/register", 303)


@api.delete("/houses/{house_id}")
def delete_by_api(request: Request, house_id: Id, _: AdminKey) -> Changed:
    """With its contacts, results, inspections, photos and nodes, for good."""
    worker = worker_of(request)
    erasure.delete_house(worker.db, house_id, worker.clock())
    return Changed(id=house_id)


@pages.get("/log")
def log_page(request: Request, user: Admin, after: OptionalId = None) -> Response:
    with worker_of(request).db.read() as connection:
        rows = audit.latest(connection, user.organisation_id, _ROWS + 1, after)
    following = rows[_ROWS - 1].id if rows[_ROWS:] else None
    return page(request, "log.html", rows=rows[:_ROWS], following=following)


@api.get("/log")
def read_log(request: Request, user: Admin, after: OptionalId = None) -> dict[str, Any]:
    """Who exported, changed or deleted what, newest first."""
    with worker_of(request).db.read() as connection:
        rows = audit.latest(connection, user.organisation_id, _ROWS + 1, after)
    entries = [
        {"time": export.iso_time(r.at_s), "user": r.user_name, "action": r.action, "what": r.detail}
        for r in rows[:_ROWS]
    ]
    return {"entries": entries, "next": rows[_ROWS - 1].id if rows[_ROWS:] else None}
