"""The operator's Apprise addresses. Of the register, only a checked receiver gets into one."""

import logging
import re
from typing import Any, NamedTuple
from urllib.parse import quote

import sqlalchemy as sa
from sqlalchemy import Row

from yure.errors import InputError
from yure.wording.notes import note
from yure_hub.spreadsheets.fields import dialled, is_line_id, is_mail
from yure_hub.store import change_log, organisations
from yure_hub.store.database import Database, lock
from yure_hub.store.office_tables import channels, notices

STAFF = "staff"
NOTICES = "notices"  # the name of a lock
LEASE_S = 600.0  # what a dead worker had claimed falls due again after this
FIELDS = {"mail": "mail", "sms": "phone", "line": "line_id"}  # of the register, by kind
_SAMPLES = {"mail": "someone@example.org", "sms": "+819000000000", "line": "U" + 32 * "0"}
_PLACE = "{to}"

_log = logging.getLogger(__name__)


class Message(NamedTuple):
    title: str
    body: str


def add(db: Database, kind: str, url: str, organisation: str = "", lang: str = "ja") -> None:
    """It tells of what changes from now on. One for families replaces the last of its kind."""
    _check(kind, url := url.strip())
    with db.write() as connection:
        lock(connection, NOTICES)
        own = organisations.scope_of(connection, organisation)
        row = {"url": url, "organisation_id": own, "language": lang, "attempts": 0}
        same = (channels.c.kind == kind) & ((channels.c.url == url) | (kind != STAFF))
        if not connection.execute(channels.update().where(same).values(row)).rowcount:
            start = {"kind": kind, "seen_id": change_log.last_id(connection), "sent_s": 0.0}
            connection.execute(channels.insert(), row | start)
        failed = notices.update().where(notices.c.kind == kind, notices.c.attempts > 0)
        connection.execute(failed.values(due_s=0.0, attempts=0))


def remove(db: Database, channel_id: int) -> None:
    with db.write() as connection:
        lock(connection, NOTICES)
        gone = channels.delete().filter_by(id=channel_id).returning(channels.c.kind)
        if (kind := connection.scalar(gone)) is None:
            raise InputError(note("notices.no_channel", id=channel_id))
        connection.execute(notices.delete().filter_by(kind=kind))


def listed(db: Database) -> list[dict[str, Any]]:
    """Without their addresses, which hold passwords."""
    failing = sa.select(notices.c.kind, sa.func.count()).where(
        notices.c.due_s.is_not(None), notices.c.attempts > 0
    )
    with db.read() as connection:
        names = organisations.names(connection)
        failures: dict[str, int] = dict(connection.execute(failing.group_by(notices.c.kind)).all())
        rows = connection.execute(channels.select().order_by(channels.c.id)).all()
    return [
        {"id": row.id, "kind": row.kind, "service": row.url.partition(":")[0]}
        | {"organisation": names[row.organisation_id or 0]}
        | {"failing": failures.get(row.kind, min(row.attempts, 1))}
        for row in rows
    ]


def receivers(kind: str, contact: str) -> list[str]:
    """Checked here as well, whatever put the text into the database."""
    if kind == "mail":
        return list(filter(is_mail, contact.split(", ")))
    if kind == "line":
        return [contact] if is_line_id(contact) else []
    number = re.sub(r"^0", "+81", dialled(contact))
    return [number] if re.fullmatch(r"\+81[6-9]0\d{8}|\+(?!81)\d{8,15}", number) else []


def send(channel: Row[Any], message: Message, to: list[str] | None = None) -> bool:
    """True if any receiver took it, since a repeat would reach that one twice."""
    urls = [channel.url] if to is None else [_addressed(channel.url, each) for each in to]
    if taken := [url for url in urls if _notify(url, message)]:
        return bool(taken)
    _log.warning("a notice by channel %d (%s) will be tried again", channel.id, channel.kind)
    return False


def _notify(url: str, message: Message) -> bool:
    import apprise

    sender = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False, app_id="yure"))
    service = _service(url)
    return bool(
        service
        and sender.add(service)
        and sender.notify(message.body, message.title, body_format=apprise.NotifyFormat.TEXT)
    )


def _service(url: str) -> Any:
    import apprise

    logging.getLogger("apprise").setLevel(logging.CRITICAL)  # it would log receivers' addresses
    return apprise.Apprise.instantiate(url)


def _addressed(url: str, receiver: str) -> str:
    if _PLACE not in url:
        url += f"{'&' if '?' in url else '?'}to={_PLACE}"
    return url.replace(_PLACE, quote(receiver, safe=""))


def _check(kind: str, url: str) -> None:
    if _PLACE in re.split(r"(?<![:/])[/?]", url)[0]:
        raise InputError(note("notices.receiver_in_host"))
    service = _service(url if kind == STAFF else _addressed(url, _SAMPLES[kind]))
    if service is None:
        raise InputError(note("notices.bad_url"))
    if kind != STAFF and (len(service) > 1 or re.search(r"[?&]to=(?!{to})", url)):
        raise InputError(note("notices.own_receiver"))
