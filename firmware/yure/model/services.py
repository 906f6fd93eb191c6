"""A node's power and Wi-Fi, as its heartbeat gives them.

They are not `Values`, because the service that runs as root does without numpy.
"""

import msgspec


class PowerStatus(msgspec.Struct, frozen=True, omit_defaults=True):
    mains: bool | None = None  # None if the board does not tell
    charge_ratio: float | None = None
    outage_s: float = 0.0  # so far, or of the last one since the node started


class NetworkStatus(msgspec.Struct, frozen=True, omit_defaults=True):
    """It names no network, since a name can be looked up on a map."""

    on: str | None = None  # "router" or "own"
    fault: str | None = None  # why it is not on the router; a table of texts/network.toml
    has_5ghz: bool = False
