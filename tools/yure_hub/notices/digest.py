"""Tells staff which houses have come to await a visit since they were last told."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, Row

from yure.display.figures import local_time
from yure.link.link import back_off_s
from yure.wording.notes import say
from yure_hub.notices.channels import LEASE_S, NOTICES, STAFF, Message, send
from yure_hub.status import SETTLED, Status
from yure_hub.store import census, change_log
from yure_hub.store.database import Database, lock
from yure_hub.store.office_tables import channels
from yure_hub.store.organisations import within
from yure_hub.store.tables import houses, standings

GATHER_S = 120.0  # by then the first search for silent houses is done
PERIOD_S = 1800.0
_NAMED = 50
_LONGEST_RETRY_S = 600.0


def deliver(db: Database, now_s: float) -> None:
    with db.read() as connection:
        has_news = channels.c.due_s.is_(None) & (
            channels.c.seen_id < change_log.last_id(connection)
        )
        wanted = channels.select().where(
            channels.c.kind == STAFF, has_news | (channels.c.due_s <= now_s)
        )
        channel_ids = connection.scalars(wanted.with_only_columns(channels.c.id)).all()
    for channel_id in channel_ids:
        own = channels.update().filter_by(id=channel_id)
        with db.write() as connection:
            lock(connection, NOTICES)
            channel = connection.execute(wanted.where(channels.c.id == channel_id)).first()
            if channel is None:
                continue
            last_id = change_log.last_id(connection)
            news = _news(connection, channel, last_id)
            if connection.execute(news.limit(1)).first() is None:
                connection.execute(own.values(seen_id=last_id, due_s=None))
                continue
            if channel.due_s is None:
                connection.execute(
                    own.values(due_s=max(now_s + GATHER_S, channel.sent_s + PERIOD_S))
                )
                continue
            connection.execute(own.values(due_s=now_s + LEASE_S))
        with db.snapshot() as connection:
            message = _message(connection, channel, news, now_s)
        attempts = channel.attempts + 1
        retry = {"attempts": attempts, "due_s": now_s + back_off_s(attempts, _LONGEST_RETRY_S)}
        done = {"attempts": 0, "due_s": None, "seen_id": last_id, "sent_s": now_s}
        outcome = done if send(channel, message) else retry
        with db.write() as connection:
            connection.execute(own.values(outcome))


def _news(connection: Connection, channel: Row[Any], last_id: int) -> sa.Select[Any]:
    """Those that got a new status, and await a visit still."""
    change, now = change_log.moves(connection).c, standings.c
    moved = sa.select(change.house_id).where(
        change.id.between(channel.seen_id + 1, last_id),
        (change.quake_id == 0) & (change.rank < SETTLED),
        change.rank.is_distinct_from(change.old_rank),
    )
    own = within(now.organisation_id, channel.organisation_id)
    return sa.select(*now["rank", "house_id"]).where(
        now.house_id.in_(moved), now.rank < SETTLED, own
    )


def _message(
    connection: Connection, channel: Row[Any], news: sa.Select[Any], now_s: float
) -> Message:
    """It names no contact, since it leaves the hub."""
    lang, now = channel.language, standings.c
    by_rank = (
        news.with_only_columns(now.rank, sa.func.count()).group_by(now.rank).order_by(now.rank)
    )
    counts = connection.execute(by_rank).all()
    name = sa.select(houses.c.name).where(houses.c.id == now.house_id).scalar_subquery()
    worst = news.add_columns(name).order_by(*now["rank", "sort_key", "house_id"]).limit(_NAMED)

    def label(rank: int) -> str:
        return say(f"hub.status_{Status(rank).name}", lang)

    lines = [
        say("notices.digest_house", lang, status=label(rank), house=house, id=house_id)
        for rank, house_id, house in connection.execute(worst)
    ]
    if (more := sum(total for _, total in counts) - len(lines)) > 0:
        lines.append(say("notices.digest_more", lang, count=more))
    left = census.awaiting(connection, channel.organisation_id)
    head = say("notices.digest_head", lang, count=left, time=local_time(now_s))
    totals = ", ".join(f"{label(rank)} {total:,}" for rank, total in counts)
    return Message(say("notices.digest_title", lang, counts=totals), "\n".join((head, "", *lines)))
