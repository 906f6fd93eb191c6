"""Statuses come from facts, apart from the register, and are counted by triggers."""

import json
import uuid
from collections import defaultdict
from itertools import pairwise
from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

from yure_hub.store.migrations.counting import triggers

revision = "2"
down_revision = "1"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_WORDS = {10: "red", 30: "yellow", 40: "unknown"}
_LISTED = "rank, sort_key, drift_ratio, jma_intensity, cell_row, cell_column"
_ORDER = ["rank", "sort_key", "house_id", "cell_row", "cell_column"]


def upgrade() -> None:
    op.execute("CREATE TABLE first_reports AS SELECT * FROM reports")
    op.drop_table("reports")
    _create_tables()
    _add_columns()
    for statement in triggers(op.get_bind().dialect.name):
        op.execute(statement)
    _move_nodes()
    _move_inspections()
    _move_standings()
    _move_reports()
    op.drop_table("first_reports")
    op.drop_index("houses_worst_first")
    derived = ("status", "sort_key", "drift_ratio", "jma_intensity", "quake_id", "inspected_status")
    for name in derived:
        op.drop_column("houses", name)
    op.drop_column("nodes", "missing_count")
    op.execute("DELETE FROM changes")  # or the webhook would tell of them again
    _create_indexes()


def _given(name: str, kind: Any, default: Any = None) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, server_default=default)


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _flag(name: str) -> sa.Column[Any]:
    return _given(name, sa.Boolean, sa.false())


def _organisation() -> sa.Column[Any]:
    return _given("organisation_id", sa.Integer, "0")


def _key(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, primary_key=True, autoincrement=False) for name in names]


def _house() -> sa.Column[Any]:
    return sa.Column("house_id", _ID, sa.ForeignKey("houses.id"), primary_key=True)


def _many(kind: Any) -> Any:
    return kind.with_variant(ARRAY(kind), "postgresql")


def _listed() -> list[sa.Column[Any]]:
    return [
        *(_given(name, sa.Integer) for name in ("rank", "cell_row", "cell_column")),
        _organisation(),
        _given("sort_key", sa.Double),
        *_optional(sa.Double, "drift_ratio", "judged_drift_ratio", "tilt_rad", "jma_intensity"),
    ]


def _create_tables() -> None:
    op.create_table(
        "standings",
        *_key(_ID, "house_id"),
        *_listed(),
        sa.Column("quake_id", _ID),
        sa.Column("visit_s", sa.Double),
        sa.Column("cause", sa.Text),
    )
    op.create_table(
        "reports",
        *_key(_ID, "house_id", "quake_id"),
        *_listed(),
        *_optional(sa.Double, "own_intensity", "start_s", "end_s", "hard_s"),
        *_optional(sa.Double, "absent_s", "nearby_intensity"),
        *_optional(sa.Integer, "verdict", "absence"),
        _given("inspected", sa.Boolean),
        sa.Column("timed", sa.Boolean),
    )
    op.create_table(
        "tallies",
        *_key(_ID, "quake_id"),
        *_key(sa.Integer, "shift", "cell_row", "cell_column", "organisation_id", "rank"),
        _given("total", sa.Integer),
    )
    op.create_table(
        "node_tallies",
        *_key(sa.Integer, "organisation_id", "troubles"),
        _given("total", sa.Integer),
    )
    op.create_table(
        "changes",
        sa.Column("id", _ID, primary_key=True),
        _given("quake_id", _ID),
        _given("house_id", _many(sa.BigInteger())),
        _given("rank", _many(sa.Integer())),
        sa.Column("old_rank", _many(sa.Integer())),
        sa.Column("old_sort_key", _many(sa.Double())),
        sqlite_autoincrement=True,
    )
    op.create_table("lapses", _house(), *_key(sa.Double, "end_s"), _given("start_s", sa.Double))
    op.create_table(
        "findings",
        _house(),
        *_key(sa.Text, "id"),
        *_key(sa.BigInteger, "revision"),
        *_key(sa.Boolean, "provisional"),
        *_key(sa.Integer, "status"),
        _given("data", sa.LargeBinary),
    )


