"""The tables of releases. A change here needs a new file in store/migrations/versions."""

from sqlalchemy import BigInteger, Column, Double, Integer, LargeBinary, Table, Text

from yure_hub.store.tables import metadata

releases = Table(
    "releases",
    metadata,
    Column("name", Text, primary_key=True),
    Column("platform", Text, nullable=False),
    Column("made_s", BigInteger, nullable=False),
    Column("percent", Double, nullable=False),
    Column("stopped", Text),  # "stopped" by an operator, or "failing"
    Column("resumed_s", Double, nullable=False),  # the operator has seen the failures until then
    Column("reviewed_s", Double, nullable=False),
    Column("places", Integer, nullable=False),  # how many more houses may try it now
)

release_files = Table(
    "release_files",
    metadata,
    Column("name", Text, primary_key=True),
    Column("digest", Text, nullable=False),
    Column("size_bytes", BigInteger, nullable=False),
)

release_pieces = Table(
    "release_pieces",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("data", LargeBinary, nullable=False),
)

release_trials = Table(
    "release_trials",
    metadata,
    Column("release", Text, primary_key=True),
    Column("node_id", Text, primary_key=True),  # a house's lead
    Column("state", Text, nullable=False),
    Column("changed_s", Double, nullable=False),
    Column("tried_s", Double),  # when it was last told to install
    Column("fault", Text, nullable=False),
    Column("detail", Text, nullable=False),
)
