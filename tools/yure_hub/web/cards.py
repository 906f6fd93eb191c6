"""The page from which an inspector downloads a house's cards and labels."""

import sqlalchemy as sa
from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, StreamingResponse
from msgspec.structs import replace

from yure.display.plain import floor_name
from yure.link.client import check_hub_url
from yure.provision.archive import zipped
from yure.provision.labels import Labels
from yure.provision.site import BATTERIES, MAX_STOREYS, SENSORS, Site, nodes_of, sketch
from yure.wording.notes import note, say
from yure_hub.cards import keyring
from yure_hub.cards.keyring import KeptCards
from yure_hub.cards.kit import card_release, open_kit
from yure_hub.refusal import Refusal
from yure_hub.store.identity import issue_tokens
from yure_hub.store.staff import User
from yure_hub.store.tables import houses, nodes
from yure_hub.web.audit_trail import describe
from yure_hub.web.context import Id, Inspector, VisitForm, worker_of
from yure_hub.web.export import attachment
from yure_hub.web.house_view import check_private
from yure_hub.web.rendering import language, page

router = APIRouter(include_in_schema=False)


@router.get("/houses/{house_id}/cards")
def show_cards(request: Request, house_id: Id, user: Inspector) -> Response:
    name, kept, installed = _house(request, user, house_id)
    return page(
        request,
        "cards.html",
        house_id=house_id,
        name=name,
        kept=kept,
        nodes=nodes_of(kept.site, kept.identity.house_id) if kept else (),
        made_elsewhere=installed and not kept,
        release=card_release(worker_of(request).db),
        hub_url=str(request.base_url).rstrip("/"),
        sensors=SENSORS,
        batteries=BATTERIES,
        most_storeys=MAX_STOREYS,
        floor_name=floor_name,
    )


@router.post("/houses/{house_id}/cards")
def download_cards(request: Request, house_id: Id, user: Inspector, form: VisitForm) -> Response:
    """Every card, or with `host` that of one node."""
    worker, lang = worker_of(request), language(request)
    name, kept, _ = _house(request, user, house_id)
    if (release := card_release(worker.db)) is None:
        raise Refusal(409, note("cards.no_release"))
    host = form.get("host")
    known = nodes_of(kept.site, kept.identity.house_id) if kept else ()
    if host and host not in (node.host for node in known):
        raise Refusal(404, note("cards.no_such_node"))
    with_lead = not host or host == known[0].host
    hub_url = check_hub_url(form.get("hub_url", "")) if with_lead else None
    site = kept.site if host and kept else _site(name, form)
    with worker.db.write() as connection:
        new_codes = with_lead and "new_codes" in form
        identity = keyring.keep(connection, house_id, site, new_codes, worker.clock())
    token = issue_tokens(worker.db, 1, house_id, worker.clock())[0] if with_lead else None
    site = replace(site, hub_url=hub_url, token=token, release_root=release.root)
    hosts = [host] if host else [node.host for node in nodes_of(site, identity.house_id)]
    describe(request, " ".join([*hosts, *["new codes"] * new_codes]))
    pieces = zipped(site, identity, open_kit(worker.db, release), hosts, lang)
    headers = attachment(f"{host or f'yure-{identity.house_id}'}.zip")
    return StreamingResponse(pieces, 200, headers, "application/zip")


@router.post("/houses/{house_id}/labels")
def download_labels(request: Request, house_id: Id, user: Inspector, form: VisitForm) -> Response:
    lang, (_, kept, _) = language(request), _house(request, user, house_id)
    if kept is None:
        raise Refusal(404, note("cards.made_elsewhere"))
    labels = Labels.of(kept.site, kept.identity, lang)
    return HTMLResponse(labels.html(lang), 200, attachment(f"yure-{kept.identity.house_id}.html"))


def _house(request: Request, user: User, house_id: int) -> tuple[str, KeptCards | None, bool]:
    """And whether it is installed, after which its keys are as private as its contacts."""
    with worker_of(request).db.read() as connection:
        name = connection.scalar(sa.select(houses.c.name).where(houses.c.id == house_id))
        kept = keyring.find(connection, house_id)
        installed = bool(
            connection.scalar(sa.exists().where(nodes.c.house_id == house_id).select())
        )
        if installed:
            check_private(connection, user, house_id)
    if name is None:
        raise Refusal(404, note("office.no_house", id=house_id))
    return name or say("hub.house_n", language(request), id=house_id), kept, installed


def _site(name: str, form: dict[str, str]) -> Site:
    storeys = form.get("storeys", "")
    house = sketch(name, int(storeys) if storeys.isdecimal() and len(storeys) < 4 else 0)
    battery, sensor = form.get("battery") or None, form.get("sensor", SENSORS[0])
    return Site(house, gps="gps" in form, battery=battery, sensor=sensor, sketched=True)
