"""The grid on which houses are counted. A cell is about 500 m wide."""

from typing import NamedTuple

from yure.errors import InputError
from yure.wording.notes import note

CELLS_PER_DEG = 200
NOWHERE = -1  # row and column of a house without a position; a shift leaves it as it is
# The tallies merge cells by these many bits: to about 1 km, to 8 km, and to one for the world.
FINE, COARSE, WHOLE = 1, 4, 20


def cell_of(latitude_deg: float | None, longitude_deg: float | None) -> tuple[int, int]:
    if latitude_deg is None or longitude_deg is None:
        return NOWHERE, NOWHERE
    return int((latitude_deg + 90) * CELLS_PER_DEG), int((longitude_deg + 180) * CELLS_PER_DEG)


def position_deg(row: float, column: float) -> tuple[float, float]:
    """Whole numbers give a cell's south-west corner."""
    return row / CELLS_PER_DEG - 90, column / CELLS_PER_DEG - 180


class Box(NamedTuple):
    south_deg: float
    west_deg: float
    north_deg: float
    east_deg: float

    def cells(self) -> tuple[tuple[int, int], tuple[int, int]]:
        """The first and last row that it touches, and the first and last column."""
        (south, west), (north, east) = cell_of(*self[:2]), cell_of(*self[2:])
        return (south, north), (west, east)

    def text(self) -> str:
        return ",".join(f"{edge:.6f}" for edge in self)


def parse_box(text: str) -> Box:
    try:
        box = Box(*map(float, text.split(",")))
        if (
            -90 <= box.south_deg < box.north_deg <= 90
            and -180 <= box.west_deg < box.east_deg <= 180
        ):
            return box
    except (ValueError, TypeError):
        pass
    raise InputError(note("hub_refusals.box"))
