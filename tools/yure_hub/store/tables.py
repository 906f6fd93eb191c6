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
    false,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY

metadata = MetaData()
# What lists show of a summary. The judged drift is the bound that its verdict rests on.
FIGURES = ("drift_ratio", "judged_drift_ratio", "tilt_rad", "jma_intensity")
ID = BigInteger().with_variant(Integer, "sqlite")  # SQLite counts up only an INTEGER key


def _listed_columns() -> list[Column[Any]]:
    """Shared by standings and reports, so that one set of queries lists and maps both."""
    return [
        Column("rank", Integer, nullable=False),  # see yure_hub.status
        Column("sort_key", Double, nullable=False),
        *(Column(name, Double) for name in FIGURES),
        # Copied from the house, for the tallies. See cells.py.
        Column("cell_row", Integer, nullable=False),
        Column("cell_column", Integer, nullable=False),
        _organisation(),
    ]


def _organisation() -> Column[int]:
    return Column("organisation_id", Integer, nullable=False, server_default="0")  # 0: none


def _flag(name: str) -> Column[bool]:
    return Column(name, Boolean, nullable=False, server_default=false())


def _many(kind: Any) -> Any:
    return kind.with_variant(ARRAY(kind), "postgresql")


_LIST_ORDER = ("rank", "sort_key", "house_id", "cell_row", "cell_column")

settings = Table(
    "settings",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
)

quakes = Table(
    "quakes",
    metadata,
    Column("id", ID, primary_key=True),
    Column("first_s", Double, nullable=False, index=True),
    Column("last_s", Double, nullable=False),  # of the last onset, not the end of the shaking
    Column("estimated", Boolean, nullable=False),  # no house had a trusted clock
    Column("peak_intensity", Double, nullable=False),  # 0 if no house measured any
    Column("changed_s", Double, nullable=False),  # about when the last news of it came
    Column("claimed_s", Double, nullable=False),  # when a worker began to look for silent houses
    Column("swept_s", Double, nullable=False),  # the same, of the last search that was finished
    Column("clock_s", Double),  # if estimated, the time that its first house claimed
    _flag("outage"),  # no shaking is known; many nodes stopped together
    _flag("refuted"),  # by live nodes that felt nothing
    _flag("dismissed"),
    Column("merged_into", ID),
    Column("declared_intensity", Double),
    Column("declared_box", Text),  # south,west,north,east; null for everywhere
)

# No earthquake writes here. office_tables.py has the rest of the register, and search.py tells of
# two more indexes that PostgreSQL has.
houses = Table(
    "houses",
    metadata,
    Column("id", ID, primary_key=True),
    Column("name", Text, nullable=False),
    Column("folded_name", Text, nullable=False),
    Column("enrolled_s", Double, nullable=False),
    Column("latitude_deg", Double),
    Column("longitude_deg", Double),
    Column("frequency_change_ratio", Double),
    _organisation(),
    Column("folded_contacts", Text, nullable=False, server_default=""),  # only admins search it
    Index("houses_by_position", "latitude_deg", "longitude_deg"),
    Index(
        "houses_by_organisation",
        *("organisation_id", "id"),
        postgresql_where=text("organisation_id <> 0"),
        sqlite_where=text("organisation_id <> 0"),
    ),
)

# The next four tables are derived, and are written by the hundred thousand. So they are narrow,
# and have no foreign keys, which PostgreSQL would check row by row.

# A house as it stands now: what `assess` makes of its facts.
standings = Table(
    "standings",
    metadata,
    Column("house_id", ID, primary_key=True, autoincrement=False),
    *_listed_columns(),
    Column("cause", Text),
    Column("quake_id", ID),  # the earthquake behind the status, if one is
    Column("visit_s", Double),  # of the latest inspection that stands
    Index("standings_worst_first", *_LIST_ORDER),
)

# A house in one earthquake. Its rank is the worse of `verdict` and `absence`.
reports = Table(
    "reports",
    metadata,
    Column("house_id", ID, primary_key=True),
    Column("quake_id", ID, primary_key=True),
    *_listed_columns(),
    Column("inspected", Boolean, nullable=False),  # its bad news is answered
    # From its own summaries; null without any.
    Column("verdict", Integer),
    Column("own_intensity", Double),
    Column("start_s", Double),
    Column("end_s", Double),  # of its last whole record; null if all were cut short
    Column("hard_s", Double),  # the onset of its last hard shaking, by a trusted clock
    Column("timed", Boolean),  # if not, the times are the latest that they can have been
    # Silent or unreported, when no record of its own covers its neighbours' shaking.
    Column("absence", Integer),
    Column("absent_s", Double),
    Column("nearby_intensity", Double),
    Index("reports_worst_first", "quake_id", *_LIST_ORDER),
)

# Triggers keep this and the next, whatever statement writes a standing or a report.
tallies = Table(
    "tallies",
    metadata,
    Column("quake_id", ID, primary_key=True),  # 0 for standings
    Column("shift", Integer, primary_key=True),  # cells are merged by this many bits
    Column("cell_row", Integer, primary_key=True),
    Column("cell_column", Integer, primary_key=True),
    Column("organisation_id", Integer, primary_key=True),
    Column("rank", Integer, primary_key=True),
    Column("total", Integer, nullable=False),
)

# The moves in a list; change_log.py reads them. On PostgreSQL one row holds all of a statement's.
# Ids count the moves in the order of commit, so a reader can go on from the last that it saw.
changes = Table(
    "changes",
    metadata,
    Column("id", ID, primary_key=True),
    Column("quake_id", ID, nullable=False),  # 0 for standings
    Column("house_id", _many(BigInteger()), nullable=False),
    Column("rank", _many(Integer()), nullable=False),
    Column("old_rank", _many(Integer())),  # null if it is new in the list
    Column("old_sort_key", _many(Double())),
    sqlite_autoincrement=True,
)

