"""What nodes say of their houses. It fills in what the office has not said, and tells of a move."""

import math
import secrets
from collections.abc import Mapping
from typing import Any

import msgspec
import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.link.messages import HouseInfo
from yure_hub.store import register
from yure_hub.store.office_tables import households
from yure_hub.store.register import POSITION
from yure_hub.store.sets import among
from yure_hub.store.standings import lock_standings, refresh
from yure_hub.store.tables import findings, houses, nodes, reports
from yure_hub.text import plain

_NEXT_DOOR_M = 30.0
_SAME_LOT_M = 200.0  # the office's position may be only that of the block
_METRES_PER_DEG = 111_195.0
_HOUSES = sa.select(houses, households.c.house_id.is_not(None).label("registered")).outerjoin(
    households
)


def packed(home: HouseInfo) -> bytes:
    return msgspec.msgpack.encode(msgspec.structs.astuple(home))


def add_house(connection: Connection, home: HouseInfo, organisation_id: int, now_s: float) -> int:
    row = register.house_row(plain(home.name)) | dict.fromkeys(POSITION) | _position(home)
    return register.add_houses(connection, [row | {"organisation_id": organisation_id}], now_s)[0]


def describe_houses(connection: Connection, homes: Mapping[int, HouseInfo]) -> dict[int, Row[Any]]:
    """Follows changes of name or position of locked houses, and gives the standings that moved.

    What a node does not know is left as it is, and so is what the office has entered.
    """
    if not homes:
        return {}
    moved = {}
    for house in connection.execute(_HOUSES.where(among(connection, houses.c.id, homes))).all():
        name, position = plain(homes[house.id].name), _position(homes[house.id])
        change = houses.update().where(houses.c.id == house.id)
        if name and name != house.name and not house.registered:
            connection.execute(change.values(register.house_row(name)))
        is_open = house.latitude_deg is None or not house.registered
        if position and position != _position(house) and is_open:
            connection.execute(change.values(position))
            moved[house.id] = {**house._mapping, **position}
    if not moved:
        return {}
    for house_id, standing in lock_standings(connection, moved).items():
        register.relocate(connection, standing, moved[house_id])
    return lock_standings(connection, moved)


def follow_move(connection: Connection, node: Row[Any], home: HouseInfo, now_s: float) -> Row[Any]:
    """The locked node's row, which names a new house if the node has been taken elsewhere.

    A new name alone, or a new position alone, is a correction.
    """
    if node.home == packed(home):
        return node
    house = connection.execute(_HOUSES.where(houses.c.id == node.house_id)).one()
    before: Any = HouseInfo(*msgspec.msgpack.decode(node.home)) if node.home else house
    renamed = home.name and before.name and plain(home.name) != plain(before.name)
    if not (renamed and _distance_m(before, home) > _NEXT_DOOR_M):
        return node
    if house.registered and house.latitude_deg is not None:
        has_left = _distance_m(house, home) > min(_SAME_LOT_M, _distance_m(house, before))
        has_left &= _distance_m(house, home) > _NEXT_DOOR_M
    else:
        has_left = any(
            connection.scalar(sa.select(sa.exists().where(table.c.house_id == house.id)))
            for table in (reports, findings)
        )
    return _move(connection, node, home, now_s) if has_left else node


def _move(connection: Connection, node: Row[Any], home: HouseInfo, now_s: float) -> Row[Any]:
    locked = lock_standings(connection, [node.house_id])
    house_id = add_house(connection, home, node.organisation_id, now_s)
    # The old house keeps a revoked likeness of it, and so counts as no longer watched.
    likeness = {"id": f"{node.id[:8]}-{secrets.token_hex(3)}", "revoked_s": now_s, "address": None}
    connection.execute(nodes.insert(), node._asdict() | likeness)
    anew = {"house_id": house_id, "home": packed(home), "moved_s": node.heard_s, "account": None}
    anew |= dict.fromkeys(("enrolled_s", "watched_s"), now_s)
    change = nodes.update().where(nodes.c.id == node.id).values(anew)
    moved = connection.execute(change.returning(nodes)).one()
    refresh(connection, locked, now_s)
    return moved


def _position(home: HouseInfo | Row[Any]) -> dict[str, Any]:
    # A receiver without a fix says 0, 0, which would stretch every map to the Atlantic.
    latitude, longitude = home.latitude_deg, home.longitude_deg
    if latitude is None or longitude is None or latitude == longitude == 0:
        return {}
    return {"latitude_deg": latitude, "longitude_deg": longitude}


def _distance_m(one: HouseInfo | Row[Any], other: HouseInfo | Row[Any]) -> float:
    """0 unless both have a position."""
    a, b = _position(one), _position(other)
    if not (a and b):
        return 0.0
    north, east = (a[name] - b[name] for name in POSITION)
    return _METRES_PER_DEG * math.hypot(north, east * math.cos(math.radians(a["latitude_deg"])))
