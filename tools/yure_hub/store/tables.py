"""The schema. A change here needs a new file in migrations/versions. Times are UTC seconds."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

metadata = MetaData()
_ID = BigInteger().with_variant(Integer, "sqlite")  # SQLite counts up only an INTEGER key


def _triage_columns() -> list[Column[Any]]:
    """Shared by houses and reports, so that one set of queries lists and maps both."""
    return [
        Column("status", Integer, nullable=False),
        Column("sort_key", Double, nullable=False),  # within a status, the lowest is the worst
        Column("drift_ratio", Double),
        Column("jma_intensity", Double),
        Column("latitude_deg", Double),
        Column("longitude_deg", Double),
    ]


settings = Table(
    "settings",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
)

quakes = Table(
    "quakes",
    metadata,
    Column("id", _ID, primary_key=True),
    Column("first_s", Double, nullable=False, index=True),
    Column("last_s", Double, nullable=False),  # of the last onset, not the end of the shaking
    Column("estimated", Boolean, nullable=False),  # no house had a trusted clock
    Column("peak_intensity", Double, nullable=False),  # 0 if no house measured any
    Column("changed_s", Double, nullable=False),  # about when the last news of it came
    Column("claimed_s", Double, nullable=False),  # when a worker began to look for silent houses
    Column("swept_s", Double, nullable=False),  # the same, of the last search that was finished
)

# A house as it stands now, over all earthquakes and inspections.
houses = Table(
    "houses",
    metadata,
    Column("id", _ID, primary_key=True),
    Column("name", Text, nullable=False),
    Column("folded_name", Text, nullable=False),
    Column("enrolled_s", Double, nullable=False),
    *_triage_columns(),
    Column("quake_id", _ID),  # the earthquake behind the status; null if an inspection is
    Column("inspected_status", Integer),
    Column("frequency_change_ratio", Double),
    Index("houses_worst_first", "status", "sort_key", "id", "latitude_deg", "longitude_deg"),
)

# A house in one earthquake. Its position is repeated so that a map reads one index only.
reports = Table(
    "reports",
    metadata,
    Column("house_id", _ID, ForeignKey("houses.id"), primary_key=True),
    Column("quake_id", _ID, ForeignKey("quakes.id"), primary_key=True),
    *_triage_columns(),
    Column("start_s", Double, nullable=False),
    Column("end_s", Double, nullable=False),
    Column("inspected", Boolean, nullable=False),
    Index(
        "reports_worst_first",
        *("quake_id", "status", "sort_key", "house_id", "latitude_deg", "longitude_deg"),
    ),
)

nodes = Table(
    "nodes",
    metadata,
    Column("id", Text, primary_key=True),
    Column("house_id", _ID, ForeignKey("houses.id"), nullable=False, index=True),
    Column("public_key", LargeBinary, nullable=False),
    Column("revoked_s", Double),
    Column("heard_s", Double, nullable=False),
    Column("serial", BigInteger, nullable=False),
    Column("software", Text, nullable=False),
    Column("health", LargeBinary),
    Column("has_problems", Boolean, nullable=False),
    Column("last_number", BigInteger, nullable=False),
    Column("missing_count", BigInteger, nullable=False),
    Column("address", Text),  # where to pull
    Column("pulled_through", BigInteger, nullable=False),
)

tokens = Table(
    "tokens",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("house_id", _ID, ForeignKey("houses.id")),  # null: the node brings a new house
    Column("expires_s", Double, nullable=False),
)

summaries = Table(
    "summaries",
    metadata,
    Column("id", _ID, primary_key=True),
    Column("node_id", Text, ForeignKey("nodes.id"), nullable=False),
    Column("number", BigInteger, nullable=False),
    Column("digest", Text, nullable=False),
    Column("house_id", _ID, ForeignKey("houses.id"), nullable=False),
    Column("quake_id", _ID, ForeignKey("quakes.id"), nullable=False),
    Column("event", Text, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("status", Integer, nullable=False),
    Column("drift_ratio", Double),
    Column("jma_intensity", Double),
    Column("start_s", Double, nullable=False),
    Column("end_s", Double, nullable=False),
    Column("received_s", Double, nullable=False),
    Column("data", LargeBinary, nullable=False),  # as signed
    # With the digest, because a card restored from a copy uses its numbers a second time.
    Index("summaries_once", "node_id", "number", "digest", unique=True),
    Index("summaries_of_house", "house_id", "quake_id", "event"),
)

inspections = Table(
    "inspections",
    metadata,
    Column("id", _ID, primary_key=True),
    Column("house_id", _ID, ForeignKey("houses.id"), nullable=False, index=True),
    Column("recorded_s", Double, nullable=False),
    Column("user_name", Text, nullable=False),
    Column("status", Integer, nullable=False),
    Column("remark", Text, nullable=False),
)

frequencies = Table(
    "frequencies",
    metadata,
    Column("house_id", _ID, ForeignKey("houses.id"), primary_key=True),
    Column("axis", Text, primary_key=True),
    Column("measured_s", Double, primary_key=True),
    Column("frequency_hz", Double, nullable=False),
    Column("corrected_hz", Double, nullable=False),
    Column("baseline_hz", Double),
    Column("changed_s", Double),  # set while a lasting change is flagged
)

waveforms = Table(
    "waveforms",
    metadata,
    Column("node_id", Text, ForeignKey("nodes.id"), primary_key=True),
    Column("event", Text, primary_key=True),
    Column("state", Text, nullable=False),  # wanted, stored or gone
    Column("data", LargeBinary),
)

alerts = Table(
    "alerts",
    metadata,
    Column("id", _ID, primary_key=True),
    Column("status", Integer, nullable=False),
    Column("content", Text, nullable=False),
    Column("due_s", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
)

users = Table(
    "users",
    metadata,
    Column("name", Text, primary_key=True),
    Column("role", Text, nullable=False),
    Column("password_hash", Text, nullable=False),
)

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("user_name", Text, ForeignKey("users.name"), nullable=False),
    Column("expires_s", Double),  # null for an API key
)

login_attempts = Table(
    "login_attempts",
    metadata,
    Column("id", _ID, primary_key=True),
    Column("user_name", Text, nullable=False),
    Column("address", Text, nullable=False),
    Column("at_s", Double, nullable=False),
)
