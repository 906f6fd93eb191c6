"""The numbers that a node has used and the hub lacks. They are stored as JSON, or as null."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping

import sqlalchemy as sa
from sqlalchemy import Connection

from yure.link.messages import MAX_RANGES, Ranges, SignedHeartbeat
from yure_hub.store.sets import among
from yure_hub.store.tables import summaries


def find(connection: Connection, beats: Mapping[str, SignedHeartbeat]) -> dict[str, str | None]:
    """By node. What a node no longer has is not missed if its account tells what came of it."""
    number, stored = summaries.c.number, (summaries.c.node_id, summaries.c.number)
    tally = sa.select(summaries.c.node_id, sa.func.count(number.distinct()), sa.func.max(number))
    own = tally.where(among(connection, summaries.c.node_id, beats), number > 0)
    runs: dict[str, list[tuple[int, int]]] = defaultdict(list)
    broken = []
    for node_id, count, highest in connection.execute(own.group_by(summaries.c.node_id)).all():
        if count == highest:
            runs[node_id].append((1, highest))
        else:
            broken.append(node_id)
    if broken:
        query = sa.select(*stored).where(among(connection, summaries.c.node_id, broken))
        for node_id, each in connection.execute(query).all():
            runs[node_id].append((each, each))
    return {
        name: _text(_gaps([*runs[name], *(beat.gone if beat.account else ())], beat.last_number))
        for name, beat in beats.items()
    }


def ranges(stored: str | None) -> Ranges:
    return tuple((first, last) for first, last in json.loads(stored)) if stored else ()


def without(stored: str | None, number: int) -> str | None:
    if stored is None:
        return None
    return _text(
        part
        for first, last in ranges(stored)
        for part in ((max(first, number + 1), last), (first, min(last, number - 1)))
        if part[0] <= part[1]
    )


def in_words(stored: str | None) -> str:
    """As in "3, 7-9"."""
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in reversed(ranges(stored)))


def _gaps(runs: list[tuple[int, int]], last_number: int) -> list[tuple[int, int]]:
    gaps, wanted = [], 1
    for first, last in sorted([*runs, (last_number + 1, last_number + 1)]):
        if wanted < first <= last_number + 1:
            gaps.append((wanted, first - 1))
        wanted = max(wanted, last + 1)
    return gaps[::-1]


def _text(gaps: Iterable[tuple[int, int]]) -> str | None:
    kept = list(gaps)[:MAX_RANGES]
    return json.dumps(kept) if kept else None
