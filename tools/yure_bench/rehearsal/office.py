"""A hub's own code and database, called without sockets and on the caller's clock."""

from collections.abc import Callable
from pathlib import Path

import msgspec

from yure.errors import InputError
from yure.link.client import HubClient, HubUnreachable
from yure.link.messages import HubReply, digest
from yure_bench.rehearsal.home import START_UTC_S
from yure_hub.refusal import Refusal
from yure_hub.status import Status
from yure_hub.store import heartbeats, identity, intake, silence, triage
from yure_hub.store.database import Database


class Office:
    def __init__(self, path: Path) -> None:
        self.db = Database(str(path))
        self.up = True
        self.now_s = 0.0

    @property
    def utc_s(self) -> float:
        return START_UTC_S + self.now_s

    def line(self, when: Callable[[], float | None]) -> tuple[HubClient, str]:
        """A client and a token. `when` gives the caller's time, or None while it is off line."""
        return _Client(self, when), identity.issue_tokens(self.db, 1, None, self.utc_s)[0]

    def sweep(self, now_s: float) -> None:
        self.now_s = max(self.now_s, now_s)
        if self.up:
            silence.sweep(self.db, self.utc_s)

    def statuses(self) -> dict[str, str]:
        """By the house's name, as the staff's list shows them."""
        with self.db.snapshot() as connection:
            rows, _ = triage.worst_first(connection, triage.Selection(), 1000)
        return {row.name: Status(row.status).name for row in rows}

    def take(self, path: str, body: bytes) -> HubReply:
        outcome: object = None
        if path == "/v1/enrolments":
            identity.enrol(self.db, body, self.utc_s)
        elif path == "/v1/summaries":
            (outcome,) = intake.take(self.db, [body], self.utc_s)
        else:
            (outcome,) = heartbeats.take(self.db, [body], self.utc_s)
        if isinstance(outcome, InputError):
            raise outcome
        return outcome if isinstance(outcome, HubReply) else HubReply(digest(body))


class _Client(HubClient):
    def __init__(self, office: Office, when: Callable[[], float | None]) -> None:
        super().__init__("http://localhost")
        self._office, self._when = office, when

    def _exchange(
        self, path: str, body: bytes, headers: dict[str, str], limit_bytes: int = 0
    ) -> tuple[int, bytes]:
        office, now_s = self._office, self._when()
        if now_s is None or not office.up:
            raise HubUnreachable("cannot reach the hub")
        office.now_s = max(office.now_s, now_s)
        try:
            return 200, msgspec.json.encode(office.take(path, body))
        except InputError as error:
            status, serial = (
                (error.status, error.serial) if isinstance(error, Refusal) else (400, None)
            )
            return status, msgspec.json.encode(HubReply(error=str(error), serial=serial))
