"""Group commit: messages that arrive during one transaction share the next.

A commit waits for the disk. Alone, a message is stored at once; in a rush, hundreds share the
wait. No node is answered before its own transaction is committed.
"""

import asyncio
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from yure_hub.refusal import Refusal

Outcome = TypeVar("Outcome")

_BATCH = 800
# Under a steady stream, a transaction costs more than a few messages; so a small batch waits.
_SMALL_BATCH = 200
_GATHER_S = 0.05
_MOST_WAITING = 5000
_MOST_WAITING_BYTES = 32 * 1024 * 1024


class Batcher(Generic[Outcome]):
    def __init__(self, take: Callable[[Sequence[bytes]], list[Outcome]]) -> None:
        self._take = take
        self._waiting: list[tuple[bytes, asyncio.Future[Outcome]]] = []
        self._waiting_bytes = 0
        self._draining: asyncio.Task[None] | None = None

    async def submit(self, data: bytes) -> Outcome:
        if len(self._waiting) >= _MOST_WAITING or self._waiting_bytes > _MOST_WAITING_BYTES:
            raise Refusal(503, "the hub is busy; try again shortly")
        outcome: asyncio.Future[Outcome] = asyncio.get_running_loop().create_future()
        self._waiting.append((data, outcome))
        self._waiting_bytes += len(data)
        if self._draining is None or self._draining.done():
            self._draining = asyncio.create_task(self._drain())
        return await outcome

    async def _drain(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting[:_BATCH], self._waiting[_BATCH:]
            self._waiting_bytes -= sum(len(data) for data, _ in batch)
            try:
                outcomes = await asyncio.to_thread(self._take, [data for data, _ in batch])
            except Exception as error:
                for _, future in batch:
                    if not future.done():
                        future.set_exception(error)
            else:
                for (_, future), outcome in zip(batch, outcomes, strict=True):
                    if not future.done():
                        future.set_result(outcome)
            if 0 < len(self._waiting) < _SMALL_BATCH:
                await asyncio.sleep(_GATHER_S)
