"""The first schema, as alembic wrote it. A released migration is never edited."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "alerts",
        sa.Column("id", _ID, nullable=False),
        sa.Column("status", sa.Integer(), nullable=False),
        sa.Column("content", sa.Text(), nullable=False),
        sa.Column("due_s", sa.Double(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "houses",
        sa.Column("id", _ID, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("folded_name", sa.Text(), nullable=False),
        sa.Column("enrolled_s", sa.Double(), nullable=False),
        sa.Column("status", sa.Integer(), nullable=False),
        sa.Column("sort_key", sa.Double(), nullable=False),
        sa.Column("drift_ratio", sa.Double(), nullable=True),
        sa.Column("jma_intensity", sa.Double(), nullable=True),
        sa.Column("latitude_deg", sa.Double(), nullable=True),
        sa.Column("longitude_deg", sa.Double(), nullable=True),
        sa.Column("quake_id", _ID, nullable=True),
        sa.Column("inspected_status", sa.Integer(), nullable=True),
        sa.Column("frequency_change_ratio", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        "houses_worst_first",
        "houses",
        ["status", "sort_key", "id", "latitude_deg", "longitude_deg"],
        unique=False,
    )
    op.create_table(
        "login_attempts",
        sa.Column("id", _ID, nullable=False),
        sa.Column("user_name", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("at_s", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "quakes",
        sa.Column("id", _ID, nullable=False),
        sa.Column("first_s", sa.Double(), nullable=False),
        sa.Column("last_s", sa.Double(), nullable=False),
        sa.Column("estimated", sa.Boolean(), nullable=False),
        sa.Column("peak_intensity", sa.Double(), nullable=False),
        sa.Column("changed_s", sa.Double(), nullable=False),
        sa.Column("claimed_s", sa.Double(), nullable=False),
        sa.Column("swept_s", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_quakes_first_s"), "quakes", ["first_s"], unique=False)
    op.create_table(
        "settings",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "users",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "frequencies",
        sa.Column("house_id", _ID, nullable=False),
        sa.Column("axis", sa.Text(), nullable=False),
        sa.Column("measured_s", sa.Double(), nullable=False),
        sa.Column("frequency_hz", sa.Double(), nullable=False),
        sa.Column("corrected_hz", sa.Double(), nullable=False),
        sa.Column("baseline_hz", sa.Double(), nullable=True),
        sa.Column("changed_s", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["house_id"],
            ["houses.id"],
        ),
        sa.PrimaryKeyConstraint("house_id", "axis", "measured_s"),
    )
    op.create_table(
        "inspections",
        sa.Column("id", _ID, nullable=False),
        sa.Column("house_id", _ID, nullable=False),
        sa.Column("recorded_s", sa.Double(), nullable=False),
        sa.Column("user_name", sa.Text(), nullable=False),
        sa.Column("status", sa.Integer(), nullable=False),
        sa.Column("remark", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["house_id"],
            ["houses.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_inspections_house_id"), "inspections", ["house_id"], unique=False)
    op.create_table(
        "nodes",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("house_id", _ID, nullable=False),
        sa.Column("public_key", sa.LargeBinary(), nullable=False),
        sa.Column("revoked_s", sa.Double(), nullable=True),
        sa.Column("heard_s", sa.Double(), nullable=False),
        sa.Column("serial", sa.BigInteger(), nullable=False),
        sa.Column("software", sa.Text(), nullable=False),
        sa.Column("health", sa.LargeBinary(), nullable=True),
        sa.Column("has_problems", sa.Boolean(), nullable=False),
        sa.Column("last_number", sa.BigInteger(), nullable=False),
        sa.Column("missing_count", sa.BigInteger(), nullable=False),
        sa.Column("address", sa.Text(), nullable=True),
        sa.Column("pulled_through", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["house_id"],
            ["houses.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_nodes_house_id"), "nodes", ["house_id"], unique=False)
    op.create_table(
        "reports",
        sa.Column("house_id", _ID, nullable=False),
        sa.Column("quake_id", _ID, nullable=False),
        sa.Column("status", sa.Integer(), nullable=False),
        sa.Column("sort_key", sa.Double(), nullable=False),
        sa.Column("drift_ratio", sa.Double(), nullable=True),
        sa.Column("jma_intensity", sa.Double(), nullable=True),
        sa.Column("latitude_deg", sa.Double(), nullable=True),
        sa.Column("longitude_deg", sa.Double(), nullable=True),
        sa.Column("start_s", sa.Double(), nullable=False),
        sa.Column("end_s", sa.Double(), nullable=False),
        sa.Column("inspected", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["house_id"],
            ["houses.id"],
        ),
        sa.ForeignKeyConstraint(
            ["quake_id"],
            ["quakes.id"],
        ),
        sa.PrimaryKeyConstraint("house_id", "quake_id"),
    )
    op.create_index(
        "reports_worst_first",
        "reports",
        ["quake_id", "status", "sort_key", "house_id", "latitude_deg", "longitude_deg"],
        unique=False,
    )
    op.create_table(
        "sessions",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("user_name", sa.Text(), nullable=False),
        sa.Column("expires_s", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["user_name"],
            ["users.name"],
        ),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_table(
        "tokens",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("house_id", _ID, nullable=True),
        sa.Column("expires_s", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["house_id"],
            ["houses.id"],
        ),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_table(
        "summaries",
        sa.Column("id", _ID, nullable=False),
        sa.Column("node_id", sa.Text(), nullable=False),
        sa.Column("number", sa.BigInteger(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("house_id", _ID, nullable=False),
        sa.Column("quake_id", _ID, nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("status", sa.Integer(), nullable=False),
        sa.Column("drift_ratio", sa.Double(), nullable=True),
        sa.Column("jma_intensity", sa.Double(), nullable=True),
        sa.Column("start_s", sa.Double(), nullable=False),
        sa.Column("end_s", sa.Double(), nullable=False),
        sa.Column("received_s", sa.Double(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["house_id"],
            ["houses.id"],
        ),
        sa.ForeignKeyConstraint(
            ["node_id"],
            ["nodes.id"],
        ),
        sa.ForeignKeyConstraint(
            ["quake_id"],
            ["quakes.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        "summaries_of_house", "summaries", ["house_id", "quake_id", "event"], unique=False
    )
    op.create_index("summaries_once", "summaries", ["node_id", "number", "digest"], unique=True)
    op.create_table(
        "waveforms",
        sa.Column("node_id", sa.Text(), nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(
            ["node_id"],
            ["nodes.id"],
        ),
        sa.PrimaryKeyConstraint("node_id", "event"),
    )
