"""A lean client, since it shares the cores with the hub. Each message has its own connection."""

import asyncio
from collections import Counter
from collections.abc import Iterator, Sequence

import uvloop

_HEAD = b"POST %b HTTP/1.1\r\nHost: hub\r\nConnection: close\r\n"
_AT_ONCE = 800
_LONGEST_S = 900.0


def post_all(port: int, path: str, bodies: Sequence[bytes]) -> Counter[int]:
    """How often each status was answered; 0 is no answer."""
    head = _HEAD % path.encode()
    statuses: Counter[int] = Counter()

    async def sender(waiting: Iterator[bytes]) -> None:
        for body in waiting:
            statuses[await _post(port, head, body)] += 1

    async def send() -> None:
        waiting = iter(bodies)
        await asyncio.wait(
            [asyncio.create_task(sender(waiting)) for _ in range(_AT_ONCE)], timeout=_LONGEST_S
        )

    uvloop.run(send())
    return statuses


async def _post(port: int, head: bytes, body: bytes) -> int:
    exchange = _HttpExchange(b"%bContent-Length: %d\r\n\r\n%b" % (head, len(body), body))
    try:
        await asyncio.get_running_loop().create_connection(lambda: exchange, "127.0.0.1", port)
    except OSError:
        return 0
    return int((await exchange.answer)[9:12] or 0)


class _HttpExchange(asyncio.Protocol):
    def __init__(self, request: bytes) -> None:
        self.answer: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()
        self._request = request
        self._received = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.write(self._request)  # type: ignore[attr-defined]

    def data_received(self, data: bytes) -> None:
        self._received += data

    def connection_lost(self, exc: Exception | None) -> None:
        if not self.answer.done():
            self.answer.set_result(self._received)
