"""The hub's key, enrolment tokens, and the nodes that used them."""

import os
from collections.abc import Collection
from typing import Any, TypeVar

import sqlalchemy as sa
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from sqlalchemy import Connection, Row

from yure.errors import InputError
from yure.link import messages
from yure.link.keys import node_id
from yure.link.messages import Enrolment, HouseInfo, Signed, digest
from yure.link.token import SECRET_BYTES, Token, parse_token
from yure_hub.refusal import Refusal
from yure_hub.status import Status
from yure_hub.store import settings
from yure_hub.store.database import Database, lock
from yure_hub.store.tables import houses, nodes, reports, tokens
from yure_hub.text import folded, plain

TOKEN_LIFE_S = 365 * 86400.0

M = TypeVar("M", bound=Signed)


def hub_key(db: Database) -> Ed25519PrivateKey:
    """Signs the hub's calls to nodes. Made on first use."""
    with db.write() as connection:
        lock(connection, "hub key")
        seed = settings.get(connection, "hub_key") or os.urandom(32).hex()
        settings.put(connection, "hub_key", seed)
    return Ed25519PrivateKey.from_private_bytes(bytes.fromhex(seed))


def issue_tokens(db: Database, count: int, house_id: int | None, now_s: float) -> list[str]:
    """Each admits one node: to a new house, or to `house_id` when it replaces a node."""
    public_key = hub_key(db).public_key().public_bytes_raw()
    issued = [Token(os.urandom(SECRET_BYTES), public_key) for _ in range(count)]
    terms = {"house_id": house_id, "expires_s": now_s + TOKEN_LIFE_S}
    with db.write() as connection:
        known = sa.select(houses.c.id).where(houses.c.id == house_id)
        if house_id is not None and connection.scalar(known) is None:
            raise Refusal(404, f"there is no house {house_id}")
        connection.execute(tokens.insert(), [{"digest": digest(t.secret), **terms} for t in issued])
    return [token.text() for token in issued]


def enrol(db: Database, data: bytes, now_s: float) -> str:
    """Admits a node and returns its name. A repeat changes nothing."""
    message = messages.read(data, Enrolment)
    if node_id(message.public_key) != message.node or not messages.is_sealed_by(
        message.public_key, data
    ):
        raise Refusal(401, "the enrolment is not signed by the key that it presents")
    with db.write() as connection:
        lock(connection, f"enrol {message.node}")
        known = find_nodes(connection, [message.node]).get(message.node)
        if known is None:
            _admit(connection, message, now_s)
        elif admitted(known).public_key != message.public_key:
            raise Refusal(409, "another key has this node's name; make a new key")
    return message.node


def revoke(db: Database, node_or_token: str, now_s: float) -> None:
    """Shuts a node out, or cancels an unused token. What the node has sent is kept."""
    name = folded(node_or_token)
    with db.write() as connection:
        if name.startswith("yure"):
            unused = tokens.c.digest == digest(parse_token(name).secret)
            if not connection.execute(tokens.delete().where(unused)).rowcount:
                raise InputError("that token is used or unknown; revoke its node instead")
        else:
            change = nodes.update().where(nodes.c.id == name).values(revoked_s=now_s)
            if not connection.execute(change).rowcount:
                raise Refusal(404, f"there is no node {name!r}; the fleet page lists them")


def find_nodes(connection: Connection, names: Collection[str]) -> dict[str, Row[Any]]:
    columns = (nodes.c.id, nodes.c.house_id, nodes.c.public_key, nodes.c.revoked_s)
    found = connection.execute(sa.select(*columns).where(nodes.c.id.in_(list(map(plain, names)))))
    return {row.id: row for row in found}


def admitted(node: Row[Any] | None) -> Row[Any]:
    if node is None:
        raise Refusal(401, "this node is not enrolled at this hub")
    if node.revoked_s is not None:
        raise Refusal(403, "this node's key was revoked; it needs a new key and a new token")
    return node


def authenticate(db: Database, data: bytes, kind: type[M]) -> tuple[M, int]:
    """A node's sealed message, and the one house that the node may write."""
    message = messages.read(data, kind)
    with db.read() as connection:
        node = admitted(find_nodes(connection, [message.node]).get(message.node))
    if not messages.is_sealed_by(node.public_key, data):
        raise Refusal(401, "the signature does not match the node's key")
    return message, node.house_id


def describe_house(connection: Connection, house: Row[Any], home: HouseInfo) -> None:
    """Follows a change of name or position. What the node does not know is left as it is."""
    name = plain(home.name)
    if name and name != house.name:
        change = houses.update().where(houses.c.id == house.id)
        connection.execute(change.values(name=name, folded_name=folded(name)))
    position = _position(home)
    if position and (house.latitude_deg, house.longitude_deg) != tuple(position.values()):
        connection.execute(houses.update().where(houses.c.id == house.id).values(position))
        connection.execute(reports.update().where(reports.c.house_id == house.id).values(position))


def new_house(home: HouseInfo, now_s: float) -> dict[str, Any]:
    name = plain(home.name)
    unshaken = {"status": Status.quiet.value, "sort_key": 0.0, "enrolled_s": now_s}
    return {"name": name, "folded_name": folded(name), **unshaken, **_position(home)}


def new_node(public_key: bytes, house_id: int, now_s: float) -> dict[str, Any]:
    counts = dict.fromkeys(("serial", "last_number", "missing_count", "pulled_through"), 0)
    state = {"heard_s": now_s, "software": "", "has_problems": False, **counts}
    return {"id": node_id(public_key), "house_id": house_id, "public_key": public_key, **state}


def _position(home: HouseInfo) -> dict[str, float]:
    # A receiver without a fix says 0, 0, which would stretch every map to the Atlantic.
    latitude, longitude = home.latitude_deg, home.longitude_deg
    if latitude is None or longitude is None or latitude == longitude == 0:
        return {}
    return {"latitude_deg": latitude, "longitude_deg": longitude}


def _admit(connection: Connection, message: Enrolment, now_s: float) -> None:
    valid = (tokens.c.digest == digest(message.secret)) & (tokens.c.expires_s > now_s)
    token = connection.execute(tokens.delete().where(valid).returning(tokens.c.house_id)).first()
    if token is None:
        raise Refusal(401, "the token is used, expired or from another hub; issue a new one")
    founding = houses.insert().returning(houses.c.id)
    house_id = (
        token.house_id or connection.execute(founding, new_house(message.home, now_s)).scalar_one()
    )
    connection.execute(nodes.insert(), new_node(message.public_key, house_id, now_s))
