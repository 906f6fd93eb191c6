"""What the link needs from a node."""

from collections.abc import Iterable
from typing import Protocol

import msgspec

from yure.house import House
from yure.record import Record


class Source(Protocol):
    """Called from the push loop and from the server's threads."""

    def house(self) -> House | None: ...

    def last_number(self) -> int:
        """The number of the newest summary, or 0."""

    def pending(self) -> Iterable[int]:
        """The numbers that no hub has acknowledged."""

    def read(self, number: int, /) -> bytes | None:
        """A signed summary, the same bytes each time, or None if it is no longer kept."""

    def acknowledge(self, number: int, /) -> None: ...

    def health(self) -> msgspec.Struct: ...

    def waveform(self, event: str, /) -> Record | None: ...
