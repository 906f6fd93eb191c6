"""The [plan] table of house.toml: where the wall lines are. docs/walls.md describes it."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Literal, Protocol, TypeAlias

from msgspec import Meta, field

from yure.parsing.settings import Settings
from yure.wording.notes import Note, note

MAX_LINES = 12  # each way
MAX_STOREYS = 10
MAX_MEMBERS = 150  # wall lines and floor panels; the work grows with their square
_CLOSEST_LINES_M = 0.1
_SENSOR_OUTSIDE_M = 1.0

Floor: TypeAlias = Literal["rigid", "flexible"]
Estimator: TypeAlias = Literal["likelihood", "least-squares", "least-squares-svd"]
Lines: TypeAlias = tuple[float, ...]


class _Sensor(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def level(self) -> int: ...
    @property
    def position_m(self) -> tuple[float, float] | None: ...


class PlanStorey(Settings, frozen=True):
    """Where one storey, and the floor on top of it, differ from the plan."""

    x_lines_m: Lines | None = None
    y_lines_m: Lines | None = None
    floor: Floor | None = None
    # A row per y line of the floor and a number per x line; only their proportions count.
    mass_shares: tuple[tuple[Annotated[float, Meta(ge=0, lt=1e15)], ...], ...] | None = None
    open_spans: tuple[tuple[int, int], ...] = ()  # no floor there: a stairwell, or outside an L


class Plan(Settings, frozen=True):
    x_lines_m: Lines  # x of each wall line that resists y
    y_lines_m: Lines  # y of each wall line that resists x
    floor: Floor = "rigid"
    estimator: Estimator = "likelihood"
    storeys: tuple[PlanStorey, ...] = field(name="storey", default=())

    def __post_init__(self) -> None:
        _check_lines("x_lines_m", self.x_lines_m, self.x_lines_m)
        _check_lines("y_lines_m", self.y_lines_m, self.y_lines_m)
        for number in range(1, len(self.storeys) + 1):
            x_lines, y_lines = self.wall_lines_m(number)
            _check_lines(
                note("model.lines_of", key="x_lines_m", storey=number), x_lines, self.x_lines_m
            )
            _check_lines(
                note("model.lines_of", key="y_lines_m", storey=number), y_lines, self.y_lines_m
            )
        for number in range(1, len(self.storeys) + 1):
            self._check_floor(number)

    def storey(self, number: int) -> PlanStorey:
        return self.storeys[number - 1] if self.storeys else PlanStorey()

    def wall_lines_m(self, storey: int) -> tuple[Lines, Lines]:
        """The x lines and the y lines on which a storey has walls."""
        own = self.storey(storey)
        return (
            self.x_lines_m if own.x_lines_m is None else own.x_lines_m,
            self.y_lines_m if own.y_lines_m is None else own.y_lines_m,
        )

    def floor_lines_m(self, level: int) -> tuple[Lines, Lines]:
        """The grid of a floor: the lines of the walls under it and of those that stand on it."""
        below = self.wall_lines_m(level)
        above = self.wall_lines_m(level + 1) if level < len(self.storeys) else below
        return tuple(sorted({*below[0], *above[0]})), tuple(sorted({*below[1], *above[1]}))

    def is_rigid(self, level: int) -> bool:
        return (self.storey(level).floor or self.floor) == "rigid"

    def spans(self, level: int) -> list[tuple[int, int]]:
        """The panels of a floor, counted from 1 along x and along y of its own grid."""
        x_lines, y_lines = self.floor_lines_m(level)
        every = ((i, j) for j in range(1, len(y_lines)) for i in range(1, len(x_lines)))
        return [span for span in every if span not in self.storey(level).open_spans]

    def check_house(self, storey_count: int, sensors: Iterable[_Sensor]) -> None:
        """Raises ValueError if the plan does not go with the house's storeys and sensors."""
        if self.storeys and len(self.storeys) != storey_count:
            raise ValueError(
                note("model.plan_storeys", storey_count=storey_count, count=len(self.storeys))
            )
        if storey_count > MAX_STOREYS:
            raise ValueError(
                note("model.plan_too_tall", most=MAX_STOREYS, storey_count=storey_count)
            )
        members = sum(
            sum(map(len, self.wall_lines_m(n))) + (0 if self.is_rigid(n) else len(self.spans(n)))
            for n in range(1, storey_count + 1)
        )
        if members > MAX_MEMBERS:
            raise ValueError(note("model.plan_too_large", members=members, most=MAX_MEMBERS))
        for sensor in sensors:
            if 0 < sensor.level <= storey_count:
                self._check_position(sensor)

    def _check_position(self, sensor: _Sensor) -> None:
        if sensor.position_m is None:
            raise ValueError(note("model.no_position", sensor=sensor.name))
        grid = self.floor_lines_m(sensor.level)
        for axis, at_m, lines in zip("xy", sensor.position_m, grid, strict=True):
            if not lines[0] - _SENSOR_OUTSIDE_M <= at_m <= lines[-1] + _SENSOR_OUTSIDE_M:
                raise ValueError(
                    note(
                        "model.outside_plan",
                        sensor=sensor.name,
                        axis=axis,
                        at_m=at_m,
                        level=sensor.level,
                        from_m=lines[0],
                        to_m=lines[-1],
                    )
                )

    def _check_floor(self, level: int) -> None:
        own, where = self.storey(level), note("model.of_storey", level=level)
        columns, rows = map(len, self.floor_lines_m(level))
        for i, j in own.open_spans:
            if not (0 < i < columns and 0 < j < rows):
                raise ValueError(
                    note(
                        "model.no_such_span",
                        where=where,
                        i=i,
                        j=j,
                        columns=columns - 1,
                        rows=rows - 1,
                    )
                )
        spans = self.spans(level)
        if len({i for i, _ in spans}) < columns - 1 or len({j for _, j in spans}) < rows - 1:
            raise ValueError(note("model.floor_cut", where=where))
        if own.mass_shares is None:
            return
        if len(own.mass_shares) != rows or any(len(row) != columns for row in own.mass_shares):
            raise ValueError(note("model.shares_shape", where=where, rows=rows, columns=columns))
        if not all(map(any, (*own.mass_shares, *zip(*own.mass_shares, strict=True)))):
            raise ValueError(note("model.massless_line", where=where))


def _check_lines(name: Note | str, lines: Lines, of_plan: Lines) -> None:
    if not 2 <= len(lines) <= MAX_LINES:
        raise ValueError(note("model.line_count", name=name, most=MAX_LINES, count=len(lines)))
    if not all(math.isfinite(line) and abs(line) <= 500 for line in lines):
        raise ValueError(note("model.lines_far", name=name))
    for low, high in pairwise(lines):
        if high - low < _CLOSEST_LINES_M * (1 - 1e-9):
            raise ValueError(
                note("model.lines_order", name=name, least_m=_CLOSEST_LINES_M, high=high, low=low)
            )
    for line in lines:
        if line not in of_plan:
            raise ValueError(note("model.line_not_in_plan", name=name, line=line))
