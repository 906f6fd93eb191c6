"""What the link needs from a node."""

import threading
from collections.abc import Sequence
from typing import Protocol

import msgspec

from yure.model.facts import Account, Finding, Inspection
from yure.model.house import House
from yure.model.record import Record


class Numbered(Protocol):
    @property
    def number(self) -> int: ...


class Summaries(Protocol):
    added: threading.Event

    @property
    def last_number(self) -> int: ...

    def entries(self) -> Sequence[Numbered]: ...

    def waiting(self) -> Sequence[Numbered]: ...

    def read(self, number: int, /) -> bytes | None: ...

    def acknowledge(self, number: int, /) -> None: ...


class Records(Protocol):
    def record(self, event: str, /) -> Record | None: ...


class Facts(Protocol):
    @property
    def mark(self) -> object:
        """Changes whenever the hub should hear of it at once."""

    @property
    def is_bad_news(self) -> bool: ...

    def account(self) -> Account: ...

    def hear_hub(self, findings: Sequence[Finding], inspections: Sequence[Inspection]) -> None: ...

    def vouch(self) -> None:
        """The hub has said all that it knows of the times not watched."""


class LinkSource(Protocol):
    """Called from the push loop and from the server's threads."""

    @property
    def house(self) -> House | None: ...

    @property
    def outbox(self) -> Summaries: ...

    @property
    def events(self) -> Records: ...

    def heartbeat(self) -> msgspec.Struct: ...
