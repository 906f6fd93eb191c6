"""Fix, position and date from gpsd, by the protocol of gpsd_json(5)."""

import socket
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

import msgspec

from yure_hal.errors import HardwareError

_WATCH = b'?WATCH={"enable":true,"json":true};\n'
_MAX_BYTES = 256 * 1024  # of one read, and of one line


@dataclass(frozen=True)
class Fix:
    """What the receiver last said. Without a fix it has neither time nor position."""

    utc_s: float | None = None
    position_deg: tuple[float, float] | None = None


class _Message(msgspec.Struct):
    kind: str = msgspec.field(name="class")
    mode: int = 0
    time: Annotated[datetime, msgspec.Meta(tz=True)] | None = None
    lat: Annotated[float, msgspec.Meta(ge=-90, le=90)] | None = None
    lon: Annotated[float, msgspec.Meta(ge=-180, le=180)] | None = None


class Gpsd:
    """Connects on first use, and again after an error."""

    def __init__(self, host: str, port: int) -> None:
        self._address = (host, port)
        self._link: socket.socket | None = None
        self._rest = b""

    def newest(self) -> Fix | None:
        """The last report since the last call, if there is one. It does not wait for any."""
        try:
            *lines, rest = (self._rest + self._receive()).split(b"\n")
        except (OSError, UnicodeError) as error:
            self.close()
            raise HardwareError(f"gpsd does not answer ({error})") from None
        self._rest = rest[-_MAX_BYTES:]
        return next(filter(None, map(_fix, reversed(lines))), None)

    def close(self) -> None:
        if self._link is not None:
            self._link.close()
        self._link, self._rest = None, b""

    def _receive(self) -> bytes:
        if self._link is None:
            self._link = socket.create_connection(self._address, timeout=1.0)
            self._link.sendall(_WATCH)
            self._link.setblocking(False)
        with suppress(BlockingIOError):
            if data := self._link.recv(_MAX_BYTES):
                return data
            raise ConnectionError("it closed the connection")
        return b""


def _fix(line: bytes) -> Fix | None:
    try:
        message = msgspec.json.decode(line, type=_Message)
    except (ValueError, RecursionError, msgspec.DecodeError):
        return None  # other classes use the same keys in other ways
    if message.kind != "TPV":
        return None
    if message.mode < 2:
        return Fix()
    lat, lon = message.lat, message.lon
    position_deg = None if lat is None or lon is None else (lat, lon)
    return Fix(message.time.timestamp() if message.time else None, position_deg)
