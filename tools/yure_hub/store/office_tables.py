"""The tables that the office fills. A change here needs a new file in migrations/versions."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    text,
)

from yure_hub.store.tables import ID, metadata

CONTACTS = ("owner", "address", "phone", "mail", "line_id")

organisations = Table(
    "organisations",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False),
    Column("folded_name", Text, nullable=False, unique=True),
)

# A house with a row here is the office's: its node can neither rename it nor move it.
households = Table(
    "households",
    metadata,
    Column("house_id", ID, ForeignKey("houses.id"), primary_key=True, autoincrement=False),
    Column("customer_number", Text, unique=True),
    *(Column(name, Text, nullable=False) for name in (*CONTACTS, "language")),
    Column("installed", Boolean, nullable=False),  # it has, or once had, a node
    Index(
        "households_not_installed",
        "house_id",
        postgresql_where=text("NOT installed"),
        sqlite_where=text("NOT installed"),
    ),
)

# It outlasts the visit, so a house that an aftershock reopens returns to the same round.
assignments = Table(
    "assignments",
    metadata,
    Column("house_id", ID, ForeignKey("houses.id"), primary_key=True, autoincrement=False),
    Column("user_name", Text, ForeignKey("users.name"), nullable=False, index=True),
)

photos = Table(
    "photos",
    metadata,
    Column("id", ID, primary_key=True),
    Column("house_id", ID, ForeignKey("houses.id"), nullable=False, index=True),
    Column("inspection_id", ID, ForeignKey("inspections.id"), nullable=False),
    Column("thumbnail", LargeBinary, nullable=False),
    Column("data", LargeBinary, nullable=False),  # a JPEG of the hub's own making
)

# It holds no personal data of a household, so it can outlast a deleted house.
audit_log = Table(
    "audit_log",
    metadata,
    Column("id", ID, primary_key=True),
    Column("at_s", Double, nullable=False),
    Column("user_name", Text, nullable=False),
    Column("organisation_id", Integer),  # the user's
    Column("action", Text, nullable=False),
    Column("detail", Text, nullable=False),
)

# A way to reach families (mail, sms or line), or a receiver of the staff's digest.
channels = Table(
    "channels",
    metadata,
    Column("id", ID, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("url", Text, nullable=False),  # Apprise's, from the operator
    Column("organisation_id", Integer),  # of a digest; null for all houses
    Column("language", Text, nullable=False),  # of a digest
    Column("seen_id", BigInteger, nullable=False),  # the last of `changes` that is dealt with
    Column("sent_s", Double, nullable=False),
    Column("due_s", Double),
    Column("attempts", Integer, nullable=False),
)

# What a family was last told by one channel.
notices = Table(
    "notices",
    metadata,
    Column("house_id", ID, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("due_s", Double),  # when to compare that with the house's standing; null if they agree
    Column("urgency", Integer, nullable=False),  # the rank that made it due
    Column("leased_s", Double, nullable=False, server_default="0"),  # a worker has it until then
    Column("attempts", Integer, nullable=False, server_default="0"),
    Column("told_rank", Integer),
    Column("told_s", Double, nullable=False, server_default="0"),
    Column("reliefs", Integer, nullable=False, server_default="0"),  # better news of late
    Index(
        "notices_due",
        *("urgency", "due_s"),
        postgresql_where=text("due_s IS NOT NULL"),
        sqlite_where=text("due_s IS NOT NULL"),
    ),
)
