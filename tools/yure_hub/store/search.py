"""Finds houses by a part of a name, a key or a contact.

PostgreSQL has an index of the three characters that begin at each place of a searched column.
Those of pg_trgm would serve no surname of two characters, and no Japanese in the C locale.
"""

import sqlalchemy as sa
from sqlalchemy import ColumnElement, Connection
from sqlalchemy.dialects.postgresql import TSQUERY

from yure_hub.store.tables import houses
from yure_hub.text import search_term


def matching(text: str, in_contacts: bool) -> list[ColumnElement[bool]]:
    """No condition if there is nothing to look for."""
    if not (term := search_term(text)):
        return []
    return [sa.or_(*(each.contains(term, autoescape=True) for each in _searched(in_contacts)))]


def by_index(connection: Connection, text: str, in_contacts: bool) -> list[ColumnElement[bool]]:
    """To add to `matching` where the whole register is searched. It changes only the time taken."""
    if connection.dialect.name == "sqlite" or not (term := search_term(text)):
        return []
    # Trigrams that overlap would be more to read, and would rule out little more.
    last = max(len(term) - 3, 0)
    trigrams = (term[at : at + 3] for at in (*range(0, last, 3), last))
    quoted = ("'" + each.replace("\\", "\\\\").replace("'", "''") + "'" for each in trigrams)
    query = sa.cast(" & ".join(quoted) + ":*" * (len(term) < 3), TSQUERY)  # :* means a prefix
    return [sa.or_(*(sa.func.trigrams(c).bool_op("@@")(query) for c in _searched(in_contacts)))]


def _searched(in_contacts: bool) -> list[sa.Column[str]]:
    return [houses.c.folded_name, houses.c.folded_contacts][: 1 + in_contacts]
