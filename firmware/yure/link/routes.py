"""The node's routes for a hub that pulls. Each call must be signed by the hub in the node's token.

The hub signs a challenge that the node gave it within the last minutes, so a call that was
overheard is useless later and on other nodes, whatever either clock says.
"""

import hmac
import os
import time
from collections.abc import Awaitable, Callable

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from yure.errors import InputError
from yure.link import messages
from yure.link.keys import is_signed_by
from yure.link.link import Link
from yure.link.messages import MEDIA_TYPE, PULL_PAGE, Page, Receipt
from yure.wording.notes import note

_CHALLENGE_LIFE_S = 120
_PAGE_BYTES = 1024 * 1024

_Handler = Callable[[Request, bytes], Response]


def routes(link: Link, clock: Callable[[], float] = time.monotonic) -> list[Route]:
    api = _PullApi(link, clock)
    return [
        Route("/v1/link/enrolment", api.guarded(api.enrolment)),
        Route("/v1/link/outbox", api.guarded(api.outbox)),
        Route("/v1/link/receipts", api.guarded(api.receipt), methods=["POST"]),
        Route("/v1/link/heartbeat", api.guarded(api.heartbeat)),
        Route("/v1/link/account", api.guarded(api.account), methods=["POST"]),
        Route("/v1/link/waveform", api.guarded(api.waveform)),
    ]


class _PullApi:
    def __init__(self, link: Link, clock: Callable[[], float]) -> None:
        self._link = link
        self._clock = clock
        self._secret = os.urandom(32)

    def guarded(self, handler: _Handler) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(request: Request) -> Response:
            try:
                body = await _small_body(request)
                if not self._is_from_hub(request, body):
                    return JSONResponse(
                        {"error": "only the hub that issued this node's token may call it"},
                        401,
                        {"WWW-Authenticate": f"Yure {self._challenge(0)}"},
                    )
                return await run_in_threadpool(handler, request, body)
            except (InputError, ClientDisconnect) as error:
                return JSONResponse({"error": str(error)}, 400)

        return endpoint

    def enrolment(self, request: Request, body: bytes) -> Response:
        return Response(self._link.enrolment(), media_type=MEDIA_TYPE)

    def outbox(self, request: Request, body: bytes) -> Response:
        outbox = self._link.source.outbox
        last_number = outbox.last_number
        through = min(_count(request, "after"), last_number)
        found: list[tuple[int, bytes]] = []
        size = 0
        while through < last_number and len(found) < PULL_PAGE and size < _PAGE_BYTES:
            through += 1
            if (data := outbox.read(through)) is not None:
                found.append((through, data))
                size += len(data)
        page = Page(tuple(found), through, last_number)
        return Response(msgspec.msgpack.encode(page), media_type=MEDIA_TYPE)

    def receipt(self, request: Request, body: bytes) -> Response:
        outbox = self._link.source.outbox
        for number in messages.decode(body, Receipt).numbers:
            outbox.acknowledge(number)
        return Response(status_code=204)

    def heartbeat(self, request: Request, body: bytes) -> Response:
        data = self._link.pulled_heartbeat(_count(request, "after"))
        return Response(data, media_type=MEDIA_TYPE)

    def account(self, request: Request, body: bytes) -> Response:
        self._link.take_account(body)
        return Response(status_code=204)

    def waveform(self, request: Request, body: bytes) -> Response:
        data, headers = self._link.waveform(request.query_params.get("event", ""))
        return Response(data, headers=headers, media_type="application/gzip")

    def _challenge(self, periods_ago: int) -> str:
        period = int(self._clock() // _CHALLENGE_LIFE_S) - periods_ago
        nonce = hmac.digest(self._secret, str(period).encode(), "sha256")[:16]
        return f"{self._link.key.node_id}.{nonce.hex()}"

    def _is_from_hub(self, request: Request, body: bytes) -> bool:
        try:
            scheme, challenge, signature_hex = request.headers.get("Authorization", "").split()
            signature = bytes.fromhex(signature_hex)
        except ValueError:
            return False
        if scheme != "Yure" or challenge not in (self._challenge(0), self._challenge(1)):
            return False
        target = f"{request.scope['path']}?{request.scope['query_string'].decode('latin-1')}"
        signed = messages.pull_request(challenge, request.method, target, body)
        return is_signed_by(self._link.token.hub_key, signature, signed)


async def _small_body(request: Request) -> bytes:
    body = b""
    async for piece in request.stream():
        body += piece
        if len(body) > messages.MAX_MESSAGE_BYTES:
            raise InputError(note("running.large_message", most=messages.MAX_MESSAGE_BYTES))
    return body


def _count(request: Request, name: str) -> int:
    text = request.query_params.get(name, "0")
    if not (text.isascii() and text.isdigit() and len(text) < 16):
        raise InputError(note("running.not_whole", name=name))
    return int(text)
