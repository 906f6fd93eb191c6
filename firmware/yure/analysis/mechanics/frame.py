"""A plan as masses and springs.

Shintani, thesis on the system identification of buildings with in-plane floor stiffness: rigid
floors are chapter 2, flexible ones chapter 3. The coordinates are the ground's x and y, then each
floor's: x, y and turn if it is rigid, else one per grid line.
"""

import math
from dataclasses import dataclass

import numpy as np

from yure.arrays import Floats
from yure.errors import InputError
from yure.model.house import House
from yure.model.plan import Plan
from yure.model.result import AXES, Axis
from yure.wording.notes import cause_of, note

GROUND = 2  # coordinates of the ground, which is taken not to turn


@dataclass(frozen=True)
class WallLine:
    storey: int
    direction: Axis
    line: int
    position_m: float
    height_m: float


@dataclass(frozen=True)
class FloorPanel:
    level: int
    span: tuple[int, int]
    area_m2: float


def across(axis: Axis) -> int:
    """Index, in an (x, y) pair, of the coordinate that places a line running along `axis`."""
    return 1 if axis == "x" else 0


class Frame:
    """Members are the walls, then the panels. Without masses, every floor weighs 1 kg."""

    def __init__(self, house: House, masses_kg: Floats | None = None) -> None:
        self.plan = _checked_plan(house)
        self.levels = range(1, len(house.storeys) + 1)
        self.heights_m = np.array([storey.height_m for storey in house.storeys])
        self.masses_known = masses_kg is not None
        self.masses_kg = np.ones(len(self.levels)) if masses_kg is None else masses_kg
        self._grids = {n: self.plan.floor_lines_m(n) for n in self.levels}
        counts = [
            3 if self.plan.is_rigid(n) else sum(map(len, self._grids[n])) for n in self.levels
        ]
        self._starts = np.cumsum([0, GROUND, *counts])
        self.size = int(self._starts[-1])
        self.walls = tuple(wall for n in self.levels for wall in self._walls(n))
        self.panels = tuple(panel for n in self.levels for panel in self._panels(n))
        # (member, coordinate). A member's energy is half its stiffness times this squared.
        self.deformation = np.array(
            [self.drift(w.storey, w.direction, w.position_m) for w in self.walls]
            + [self._strain(panel) * math.sqrt(panel.area_m2) for panel in self.panels]
        )
        # Mass moves with the grid lines: Eq. (2.11), (2.12) and (3.19).
        self.lines = [
            (n, axis, at_m)
            for n in self.levels
            for axis in AXES
            for at_m in self._grids[n][across(axis)]
        ]
        self.line_motion = np.array([self.motion(*line) for line in self.lines])
        self.line_masses_kg = np.concatenate(
            [self._point_masses_kg(n).sum(axis=across(a)) for n in self.levels for a in AXES]
        )

    def coordinates(self, level: int) -> slice:
        return slice(self._starts[level], self._starts[level + 1])

    def motion(self, level: int, axis: Axis, at_m: float) -> Floats:
        """Weights of the coordinates in a floor's motion along `axis`, on the line at `at_m`."""
        row = np.zeros(self.size)
        own = row[self.coordinates(level)]
        if level == 0:
            own[AXES.index(axis)] = 1
            return row
        x_lines, y_lines = grid = self._grids[level]
        lines = grid[across(axis)]
        if self.plan.is_rigid(level):
            # Eq. (2.1) and (2.2). The turn is a length, so that all coordinates weigh alike.
            radius_m = math.hypot(x_lines[-1] - x_lines[0], y_lines[-1] - y_lines[0]) / 2
            arm = (at_m - (lines[0] + lines[-1]) / 2) / radius_m
            own[:] = (1, 0, -arm) if axis == "x" else (0, 1, arm)
        else:
            first = 0 if axis == "x" else len(y_lines)
            own[first : first + len(lines)] = [
                np.interp(at_m, lines, u) for u in np.eye(len(lines))
            ]
        return row

    def drift(self, storey: int, axis: Axis, at_m: float) -> Floats:
        return self.motion(storey, axis, at_m) - self.motion(storey - 1, axis, at_m)

    def carried(self) -> Floats:
        """(coordinate, ground axis): how the house moves when it goes with the ground."""
        along = np.array([[axis == "x", axis == "y"] for _, axis, _ in self.lines], np.float64)
        carried: Floats = np.linalg.pinv(self.line_motion) @ along + np.eye(self.size, GROUND)
        return carried

    def mass_matrix_kg(self, line_masses_kg: Floats | None = None) -> Floats:
        masses_kg = self.line_masses_kg if line_masses_kg is None else line_masses_kg
        matrix: Floats = self.line_motion.T * masses_kg @ self.line_motion
        return matrix

    def centre_of_mass_m(self, level: int) -> tuple[float, float]:
        (x_lines, y_lines), points = self._grids[level], self._point_masses_kg(level)
        shares = points / points.sum()
        return float(shares.sum(axis=0) @ x_lines), float(shares.sum(axis=1) @ y_lines)

    def centre_motion(self, level: int, axis: Axis) -> Floats:
        """Weights of the coordinates in the motion of a floor's centre of mass."""
        if level == 0:
            return self.motion(0, axis, 0.0)
        shares = self.line_masses_kg * [line[:2] == (level, axis) for line in self.lines]
        row: Floats = shares @ self.line_motion / shares.sum()
        return row

    def _walls(self, storey: int) -> list[WallLine]:
        own, every = self.plan.wall_lines_m(storey), (self.plan.x_lines_m, self.plan.y_lines_m)
        height_m = float(self.heights_m[storey - 1])
        return [
            WallLine(storey, axis, every[across(axis)].index(at_m) + 1, float(at_m), height_m)
            for axis in AXES
            for at_m in own[across(axis)]
        ]

    def _panels(self, level: int) -> list[FloorPanel]:
        if self.plan.is_rigid(level):
            return []
        widths_m, depths_m = map(np.diff, self._grids[level])
        return [
            FloorPanel(level, (i, j), float(widths_m[i - 1] * depths_m[j - 1]))
            for i, j in self.plan.spans(level)
        ]

    def _strain(self, panel: FloorPanel) -> Floats:
        """Eq. (3.12) plus (3.13)."""
        row = np.zeros(self.size)
        for axis in AXES:
            end = panel.span[across(axis)]
            low, high = self._grids[panel.level][across(axis)][end - 1 : end + 1]
            slip = self.motion(panel.level, axis, high) - self.motion(panel.level, axis, low)
            row += slip / (high - low)
        return row

    def _point_masses_kg(self, level: int) -> Floats:
        """(y line, x line). Unless shares are given, alike on every point that has floor."""
        x_lines, y_lines = self._grids[level]
        shares = np.zeros((len(y_lines), len(x_lines)))
        for i, j in self.plan.spans(level):
            shares[j - 1 : j + 1, i - 1 : i + 1] = 1
        if (given := self.plan.storey(level).mass_shares) is not None:
            shares = np.array(given, dtype=np.float64)
        masses: Floats = self.masses_kg[level - 1] * shares / shares.sum()
        return masses


def _checked_plan(house: House) -> Plan:
    if house.plan is None:
        raise InputError(note("model.no_plan", house=house.name))
    try:
        house.plan.check_house(len(house.storeys), house.sensors)
    except ValueError as error:
        raise InputError(cause_of(error)) from None
    return house.plan
