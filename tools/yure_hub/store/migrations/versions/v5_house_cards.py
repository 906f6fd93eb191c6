"""The names and secrets of the cards that the hub has made."""

import sqlalchemy as sa
from alembic import op

revision = "5"
down_revision = "4"


def upgrade() -> None:
    house = sa.ForeignKey("houses.id", ondelete="CASCADE")
    op.create_table(
        "house_cards",
        sa.Column("house_id", sa.BigInteger, house, primary_key=True),
        sa.Column("identity", sa.Text, nullable=False),
        sa.Column("site", sa.Text, nullable=False),
        sa.Column("made_s", sa.Double, nullable=False),
    )
