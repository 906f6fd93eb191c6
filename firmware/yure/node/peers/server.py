"""A peer's side: answers its lead."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from yure.model.heartbeat import Heartbeat
from yure.node.peers import wire
from yure.node.peers.lead import Lead
from yure.node.peers.wire import Poll, PollAnswer, Ticket, Window
from yure.node.recording.recorder import Recorder
from yure.node.recording.ring import Ring
from yure.node.storage.events import EventStore
from yure.node.traces.trace import Trace
from yure_hal.chip import SelfTest

T = TypeVar("T")


class Answering(Protocol):
    def utc_s(self) -> float: ...

    def self_test(self) -> dict[str, SelfTest]: ...

    def heartbeat(self) -> Heartbeat: ...


def routes(
    node: Answering, ring: Ring, events: EventStore, recorder: Recorder, lead: Lead, key: bytes
) -> list[Route]:
    def poll(request: Poll) -> PollAnswer:
        return PollAnswer(lead.hear(request), node.utc_s(), tuple(recorder.activities))

    def trace(window: Window) -> Trace:
        span_s = window.start_utc_s, window.start_utc_s + window.duration_s
        held = ring.between(*span_s)
        if held.clock.source == "none" and not window.fresh:
            # After a power cut the clock starts from a saved time, and may live the event again.
            held = held.between(0.0, 0.0)
        if held.count and held.start_utc_s <= window.start_utc_s + 1 / held.rate_hz:
            return held
        return max([held, *events.traces_between(*span_s)], key=lambda found: found.count)

    def self_test(ticket: Ticket) -> dict[str, SelfTest]:
        return node.self_test() if lead.honours(ticket) else {}

    return [
        _route(key, "poll", Poll, poll, quick=True),
        _route(key, "trace", Window, trace),
        _route(key, "self-test", Ticket, self_test),
        _route(key, "health", type(None), lambda _: node.heartbeat()),
    ]


def _route(
    key: bytes, call: str, kind: type[T], answer: Callable[[T], object], quick: bool = False
) -> Route:
    async def endpoint(request: Request) -> Response:
        body = b""
        try:
            async for part in request.stream():
                body += part
                if len(body) > wire.MAX_REQUEST_BYTES:
                    return PlainTextResponse("the request is too long", 413)
        except ClientDisconnect:
            return PlainTextResponse("the request is incomplete", 400)
        nonce, mac = (request.headers.get(h, "") for h in (wire.NONCE_HEADER, wire.MAC_HEADER))
        if not wire.is_same(wire.request_mac(key, call, nonce, body), mac):
            return PlainTextResponse("this needs the house key", 401)
        try:
            question = msgspec.msgpack.decode(body, type=kind)
        except msgspec.DecodeError as error:
            return PlainTextResponse(f"the request cannot be read: {error}", 400)
        reply = answer(question) if quick else await run_in_threadpool(answer, question)
        data = msgspec.msgpack.encode(reply, enc_hook=lambda scalar: scalar.item())
        return Response(data, headers={wire.MAC_HEADER: wire.reply_mac(key, call, nonce, data)})

    return Route(wire.PREFIX + call, endpoint, methods=["POST"])