def _add_columns() -> None:
    added = {
        "quakes": [
            *_optional(sa.Double, "clock_s", "declared_intensity"),
            *map(_flag, ("outage", "refuted", "dismissed")),
            sa.Column("merged_into", _ID),
            sa.Column("declared_box", sa.Text),
        ],
        "houses": [_organisation()],
        "nodes": [
            *(_given(name, sa.Double, "0") for name in ("enrolled_s", "watched_s")),
            *_optional(sa.Double, "missed_s", "missing_s"),
            _given("troubles", sa.Integer, "0"),
            _organisation(),
            *_optional(sa.Text, "news", "missing"),
            sa.Column("account", sa.LargeBinary),
        ],
        "summaries": [_flag("cut_short"), *_optional(sa.Double, "judged_drift_ratio", "tilt_rad")],
        "inspections": [
            _given("uid", sa.Text, ""),
            _given("visit_s", sa.Double, "0"),
            _given("inspector", sa.Text, ""),
            _given("answers", sa.Text, "{}"),
            *_optional(sa.Text, "node_id", "withdrawn_by"),
            *map(_flag, ("household_code", "new_reference")),
            sa.Column("withdrawn_s", sa.Double),
        ],
        "alerts": _optional(_ID, "house_id", "quake_id"),
    }
    for table, columns in added.items():
        for column in columns:
            op.add_column(table, column)
    if op.get_bind().dialect.name == "postgresql":
        # Room beside each row, so that a heartbeat or a count need touch no index.
        for table in ("nodes", "tallies"):
            op.execute(f"ALTER TABLE {table} SET (fillfactor = 85)")
        # An earthquake's rush sets off a vacuum, which must not take a core from it.
        for table in ("standings", "reports"):
            op.execute(f"ALTER TABLE {table} SET (autovacuum_vacuum_cost_delay = 20)")
        # An earthquake gives every house a second entry, which would split every page.
        op.execute("ALTER INDEX standings_pkey SET (fillfactor = 45)")
        for name in ("house_id", "rank", "old_rank", "old_sort_key"):  # not compressed
            op.execute(f"ALTER TABLE changes ALTER {name} SET STORAGE EXTERNAL")


def _create_indexes() -> None:
    op.create_index("standings_worst_first", "standings", _ORDER)
    op.create_index("reports_worst_first", "reports", ["quake_id", *_ORDER])
    op.create_index("houses_by_position", "houses", ["latitude_deg", "longitude_deg"])
    op.create_index("ix_lapses_end_s", "lapses", ["end_s"])
    op.create_index("ix_inspections_visit_s", "inspections", ["visit_s"])
    op.create_index("alerts_worst_first", "alerts", ["status", "id"])
    troubled = sa.text("troubles <> 0")
    where: dict[str, Any] = {"postgresql_where": troubled, "sqlite_where": troubled}
    op.create_index("nodes_in_trouble", "nodes", ["house_id", "id"], **where)


def _move_nodes() -> None:
    op.execute("INSERT INTO node_tallies SELECT 0, 0, count(*) FROM nodes")
    op.execute(
        """UPDATE nodes SET watched_s = heard_s, enrolled_s = houses.enrolled_s,
        troubles = CASE WHEN revoked_s IS NOT NULL THEN 16 ELSE
            CASE WHEN has_problems THEN 2 ELSE 0 END
            + CASE WHEN missing_count > 0 THEN 4 ELSE 0 END
            + CASE WHEN frequency_change_ratio IS NOT NULL THEN 8 ELSE 0 END END
        FROM houses WHERE houses.id = nodes.house_id"""
    )
    connection = op.get_bind()
    lacking = sa.text("SELECT id, last_number FROM nodes WHERE missing_count > 0")
    stored = sa.text("SELECT number FROM summaries WHERE node_id = :id AND number <= :last")
    note = sa.text("UPDATE nodes SET missing = :gaps, missing_s = heard_s WHERE id = :id")
    for name, last in connection.execute(lacking).all():
        edges = sorted({0, *connection.scalars(stored, {"id": name, "last": last}), last + 1})
        gaps = [(a + 1, b - 1) for a, b in pairwise(edges) if b - a > 1]
        text = json.dumps(gaps[::-1][:100]) if gaps else None
        connection.execute(note, {"id": name, "gaps": text})


