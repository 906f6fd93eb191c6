"""The [capacity] table of house.toml: what the seismic score needs."""

from typing import Annotated, Literal

from msgspec import Meta, field

from yure.parsing.settings import Settings
from yure.wording.notes import note

MAX_WALLS = 5000

Position = Annotated[float, Meta(ge=-1000, le=1000)]
Share = Annotated[float, Meta(gt=0, le=1)]
Area = Annotated[float, Meta(gt=0, le=1000)]


class Wall(Settings, frozen=True):
    storey: Annotated[int, Meta(ge=1)]
    direction: Literal["x", "y"]  # along which it runs, and resists
    line_m: Position  # y of a wall along x; x of one along y
    length_m: Annotated[float, Meta(ge=0.01, le=200)]
    strength_kn_m: Annotated[float, Meta(ge=0.01, le=200)]  # per metre of wall
    stiffness_kn_rad_m: Annotated[float, Meta(ge=1, le=1e6)] | None = None
    reduction: Share = 1.0  # for openings, weak joints and decay


class WallAreas(Settings, frozen=True):
    """Of all the walls along each axis, those above and below openings included."""

    x: Area | None = None
    y: Area | None = None


class Capacity(Settings, frozen=True):
    zone_factor: Annotated[float, Meta(ge=0.7, le=2)] = 1.0  # Z
    ground_class: Annotated[int, Meta(ge=1, le=3)] = 2
    very_soft_ground: bool = False
    base_shear_ratio: Annotated[float, Meta(ge=0.2, le=1)] = 0.2  # C0
    # Taken off a storey that twists much, because its floor must then carry the load across.
    floor_factor: Share = 0.93
    mass_centres_m: tuple[tuple[Position, Position], ...] = ()  # of each floor, lowest first
    walls: Annotated[tuple[Wall, ...], Meta(max_length=MAX_WALLS)] = field(name="wall", default=())
    wall_area_m2: WallAreas = WallAreas()

    def __post_init__(self) -> None:
        given = [wall.stiffness_kn_rad_m is not None for wall in self.walls]
        if any(given) and not all(given):
            raise ValueError(note("model.some_stiffness", number=given.index(False) + 1))
