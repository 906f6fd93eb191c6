"""The last samples of one peer, as they reach the lead twice a second."""

import statistics
import threading
from collections import deque
from typing import NamedTuple

from msgspec.structs import replace

from yure.node.traces.assembly import PeerTrace
from yure.node.traces.trace import join

STREAM_S = 80.0  # reaches back to the earliest start of an event


class Cursor(NamedTuple):
    series: int  # a new one begins after each break
    sample: int  # as the peer counts them


class PeerStream:
    """Any thread may call."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pieces: deque[tuple[int, PeerTrace]] = deque()  # each with the index of its end
        self._run = ""
        self._series = 0

    @property
    def end(self) -> int:
        with self._lock:
            return self._pieces[-1][0] if self._pieces else 0

    def add(self, run: str, end: int, piece: PeerTrace) -> None:
        with self._lock:
            pieces, trace = self._pieces, piece.trace
            known = pieces[-1][0] - (end - trace.count) if pieces and run == self._run else -1
            if known < 0:
                pieces.clear()
                self._run, self._series = run, self._series + 1
            if known < trace.count:
                pieces.append((end, replace(piece, trace=trace.part(max(known, 0), trace.count))))
            while pieces[0][0] < end - STREAM_S * trace.rate_hz:
                pieces.popleft()

    def at(self, utc_s: float) -> Cursor | None:
        with self._lock:
            if not self._pieces:
                return None
            end, last = self._pieces[-1]
            back = round((last.trace.end_utc_s - utc_s) * last.trace.rate_hz)
            return Cursor(self._series, min(end, end - back))

    def since(self, cursor: Cursor) -> tuple[PeerTrace, Cursor] | None:
        """None if there is nothing new, or there has been a break."""
        with self._lock:
            pieces = [piece for end, piece in self._pieces if end > cursor.sample]
            if cursor.series != self._series or not pieces:
                return None
            end = self._pieces[-1][0]
        whole = join_pieces(pieces)
        count = whole.trace.count
        trace = whole.trace.part(max(0, count - (end - cursor.sample)), count)
        return replace(whole, trace=trace), Cursor(cursor.series, end)

    def after(self, utc_s: float) -> PeerTrace | None:
        found = (cursor := self.at(utc_s)) and self.since(cursor)
        return found[0] if found else None


def join_pieces(pieces: list[PeerTrace]) -> PeerTrace:
    """The clocks' bound is the median, since one lost time query moves neither clock."""
    error_s = statistics.median_high(piece.clock_error_s for piece in pieces)
    return PeerTrace(pieces[0].url, join([piece.trace for piece in pieces]), error_s)