def _move_inspections() -> None:
    """Each was dated by its entry, and answered all that the hub then had."""
    connection = op.get_bind()
    known = """SELECT i.id, s.node_id, s.event, min(s.status) FROM inspections AS i
        JOIN summaries AS s ON s.house_id = i.house_id AND s.status < 60
        JOIN first_reports AS r ON r.house_id = s.house_id AND r.quake_id = s.quake_id
        WHERE s.received_s < i.recorded_s OR (s.received_s = i.recorded_s AND r.inspected)
        GROUP BY i.id, s.node_id, s.event"""
    answers: dict[int, dict[str, str]] = defaultdict(dict)
    for inspection_id, node_id, event, status in connection.execute(sa.text(known)):
        answers[inspection_id][f"{node_id}/{event}"] = _WORDS[status]
    change = """UPDATE inspections SET uid = :uid, answers = :answers, visit_s = recorded_s,
        inspector = user_name WHERE id = :id"""
    rows = [
        {"id": each, "uid": uuid.uuid4().hex, "answers": json.dumps(answers[each])}
        for each in connection.scalars(sa.text("SELECT id FROM inspections")).all()
    ]
    if rows:
        connection.execute(sa.text(change), rows)


def _cell(table: str) -> str:
    # SQLite's cast cuts; PostgreSQL's would round.
    cut = "" if op.get_bind().dialect.name == "sqlite" else "floor"
    return ", ".join(
        f"coalesce(CAST({cut}(({table}.{name} + {origin}) * 200) AS INTEGER), -1)"
        for name, origin in (("latitude_deg", 90), ("longitude_deg", 180))
    )


def _move_standings() -> None:
    harmless = "{0}.status >= 60 OR ({0}.status = 40 AND coalesce({0}.jma_intensity, 9) < 4.5)"
    op.execute(
        f"""INSERT INTO standings (house_id, {_LISTED}, quake_id, cause, visit_s)
        SELECT id, status + CASE WHEN EXISTS (
                SELECT 1 FROM first_reports AS r
                WHERE r.house_id = h.id AND NOT r.inspected AND NOT ({harmless.format("r")})
            ) THEN 0 ELSE 100 END,
            sort_key, drift_ratio, jma_intensity, {_cell("h")}, quake_id,
            CASE WHEN status IN (20, 50) THEN 'neighbours' WHEN quake_id IS NOT NULL THEN 'summary'
                WHEN inspected_status IS NOT NULL THEN 'inspection' END,
            (SELECT max(visit_s) FROM inspections WHERE house_id = h.id)
        FROM houses AS h"""
    )


def _move_reports() -> None:
    common = f"status, sort_key, drift_ratio, jma_intensity, {_cell('r')}"
    op.execute(
        f"""INSERT INTO reports
        (house_id, quake_id, {_LISTED}, inspected, absence, absent_s, nearby_intensity)
        SELECT house_id, quake_id, {common}, inspected, status, start_s, jma_intensity
        FROM first_reports AS r WHERE status IN (20, 50)"""
    )
    op.execute(
        f"""INSERT INTO reports (house_id, quake_id, {_LISTED}, inspected,
            verdict, own_intensity, start_s, end_s, hard_s, timed)
        SELECT house_id, quake_id, {common}, inspected, status, jma_intensity, start_s, end_s,
            CASE WHEN end_s > start_s AND jma_intensity >= 4.5 THEN start_s END, end_s > start_s
        FROM first_reports AS r WHERE status NOT IN (20, 50)"""
    )
