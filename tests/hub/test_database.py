import contextlib
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from support.hubs import Clock, Hub, serving, summary
from yure.errors import InputError
from yure_hub.store import database
from yure_hub.store.database import Database
from yure_hub.store.standings import lock_houses, refresh
from yure_hub.store.tables import metadata, nodes
from yure_hub.web.app import create_app


def test_the_migrations_build_the_schema_also_when_workers_start_together(new_location):
    with ThreadPoolExecutor(3) as pool:
        opened = list(pool.map(Database, [new_location()] * 3))
    with opened[0].read() as connection:
        portable = {"include_name": lambda name, *_: not str(name).endswith("_trigrams")}
        context = MigrationContext.configure(connection, opts=portable)
        assert compare_metadata(context, metadata) == []
    for db in opened:
        db.close()
    scripts = ScriptDirectory(str(Path(database.__file__).with_name("migrations")))
    assert scripts.get_current_head() == database.SCHEMA_VERSION


def test_a_database_of_the_first_release_still_opens(tmp_path, password_hash):
    with contextlib.closing(sqlite3.connect(tmp_path / "hub.sqlite")) as old:
        old.executescript(Path(__file__).with_name("format-1.sql").read_text("utf-8"))
    with (
        contextlib.closing(Database(str(tmp_path / "hub.sqlite"))) as db,
        serving(create_app(db)) as url,
    ):
        hub = Hub(db, url, Clock(), tmp_path, password_hash)
        assert hub.statuses() == [
            ("桜町 1-1", "red"),
            ("桜町 1-2", "silent"),
            ("桜町 1-3", "green"),
        ]
        assert "1/20" in hub.get("/houses/1").text
        assert "Usable" in hub.get("/houses/3").text
        assert hub.earthquakes()[0]["counts"] == {"red": 1, "silent": 1, "yellow": 1}
        # Assessed anew at the time of the copy, every house keeps its status.
        before = hub.get("/v1/houses").json()
        with db.write() as connection:
            heard_s = connection.scalar(sa.select(sa.func.max(nodes.c.heard_s)))
            refresh(connection, lock_houses(connection, [1, 2, 3]), heard_s)
        assert hub.get("/v1/houses").json() == before


def test_a_newer_database_is_refused(new_location):
    location = new_location()
    with contextlib.closing(Database(location)) as db, db.write() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '99'"))
    with pytest.raises(InputError, match="newer yure"):
        Database(location)


def test_another_programs_file_is_refused_and_left_as_it_was(tmp_path):
    (tmp_path / "notes.txt").write_text("not a database at all\n" * 20)
    with contextlib.closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE recipes (name)")
    for name, reason in (("notes.txt", "not a database"), ("other.db", "another program")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(InputError, match=reason):
            Database(str(tmp_path / name))
        assert (tmp_path / name).read_bytes() == before


def test_a_password_in_the_url_is_not_repeated(tmp_path):
    for url in (
        f"postgresql://u:hunter2@/x?host={tmp_path}",
        f"postgresql:///x?host={tmp_path}&password=hunter2",
        "mysql://u:hunter2@/x",
    ):
        with pytest.raises(InputError) as refusal:
            Database(url)
        assert "hunter2" not in str(refusal.value)


def test_while_the_database_is_down_nodes_are_told_to_come_back(postgres, tmp_path, password_hash):
    with (
        contextlib.closing(Database(postgres.new_database())) as db,
        serving(create_app(db)) as url,
    ):
        hub = Hub(db, url, Clock(), tmp_path, password_hash)
        data = hub.node().signed(summary())
        postgres.kill()
        try:
            answers = [hub.post(data), hub.anyone.get("/healthz"), hub.viewer.get("/")]
        finally:
            postgres.start()
        assert [answer.status_code for answer in answers] == [503] * 3
        assert hub.post(data).status_code == 201
