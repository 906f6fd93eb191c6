"""What the installer says about a house's equipment, and the nodes that follow from it."""

import re
import zoneinfo
from dataclasses import dataclass

import msgspec

from yure.errors import InputError
from yure.link.client import check_hub_url
from yure.link.token import parse_token
from yure.model.house import House, Sensor, Storey
from yure.model.wifi import Wifi
from yure.parsing.textfile import narrow, quoted
from yure.wording.notes import note


@dataclass(frozen=True)
class Wiring:
    spi: tuple[str, ...]  # from the lowest sensor up; the ADXL355 works on both buses
    lamp: dict[str, int]


# A house keeps the wiring that it was built with. The second gives the first two sensors a bus
# each, and leaves free the pins that battery boards use.
WIRINGS = {
    1: Wiring(("0.0", "0.1", "1.0", "1.1", "1.2"), {}),
    2: Wiring(
        ("0.0", "1.0", "0.1", "1.1", "1.2"),
        {"green_pin": 23, "yellow_pin": 24, "red_pin": 25, "buzzer_pin": 27, "button_pin": 22},
    ),
}
# Whether GPIO6 is low while the mains are on. Both kinds have a MAX17040 as their gauge.
BATTERIES = {"x728": True, "x120x": False}
SENSORS = ("adxl355", "m-a352")
MAX_STOREYS = 32  # a lead has as many peers at most
_MAX_ON_ONE = 5


class Site(msgspec.Struct, frozen=True, omit_defaults=True):
    house: House
    hub_url: str | None = None
    token: str | None = None
    wifi: Wifi | None = None
    country: str = "JP"
    timezone: str = "Asia/Tokyo"
    gps: bool = False
    one_node: bool = False
    ssh_keys: str | None = None
    battery: str | None = None
    release_root: str | None = None
    sketched: bool = False  # only the house's name and sensors are real; its page asks the rest
    sensor: str = "adxl355"

    def __post_init__(self) -> None:
        if self.sensor not in SENSORS:
            raise InputError(note("cards.no_such_sensor", sensor=quoted(self.sensor)))
        if self.sensor == "m-a352" and self.one_node and len(self.house.sensors) > 1:
            raise InputError(note("cards.serial_order"))
        if self.battery is not None and self.battery not in BATTERIES:
            raise InputError(
                note("provision.battery", battery=quoted(self.battery), names=BATTERIES)
            )
        if self.battery == "x120x" and self.one_node and len(self.house.sensors) > 4:
            raise InputError(note("provision.x120x_pin"))
        if self.battery == "x728" and self.one_node and len(self.house.sensors) > 1:
            raise InputError(note("provision.x728_pin"))
        if self.hub_url is not None:
            check_hub_url(self.hub_url)
            if self.token is None:
                raise InputError(note("provision.needs_token"))
        if self.token is not None:
            parse_token(self.token)
        if not re.fullmatch("[A-Z]{2}", self.country):
            raise InputError(note("provision.country", country=quoted(self.country)))
        known = zoneinfo.available_timezones()  # none on Windows
        if not re.fullmatch(r"[A-Za-z0-9_+/-]+", self.timezone) or (
            known and self.timezone not in known
        ):
            raise InputError(note("provision.timezone", timezone=quoted(self.timezone)))
        if self.ssh_keys is not None and not re.match(r"\s*(ssh|ecdsa|sk)-\S+ AAAA", self.ssh_keys):
            raise InputError(note("provision.ssh_key"))
        _check_sensors(self.house, self.one_node)


def sketch(name: str, storeys: int) -> House:
    """A sensor on the foundation and on top of each storey, for a site that is `sketched`."""
    if not 1 <= storeys <= MAX_STOREYS:
        raise InputError(note("provision.storeys", most=MAX_STOREYS))
    name = " ".join("".join(c if c.isprintable() else " " for c in name).split())
    if not 0 < len(name) <= 200:
        raise InputError(note("provision.name"))
    sensors = tuple(Sensor(f"L{level}", level) for level in range(storeys + 1))
    return House(name, "wood", (Storey(3.0),) * storeys, sensors)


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
    most = _MAX_ON_ONE if one_node else MAX_STOREYS + 1
    if len(house.sensors) > most:
        whole = note("provision.one_pi") if one_node else note("provision.all_nodes")
        raise InputError(
            note("provision.many_sensors", count=len(house.sensors), whole=whole, most=most)
        )
    if not any(sensor.level == 0 for sensor in house.sensors):
        raise InputError(note("provision.no_foundation"))
    wired = {f"{sensor.name}_{axis}".casefold() for sensor in house.sensors for axis in "xyz"}
    for sensor in house.sensors:
        if any(sensor.channel(axis)[0].casefold() not in wired for axis in "xyz"):
            raise InputError(note("provision.mapped_channel", sensor=sensor.name))
