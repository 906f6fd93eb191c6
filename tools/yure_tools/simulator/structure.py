"""How a real house is built, which house.toml does not say, as masses and members."""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from yure.analysis.mechanics.frame import GROUND, Frame, across
from yure.arrays import GRAVITY_M_S2, Floats
from yure.errors import InputError
from yure.model.house import House, Sensor
from yure.model.plan import MAX_STOREYS, Plan, PlanStorey
from yure.model.result import AXES, Axis
from yure.wording.notes import note
from yure_tools.simulator.plan_house import natural_rad_s
from yure_tools.simulator.shaking import model_masses_kg, usual_frequency_hz
from yure_tools.simulator.springs import FAILING_LAWS, Law

WIDTH_M, DEPTH_M = 9.1, 7.28  # along x and y, of a house with no [plan]
_MASS_SHARES = ((1.0, 2.0, 1.0), (2.0, 4.0, 2.0), (1.0, 2.0, 1.0))  # by the area round each point
_SLAB_SHARE = 0.5  # the floor above the bearings, against the mass of level 1
_STICK_M = 0.001  # how far a bearing gives before it slides
_BEARINGS = {"isolated": (0.05, 3.2), "sliding": (0.4, np.inf)}  # friction, and period in s


@dataclass(frozen=True)
class Build:
    """Give the strength or the frequency, or neither for a usual house of its height."""

    strength_ratio: float | None = None  # of storey 1 along x, over the weight on it
    frequency_hz: float | None = None  # the first, at the smallest amplitudes
    y_ratio: float = 1.2  # strength along y, over that along x
    upper_ratio: float = 1.0  # of the upper storeys, over a usual house's
    # Of storey 1, along x and along y. A positive one weakens the line of the lowest y, or x.
    eccentricity_ratios: tuple[float, float] = (0.0, 0.0)
    floor_n_m: float = 2e6  # shear stiffness in the floors' plane: that of plywood
    stretch: float = 1.0  # scales every drift of the walls' law
    damping_ratio: float = 0.02
    law: Law | None = None
    # A sensor leans by this share of the drift under it. Swapped, they declare a mount wrongly.
    post_follows: float = 1.0
    floor_follows: float = 0.0


