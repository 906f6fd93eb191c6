"""Connections and transactions, alike on SQLite and PostgreSQL."""

import os
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import sqlalchemy as sa
from sqlalchemy import URL, Connection

from yure.errors import InputError
from yure.wording.notes import note

Job: TypeAlias = Callable[[Connection], None]

SCHEMA_VERSION = "5"
# What a stopped, full or overloaded database raises. The request is worth repeating.
UNAVAILABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)
_WAIT_S = 20
# One batch changes more than the default thousand pages, so each commit would checkpoint.
_PRAGMAS = ("synchronous=FULL", "foreign_keys=ON", "cache_size=-32000", "wal_autocheckpoint=16000")
_ERASING = "secure_delete=ON"  # or a deleted house could still be read in the file

# Compiling takes longer than these queries, and the rows that they seek are mostly in memory.
_POSTGRESQL_SETTINGS = "SET jit = off; SET work_mem = '32MB'; SET random_page_cost = 1.1"


class Database:
    def __init__(self, location: str) -> None:
        """Opens a SQLite file or a PostgreSQL URL, and brings its schema up to date."""
        url = _url(location)
        self.name = url.database if _is_file(url) else str(url.set(query={}))  # no password
        self._engine = _sqlite_engine(url) if _is_file(url) else _postgresql_engine(url)
        self._one_writer = threading.Lock() if _is_file(url) else None
        try:
            self._migrate()
        except sa.exc.DBAPIError as error:
            self.close()
            denied = "permission denied for schema" in cause(error)
            remedy = note("hub_commands.make_database") if denied else ""
            raise InputError(
                note("hub_commands.cannot_open", name=self.name, cause=cause(error), remedy=remedy)
            ) from None
        if _is_file(url):
            # It stays set in the file, and fails only while another worker is setting it.
            with suppress(sa.exc.OperationalError), self.read() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode=WAL")

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._engine.connect() as connection:
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """All reads in the block see the database at one moment."""
        with self._engine.connect() as connection:
            repeatable = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            connection.exec_driver_sql("BEGIN" if self._one_writer else repeatable)
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that is on disk when the block ends."""
        if self._one_writer is None:
            with self._engine.begin() as connection:
                yield connection
        else:
            # Threads queue here; left to SQLite they would poll for the file's lock.
            with self._one_writer, self._engine.begin() as connection:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection

    def write_together(self, name: str, sets: Iterable[Sequence[Job]]) -> None:
        """Runs each set of jobs, which touch different rows, while holding the lock `name`.
        PostgreSQL gives a statement one core, so there they take two connections."""
        if self._one_writer:
            for jobs in sets:
                with self.write() as connection:
                    for job in jobs:
                        job(connection)
            return

        def work(waiting: Iterator[Job], connection: Connection) -> None:
            for job in waiting:
                with connection.begin():
                    job(connection)

        # All connections first: those who queue for the lock could take the rest. And the same
        # ones throughout, since each server process must map the pages that it touches.
        with self.read() as one, self.read() as other, self.read() as holder:
            for jobs in sets:
                with holder.begin(), ThreadPoolExecutor(2) as pool:
                    lock(holder, name)
                    list(pool.map(partial(work, iter(jobs)), (one, other)))

    def drop_journal(self) -> None:
        """SQLite's journal would keep deleted rows until it is next written over."""
        if self._one_writer:
            with self._one_writer, self.read() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")

    def _migrate(self) -> None:
        with self.read() as connection:
            if _schema_version(connection) == SCHEMA_VERSION:
                return
        from alembic import command, config, util

        with self.write() as connection:
            lock(connection, "schema")
            if _schema_version(connection) is None and sa.inspect(connection).get_table_names():
                raise InputError(note("hub_commands.foreign_tables", name=self.name))
            options = config.Config(attributes={"connection": connection})
            folder = str(Path(__file__).with_name("migrations"))
            options.set_main_option("script_location", folder.replace("%", "%%"))
            try:
                command.upgrade(options, "head")
            except util.CommandError:
                raise InputError(note("hub_commands.newer_database", name=self.name)) from None


def cause(error: Exception) -> str:
    """The driver's own first line, without the statement and its values."""
    return str(getattr(error, "orig", error)).strip().partition("\n")[0]


def lock(connection: Connection, name: str, shared: bool = False) -> None:
    """Keeps other holders of `name` waiting until commit. SQLite has one writer anyway."""
    if connection.dialect.name == "postgresql":
        function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
        connection.exec_driver_sql(f"SELECT {function}({zlib.crc32(name.encode())})")


def _url(location: str) -> URL:
    if "://" not in location:
        return URL.create("sqlite", database=str(Path(location).expanduser().absolute()))
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        url = URL.create("malformed")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if _is_file(url) and url.database and url.database != ":memory:":
        return _url(url.database)
    raise InputError(note("hub_commands.bad_location"))


def _is_file(url: URL) -> bool:
    return url.get_backend_name() == "sqlite"


def _sqlite_engine(url: URL) -> sa.Engine:
    path = Path(url.database or "")
    if not path.exists():  # it will hold the hub's private key
        os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
    engine = sa.create_engine(
        url, connect_args={"timeout": _WAIT_S, "isolation_level": None}, max_overflow=40
    )

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: Any, _: object) -> None:
        for setting in (*_PRAGMAS, _ERASING):
            connection.execute(f"PRAGMA {setting}")

    return engine


def _postgresql_engine(url: URL) -> sa.Engine:
    # No prepared plans: one made while the tables were small is ruinous in an earthquake's rush.
    options = {"connect_timeout": 5, "prepare_threshold": None, "client_encoding": "utf8"}
    # The connection last used has the most pages mapped, so it is used first.
    pool = {"pool_pre_ping": True, "pool_timeout": _WAIT_S, "pool_use_lifo": True}
    engine = sa.create_engine(url, connect_args=options, **pool)

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: Any, _: object) -> None:
        connection.execute(_POSTGRESQL_SETTINGS)
        connection.commit()

    return engine


def _schema_version(connection: Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(sa.text("SELECT version_num FROM alembic_version"))  # type: ignore[no-any-return]
