"""A house as house.toml describes it."""

import unicodedata
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, field
from msgspec.structs import replace

from yure.model.capacity import Capacity
from yure.model.limits import AppliedLimits, Base, Limits, Structure, apply_limits
from yure.model.plan import Plan
from yure.parsing.settings import Positive, Settings, load_settings
from yure.parsing.textfile import fold, narrow
from yure.wording.notes import Note, note

MAX_STOREYS = 200
MAX_SENSORS = 1000

Roof: TypeAlias = Literal["light", "heavy", "very-heavy"]
# "ground" is below isolators or stones, where level 0 is otherwise above them.
Mount: TypeAlias = Literal["floor", "post", "ground"]
WallBalance: TypeAlias = Literal["unknown", "balanced", "open-front"]
ChannelName = Annotated[str, Meta(max_length=200)]


class Storey(Settings, frozen=True):
    # Low enough to refuse centimetres, which would shrink every drift a hundredfold.
    height_m: Annotated[float, Meta(ge=0.01, le=150)]
    mass_kg: Positive | None = None  # of the floor on top of this storey
    floor_area_m2: Positive | None = None  # of this storey


class Sensor(Settings, frozen=True):
    name: Annotated[str, Meta(min_length=1, max_length=40)]
    level: Annotated[int, Meta(ge=0)]  # 0 is the foundation, n the floor on top of storey n
    mount: Mount = "floor"
    position_m: tuple[float, float] | None = None
    x: ChannelName | None = None
    y: ChannelName | None = None
    z: ChannelName | None = None
    # It stands on the wall that drifts most along these axes.
    weakest_wall: Literal["x", "y", "xy"] | None = None

    def __post_init__(self) -> None:
        _check_name(self.name)
        if self.mount == "ground" and self.level:
            raise ValueError(note("model.ground_level"))
        for axis in "xyz":
            if not fold(self.channel(axis)[0]):
                raise ValueError(note("model.no_channel", axis=axis))

    def channel(self, axis: str) -> tuple[str, float]:
        """The record's channel that gives the house's `axis`, and its sign."""
        mapped: str = (getattr(self, axis) or "").strip()
        if narrow(mapped[:1]) in ("-", "ー"):  # a Japanese keyboard's minus key gives ー
            return mapped[1:].strip(), -1.0
        return mapped.removeprefix("+") or f"{self.name}_{axis}", 1.0


class House(Settings, frozen=True):
    name: Annotated[str, Meta(min_length=1, max_length=200)]
    structure: Structure
    storeys: Annotated[tuple[Storey, ...], Meta(min_length=1, max_length=MAX_STOREYS)] = field(
        name="storey"
    )
    sensors: Annotated[tuple[Sensor, ...], Meta(min_length=1, max_length=MAX_SENSORS)] = field(
        name="sensor"
    )
    roof: Roof | None = None
    latitude_deg: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude_deg: Annotated[float, Meta(ge=-180, le=180)] | None = None
    limits: Limits = Limits()
    plan: Plan | None = None
    capacity: Capacity | None = None
    base: Base = "fixed"
    wall_balance: WallBalance = "unknown"
    # The compass bearing of +x, clockwise from north. It only gives directions their names.
    x_bearing_deg: Annotated[float, Meta(ge=0, le=360)] | None = None

    def __post_init__(self) -> None:
        _check_name(self.name)
        _check_sensors(self.sensors, len(self.storeys))
        if self.base == "fixed" and any(sensor.mount == "ground" for sensor in self.sensors):
            raise ValueError(note("model.ground_base"))
        if (self.latitude_deg is None) != (self.longitude_deg is None):
            raise ValueError(note("model.half_position"))
        if self.limits != Limits():
            self.applied_limits.check_order()
        if self.plan:
            self.plan.check_house(len(self.storeys), self.sensors)

    @property
    def applied_limits(self) -> AppliedLimits:
        return apply_limits(self.structure, self.limits, self.base)

    def above_bearings(self) -> "House":
        """Without the sensors on the ground below a sliding base, which show no storey."""
        own = tuple(sensor for sensor in self.sensors if sensor.mount != "ground")
        return self if len(own) == len(self.sensors) else replace(self, sensors=own)


def load_house(path: str | Path) -> House:
    """Reads a house.toml. Raises InputError, which names the place and the remedy."""
    return load_settings(Path(path), House)


def _check_name(name: str) -> None:
    if not name.strip():
        raise ValueError(note("model.blank_name"))
    if any(unicodedata.category(character) == "Cc" for character in name):
        raise ValueError(note("model.control_in_name"))


def _check_sensors(sensors: tuple[Sensor, ...], top_level: int) -> None:
    names: set[str] = set()
    readers: dict[str, Note] = {}
    for sensor in sensors:
        if fold(sensor.name) in names:
            raise ValueError(note("model.sensor_twice", sensor=sensor.name))
        names.add(fold(sensor.name))
        if sensor.level > top_level:
            raise ValueError(
                note("model.above_top", sensor=sensor.name, level=sensor.level, top_level=top_level)
            )
        # Two floors that read one channel would show no drift between them.
        for axis in "xyz":
            channel, reader = (
                sensor.channel(axis)[0],
                note("model.reader", axis=axis, sensor=sensor.name),
            )
            if readers.setdefault(fold(channel), reader) != reader:
                raise ValueError(
                    note(
                        "model.channel_twice",
                        first=readers[fold(channel)],
                        second=reader,
                        channel=channel,
                    )
                )
