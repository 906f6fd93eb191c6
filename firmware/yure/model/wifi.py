"""A Wi-Fi network to join, what a scan shows of one, and the lead's own."""

import hmac
import re
from collections.abc import Sequence
from typing import Literal, TypeAlias

import msgspec

from yure.errors import InputError
from yure.wording.notes import note

OWN_ADDRESS = "10.42.0.1"  # of the lead, on its own Wi-Fi
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that can be misread
# Routers name their two bands alike but for such a word: "Buffalo-A-1F20", "aterm-3c1-a".
_BAND_WORD = re.compile(r"(?<![a-z0-9])(?:(?P<five>a|5g(?:hz)?)|g|2(?:\.4)?g(?:hz)?)(?![a-z0-9])")

# Each is a table of texts/network.toml.
Fault: TypeAlias = Literal[
    "not_found", "only_5ghz", "wrong_password", "only_wpa3", "no_address", "failed", "peers_apart"
]


class Wifi(msgspec.Struct, frozen=True):
    ssid: bytes  # not always UTF-8
    password: str  # empty for an open network

    def __post_init__(self) -> None:
        if not 1 <= len(self.ssid) <= 32:
            raise InputError(note("provision.wifi_name"))
        if not re.fullmatch(r"|[ -~]{8,63}|[0-9a-fA-F]{64}", self.password):
            raise InputError(note("provision.wifi_password"))

    def __repr__(self) -> str:
        return f"Wifi({self.ssid!r})"  # no password in a log

    @property
    def name(self) -> str:
        return ssid_text(self.ssid)


class Sighting(msgspec.Struct, frozen=True):
    """One access point in a scan."""

    ssid: bytes
    signal_dbm: float = 0.0
    is_5ghz: bool = False
    security: Literal["open", "wpa2", "wpa3", "other"] = "wpa2"  # "wpa3" if it takes nothing else

    @property
    def name(self) -> str:
        return ssid_text(self.ssid)


def ssid_text(ssid: bytes) -> str:
    try:
        return ssid.decode()
    except UnicodeDecodeError:
        return ssid.decode("cp932", errors="replace")


def own_wifi(house_key: bytes) -> Wifi:
    """It follows from the house key, so cards that were made without it have it too."""
    digest = hmac.digest(house_key, b"yure own wifi", "sha256")
    letters = "".join(_LETTERS[byte % len(_LETTERS)] for byte in digest)
    return Wifi(f"yure-{letters[:4]}".encode(), letters[4:16])


def why_unseen(wifi: Wifi, seen: Sequence[Sighting], use_5ghz: bool) -> Fault | None:
    """None if the scan shows that network on a band that can be used."""
    bands = {sighting.is_5ghz for sighting in seen if sighting.ssid == wifi.ssid}
    if bands:
        return None if use_5ghz or False in bands else "only_5ghz"
    # A Zero 2 W cannot hear 5 GHz at all, but it can hear the router's other network.
    name = wifi.name.casefold()
    named_5ghz = any(word["five"] for word in _BAND_WORD.finditer(name))
    sibling = any(_stem(sighting.name.casefold()) == _stem(name) for sighting in seen)
    return "only_5ghz" if named_5ghz and sibling and not use_5ghz else "not_found"


def _stem(name: str) -> str:
    return re.sub(r"[-_ ]", "", _BAND_WORD.sub("", name))
