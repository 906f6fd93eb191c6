import contextlib
import math
from collections import Counter

import pytest
import sqlalchemy as sa

from support.hubs import PASSWORD, Clock, Hub, serving
from support.postgres import Postgres
from yure.verdict.status import assess
from yure_hub.status import SETTLED, status_of
from yure_hub.store import cells, settings, staff
from yure_hub.store.database import Database
from yure_hub.store.house_facts import read_files
from yure_hub.store.tables import metadata, node_tallies, nodes, reports, standings, tallies
from yure_hub.web.app import create_app


@pytest.fixture(scope="session")
def postgres():
    with contextlib.closing(Postgres()) as server:
        yield server


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def new_location(request, tmp_path_factory):
    """Makes an empty database of each kind in turn."""
    if request.param == "sqlite":
        return lambda: str(tmp_path_factory.mktemp("db") / "hub.sqlite")
    return request.getfixturevalue("postgres").new_database


@pytest.fixture(scope="session")
def password_hash(tmp_path_factory):
    with contextlib.closing(Database(str(tmp_path_factory.mktemp("db") / "hub.sqlite"))) as db:
        staff.put_user(db, "someone", "viewer", PASSWORD)
        with db.read() as connection:
            return connection.scalar(sa.select(staff.users.c.password_hash))


@pytest.fixture(scope="session")
def _served(new_location):
    clock = Clock()
    with contextlib.closing(Database(new_location())) as db:
        app = create_app(db, clock)
        with serving(app) as url:
            yield db, url, clock


@pytest.fixture
def hub(_served, tmp_path, password_hash):
    """An empty hub. Its chores are left to the test: see `Hub.pass_time`."""
    db, url, clock = _served
    with db.write() as connection:
        # The tallies last, since emptying the others writes to them.
        sorted_tables = sorted(metadata.sorted_tables, key=lambda t: "tallies" not in t.name)
        for table in reversed(sorted_tables):
            connection.execute(table.delete())
    clock.now_s = Clock().now_s
    yield Hub(db, url, clock, tmp_path, password_hash)
    with db.snapshot() as connection:
        check_tallies(connection)
        check_standings(connection)


def check_tallies(connection):
    """After every test: the kept counts are those of the rows."""
    counted = Counter()
    for table in (standings, reports):
        for row in connection.execute(table.select()):
            quake_id = row.quake_id if table is reports else 0
            for shift in (cells.FINE, cells.COARSE, cells.WHOLE):
                place = (shift, row.cell_row >> shift, row.cell_column >> shift)
                counted[quake_id, *place, row.organisation_id, row.rank] += 1
    counted.update(
        map(tuple, connection.execute(sa.select(*nodes.c["organisation_id", "troubles"])))
    )
    kept = [row for table in (tallies, node_tallies) for row in connection.execute(table.select())]
    assert {tuple(row[:-1]): row.total for row in kept if row.total} == counted


def check_standings(connection):
    """After every test: what was written by the set is what the one rule gives."""
    swept_s = float(settings.get(connection, "nodes_checked_s") or 0)
    rows = connection.execute(standings.select()).all()
    files = read_files(connection, [row.house_id for row in rows])
    for row in rows:
        found = assess(files[row.house_id].facts(math.inf if row.cause == "unheard" else swept_s))
        assert (status_of(row.rank).name, row.rank < SETTLED) == (
            found.status,
            bool(found.unanswered),
        )
