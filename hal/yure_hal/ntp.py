"""One NTP exchange, with the checks of RFC 5905 (sections 7.4 and 8) that ntplib leaves out."""

import secrets
import socket
from collections.abc import Callable
from dataclasses import dataclass

import ntplib

from yure_hal.errors import HardwareError

_ERA_S = 2**32
_UNIX_EPOCH_S = 2_208_988_800
_MAX_DELAY_S = 1.0


class NoAnswer(HardwareError):
    """The request or its answer was lost, which says nothing about the server's time."""


class KissOfDeath(HardwareError):
    """The server asks to be left alone: for a while ("RATE"), or for good ("DENY", "RSTR")."""

    def __init__(self, code: str) -> None:
        super().__init__(f"kiss-of-death {code}")
        self.code = code


@dataclass(frozen=True)
class NtpReply:
    offset_s: float  # the server's time minus ours, give or take half the delay
    delay_s: float
    stratum: int
    reference_id: int
    server_error_s: float  # the server's own bound


def query(host: str, port: int, utc_s: Callable[[], float], timeout_s: float = 1.0) -> NtpReply:
    """Compares the clock `utc_s` with a server. Raises HardwareError for a reply not to be used."""
    # The reply must echo this field. A random one cannot be guessed, and is valid in every era.
    request = ntplib.NTPPacket(version=4, mode=3).to_data()[:40] + secrets.token_bytes(8)
    stats = ntplib.NTPStats()
    try:
        family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        with socket.socket(family, kind) as link:
            link.settimeout(timeout_s)
            link.connect(address)
            sent_s = utc_s()
            link.send(request)
            answer = link.recv(1024)
            received_s = utc_s()
        stats.from_data(answer)
    except OSError as error:
        raise NoAnswer(f"no usable answer: {error}") from None
    except (UnicodeError, ntplib.NTPException) as error:
        raise HardwareError(f"no usable answer: {error}") from None
    if answer[24:32] != request[40:]:
        raise HardwareError("its answer is not to our request")
    _check(stats)
    # NTP's seconds wrap in 2036, so take each timestamp in the era nearest to our own clock.
    stats.recv_timestamp, stats.tx_timestamp = (
        (stamp - _UNIX_EPOCH_S - sent_s + _ERA_S / 2) % _ERA_S - _ERA_S / 2
        for stamp in (stats.recv_timestamp, stats.tx_timestamp)
    )
    stats.orig_timestamp, stats.dest_timestamp = 0.0, received_s - sent_s
    if not 0 <= stats.delay <= _MAX_DELAY_S:
        raise HardwareError(f"its answer implies a round trip of {stats.delay:.3g} s")
    server_error_s = stats.root_dispersion + stats.root_delay / 2
    return NtpReply(stats.offset, stats.delay, stats.stratum, stats.ref_id, server_error_s)


def _check(stats: ntplib.NTPStats) -> None:
    if stats.mode != 4:
        raise HardwareError(f"it answers in mode {stats.mode}, not as a server")
    code = stats.ref_id.to_bytes(4)
    if stats.stratum == 0 and code in (b"RATE", b"DENY", b"RSTR"):
        raise KissOfDeath(code.decode())
    if stats.leap == 3 or not 1 <= stats.stratum <= 15:
        raise HardwareError("it is not synchronised itself")
    if not (stats.tx_timestamp and stats.recv_timestamp):
        raise HardwareError("its answer holds no time")