class Assembly:
    """Members are the walls, the floor panels, then the bearings along x and y, if any.

    Coordinates are the ground's x and y, those of the floor on the bearings, if any, and the rest
    of the Frame's.
    """

    def __init__(self, house: House, build: Build) -> None:
        self.house, self.build = house, build
        self.frame = frame = Frame(_with_plan(house), model_masses_kg(house))
        self.law = build.law or FAILING_LAWS[house.structure]
        self.wall_heights_m = np.array([wall.height_m for wall in frame.walls])
        carried_n = GRAVITY_M_S2 * np.cumsum(frame.masses_kg[::-1])[::-1]
        self.stiffness_n_m = self._stiffness_n_m(carried_n)
        self.first_rad_s = natural_rad_s(frame, self.stiffness_n_m)[0]
        self.damping_n_s_m = 2 * build.damping_ratio / self.first_rad_s * self.stiffness_n_m
        # P-delta: the weight on a wall over its height is stiffness taken away.
        self.p_delta_n_m = np.concatenate(
            [
                carried_n[n - 1] / frame.heights_m[n - 1] * _tributary(self._lines_m(n, axis))
                for n in frame.levels
                for axis in AXES
            ]
        )
        self.deformation, mass_kg = frame.deformation, frame.mass_matrix_kg()
        self.slides = house.base in _BEARINGS
        self.friction_n = self.pendulum_n_m = 0.0
        if self.slides:
            mass_kg = self._put_on_bearings(mass_kg)
        free = self.deformation[:, GROUND:]
        # (coordinate but the ground's, member)
        self.force_to_accel = -np.linalg.solve(mass_kg[GROUND:, GROUND:], free.T)
        self.deformed_to_moved = np.linalg.pinv(free)

    def highest_rad_s(self) -> float:
        coupling = self.deformation[:, GROUND:] @ self.force_to_accel
        return float(np.sqrt(np.abs(np.linalg.eigvals(coupling * self.stiffness_n_m)).max()))

    def motion(self, sensor: Sensor, axis: Axis) -> Floats:
        """Weights of the coordinates in what a sensor feels."""
        if sensor.mount == "ground":
            return np.pad(self.frame.motion(0, axis, 0.0), (0, GROUND))
        at_m = self._place_m(sensor.level, sensor, axis) if sensor.level else 0.0
        return self._widened(self.frame.motion(sensor.level, axis, at_m))

    def drift(self, storey: int, sensor: Sensor | None) -> Floats:
        """(axis, member): weights in the drift ratio under a sensor, or at the centre of mass."""
        rows = [self.frame.drift(storey, a, self._place_m(storey, sensor, a)) for a in AXES]
        moved = np.array([self._widened(row)[GROUND:] for row in rows])
        weights: Floats = moved @ self.deformed_to_moved / self.frame.heights_m[storey - 1]
        return weights

    def _place_m(self, level: int, sensor: Sensor | None, axis: Axis) -> float:
        return ((sensor and sensor.position_m) or self.frame.centre_of_mass_m(level))[across(axis)]

    def _widened(self, row: Floats) -> Floats:
        return np.pad(row, (GROUND * self.slides, 0))

    def _lines_m(self, storey: int, axis: Axis) -> Floats:
        return np.array(self.frame.plan.wall_lines_m(storey)[across(axis)])

    def _stiffness_n_m(self, carried_n: Floats) -> Floats:
        build, frame = self.build, self.frame
        storeys = np.sqrt(carried_n / carried_n[0]) * frame.heights_m[0] / frame.heights_m
        storeys[1:] *= build.upper_ratio
        walls = np.concatenate(
            [
                storeys[n - 1] * ratio * self._shares(n, axis)
                for n in frame.levels
                for axis, ratio in zip(AXES, (1, build.y_ratio), strict=True)
            ]
        )
        floors_n_m = np.full(len(frame.panels), build.floor_n_m)
        if build.strength_ratio:
            yield_m = FAILING_LAWS[self.house.structure].strength_ratio() * frame.heights_m[0]
            scale_n_m = build.strength_ratio * carried_n[0] / (yield_m * build.stretch)
            return np.concatenate([scale_n_m * walls, floors_n_m])
        wanted_rad_s = 2 * np.pi * (build.frequency_hz or usual_frequency_hz(self.house))
        scale_n_m = wanted_rad_s**2 * frame.masses_kg.sum()
        for _ in range(100):  # the floors do not scale with the walls
            stiffness_n_m = np.concatenate([scale_n_m * walls, floors_n_m])
            shortfall = wanted_rad_s / natural_rad_s(frame, stiffness_n_m)[0]
            if abs(shortfall - 1) < 1e-4:
                return stiffness_n_m
            scale_n_m *= min(shortfall**2, 1.2)
        raise InputError(note("simulator.soft_floors"))

    def _shares(self, storey: int, axis: Axis) -> Floats:
        """Of each line in the stiffness. They taper until the eccentricity ratio is as wanted.

        That is the building code's: the distance from the centre of mass to that of stiffness,
        over the root of torsional by lateral stiffness. The cross walls count as even.
        """
        lines_m, index = self._lines_m(storey, axis), AXES.index(axis)
        wanted = self.build.eccentricity_ratios[index] if storey == 1 else 0.0
        if not wanted:
            return np.full(len(lines_m), 1 / len(lines_m))
        tapers = np.linspace(-8, 8, 321)
        shares = np.exp(np.outer(tapers, lines_m - lines_m.mean()) / np.ptp(lines_m))
        shares /= shares.sum(axis=1, keepdims=True)
        centre_m = shares @ lines_m
        cross_m2 = self._lines_m(storey, AXES[1 - index]).var()
        cross_m2 *= self.build.y_ratio ** (1 - 2 * index)
        radius_m = np.sqrt(shares @ lines_m**2 - centre_m**2 + cross_m2)
        ratios = (centre_m - self._place_m(storey, None, axis)) / radius_m
        if not ratios[0] <= wanted <= ratios[-1]:
            raise InputError(
                note(
                    "simulator.eccentricity",
                    axis=axis,
                    least=ratios[0],
                    most=ratios[-1],
                    wanted=wanted,
                )
            )
        return np.array([np.interp(wanted, ratios, column) for column in shares.T])

    def _put_on_bearings(self, mass_kg: Floats) -> Floats:
        """The Frame's ground becomes a floor that slides, but does not turn, on the real one."""
        friction, period_s = _BEARINGS[self.house.base]
        slab_kg = _SLAB_SHARE * self.frame.masses_kg[0]
        total_kg = slab_kg + self.frame.masses_kg.sum()
        self.friction_n = friction * GRAVITY_M_S2 * total_kg
        self.pendulum_n_m = total_kg * (2 * np.pi / period_s) ** 2
        self.stiffness_n_m = np.append(self.stiffness_n_m, [self.friction_n / _STICK_M] * GROUND)
        self.damping_n_s_m = np.pad(self.damping_n_s_m, (0, GROUND))
        self.deformation = np.pad(self.deformation, ((0, GROUND), (GROUND, 0)))
        self.deformation[-GROUND:, : 2 * GROUND] = np.kron([-1, 1], np.eye(GROUND))
        mass_kg[:GROUND, :GROUND] = slab_kg * np.eye(GROUND)
        return np.pad(mass_kg, (GROUND, 0))


def _with_plan(house: House) -> House:
    """Its own plan, or three wall lines each way. Only the levels and the masses matter."""
    if house.plan:
        return house
    if len(house.storeys) > MAX_STOREYS:
        raise InputError(note("simulator.too_tall", most=MAX_STOREYS))
    plan = Plan(
        (0.0, WIDTH_M / 2, WIDTH_M),
        (0.0, DEPTH_M / 2, DEPTH_M),
        "flexible",
        storeys=(PlanStorey(mass_shares=_MASS_SHARES),) * len(house.storeys),
    )
    return replace(house, plan=plan, sensors=(Sensor("L0", 0),))


def _tributary(lines_m: Floats) -> Floats:
    edges_m = np.concatenate([lines_m[:1], (lines_m[1:] + lines_m[:-1]) / 2, lines_m[-1:]])
    shares: Floats = np.diff(edges_m) / np.ptp(lines_m)
    return shares
