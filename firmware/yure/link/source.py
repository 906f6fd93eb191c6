"""What the link needs from a node."""

from typing import Protocol

import msgspec

from yure.house import House
from yure.node.outbox import Outbox
from yure.record import Record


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
