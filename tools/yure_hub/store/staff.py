"""Logins, sessions and API keys. Only hashes of their secrets are stored."""

import hashlib
import hmac
import os
import secrets
import unicodedata
from typing import Literal, NamedTuple, TypeAlias

import sqlalchemy as sa

from yure.errors import InputError
from yure.link.messages import digest
from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.store import organisations
from yure_hub.store.database import Database, lock
from yure_hub.store.office_tables import assignments
from yure_hub.store.sets import upsert
from yure_hub.store.tables import login_attempts, sessions, users
from yure_hub.text import folded

SESSION_S = 12 * 3600
_WINDOW_S = 900.0
# Failures in the window. The widest is high, or a stranger could lock staff out in a disaster.
_PER_NAME_AND_ADDRESS, _PER_ADDRESS, _PER_NAME = 5, 30, 200
_SCRYPT = (2**15, 8, 3)  # N, r, p: one of OWASP's settings, with 32 MiB
_LONGEST_NAME = 64

Role: TypeAlias = Literal["viewer", "inspector", "admin"]


class User(NamedTuple):
    name: str
    role: Role
    organisation_id: int | None = None  # None: sees all houses

    def sees_contacts(self, inspector: str | None = None) -> bool:
        """Of a house on the round of `inspector`."""
        return self.role == "admin" or (self.role == "inspector" and self.name == inspector)


_USERS = sa.select(*users.c[User._fields])


def put_user(
    db: Database, name: str, role: Role | None, password: str, organisation: str | None = None
) -> User:
    """Adds a user or changes one, which ends that user's sessions and API keys. What is None is
    kept; an empty `organisation` gives all houses."""
    name = folded(name)
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(note("hub_commands.name_length", most=_LONGEST_NAME))
    if not 10 <= len(password) <= 1000:
        raise InputError(note("hub_commands.password_length"))
    password_hash = _hash(password, os.urandom(16), _SCRYPT)
    with db.write() as connection:
        known = connection.execute(_USERS.where(users.c.name == name)).first()
        before = User(*known) if known else User(name, "viewer")
        user = before._replace(role=role or before.role)
        if organisation is not None:
            user = user._replace(organisation_id=organisations.scope_of(connection, organisation))
        if user != before:
            connection.execute(assignments.delete().filter_by(user_name=name))
        upsert(connection, users, [{**user._asdict(), "password_hash": password_hash}])
        connection.execute(sessions.delete().where(sessions.c.user_name == name))
        connection.execute(login_attempts.delete().where(login_attempts.c.user_name == name))
    return user


def remove_user(db: Database, name: str) -> None:
    with db.write() as connection:
        for table in (sessions, assignments):
            connection.execute(table.delete().filter_by(user_name=folded(name)))
        if not connection.execute(users.delete().where(users.c.name == folded(name))).rowcount:
            raise InputError(note("hub_commands.no_user", name=name))


def list_users(db: Database) -> list[User]:
    with db.read() as connection:
        return [User(*row) for row in connection.execute(_USERS.order_by(users.c.name))]


def log_in(db: Database, name: str, password: str, address: str, now_s: float) -> str:
    """The secret of a new session."""
    name = folded(name)[: _LONGEST_NAME + 1]
    _count_attempt(db, name, address, now_s)
    with db.read() as connection:
        stored = connection.scalar(sa.select(users.c.password_hash).where(users.c.name == name))
    if not _matches(password, stored):
        raise Refusal(401, "wrong name or password")
    own = (login_attempts.c.user_name == name) & (login_attempts.c.address == address)
    with db.write() as connection:
        connection.execute(login_attempts.delete().where(own))
        connection.execute(sessions.delete().where(sessions.c.expires_s < now_s))
    return open_session(db, name, now_s + SESSION_S)


def open_session(db: Database, name: str, expires_s: float | None) -> str:
    """Without an end, the secret is an API key."""
    secret = secrets.token_urlsafe(32)
    row = {"digest": _digest(secret), "user_name": folded(name), "expires_s": expires_s}
    try:
        with db.write() as connection:
            connection.execute(sessions.insert(), row)
    except sa.exc.IntegrityError:
        raise InputError(note("hub_commands.add_user", name=name)) from None
    return secret


def log_out(db: Database, secret: str) -> None:
    with db.write() as connection:
        connection.execute(sessions.delete().where(sessions.c.digest == _digest(secret)))


def user_of(db: Database, secret: str, now_s: float) -> User | None:
    live = sessions.c.expires_s.is_(None) | (sessions.c.expires_s > now_s)
    query = _USERS.join_from(sessions, users)
    with db.read() as connection:
        row = connection.execute(query.where(sessions.c.digest == _digest(secret), live)).first()
    return User(*row) if row else None


def _count_attempt(db: Database, name: str, address: str, now_s: float) -> None:
    """Counted before the password is looked at, so that guesses sent at once count too."""
    by_name, by_address = login_attempts.c.user_name == name, login_attempts.c.address == address
    limits = (
        (by_name & by_address, _PER_NAME_AND_ADDRESS),
        (by_address, _PER_ADDRESS),
        (by_name, _PER_NAME),
    )
    with db.write() as connection:
        lock(connection, "login")
        connection.execute(login_attempts.delete().where(login_attempts.c.at_s < now_s - _WINDOW_S))
        for which, limit in limits:
            if connection.execute(sa.select(sa.func.count()).where(which)).scalar_one() >= limit:
                raise Refusal(429, "too many failed logins; wait 15 minutes")
        row = {"user_name": name, "address": address, "at_s": now_s}
        connection.execute(login_attempts.insert(), row)


def _hash(password: str, salt: bytes, cost: tuple[int, ...]) -> str:
    n, r, p = cost
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    key = hashlib.scrypt(typed, salt=salt, n=n, r=r, p=p, maxmem=256 * n * r, dklen=32)
    return f"scrypt${n}${r}${p}${salt.hex()}${key.hex()}"


def _matches(password: str, stored: str | None) -> bool:
    if stored is None:
        _hash(password, bytes(16), _SCRYPT)  # an unknown name must take as long as a known one
        return False
    _, *cost, salt, _ = stored.split("$")
    return hmac.compare_digest(_hash(password, bytes.fromhex(salt), tuple(map(int, cost))), stored)


def _digest(secret: str) -> str:
    return digest(secret.encode(errors="replace"))
