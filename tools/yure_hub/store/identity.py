"""The hub's key, enrolment tokens, and the nodes that used them."""

import os
from collections.abc import Collection, Sequence
from typing import Any, TypeVar

import sqlalchemy as sa
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from nacl.exceptions import CryptoError
from nacl.signing import VerifyKey
from sqlalchemy import Connection, Row

from yure.errors import InputError
from yure.link import messages
from yure.link.keys import node_id
from yure.link.messages import Enrolment, Signed, digest
from yure.link.token import SECRET_BYTES, Token, parse_token
from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.store import homes, settings
from yure_hub.store.database import Database, lock
from yure_hub.store.office_tables import households
from yure_hub.store.organisations import NONE, within
from yure_hub.store.sets import among, insert_all
from yure_hub.store.standings import ALL_HOUSES, lock_houses, refresh
from yure_hub.store.tables import houses, nodes, tokens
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


def issue_tokens(
    db: Database, count: int, house_id: int | None, now_s: float, organisation_id: int | None = None
) -> list[str]:
    """Each admits one node: to `house_id`, or else to a new house of the organisation."""
    return tokens_for(db, [house_id] * count, now_s, organisation_id)


def tokens_for(
    db: Database, house_ids: Sequence[int | None], now_s: float, organisation_id: int | None = None
) -> list[str]:
    """One for each house, which must be of the organisation if one is given."""
    public_key = hub_key(db).public_key().public_bytes_raw()
    issued = [Token(os.urandom(SECRET_BYTES), public_key) for _ in house_ids]
    named = {house_id for house_id in house_ids if house_id is not None}
    with db.write() as connection:
        query = sa.select(*houses.c["id", "organisation_id"]).where(
            among(connection, houses.c.id, named), within(houses.c.organisation_id, organisation_id)
        )
        owners: dict[int | None, int] = dict(connection.execute(query).all())
        if unknown := named.difference(owners):
            raise Refusal(404, note("office.no_house", id=min(unknown)))
        rows = [
            {"digest": digest(token.secret), "expires_s": now_s + TOKEN_LIFE_S}
            | {"house_id": house, "organisation_id": owners.get(house, organisation_id or NONE)}
            for token, house in zip(issued, house_ids, strict=True)
        ]
        insert_all(connection, tokens, rows)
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
        lock(connection, ALL_HOUSES, shared=True)
        known = find_nodes(connection, [message.node]).get(message.node)
        if known is None:
            _admit(connection, message, now_s)
        elif admitted(known).public_key != message.public_key:
            raise Refusal(409, note("hub_refusals.name_taken"))
    return message.node


def revoke(db: Database, node_or_token: str, now_s: float) -> None:
    """Shuts a node out, or cancels an unused token. What the node has sent is kept."""
    name = folded(node_or_token)
    with db.write() as connection:
        if name.startswith("yure"):
            unused = tokens.c.digest == digest(parse_token(name).secret)
            if not connection.execute(tokens.delete().where(unused)).rowcount:
                raise InputError(note("hub_commands.token_used"))
        else:
            node = find_nodes(connection, [name]).get(name)
            if node is None:
                raise Refusal(404, note("office.no_node", id=name))
            locked = lock_houses(connection, [node.house_id])
            in_service = (nodes.c.id == name) & nodes.c.revoked_s.is_(None)
            connection.execute(nodes.update().where(in_service).values(revoked_s=now_s))
            refresh(connection, locked, now_s)


def find_nodes(connection: Connection, names: Collection[str]) -> dict[str, Row[Any]]:
    columns = (nodes.c.id, nodes.c.house_id, nodes.c.public_key, nodes.c.revoked_s)
    query = sa.select(*columns).where(among(connection, nodes.c.id, map(plain, names)))
    return {row.id: row for row in connection.execute(query).all()}


def admitted(node: Row[Any] | None) -> Row[Any]:
    if node is None:
        raise Refusal(401, note("hub_refusals.not_enrolled"))
    if node.revoked_s is not None:
        raise Refusal(403, note("hub_refusals.revoked"))
    return node


def signer(node: Row[Any] | None, signature: bytes, message: bytes) -> Row[Any]:
    """The node, if it is in service and did sign."""
    node = admitted(node)
    try:  # by libsodium, in two fifths of the time that the nodes' library takes
        VerifyKey(node.public_key).verify(message, signature)
    except CryptoError:
        raise Refusal(401, note("hub_refusals.bad_signature")) from None
    return node


def authenticate(db: Database, data: bytes, kind: type[M]) -> M:
    message = messages.read(data, kind)
    with db.read() as connection:
        node = find_nodes(connection, [message.node]).get(message.node)
    signer(node, *sealed_parts(data))
    return message


def sealed_parts(data: bytes) -> tuple[bytes, bytes]:
    """The signature of a sealed message, and what it signs."""
    return data[-64:], b"yure message\0" + data[:-64]


def new_node(public_key: bytes, house_id: int, now_s: float) -> dict[str, Any]:
    counts = dict.fromkeys(("serial", "last_number", "pulled_through"), 0)
    times = dict.fromkeys(("enrolled_s", "heard_s", "watched_s"), now_s)
    state = {"software": "", "has_problems": False, **counts, **times}
    return {"id": node_id(public_key), "house_id": house_id, "public_key": public_key, **state}


def _admit(connection: Connection, message: Enrolment, now_s: float) -> None:
    valid = (tokens.c.digest == digest(message.secret)) & (tokens.c.expires_s > now_s)
    token = connection.execute(tokens.delete().where(valid).returning(tokens)).first()
    if token is None:
        raise Refusal(401, note("hub_refusals.bad_token"))
    house_id = token.house_id or homes.add_house(
        connection, message.home, token.organisation_id, now_s
    )
    locked = lock_houses(connection, [house_id])
    node = new_node(message.public_key, house_id, now_s) | {"home": homes.packed(message.home)}
    connection.execute(nodes.insert(), node | {"organisation_id": locked[house_id].organisation_id})
    if token.house_id:
        connection.execute(households.update().filter_by(house_id=house_id).values(installed=True))
        refresh(connection, locked, now_s)
