"""Takes many nodes' messages in one transaction, so that no bad one harms the others."""

import logging
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from sqlalchemy import Connection, Row

from yure.errors import InputError
from yure.link.messages import SignedHeartbeat
from yure.model.summary import Summary
from yure_hub.refusal import Refusal
from yure_hub.store.database import UNAVAILABLE, Database
from yure_hub.store.identity import find_nodes

Message = TypeVar("Message", Summary, SignedHeartbeat)
Checked = TypeVar("Checked")
Outcome = TypeVar("Outcome")

_log = logging.getLogger(__name__)


def take_batch(
    db: Database,
    batch: Sequence[bytes],
    read: Callable[[bytes], Message],
    check: Callable[[bytes, Message, Row[Any] | None], Checked],
    store: Callable[[Connection, list[Checked]], Sequence[Outcome]],
) -> list[Outcome | InputError]:
    """`read` and `check` raise to refuse a message; `check` is given its node, if that is known."""
    outcomes: dict[int, Outcome | InputError] = {}
    messages, checked = {}, {}
    for at, data in enumerate(batch):
        try:
            messages[at] = read(data)
        except InputError as error:
            outcomes[at] = error
    with db.read() as connection:
        known = find_nodes(connection, {message.node for message in messages.values()})
    for at, message in messages.items():
        try:
            checked[at] = check(batch[at], message, known.get(message.node))
        except InputError as error:
            outcomes[at] = error
    if checked:
        outcomes.update(zip(checked, _store_apart(db, list(checked.values()), store), strict=True))
    return [outcomes[at] for at in range(len(batch))]


def _store_apart(
    db: Database,
    items: list[Checked],
    store: Callable[[Connection, list[Checked]], Sequence[Outcome]],
) -> Sequence[Outcome | InputError]:
    """Should one message trip a fault of the hub's, the rest of its batch is still stored."""
    try:
        with db.write() as connection:
            return store(connection, items)
    except UNAVAILABLE:
        raise
    except Exception:
        if len(items) > 1:
            return [_store_apart(db, [item], store)[0] for item in items]
        _log.exception("cannot store a node's message")
        return [Refusal(500, "the hub failed to store this message; its log has the cause")]
