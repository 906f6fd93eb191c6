"""What the link needs from a node."""

from typing import Protocol

import msgspec

from yure.model.house import House
from yure.model.record import Record
from yure.node.storage.outbox import Outbox


class Records(Protocol):
    def record(self, event: str, /) -> Record | None: ...


class Source(Protocol):
    """Called from the push loop and from the server's threads."""

    @property
    def house(self) -> House | None: ...

    @property
    def outbox(self) -> Outbox: ...

    @property
    def events(self) -> Records: ...

    def heartbeat(self) -> msgspec.Struct: ...
