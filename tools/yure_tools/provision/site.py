"""What the installer says about a house's equipment, and the nodes that follow from it."""

import re
import zoneinfo
from dataclasses import dataclass

from yure.errors import InputError
from yure.link.client import check_hub_url
from yure.link.token import parse_token
from yure.model.house import House, Sensor
from yure.node.traces.trace import unserved_sensors
from yure.parsing.textfile import narrow, quoted

# The ADXL355 works on both buses.
SPI_ADDRESSES = ("0.0", "0.1", "1.0", "1.1", "1.2")
_MAX_NODES = 33


@dataclass(frozen=True)
class Wifi:
    name: str
    password: str  # empty for an open network

    def __post_init__(self) -> None:
        if not 1 <= len(self.name.encode(errors="surrogateescape")) <= 32:
            raise InputError("--wifi: a network's name has 1 to 32 bytes; check it on the router")
        if not re.fullmatch(r"|[ -~]{8,63}|[0-9a-fA-F]{64}", self.password):
            raise InputError(
                "--wifi-password: it has 8 to 63 half-width characters; check it on the router"
            )


@dataclass(frozen=True)
class Site:
    house: House
    hub_url: str | None = None
    token: str | None = None
    wifi: Wifi | None = None
    country: str = "JP"
    timezone: str = "Asia/Tokyo"
    gps: bool = False
    one_node: bool = False
    ssh_keys: str | None = None

    def __post_init__(self) -> None:
        if self.hub_url is not None:
            check_hub_url(self.hub_url)
            if self.token is None:
                raise InputError("--hub needs --token; 'yure hub token' makes one")
        if self.token is not None:
            parse_token(self.token)
        if not re.fullmatch("[A-Z]{2}", self.country):
            raise InputError(f"--country: {quoted(self.country)} is no code like JP or US")
        known = zoneinfo.available_timezones()  # none on Windows
        if not re.fullmatch(r"[A-Za-z0-9_+/-]+", self.timezone) or (
            known and self.timezone not in known
        ):
            raise InputError(f"--timezone: {quoted(self.timezone)} is no zone like Asia/Tokyo")
        if self.ssh_keys is not None and not re.match(r"\s*(ssh|ecdsa|sk)-\S+ AAAA", self.ssh_keys):
            raise InputError("--ssh-key: not a public key; give a file like id_ed25519.pub")
        _check_sensors(self.house, self.one_node)


@dataclass(frozen=True)
class SiteNode:
    host: str
    sensors: tuple[Sensor, ...]
    lead: bool


def nodes_of(site: Site, house_id: str) -> tuple[SiteNode, ...]:
    """The lead first. It has the lowest sensor."""
    sensors = sorted(site.house.sensors, key=lambda sensor: sensor.level)
    groups = [tuple(sensors)] if site.one_node else [(sensor,) for sensor in sensors]
    endings = [re.sub("[^a-z0-9]", "", narrow(group[0].name).lower()) for group in groups]
    if not all(endings) or len(set(endings)) < len(endings):
        endings = [str(number) for number in range(len(groups))]
    return tuple(
        SiteNode(f"yure-{house_id}-{ending[:40]}", group, lead=group is groups[0])
        for ending, group in zip(endings, groups, strict=True)
    )


def _check_sensors(house: House, one_node: bool) -> None:
    most = len(SPI_ADDRESSES) if one_node else _MAX_NODES
    if len(house.sensors) > most:
        whole = "one Pi" if one_node else "a house's nodes"
        raise InputError(f"the house has {len(house.sensors)} sensors; {whole} can have {most}")
    if not any(sensor.level == 0 for sensor in house.sensors):
        raise InputError("the house has no sensor on the foundation; add one with level = 0")
    if unserved := unserved_sensors(house, [sensor.name for sensor in house.sensors]):
        name = unserved[0]
        raise InputError(
            f"sensor {name!r} is mapped to a channel that no node will have; a node's channels "
            f"are named like {name}_x, so mend or remove its x, y and z"
        )
