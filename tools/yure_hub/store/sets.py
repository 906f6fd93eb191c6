"""Reads and writes many rows in one statement, by each database's own means."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import msgspec
import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, Table
from sqlalchemy.dialects import postgresql, sqlite

Rows: TypeAlias = Sequence[dict[str, Any]]  # all with the same keys
Floats: TypeAlias = NDArray[np.float64]


def among(
    connection: Connection, column: ColumnElement[Any], values: Iterable[int] | Iterable[str]
) -> ColumnElement[bool]:
    """IN, with one parameter however many the values. Text must be `plain`."""
    listed = json.dumps(list(values), ensure_ascii=False)
    if _is_sqlite(connection):
        return column.in_(sa.select(sa.func.json_each(listed).table_valued("value").c.value))
    # Untyped, so that the server reads it as a constant of the column's array type.
    array = sa.bindparam(None, "{" + listed[1:-1] + "}", type_=sa.types.NullType())
    return column.bool_op("=")(sa.func.any(array))


def numbers(connection: Connection, query: sa.Select[Any]) -> Floats:
    """The result's columns, one to a row, in no set order. NULL becomes NaN."""
    width = len(query.selected_columns)
    if _is_sqlite(connection):
        parts = connection.execute(query).partitions(10_000)
        arrays = [np.array(list(map(tuple, part)), float) for part in parts]
        return np.concatenate([np.empty((0, width)), *arrays]).T
    # As one string of bytes, since a million row objects would take seconds to make.
    row: ColumnElement[Any] | None = None
    for column in query.subquery().c:
        whole = sa.cast(column, sa.Integer) if isinstance(column.type, sa.Boolean) else column
        value = sa.func.coalesce(sa.cast(whole, sa.Double), sa.literal_column("'NaN'"))
        row = sa.func.float8send(value) if row is None else row.op("||")(sa.func.float8send(value))
    packed = connection.scalar(sa.select(sa.func.string_agg(row, sa.literal_column("''"))))
    return np.frombuffer(packed or b"", ">f8").astype(float).reshape(-1, width).T


def insert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that can take an ON CONFLICT clause."""
    return sqlite.insert(table) if _is_sqlite(connection) else postgresql.insert(table)


def insert_all(connection: Connection, table: Table, rows: Rows) -> None:
    """A row whose key is taken is left out."""
    _insert(connection, table, rows, "DO NOTHING")


def upsert(connection: Connection, table: Table, rows: Rows) -> None:
    if rows:
        keys = ", ".join(table.primary_key.columns.keys())
        _insert(
            connection, table, rows, f"({keys}) DO UPDATE SET {_taken(table, rows, 'excluded')}"
        )


def update_all(connection: Connection, table: Table, rows: Rows) -> None:
    """Each row has its primary key, and the values to set."""
    if rows:
        same = " AND ".join(f"{table}.{key.name} = given.{key.name}" for key in table.primary_key)
        source, values = _source(connection, table, rows)
        update = f"UPDATE {table} SET {_taken(table, rows, 'given')}"
        connection.exec_driver_sql(f"{update} FROM ({source}) AS given WHERE {same}", values)


def _insert(connection: Connection, table: Table, rows: Rows, on_conflict: str) -> None:
    if rows:
        source, values = _source(connection, table, rows)
        into = f"INSERT INTO {table} ({', '.join(rows[0])})"
        # Without a WHERE, SQLite would read the ON as a join's.
        connection.exec_driver_sql(f"{into} {source} WHERE true ON CONFLICT {on_conflict}", values)


def _taken(table: Table, rows: Rows, source: str) -> str:
    return ", ".join(f"{n} = {source}.{n}" for n in rows[0] if not table.c[n].primary_key)


def _source(connection: Connection, table: Table, rows: Rows) -> tuple[str, Any]:
    """A SELECT that gives the rows, and its parameters."""
    names = [table.c[name].name for name in rows[0]]
    if _is_sqlite(connection):
        return "SELECT " + ", ".join(f":{name} AS {name}" for name in names), list(rows)
    if binary := [name for name in names if isinstance(table.c[name].type, sa.LargeBinary)]:
        rows = [
            row | {name: "\\x" + row[name].hex() for name in binary if row[name] is not None}
            for row in rows
        ]
    select = f"SELECT {', '.join(names)} FROM json_populate_recordset(NULL::{table}, %s)"
    return select, (msgspec.json.encode(rows).decode(),)


def _is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"
