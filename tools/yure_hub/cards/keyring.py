"""What the hub keeps of each house's cards, so that one more can join the others."""

from typing import NamedTuple

import msgspec
from msgspec.structs import replace
from sqlalchemy import BigInteger, Column, Connection, Double, ForeignKey, Table, Text

from yure.provision.identity import Identity, new_identity
from yure.provision.site import Site
from yure_hub.store.database import lock
from yure_hub.store.sets import upsert
from yure_hub.store.tables import metadata

house_cards = Table(
    "house_cards",
    metadata,
    Column("house_id", BigInteger, ForeignKey("houses.id", ondelete="CASCADE"), primary_key=True),
    Column("identity", Text, nullable=False),
    Column("site", Text, nullable=False),  # without a token
    Column("made_s", Double, nullable=False),
)


class KeptCards(NamedTuple):
    identity: Identity
    site: Site
    made_s: float


def find(connection: Connection, house_id: int) -> KeptCards | None:
    row = connection.execute(house_cards.select().filter_by(house_id=house_id)).first()
    if row is None:
        return None
    identity = msgspec.json.decode(row.identity, type=Identity)
    return KeptCards(identity, msgspec.json.decode(row.site, type=Site), row.made_s)


def keep(
    connection: Connection, house_id: int, site: Site, new_codes: bool, now_s: float
) -> Identity:
    """Every later set of cards has the names and the key of the first."""
    lock(connection, f"cards {house_id}")
    before = find(connection, house_id)
    identity = before.identity if before else new_identity(site.house.name)
    identity = identity.with_new_codes() if new_codes else identity
    texts = {"identity": identity, "site": replace(site, hub_url=None, token=None)}
    row = {name: msgspec.json.encode(value).decode() for name, value in texts.items()}
    upsert(connection, house_cards, [{"house_id": house_id, "made_s": now_s, **row}])
    return identity
