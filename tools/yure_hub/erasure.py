"""Deletes a house with all that is known of it."""

import sqlalchemy as sa
from sqlalchemy import Connection

from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.releases.tables import release_trials
from yure_hub.store import settings
from yure_hub.store.database import Database, lock
from yure_hub.store.register import LAST_DELETED, REGISTER
from yure_hub.store.standings import lock_houses
from yure_hub.store.tables import changes, houses, metadata, nodes, summaries, waveforms
from yure_hub.store.troubles import Trouble


def delete_house(db: Database, house_id: int, now_s: float) -> None:
    """Its nodes are no longer enrolled."""
    with db.write() as connection:
        lock(connection, REGISTER)
        if not lock_houses(connection, [house_id]):
            raise Refusal(404, note("office.no_house", id=house_id))
        sent = sa.select(*summaries.c["node_id", "event"]).where(summaries.c.house_id == house_id)
        recorded = sa.tuple_(waveforms.c.node_id, waveforms.c.event).in_(sent)
        connection.execute(waveforms.delete().where(recorded))
        _release_nodes(connection, house_id, now_s)
        for table in reversed(metadata.sorted_tables):
            if "house_id" in table.c and table is not changes:  # which has only ranks, for a week
                connection.execute(table.delete().where(table.c.house_id == house_id))
        connection.execute(houses.delete().where(houses.c.id == house_id))
        last = max(house_id, int(settings.get(connection, LAST_DELETED) or 0))
        settings.put(connection, LAST_DELETED, str(last))
    db.drop_journal()


def _release_nodes(connection: Connection, house_id: int, now_s: float) -> None:
    for node_id in connection.scalars(sa.select(nodes.c.id).filter_by(house_id=house_id)).all():
        connection.execute(release_trials.delete().filter_by(node_id=node_id))
        elsewhere = (summaries.c.node_id == node_id) & (summaries.c.house_id != house_id)
        query = sa.select(*houses.c["id", "organisation_id"]).join_from(summaries, houses)
        if earlier := connection.execute(query.where(elsewhere).limit(1)).first():
            # It came from another house, whose summaries still name it.
            back = {"house_id": earlier.id, "organisation_id": earlier.organisation_id}
            back |= dict.fromkeys(("home", "health", "account", "address"))
            back |= {"revoked_s": now_s, "troubles": Trouble.revoked.value}
            back |= dict.fromkeys(("enrolled_s", "heard_s"), nodes.c.moved_s)
            connection.execute(nodes.update().where(nodes.c.id == node_id).values(back))
