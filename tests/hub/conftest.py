import contextlib

import pytest
import sqlalchemy as sa

from support.hubs import PASSWORD, Clock, Hub, serving
from support.postgres import Postgres
from yure_hub.store import staff
from yure_hub.store.database import Database
from yure_hub.store.tables import metadata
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
        for table in reversed(metadata.sorted_tables):
            connection.execute(table.delete())
    clock.now_s = Clock().now_s
    return Hub(db, url, clock, tmp_path, password_hash)
