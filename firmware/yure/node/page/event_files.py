"""Each earthquake's report and record, to be kept or handed to an engineer."""

import threading
from collections.abc import Callable
from typing import TypeAlias

import msgspec
from starlette.responses import HTMLResponse, Response

from yure.model import record_csv
from yure.model.house import House
from yure.model.record import Record
from yure.node.page.visit import Visit, as_file, standalone
from yure.node.service import Node
from yure.node.storage.events import StoredEvent
from yure.node.worker import run_apart

# Gives a report's HTML. It needs SciPy and Matplotlib, so it is only ever called in a worker.
Reporter: TypeAlias = Callable[[StoredEvent, Record, str], str]


class EventFiles:
    def __init__(self, node: Node, reporter: Reporter | None) -> None:
        self._node, self._reporter = node, reporter
        self._working = threading.Lock()  # a small board has memory for one worker

    def report(self, visit: Visit) -> Response:
        def make(stored: StoredEvent, record: Record) -> Response:
            if self._reporter is None:
                return visit.refuse(404, "no_such_event")
            html = run_apart(self._reporter, stored, record, visit.lang)
            return standalone(HTMLResponse(html))

        return self._with_record(visit, make, to_analyse=True)

    def record(self, visit: Visit) -> Response:
        def make(stored: StoredEvent, record: Record) -> Response:
            response = Response(run_apart(_csv, record), media_type="text/csv")
            return as_file(response, f"yure-{stored.event}.csv")

        return self._with_record(visit, make)

    def house(self, visit: Visit) -> Response:
        if (stored := self._node.events.report(visit.fields["event"])) is None:
            return visit.refuse(404, "no_such_event")
        return as_file(house_file(stored.house), f"yure-{stored.event}.toml")

    def _with_record(
        self,
        visit: Visit,
        make: Callable[[StoredEvent, Record], Response],
        to_analyse: bool = False,
    ) -> Response:
        events, event = self._node.events, visit.fields["event"]
        if (stored := events.report(event)) is None:
            return visit.refuse(404, "no_such_event")
        if self._node.is_busy or not self._working.acquire(blocking=False):
            return visit.refuse(503, "busy")
        try:
            record = events.record(event, to_analyse)
            return make(stored, record) if record else visit.refuse(404, "record_gone")
        finally:
            self._working.release()


def _csv(record: Record) -> bytes:
    return b"".join(record_csv.encode(record))


def house_file(house: House) -> Response:
    import tomli_w

    return Response(tomli_w.dumps(msgspec.to_builtins(house)), media_type="application/toml")
