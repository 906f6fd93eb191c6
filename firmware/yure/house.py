"""A house as house.toml describes it."""

from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, field

from yure.capacity import Capacity
from yure.plan import Plan
from yure.settings import Positive, Settings, load_settings

MAX_STOREYS = 200

Structure: TypeAlias = Literal["wood", "traditional-wood", "rc", "steel"]
Roof: TypeAlias = Literal["light", "heavy", "very-heavy"]
Ratio = Annotated[float, Meta(gt=0, lt=1)]


class Storey(Settings, frozen=True):
    height_m: Annotated[float, Meta(ge=0.01, le=1000)]
    mass_kg: Positive | None = None  # of the floor on top of this storey
    floor_area_m2: Positive | None = None  # of this storey


class Sensor(Settings, frozen=True):
    name: Annotated[str, Meta(min_length=1, max_length=40)]
    level: Annotated[int, Meta(ge=0)]  # 0 is the foundation, n the floor on top of storey n
    mount: Literal["floor", "post"] = "floor"
    position_m: tuple[float, float] | None = None
    x: str | None = None
    y: str | None = None
    z: str | None = None

    def channel(self, axis: str) -> tuple[str, float]:
        """The record's channel that gives the house's `axis`, and its sign."""
        mapped: str = getattr(self, axis) or f"{self.name}_{axis}"
        return (mapped[1:].strip(), -1.0) if mapped.startswith("-") else (mapped, 1.0)


class Limits(Settings, frozen=True):
    """Where yellow and red begin. Each one left out comes from the structure."""

    drift_yellow_ratio: Ratio | None = None
    drift_red_ratio: Ratio | None = None
    residual_yellow_ratio: Ratio | None = None
    residual_red_ratio: Ratio | None = None
    stiffness_loss_yellow_ratio: Ratio | None = None
    stiffness_loss_red_ratio: Ratio | None = None


class House(Settings, frozen=True):
    name: Annotated[str, Meta(min_length=1, max_length=200)]
    structure: Structure
    storeys: Annotated[tuple[Storey, ...], Meta(min_length=1, max_length=MAX_STOREYS)] = field(
        name="storey"
    )
    sensors: Annotated[tuple[Sensor, ...], Meta(min_length=1)] = field(name="sensor")
    roof: Roof | None = None
    latitude_deg: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude_deg: Annotated[float, Meta(ge=-180, le=180)] | None = None
    limits: Limits = Limits()
    plan: Plan | None = None
    capacity: Capacity | None = None

    def __post_init__(self) -> None:
        names = [sensor.name.casefold() for sensor in self.sensors]
        for sensor in self.sensors:
            if names.count(sensor.name.casefold()) > 1:
                raise ValueError(f"two sensors are named {sensor.name!r}; rename one")
            if sensor.level > len(self.storeys):
                raise ValueError(
                    f"sensor {sensor.name!r} is on level {sensor.level}, but the top level is "
                    f"{len(self.storeys)}; the foundation is level 0"
                )


def load_house(path: str | Path) -> House:
    """Reads a house.toml. Raises InputError, which names the place and the remedy."""
    return load_settings(Path(path), House)
