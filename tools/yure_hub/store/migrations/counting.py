"""The triggers that keep `tallies`, `node_tallies` and `changes`, as schema 2 made them.

PostgreSQL runs each once for a statement, over all its rows. It then holds one lock until commit,
so that tallies cannot deadlock and the ids of changes rise in the order of commit.
"""

from collections.abc import Iterator

_KEYS = {
    "standings": "0 AS quake_id, cell_row, cell_column, organisation_id, rank",
    "reports": "quake_id, cell_row, cell_column, organisation_id, rank",
    "nodes": "organisation_id, troubles",
}
_SIGNS = {"insert": {"new": 1}, "update": {"old": -1, "new": 1}, "delete": {"old": -1}}
_LOGGED = ("house_id", "rank", "old_rank", "old_sort_key")
_LOCK = "PERFORM pg_advisory_xact_lock(1, 1)"


def triggers(dialect: str) -> Iterator[str]:
    for table in _KEYS:
        for event in _SIGNS:
            yield from (_for_sqlite if dialect == "sqlite" else _for_postgresql)(table, event)


def _for_postgresql(table: str, event: str) -> Iterator[str]:
    name, signs = f"count_{table}_{event}", _SIGNS[event]
    rows = (f"SELECT {_KEYS[table]}, {sign} AS n FROM {side}_rows" for side, sign in signs.items())
    names = ", ".join(_names(table))
    # No tally is finer than two cells by two, so the last bit would only make more groups.
    merged = ", ".join(f"{name} & -2" if "cell" in name else name for name in _names(table))
    net = f"SELECT {merged}, sum(n)::integer FROM ({' UNION ALL '.join(rows)}) AS moves"
    net = f"SELECT * FROM ({net} GROUP BY {merged} HAVING sum(n) <> 0) AS sums ({names}, n)"
    # Most updates of nodes are heartbeats, which must not queue for the lock.
    needed = net if table == "nodes" else f"SELECT 1 FROM {next(iter(signs))}_rows"
    steps = [_LOCK, _tally(table, net)]
    if table != "nodes" and event != "delete":
        keys = "house_id, quake_id" if table == "reports" else "house_id"
        joined = f" JOIN old_rows AS old_row USING ({keys})" * (event == "update")
        moves = _moves(table, event, "new_row", "old_row", f"FROM new_rows AS new_row{joined}")
        last = "(SELECT coalesce(max(id), 0) FROM changes)"
        steps.append(
            f"INSERT INTO changes (id, quake_id, {', '.join(_LOGGED)})"
            f" SELECT {last} + sum(count(*)) OVER (ROWS UNBOUNDED PRECEDING), quake_id,"
            f" {', '.join(f'array_agg({name})' for name in _LOGGED)}"
            f" FROM ({moves}) AS moves (quake_id, {', '.join(_LOGGED)}) GROUP BY quake_id"
        )
    # The plan is kept, so it must also suit the largest statement.
    yield (
        f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql SET enable_nestloop = off"
        " SET enable_sort = off SET jit = off"
        f" AS $$ BEGIN IF EXISTS ({needed}) THEN {'; '.join(steps)}; END IF; RETURN NULL; END $$"
    )
    given = " ".join(f"{side} TABLE AS {side}_rows" for side in signs)
    yield (
        f"CREATE TRIGGER {name} AFTER {event} ON {table} REFERENCING {given}"
        f" FOR EACH STATEMENT EXECUTE FUNCTION {name}()"
    )


def _for_sqlite(table: str, event: str) -> Iterator[str]:
    steps = []
    for side, sign in _SIGNS[event].items():
        keys = (k if " AS " in k else f"{side}.{k} AS {k}" for k in _KEYS[table].split(", "))
        steps.append(_tally(table, f"SELECT {', '.join(keys)}, {sign} AS n"))
    counted = [name for name in _names(table) if name != "quake_id"]
    when = " WHEN " + " OR ".join(f"old.{name} <> new.{name}" for name in counted)
    head = f"AFTER {event} ON {table}"
    body = f"{when * (event == 'update')} BEGIN {'; '.join(steps)}; END"
    yield f"CREATE TRIGGER count_{table}_{event} {head}{body}"
    if table != "nodes" and event != "delete":
        moves = _moves(table, event, "new", "old", "")
        entry = f"INSERT INTO changes (quake_id, {', '.join(_LOGGED)}) {moves}"
        yield f"CREATE TRIGGER log_{table}_{event} {head} BEGIN {entry}; END"


def _names(table: str) -> list[str]:
    return [key.rpartition(" ")[2] for key in _KEYS[table].split(", ")]


def _tally(table: str, net: str) -> str:
    """`net` gives the keys, and in `n` what to add."""
    if table == "nodes":
        kept, keys = "node_tallies", "organisation_id, troubles"
        rows = f"SELECT * FROM ({net}) AS net WHERE true"
    else:
        kept, keys = "tallies", "quake_id, shift, cell_row, cell_column, organisation_id, rank"
        rows = (
            "SELECT quake_id, shift, cell_row >> shift, cell_column >> shift, organisation_id,"
            f" rank, sum(n) FROM ({net}) AS net,"
            " (SELECT 1 AS shift UNION ALL SELECT 4 UNION ALL SELECT 20) AS shifts"
            " WHERE true GROUP BY 1, 2, 3, 4, 5, 6"
        )
    add = f"DO UPDATE SET total = {kept}.total + excluded.total"
    return f"INSERT INTO {kept} ({keys}, total) {rows} ON CONFLICT ({keys}) {add}"


def _moves(table: str, event: str, new: str, old: str, source: str) -> str:
    quake_id = f"{new}.quake_id" if table == "reports" else "0"
    entry = f"SELECT {quake_id}, {new}.house_id, {new}.rank"
    if event == "insert":
        return f"{entry}, CAST(NULL AS integer), CAST(NULL AS float) {source}"
    moved = f"{old}.rank <> {new}.rank OR {old}.sort_key <> {new}.sort_key"
    return f"{entry}, {old}.rank, {old}.sort_key {source} WHERE {moved}"
