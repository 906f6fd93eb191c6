"""The benchmark's houses, filled in by SQL. One in ten reports the earthquake; the rest go dark."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import ColumnElement, Connection

from yure.errors import InputError
from yure_hub.status import SETTLED, Status
from yure_hub.store import organisations
from yure_hub.store.cells import CELLS_PER_DEG
from yure_hub.store.database import Database
from yure_hub.store.office_tables import CONTACTS, households
from yure_hub.store.quakes import found_quake
from yure_hub.store.tables import houses, nodes, quakes, reports, standings

CENTRE_DEG = (35.0, 137.0)
BUILDERS = ("large", "small")
REPORTING = 10  # every tenth house
_NEVER_S = 1e11


def fill(db: Database, count: int, senders: int, quake_s: float) -> int:
    """All are green from a tremor, but the first `senders` of those that report, which have yet to
    send anything. Gives the earthquake, whose search for silent houses is held until `release`."""
    with db.write() as connection:
        if connection.execute(houses.select().limit(1)).first():
            raise InputError(f"{db.name} has houses in it; the benchmark needs an empty database")
        organisations.ids(connection, BUILDERS)
        _add_houses(connection, count, quake_s - 60)
        by_sql = (houses.c.id % REPORTING != 0) | (houses.c.id > senders * REPORTING)
        tremor = found_quake(connection, quake_s - 3e5, quake_s, peak_intensity=2.0)
        _add_reports(connection, tremor, quake_s - 3e5, sa.literal(2.0), by_sql)
        held = {"peak_intensity": 6.6, "claimed_s": _NEVER_S, "swept_s": _NEVER_S}
        quake = found_quake(connection, quake_s, quake_s, **held)
        shaking = intensity(houses.c.latitude_deg, houses.c.longitude_deg, sa.func.abs)
        _add_reports(connection, quake, quake_s, shaking, by_sql & (houses.c.id % REPORTING == 0))
        _add_standings(connection, tremor)
    tidy(db)
    return quake


def release(db: Database, quake_id: int) -> None:
    with db.write() as connection:
        due = quakes.update().where(quakes.c.id == quake_id)
        connection.execute(due.values(claimed_s=0.0, swept_s=0.0))


def tidy(db: Database) -> None:
    """What the server would have done by itself while a hub grew to this size."""
    with db.read() as connection:
        if connection.dialect.name == "postgresql":
            alone = connection.execution_options(isolation_level="AUTOCOMMIT")
            alone.exec_driver_sql("VACUUM ANALYZE")


def intensity(latitude_deg: Any, longitude_deg: Any, magnitude: Any = abs) -> Any:
    """From 6.6 at the centre to 5.1 at the corners of a degree. Of numbers, or of columns."""
    north, east = latitude_deg - CENTRE_DEG[0], longitude_deg - CENTRE_DEG[1]
    return 6.6 - 1.5 * (magnitude(north) + magnitude(east))


def _scatter(number: ColumnElement[int], prime: int) -> ColumnElement[float]:
    """From 0 to 1, and unrelated for two primes."""
    return sa.cast(number * number % prime * 7919 % prime, sa.Double) / float(prime)


def _copy(connection: Connection, table: sa.Table, values: dict[str, Any], *where: Any) -> None:
    columns = [v if isinstance(v, ColumnElement) else sa.literal(v) for v in values.values()]
    connection.execute(table.insert().from_select(list(values), sa.select(*columns).where(*where)))


def _add_houses(connection: Connection, count: int, heard_s: float) -> None:
    """About a hundred to the square kilometre, so that a million cover a degree each way."""
    first = sa.select(sa.cast(sa.literal(1), sa.BigInteger).label("n")).cte(recursive=True)
    number = first.union_all(sa.select(first.c.n + 1).where(first.c.n < count)).c.n
    north, east = ((_scatter(number, p) - 0.5) * (count / 1e6) ** 0.5 for p in (999_983, 799_999))
    name = sa.literal("house ") + sa.cast(number, sa.Text)
    place = {"latitude_deg": north + CENTRE_DEG[0], "longitude_deg": east + CENTRE_DEG[1]}
    names = {"id": number, "name": name, "folded_name": name.concat("")}
    chome, lot, phone = (sa.cast(n, sa.Text) for n in (number % 9 + 1, number % 97 + 1, number))
    contacts = "山田太郎|熊本県熊本市中央区桜町 " + chome + "-" + lot + "| 090" + phone
    entry: dict[str, Any] = {
        "folded_contacts": contacts + "|someone@example.org",
        "enrolled_s": heard_s,
    }
    # A large builder, and one with every thousandth house.
    entry["organisation_id"] = sa.case((number % 1000 == 1, 2), (number % 4 == 2, 1), else_=0)
    _copy(connection, houses, names | place | entry)
    household: dict[str, Any] = {
        "house_id": houses.c.id,
        "customer_number": sa.cast(houses.c.id, sa.Text),
    }
    household |= dict.fromkeys(CONTACTS, "") | {"language": "ja", "installed": True}
    _copy(connection, households, household)
    node: dict[str, Any] = {"id": sa.cast(houses.c.id + 10**15, sa.Text), "house_id": houses.c.id}
    node["organisation_id"] = houses.c.organisation_id
    times = dict.fromkeys(("enrolled_s", "heard_s", "watched_s"), heard_s)
    state = dict.fromkeys(("serial", "last_number", "pulled_through"), 0)
    fixed = {"public_key": bytes(32), "software": "", "has_problems": False}
    _copy(connection, nodes, node | times | state | fixed)


def _place(connection: Connection) -> dict[str, Any]:
    row, column = houses.c.latitude_deg + 90, houses.c.longitude_deg + 180
    cut = sa.func.floor if connection.dialect.name == "postgresql" else sa.func.abs
    return {"organisation_id": houses.c.organisation_id} | {
        name: sa.cast(cut(degrees * CELLS_PER_DEG), sa.Integer)
        for name, degrees in (("cell_row", row), ("cell_column", column))
    }


def _green(quake_id: int) -> dict[str, Any]:
    drift = _scatter(houses.c.id, 599_999) / 200
    return {"house_id": houses.c.id, "quake_id": quake_id, "drift_ratio": drift, "sort_key": -drift}


def _add_reports(
    connection: Connection, quake_id: int, start_s: float, shaking: Any, which: Any
) -> None:
    verdict = dict.fromkeys(("rank", "verdict"), Status.green.value) | {"inspected": False}
    times = {"start_s": start_s, "end_s": start_s + 60, "hard_s": start_s, "timed": True}
    measured = {"jma_intensity": shaking, "own_intensity": shaking + 0}
    row = _green(quake_id) | verdict | times | measured | _place(connection)
    _copy(connection, reports, row, which)


def _add_standings(connection: Connection, quake_id: int) -> None:
    shown = {"rank": SETTLED + Status.green, "cause": "summary", "jma_intensity": 2.0}
    _copy(connection, standings, _green(quake_id) | shown | _place(connection))
