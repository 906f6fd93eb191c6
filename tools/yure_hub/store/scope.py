"""Whether a house, a summary or a node is an organisation's own."""

import re
from collections.abc import Mapping

import sqlalchemy as sa

from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.store.database import Database
from yure_hub.store.tables import houses, nodes, summaries
from yure_hub.text import folded

_OWNER = sa.select(houses.c.organisation_id)
_OWNERS = {
    "house": (houses.c.id, _OWNER),
    "summary": (summaries.c.id, _OWNER.join_from(summaries, houses)),
    "node": (nodes.c.id, _OWNER.join_from(nodes, houses)),
}


def check(db: Database, organisation_id: int | None, named: Mapping[str, object]) -> None:
    """Another's `house_id`, `summary_id` or `node_id` is refused as one that does not exist."""
    if organisation_id is None:
        return
    for kind, (key, query) in _OWNERS.items():
        if (given := named.get(f"{kind}_id")) is not None:
            text = folded(str(given))
            number = int(text) if re.fullmatch("[0-9]{1,16}", text) else 0
            with db.read() as connection:
                owner = connection.scalar(query.where(key == (text if kind == "node" else number)))
            if owner != organisation_id:
                raise Refusal(404, note(f"office.no_{kind}", id=text))
