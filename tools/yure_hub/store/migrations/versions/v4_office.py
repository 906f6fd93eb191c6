"""The office's register, organisations, rounds, photos, notices and log."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from yure_hub.text import searchable

revision = "4"
down_revision = "3"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    _create_register()
    _create_notices()
    op.add_column("houses", _given("folded_contacts", sa.Text, ""))
    op.add_column("nodes", sa.Column("home", sa.LargeBinary))
    op.add_column("nodes", sa.Column("moved_s", sa.Double))
    op.add_column("tokens", _given("organisation_id", sa.Integer, "0"))
    op.add_column("users", sa.Column("organisation_id", sa.Integer))
    op.create_index("ix_tokens_house_id", "tokens", ["house_id"])
    _partial("houses_by_organisation", "houses", ["organisation_id", "id"], "organisation_id <> 0")
    connection = op.get_bind()
    named = connection.execute(sa.text("SELECT id, name FROM houses")).all()
    if rows := [{"id": house_id, "folded": searchable(name)} for house_id, name in named]:
        connection.execute(sa.text("UPDATE houses SET folded_name = :folded WHERE id = :id"), rows)
    if connection.dialect.name == "postgresql":
        _index_searches()


def _index_searches() -> None:
    """The cost, and the lack of statistics, keep the planner to the indexes for any term."""
    op.execute(
        "CREATE FUNCTION trigrams(text) RETURNS tsvector LANGUAGE sql"
        " IMMUTABLE STRICT PARALLEL RESTRICTED COST 10000 AS"
        " 'SELECT array_to_tsvector(ARRAY(SELECT substr($1, generate_series(1, length($1)), 3)))'"
    )
    for column in ("folded_name", "folded_contacts"):
        op.execute(f"CREATE INDEX {column}_trigrams ON houses USING gin (trigrams({column}))")
        op.execute(f"ALTER INDEX {column}_trigrams ALTER COLUMN 1 SET STATISTICS 0")


def _given(name: str, kind: Any, default: str | None = None) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, server_default=default)


def _house_key() -> sa.Column[Any]:
    house = sa.ForeignKey("houses.id")
    return sa.Column("house_id", _ID, house, primary_key=True, autoincrement=False)


def _partial(name: str, table: str, columns: list[str], where: str) -> None:
    only = sa.text(where)
    op.create_index(name, table, columns, postgresql_where=only, sqlite_where=only)


def _create_register() -> None:
    op.create_table(
        "organisations",
        sa.Column("id", sa.Integer, primary_key=True),
        _given("name", sa.Text),
        sa.Column("folded_name", sa.Text, nullable=False, unique=True),
    )
    op.create_table(
        "households",
        _house_key(),
        sa.Column("customer_number", sa.Text, unique=True),
        *(_given(n, sa.Text) for n in ("owner", "address", "phone", "mail", "line_id", "language")),
        _given("installed", sa.Boolean),
    )
    _partial("households_not_installed", "households", ["house_id"], "NOT installed")
    op.create_table(
        "assignments",
        _house_key(),
        sa.Column("user_name", sa.Text, sa.ForeignKey("users.name"), nullable=False, index=True),
    )
    op.create_table(
        "photos",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("house_id", _ID, sa.ForeignKey("houses.id"), nullable=False, index=True),
        sa.Column("inspection_id", _ID, sa.ForeignKey("inspections.id"), nullable=False),
        *(_given(name, sa.LargeBinary) for name in ("thumbnail", "data")),
    )
    op.create_table(
        "audit_log",
        sa.Column("id", _ID, primary_key=True),
        _given("at_s", sa.Double),
        *(_given(name, sa.Text) for name in ("user_name", "action", "detail")),
        sa.Column("organisation_id", sa.Integer),
    )


def _create_notices() -> None:
    op.create_table(
        "channels",
        sa.Column("id", _ID, primary_key=True),
        *(_given(name, sa.Text) for name in ("kind", "url", "language")),
        sa.Column("organisation_id", sa.Integer),
        _given("seen_id", sa.BigInteger),
        _given("sent_s", sa.Double),
        sa.Column("due_s", sa.Double),
        _given("attempts", sa.Integer),
    )
    op.create_table(
        "notices",
        sa.Column("house_id", _ID, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("due_s", sa.Double),
        _given("urgency", sa.Integer),
        sa.Column("told_rank", sa.Integer),
        *(_given(name, sa.Double, "0") for name in ("leased_s", "told_s")),
        *(_given(name, sa.Integer, "0") for name in ("attempts", "reliefs")),
    )
    _partial("notices_due", "notices", ["urgency", "due_s"], "due_s IS NOT NULL")
