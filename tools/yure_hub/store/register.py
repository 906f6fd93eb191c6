"""Houses' names and places."""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.link.messages import HouseInfo
from yure_hub.status import Status
from yure_hub.store.cells import cell_of
from yure_hub.store.sets import among
from yure_hub.store.standings import lock_standings, plain_standing
from yure_hub.store.tables import houses, reports, standings
from yure_hub.text import folded, plain


def add_house(connection: Connection, home: HouseInfo, now_s: float) -> int:
    name, position = plain(home.name), _position(home)
    row = {"name": name, "folded_name": folded(name), "enrolled_s": now_s, **position}
    house_id: int = connection.execute(houses.insert().returning(houses.c.id), row).scalar_one()
    standing = {"house_id": house_id, **plain_standing(Status.quiet, None), **_cell(position)}
    connection.execute(standings.insert(), standing)
    return house_id


def describe_houses(connection: Connection, homes: Mapping[int, HouseInfo]) -> dict[int, Row[Any]]:
    """Follows changes of name or position of locked houses, and gives the standings that moved.

    What a node does not know is left as it is.
    """
    if not homes:
        return {}
    moved = []
    query = sa.select(houses).where(among(connection, houses.c.id, homes))
    for house in connection.execute(query).all():
        name, position = plain(homes[house.id].name), _position(homes[house.id])
        if name and name != house.name:
            change = houses.update().where(houses.c.id == house.id)
            connection.execute(change.values(name=name, folded_name=folded(name)))
        if position and (house.latitude_deg, house.longitude_deg) != tuple(position.values()):
            connection.execute(houses.update().where(houses.c.id == house.id).values(position))
            for table in (standings, reports):
                own = table.c.house_id == house.id
                connection.execute(table.update().where(own).values(_cell(position)))
            moved.append(house.id)
    return lock_standings(connection, moved) if moved else {}


def _position(home: HouseInfo) -> dict[str, float]:
    # A receiver without a fix says 0, 0, which would stretch every map to the Atlantic.
    latitude, longitude = home.latitude_deg, home.longitude_deg
    if latitude is None or longitude is None or latitude == longitude == 0:
        return {}
    return {"latitude_deg": latitude, "longitude_deg": longitude}


def _cell(position: dict[str, float]) -> dict[str, int]:
    row, column = cell_of(position.get("latitude_deg"), position.get("longitude_deg"))
    return {"cell_row": row, "cell_column": column}
