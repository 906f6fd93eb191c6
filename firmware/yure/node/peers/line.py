"""The lead's line to one peer: requests and answers under the house key."""

import contextlib
import http.client
import secrets
from typing import Protocol, TypeVar

import msgspec

from yure.errors import YureError
from yure.node.config import peer_address
from yure.node.peers import wire

_TIMEOUT_S = 3.0
_PATIENT_S = 20.0  # for a self-test, or a search of the peer's card

T = TypeVar("T")


class PeerError(YureError):
    """A peer did not answer, or not with the house key."""


class PeerLine(Protocol):
    addresses: tuple[str, str]  # the lead's and the peer's, as of the last poll

    def call(self, call: str, request: object, kind: type[T], urgent: bool = True) -> T:
        """Raises PeerError. One thread polls; any may make the other calls."""

    def close(self) -> None: ...


class HttpLine:
    def __init__(self, url: str, key: bytes) -> None:
        self.url = url
        self.addresses = ("", "")
        self._host, self._port = peer_address(url)
        self._key = key
        self._polling = self._connection(_TIMEOUT_S)

    def call(self, call: str, request: object, kind: type[T], urgent: bool = True) -> T:
        if call not in ("poll", "health"):
            with contextlib.closing(self._connection(_TIMEOUT_S if urgent else _PATIENT_S)) as own:
                return self._call(own, call, request, kind)
        answer = self._call(self._polling, call, request, kind)
        try:
            ends = self._polling.sock.getsockname(), self._polling.sock.getpeername()
        except (AttributeError, OSError):  # the peer is shutting down
            raise PeerError(f"peer {self.url} hung up") from None
        self.addresses = ends[0][0], ends[1][0]
        return answer

    def close(self) -> None:
        self._polling.close()

    def _connection(self, timeout_s: float) -> http.client.HTTPConnection:
        return http.client.HTTPConnection(self._host, self._port, timeout=timeout_s)

    def _call(
        self, connection: http.client.HTTPConnection, call: str, request: object, kind: type[T]
    ) -> T:
        body, nonce = msgspec.msgpack.encode(request), secrets.token_hex(16)
        headers = {
            wire.NONCE_HEADER: nonce,
            wire.MAC_HEADER: wire.request_mac(self._key, call, nonce, body),
        }
        try:
            connection.request("POST", wire.PREFIX + call, body, headers)
            reply = connection.getresponse()
            data = reply.read(wire.MAX_REPLY_BYTES)
            mac = wire.reply_mac(self._key, call, nonce, data)
            if reply.status == 200 and wire.is_same(mac, reply.getheader(wire.MAC_HEADER)):
                return msgspec.msgpack.decode(data, type=kind)
            cause = {
                200: "its answer does not bear the house key",
                401: "it has another house key",
                404: 'it is not a node with role = "peer"',
            }.get(reply.status, f"it answered {reply.status}")
        except OSError as error:
            cause = error.strerror or "no answer in time"
        except (http.client.HTTPException, msgspec.DecodeError):
            cause = "its answer cannot be read"
        connection.close()
        raise PeerError(f"peer {self.url}: {cause}")