nodes = Table(
    "nodes",
    metadata,
    Column("id", Text, primary_key=True),
    Column("house_id", ID, ForeignKey("houses.id"), nullable=False, index=True),
    Column("public_key", LargeBinary, nullable=False),
    Column("revoked_s", Double),
    Column("heard_s", Double, nullable=False),
    Column("serial", BigInteger, nullable=False),
    Column("software", Text, nullable=False),
    Column("health", LargeBinary),  # the part that the hub shows
    Column("has_problems", Boolean, nullable=False),
    Column("last_number", BigInteger, nullable=False),
    Column("address", Text),  # where to pull
    Column("pulled_through", BigInteger, nullable=False),
    Column("enrolled_s", Double, nullable=False, server_default="0"),
    Column("watched_s", Double, nullable=False, server_default="0"),  # when it last said it watches
    Column("missed_s", Double),  # when the hub found it off line; null while it is heard
    Column("news", Text),  # a digest, to tell a heartbeat that brings none
    Column("account", LargeBinary),  # the facts that its next heartbeat replaces
    Column("missing", Text),  # the numbers of summaries that the hub lacks, as JSON ranges
    Column("missing_s", Double),  # when the last of them was first missed
    Column("troubles", Integer, nullable=False, server_default="0"),  # see troubles.py
    Column("home", LargeBinary),  # its house as it last described it; see homes.py
    Column("moved_s", Double),  # what it tells of the time until then is of another house
    _organisation(),
    Index(
        "nodes_in_trouble",
        *("house_id", "id"),
        postgresql_where=text("troubles <> 0"),
        sqlite_where=text("troubles <> 0"),
    ),
)

node_tallies = Table(  # kept by triggers
    "node_tallies",
    metadata,
    Column("organisation_id", Integer, primary_key=True),
    Column("troubles", Integer, primary_key=True),
    Column("total", Integer, nullable=False),
)

# Between these times a node stopped watching for a while, so it may have missed an earthquake.
lapses = Table(
    "lapses",
    metadata,
    Column("house_id", ID, ForeignKey("houses.id"), primary_key=True),
    Column("end_s", Double, primary_key=True, index=True),
    Column("start_s", Double, nullable=False),
)

# Bad news from heartbeats, with its later revisions.
findings = Table(
    "findings",
    metadata,
    Column("house_id", ID, ForeignKey("houses.id"), primary_key=True),
    Column("id", Text, primary_key=True),
    Column("revision", BigInteger, primary_key=True),
    Column("provisional", Boolean, primary_key=True),
    Column("status", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),  # a Finding, as msgpack
)

tokens = Table(
    "tokens",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("house_id", ID, ForeignKey("houses.id"), index=True),  # null: the node brings one
    Column("expires_s", Double, nullable=False),
    _organisation(),
)

summaries = Table(
    "summaries",
    metadata,
    Column("id", ID, primary_key=True),
    Column("node_id", Text, ForeignKey("nodes.id"), nullable=False),
    Column("number", BigInteger, nullable=False),
    Column("digest", Text, nullable=False),
    Column("house_id", ID, ForeignKey("houses.id"), nullable=False),
    Column("quake_id", ID, ForeignKey("quakes.id"), nullable=False),
    Column("event", Text, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("status", Integer, nullable=False),
    *(Column(name, Double) for name in FIGURES),
    Column("start_s", Double, nullable=False),
    Column("end_s", Double, nullable=False),
    Column("received_s", Double, nullable=False),
    Column("data", LargeBinary, nullable=False),  # as signed
    _flag("cut_short"),  # or in another way may have missed the peak
    # With the digest, because a card restored from a copy uses its numbers a second time.
    Index("summaries_once", "node_id", "number", "digest", unique=True),
    Index("summaries_of_house", "house_id", "quake_id", "event"),
)

inspections = Table(
    "inspections",
    metadata,
    Column("id", ID, primary_key=True),
    Column("house_id", ID, ForeignKey("houses.id"), nullable=False, index=True),
    Column("recorded_s", Double, nullable=False),
    Column("user_name", Text, nullable=False),
    Column("status", Integer, nullable=False),
    Column("remark", Text, nullable=False),
    Column("uid", Text, nullable=False, server_default=""),  # the same on node and hub
    Column("visit_s", Double, nullable=False, server_default="0", index=True),
    Column("inspector", Text, nullable=False, server_default=""),
    Column("answers", Text, nullable=False, server_default="{}"),  # JSON: finding's id, status
    Column("node_id", Text),  # where it was recorded, if not at the hub
    _flag("household_code"),
    _flag("new_reference"),
    Column("withdrawn_s", Double),
    Column("withdrawn_by", Text),
)

frequencies = Table(
    "frequencies",
    metadata,
    Column("house_id", ID, ForeignKey("houses.id"), primary_key=True),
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
    Column("id", ID, primary_key=True),
    Column("status", Integer, nullable=False),
    Column("content", Text, nullable=False),  # empty until it is first sent
    Column("due_s", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("house_id", ID),
    Column("quake_id", ID),
    Index("alerts_worst_first", "status", "id"),
)

users = Table(
    "users",
    metadata,
    Column("name", Text, primary_key=True),
    Column("role", Text, nullable=False),
    Column("password_hash", Text, nullable=False),
    Column("organisation_id", Integer),  # null: sees all houses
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
    Column("id", ID, primary_key=True),
    Column("user_name", Text, nullable=False),
    Column("address", Text, nullable=False),
    Column("at_s", Double, nullable=False),
)
