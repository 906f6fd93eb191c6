"""Gathers what a house's page shows."""

from typing import Any, NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection, Row

from yure.display.headline import headline
from yure.display.result_tables import drift_table, mode_table, stiffness_table, wall_table
from yure.model.house import MAX_STOREYS
from yure.model.summary import Summary
from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.store import health, missing, photos, register, rounds, waveforms
from yure_hub.store.house_history import HouseHistory
from yure_hub.store.office_tables import CONTACTS, notices
from yure_hub.store.staff import User
from yure_hub.store.troubles import OFF_LINE_S
from yure_hub.web import house_charts

_MOST_WALLS = 400


class NodeView(NamedTuple):
    row: Row[Any]
    off_line: bool
    health: health.Health
    missing: str


def node_view(node: Row[Any], now_s: float) -> NodeView:
    off_line = node.heard_s < now_s - OFF_LINE_S
    return NodeView(node, off_line, health.read(node.health), missing.in_words(node.missing))


def check_private(connection: Connection, user: User, house_id: int) -> None:
    if not user.sees_contacts(rounds.inspector_of(connection, house_id)):
        raise Refusal(403, note("office.private"))


def office_view(connection: Connection, user: User, house_id: int) -> dict[str, Any]:
    """The house's entry and photos, as far as the user may see them."""
    inspector = rounds.inspector_of(connection, house_id)
    card = register.read_card(connection, house_id) | {"inspector": inspector}
    if user.sees_contacts(inspector):
        told = connection.execute(notices.select().filter_by(house_id=house_id)).all()
        taken = photos.of_house(connection, house_id)
        return {"card": card, "private": True, "photos": taken, "told": told}
    shown = {name: value for name, value in card.items() if name not in CONTACTS}
    return {"card": shown, "private": False, "photos": {}, "told": []}


def house_view(
    connection: Connection,
    history: HouseHistory,
    quake_id: int | None,
    user: User,
    lang: str,
    now_s: float,
) -> dict[str, Any]:
    shown = history.event(quake_id)
    event = None
    if shown and shown.summary and (decider := shown.decider):
        event = _event(shown.summary, lang)
        event["waveform"] = waveforms.state(connection, decider.node_id, decider.event)
    return {
        **office_view(connection, user, history.house.id),
        "house": history.house,
        "history": history,
        "shown": shown,
        "event": event,
        "histories": house_charts.histories(history.events, lang),
        "frequencies": house_charts.frequency_histories(history.frequencies, lang),
        "nodes": [node_view(node, now_s) for node in history.nodes],
    }


def _event(summary: Summary, lang: str) -> dict[str, Any]:
    result = summary.result
    result = replace(result, storeys=result.storeys[:MAX_STOREYS], walls=result.walls[:_MOST_WALLS])
    return {
        "result": result,
        "headline": headline(result, lang),
        "drifts": drift_table(result, lang),
        "stiffnesses": stiffness_table(result, lang),
        "modes": mode_table(result, lang),
        "walls": wall_table(result, lang),
        "plans": house_charts.wall_plans(result),
        "loops": house_charts.loops(summary, lang),
        "spectra": house_charts.spectra(summary, lang),
    }
