"""Asks chronyd how good the system clock is. Only chrony ever sets that clock."""

import ipaddress
import math
import subprocess
from dataclasses import dataclass

from yure_hal.errors import HardwareError

LOCAL_ID = 0x7F7F0101  # the reference ID of a chronyd that has nothing but its own clock
_PEER_OPTIONS = "iburst prefer minpoll 2 maxpoll 4 xleave"  # as in config/chrony/peer.conf


@dataclass(frozen=True)
class Tracking:
    synchronised: bool
    reference_id: int
    server: str | None  # its address; None for a reference clock, such as GPS, or for no source
    stratum: int
    correction_s: float  # what chrony has yet to slew; positive when the system clock is behind
    error_s: float  # bound against the root of chrony's sources


def read_tracking(command_socket: str | None = None) -> Tracking:
    return parse_tracking(_chronyc(command_socket, "tracking"))


def follow(address: str, command_socket: str | None = None, options: str = _PEER_OPTIONS) -> None:
    """Makes `address` the source of a chronyd that has one at most. It needs root.

    One with several was set up by hand, and is left alone.
    """
    sources = [line.split(",") for line in _chronyc(command_socket, "sources -a").splitlines()]
    if len(sources) > 1 or any(mode != "^" or name == address for mode, _, name, *_ in sources):
        return
    deletions = [f"delete {name}" for _, _, name, *_ in sources]
    _chronyc(command_socket, *deletions, f"add server {address} {options}")


def _chronyc(command_socket: str | None, *commands: str) -> str:
    where = ["-h", command_socket] if command_socket else []
    try:
        done = subprocess.run(
            ["chronyc", "-n", "-c", *where, "-m", *commands],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=10,
        )
    except FileNotFoundError:
        raise HardwareError("chronyc is missing; install chrony") from None
    except (OSError, subprocess.TimeoutExpired) as error:
        raise HardwareError(f"chronyc failed: {error}") from None
    if done.returncode:
        raise HardwareError("chronyd does not answer; start the service chrony")
    return done.stdout


def parse_tracking(line: str) -> Tracking:
    """Reads the 14 fields of `chronyc -c tracking`. The bound is that of chronyc(1)."""
    try:
        reference, name, stratum, _, offset, *_, delay, dispersion, _, leap = fields = (
            line.strip().split(",")
        )
        error_s = abs(float(offset)) + float(dispersion) + float(delay) / 2
        if len(fields) != 14 or not math.isfinite(error_s):
            raise ValueError
        synchronised = leap in ("Normal", "Insert second", "Delete second")
        return Tracking(
            synchronised, int(reference, 16), _address(name), int(stratum), float(offset), error_s
        )
    except ValueError:
        raise HardwareError(f"cannot read chronyc's answer {line[:80]!r}") from None


def _address(name: str) -> str | None:
    try:
        return str(ipaddress.ip_address(name))
    except ValueError:
        return None
