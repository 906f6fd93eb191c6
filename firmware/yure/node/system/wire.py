"""All that the node can say to the service that runs as root, and its one answer.

Each is a msgpack packet on a Unix socket that only the group yure can reach. No message holds a
path or a command, so a node that has been broken into gains the choice of Wi-Fi and no more.
"""

from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

import msgspec

from yure.model.services import NetworkStatus
from yure.model.wifi import Sighting, Wifi

SOCKET = Path("/run/yure-system/socket")
MAX_BYTES = 16384


class Situation(msgspec.Struct, frozen=True, tag=True):
    """Sent every second."""

    busy: bool = False
    heard: Annotated[int, msgspec.Meta(ge=0)] = 0  # peers, or on a peer its lead
    peers_have_5ghz: bool = True
    # A peer's news of its lead.
    lead_address: str | None = None
    router: Wifi | None = None

    def __post_init__(self) -> None:
        if self.lead_address is not None and "%" in str(ip_address(self.lead_address)):
            raise ValueError("an address with a zone")  # which could hold any text


class Choose(msgspec.Struct, frozen=True, tag=True):
    router: Wifi


class Ask(msgspec.Struct, frozen=True, tag=True):
    what: Literal["scan", "gather"]


Message: TypeAlias = Situation | Choose | Ask


class WifiState(msgspec.Struct, frozen=True):
    status: NetworkStatus
    router: Wifi | None = None  # while another is being tried, that one
    outcome: str | None = None  # of the last choice; a table of texts/network.toml
    networks: tuple[Sighting, ...] = ()  # of the last scan, the strongest first
    scans: int = 0  # so far
