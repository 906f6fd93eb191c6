"""A peer's side: answers its lead."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from yure.model.heartbeat import Heartbeat
from yure.node.peers import wire
from yure.node.peers.lead import Lead
from yure.node.peers.wire import Offer, Poll, PollAnswer, Ticket, Window
from yure.node.recording.recorder import Recorder
from yure.node.recording.ring import Ring
from yure.node.status.annunciator import Annunciator
from yure.node.storage.events import EventStore
from yure.node.system.client import System
from yure.node.traces.stream import STREAM_S
from yure.node.traces.trace import Trace
from yure_hal.chip import SelfTest

_MOST_OFFERS = 200

T = TypeVar("T")


class Answering(Protocol):
    ring: Ring
    events: EventStore
    recorder: Recorder
    annunciator: Annunciator
    system: System

    def utc_s(self) -> float: ...

    def self_test(self) -> dict[str, SelfTest]: ...

    def heartbeat(self) -> Heartbeat: ...


def answers(node: Answering, lead: Lead) -> dict[str, tuple[Any, Callable[[Any], object]]]:
    """For each call, the type of its request and what answers it."""
    ring, events, recorder = node.ring, node.events, node.recorder

    def poll(request: Poll) -> PollAnswer:
        ticket, end, samples = lead.hear(request), ring.end, None
        if request.since is not None:
            since = request.since if request.ticket.run == ticket.run else 0
            samples = ring.trace(max(since, end - round(STREAM_S * ring.rate_hz)), end)
        activities, presses = tuple(recorder.activities), node.annunciator.presses
        return PollAnswer(ticket, node.utc_s(), activities, samples, end, events.ended, presses)

    def trace(window: Window) -> Trace:
        if window.event:
            recording = events.recording(window.event)
            return recording.trace if recording else ring.trace(0, 0)
        span_s = window.start_utc_s, window.start_utc_s + window.duration_s
        held = ring.between(*span_s)
        if window.fresh and held.count and held.start_utc_s <= span_s[0] + 1 / held.rate_hz:
            return held
        kept = [found for found in events.traces_between(*span_s) if found.count]
        # A clock that has stepped, or started from a saved time, may live an old event again.
        if not window.fresh and held.clock.source == "none":
            held = held.between(0.0, 0.0)
        best = max([*kept, held], key=lambda found: found.count)
        if best is held and kept and not window.fresh:
            longest = max(kept, key=lambda found: found.count)
            return held if longest.samples in held.samples else longest
        return best

    def offers(_: None) -> list[Offer]:
        outlines, starts = events.outlines(), recorder.starts
        found = [
            Offer(e, outline, (ring.end - starts[e]) / ring.rate_hz if e in starts else None)
            for e, outline in outlines.items()
            if outline.may_harm and not outline.settled
        ]
        return sorted(found, key=lambda offer: -offer.outline.strength_m_s2)[:_MOST_OFFERS]

    def self_test(ticket: Ticket) -> dict[str, SelfTest]:
        return node.self_test() if lead.honours(ticket) else {}

    return {
        "poll": (Poll, poll),
        "trace": (Window, trace),
        "offers": (type(None), offers),
        "settle": (str, events.settle),
        "self-test": (Ticket, self_test),
        "health": (type(None), lambda _: node.heartbeat()),
    }


def routes(node: Answering, lead: Lead, key: bytes) -> list[Route]:
    def polled(poll: Poll, address: str) -> None:
        if lead.honours(poll.ticket):
            node.ring.lead_addresses.add(address)
            node.system.from_lead(poll.router, address)

    return [
        route(key, call, kind, answer, polled if call == "poll" else None)
        for call, (kind, answer) in answers(node, lead).items()
    ]


def route(
    key: bytes,
    call: str,
    kind: type[T],
    answer: Callable[[T], object],
    polled: Callable[[T, str], None] | None,
    limit_bytes: int = wire.MAX_REQUEST_BYTES,
) -> Route:
    async def endpoint(request: Request) -> Response:
        body = b""
        try:
            async for part in request.stream():
                body += part
                if len(body) > limit_bytes:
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
        if polled:  # no thread, whose start would blur the exchange that checks the clocks
            polled(question, request.client.host if request.client else "")
        reply = answer(question) if polled else await run_in_threadpool(answer, question)
        data = msgspec.msgpack.encode(reply, enc_hook=lambda scalar: scalar.item())
        return Response(data, headers={wire.MAC_HEADER: wire.reply_mac(key, call, nonce, data)})

    return Route(wire.PREFIX + call, endpoint, methods=["POST"])
