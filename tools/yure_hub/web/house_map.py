"""Lays out the map. Many houses are counted into cells, so its size does not grow with theirs."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from sqlalchemy import Connection

from yure.display.svg_chart import round_step, ticks
from yure.wording.notes import say
from yure_hub.status import Status, status_of
from yure_hub.store import triage
from yure_hub.store.cells import Box
from yure_hub.store.census import Census
from yure_hub.store.triage import Selection

WIDTH, HEIGHT, CELL = 640, 512, 32
_MOST_SINGLE = 600
_NARROWEST_DEG = 0.0005
_METRES_PER_DEG = 111_195.0


class Pin(NamedTuple):
    x: float
    y: float
    status: Status
    house_id: int
    name: str
    position_deg: tuple[float, float]


class Cell(NamedTuple):
    x: float
    y: float
    counts: dict[Status, int]  # worst first; the first is drawn
    scale: float
    closer: str  # the box that a click zooms to


@dataclass(frozen=True)
class Drawing:
    pins: list[Pin]
    cells: list[Cell]
    meridians: list[tuple[float, str]]
    parallels: list[tuple[float, str]]
    bar: tuple[float, str]  # length and label of the scale
    moves: dict[str, str]  # boxes, by the name of their button
    unlocated: int
    view: "_View"
    size: tuple[int, int, int] = (WIDTH, HEIGHT, CELL)


class _Located(NamedTuple):
    status: Status
    latitude_deg: float
    longitude_deg: float
    total: int


def house_map(connection: Connection, census: Census) -> Drawing | None:
    """None if no house has a position."""
    selection = census.selection
    spots = [
        _Located(status_of(rank), latitude_deg, longitude_deg, total)
        for rank, latitude_deg, longitude_deg, total in census.spots or ()
        if latitude_deg is not None and longitude_deg is not None
    ]
    if census.spots is None or not (spots or selection.box):
        return None
    view = _View.around(selection.box or _extent(spots), margin=1.0 if selection.box else 1.1)
    statuses = selection.statuses or tuple(Status)
    spots = [spot for spot in spots if spot.status in statuses]
    located = sum(spot.total for spot in spots)
    few = located <= _MOST_SINGLE
    shown = replace(selection, box=selection.box or view.box())
    west, east = view.longitude_at(0), view.longitude_at(WIDTH)
    south, north = view.latitude_at(HEIGHT), view.latitude_at(0)
    return Drawing(
        _pins(connection, shown, view) if few else [],
        [] if few else _cells(spots, view),
        [(view.x(value), f"{value:.7g}°") for value in ticks(west, east, 4)],
        [(view.y(value), f"{value:.7g}°") for value in ticks(south, north, 4)],
        _scale_bar(view),
        _moves(view),
        sum(total for status, total in census.counts().items() if status in statuses) - located,
        view,
    )


def marks(drawing: Drawing, lang: str) -> list[dict[str, Any]]:
    """The same pins and squares by position, for the street map."""

    def label(status: Status) -> str:
        return say(f"hub.status_{status.name}", lang)

    def mark(status: Status, **more: object) -> dict[str, Any]:
        return {"status": status.name, "rank": status.value, **more}

    found = [
        mark(p.status, position=p.position_deg, scale=0.6 if p.status >= Status.green else 0.9)
        | {"house": p.house_id, "title": f"{p.name}: {label(p.status)}"}
        for p in drawing.pins
    ]
    for cell in drawing.cells:
        position = drawing.view.latitude_at(cell.y), drawing.view.longitude_at(cell.x)
        title = ", ".join(f"{label(status)} {count}" for status, count in cell.counts.items())
        found.append(
            mark(
                min(cell.counts),
                position=position,
                scale=cell.scale,
                title=title,
                closer=cell.closer,
            )
        )
    return found


def _extent(spots: list[_Located]) -> Box:
    _, latitudes, longitudes, _ = zip(*spots, strict=True)
    return Box(min(latitudes), min(longitudes), max(latitudes), max(longitudes))


@dataclass(frozen=True)
class _View:
    """An equirectangular projection, true to scale at its centre."""

    latitude_deg: float
    longitude_deg: float
    height_deg: float
    width_deg: float

    @staticmethod
    def around(box: Box, margin: float) -> "_View":
        latitude, longitude = (box.south_deg + box.north_deg) / 2, (box.west_deg + box.east_deg) / 2
        aspect = WIDTH / HEIGHT / max(math.cos(math.radians(latitude)), 0.05)
        needed = max(box.north_deg - box.south_deg, (box.east_deg - box.west_deg) / aspect)
        height = max(margin * needed, _NARROWEST_DEG)
        return _View(latitude, longitude, height, height * aspect)

    def x(self, longitude_deg: float) -> float:
        return round(WIDTH * (0.5 + (longitude_deg - self.longitude_deg) / self.width_deg), 1)

    def y(self, latitude_deg: float) -> float:
        return round(HEIGHT * (0.5 - (latitude_deg - self.latitude_deg) / self.height_deg), 1)

    def longitude_at(self, x: float) -> float:
        return self.longitude_deg + (x / WIDTH - 0.5) * self.width_deg

    def latitude_at(self, y: float) -> float:
        return self.latitude_deg - (y / HEIGHT - 0.5) * self.height_deg

    def box(self, x: float = WIDTH / 2, y: float = HEIGHT / 2, zoom: float = 1.0) -> Box:
        """What is seen when centred on a point of this view, as far as the globe goes."""
        latitude = min(max(self.latitude_at(y), -90.0), 90.0)
        longitude = min(max(self.longitude_at(x), -180.0), 180.0)
        up, right = self.height_deg / zoom / 2, self.width_deg / zoom / 2
        south, north = max(latitude - up, -90.0), min(latitude + up, 90.0)
        return Box(south, max(longitude - right, -180.0), north, min(longitude + right, 180.0))


def _pins(connection: Connection, selection: Selection, view: _View) -> list[Pin]:
    """The worst last, so that they are drawn on top."""
    rows, _ = triage.worst_first(connection, selection, _MOST_SINGLE)
    return [
        Pin(
            view.x(row.longitude_deg),
            view.y(row.latitude_deg),
            Status(row.status),
            row.id,
            row.name,
            (row.latitude_deg, row.longitude_deg),
        )
        for row in sorted(rows, key=lambda row: -row.status)
    ]


def _cells(spots: list[_Located], view: _View) -> list[Cell]:
    grid: dict[tuple[int, int], dict[Status, int]] = defaultdict(lambda: defaultdict(int))
    most: dict[Status, int] = defaultdict(int)
    for status, latitude_deg, longitude_deg, total in sorted(spots):
        row = min(max(view.y(latitude_deg), 0), HEIGHT - 1) // CELL
        column = min(max(view.x(longitude_deg), 0), WIDTH - 1) // CELL
        square = grid[int(row), int(column)]
        square[status] += total
        most[status] = max(most[status], square[status])
    cells = []
    for (row, column), counts in grid.items():
        worst = min(counts)
        x, y = (column + 0.5) * CELL, (row + 0.5) * CELL
        largest = 0.8 if worst >= Status.green else 1.3
        scale = 0.5 + (largest - 0.5) * math.sqrt(counts[worst] / most[worst])
        cells.append(Cell(x, y, dict(counts), round(scale, 2), view.box(x, y, 4).text()))
    return cells


def _scale_bar(view: _View) -> tuple[float, str]:
    metres_per_unit = view.height_deg * _METRES_PER_DEG / HEIGHT
    length_m = round_step(metres_per_unit * WIDTH / 10)
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    return round(length_m / metres_per_unit, 1), label


def _moves(view: _View) -> dict[str, str]:
    x, y = WIDTH / 2, HEIGHT / 2
    boxes = {
        "in": view.box(zoom=2),
        "out": view.box(zoom=0.5),
        "west": view.box(0, y),
        "north": view.box(x, 0),
        "south": view.box(x, HEIGHT),
        "east": view.box(WIDTH, y),
    }
    return {name: box.text() for name, box in boxes.items()}
