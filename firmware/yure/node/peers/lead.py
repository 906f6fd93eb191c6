"""What a peer remembers of its lead."""

import secrets
import time
from collections.abc import Callable

from yure.node.peers.wire import Poll, Ticket

_TICKET_S = 10.0
_OUT_OF_TOUCH_S = 3.0


class Lead:
    def __init__(self, monotonic: Callable[[], float] = time.monotonic) -> None:
        self._monotonic = monotonic
        self._run = secrets.token_hex(8)
        self._last: tuple[float, Poll] | None = None

    @property
    def word(self) -> Poll | None:
        """What it said just now, or None if it is out of touch."""
        last = self._last
        return last[1] if last and self._monotonic() - last[0] < _OUT_OF_TOUCH_S else None

    @property
    def last_word(self) -> Poll | None:
        return self._last and self._last[1]

    def hear(self, poll: Poll) -> Ticket:
        if self.honours(poll.ticket):
            self._last = self._monotonic(), poll
        return Ticket(self._run, self._monotonic())

    def honours(self, ticket: Ticket) -> bool:
        return ticket.run == self._run and self._monotonic() - ticket.issued_s < _TICKET_S
