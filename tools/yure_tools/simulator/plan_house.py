"""A house with a plan under a ground motion: it twists, its floors shear, its walls yield."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yure.analysis.dsp.signals import downsample, upsample
from yure.analysis.mechanics.frame import GROUND, Frame, across
from yure.analysis.mechanics.leapfrog import leapfrog
from yure.arrays import GRAVITY_M_S2, Floats
from yure.errors import InputError
from yure.model.house import House
from yure.model.record import Record
from yure.model.result import AXES
from yure.wording.notes import note
from yure_tools.simulator.shaking import (
    Shaken,
    WallKey,
    as_record,
    ground_pushes_m_s2,
    model_masses_kg,
    steps_per_sample,
    usual_frequency_hz,
)
from yure_tools.simulator.shear_house import usual_stiffness_n_m
from yure_tools.simulator.springs import LAWS, Law, Springs

_PANEL_TO_WALL = 0.3  # a boarded floor's stiffness against that of a wall line under it
_MAX_FORCES = 20_000_000  # steps times members, all kept until they are filtered


@dataclass(frozen=True)
class Weakening:
    """A wall line loses part of its stiffness and strength, over half a second up to `at_s`."""

    storey: int
    direction: str
    line: int
    loss_ratio: float = 0.3
    at_s: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Weakening":
        number = r"(\d{1,6}(?:\.\d*)?|\.\d+)"
        parts = re.fullmatch(
            rf"(\d{{1,3}}):([xy]):(\d{{1,3}}):{number}(?:@{number})?", text.strip()
        )
        if parts is None or not 0 < float(parts[4]) < 1:
            raise InputError(note("simulator.bad_weakening", text=text))
        return cls(int(parts[1]), parts[2], int(parts[3]), float(parts[4]), float(parts[5] or 0))


@dataclass(frozen=True, eq=False)
class PlanSimulation(Shaken):
    wall_drift_ratio: dict[WallKey, Floats]
    wall_shear_n: dict[WallKey, Floats]
    stiffness_n_m: Floats  # per member of the Frame, before any yielding or weakening
    damping_n_s_m: Floats


def simulate_plan(
    house: House,
    ground_m_s2: Floats,
    rate_hz: float,
    *,
    frequency_hz: float | None = None,
    stiffness_n_m: Floats | None = None,
    damping_ratio: float = 0.03,
    law: Law | None = None,
    weaken: Sequence[Weakening] = (),
    post_follows: float = 1.0,
) -> PlanSimulation:
    """Shakes the house with `ground_m_s2` (x, y, z; sample), which should start at rest.

    Give the first frequency, or the stiffness of each member of the Frame, or neither for a
    usual house of its height. Walls follow `law`, by default the structure's; floors stay elastic.
    """
    frame = Frame(house, model_masses_kg(house))
    if stiffness_n_m is None:
        frequency_hz = frequency_hz or usual_frequency_hz(house)
        stiffness_n_m = usual_members_n_m(frame, frequency_hz)
    omega = natural_rad_s(frame, stiffness_n_m)
    damping_n_s_m = 2 * damping_ratio / omega[0] * stiffness_n_m
    share = ground_m_s2.shape[1] * len(stiffness_n_m) / _MAX_FORCES
    substeps = steps_per_sample(omega, damping_ratio, rate_hz, share)
    members = _MemberForces(frame, stiffness_n_m, damping_n_s_m, law or LAWS[house.structure])
    left = _strength_left(frame, weaken, np.arange(ground_m_s2.shape[1]) / rate_hz)
    moved_m, force_n = _respond(frame, members, left, ground_m_s2[:2], rate_hz, substeps)
    read_m_s2 = downsample(upsample(ground_m_s2[:2], substeps), substeps)
    accel_m_s2 = np.vstack([read_m_s2, _force_to_accel(frame) @ force_n])
    centres = [
        [frame.drift(n, axis, frame.centre_of_mass_m(n)[across(axis)]) for n in frame.levels]
        for axis in AXES
    ]
    walls = {(w.storey, str(w.direction), w.line): j for j, w in enumerate(frame.walls)}
    drift_m = frame.deformation @ moved_m
    return PlanSimulation(
        _record(house, frame, accel_m_s2, post_follows * moved_m, ground_m_s2[2], rate_hz),
        np.array(centres) @ moved_m / frame.heights_m[:, None],
        {key: drift_m[j] / frame.walls[j].height_m for key, j in walls.items()},
        {key: force_n[j] for key, j in walls.items()},
        stiffness_n_m,
        damping_n_s_m,
    )


def usual_members_n_m(frame: Frame, frequency_hz: float) -> Floats:
    """A house with its large windows on one side: each direction's first line is the softest."""
    storeys = usual_stiffness_n_m(frame.masses_kg, frequency_hz)
    walls = np.concatenate(
        [
            storeys[index, n - 1] / len(lines) * np.linspace(0.8, 1.2, len(lines))
            for n in frame.levels
            for index, lines in enumerate(reversed(frame.plan.wall_lines_m(n)))
        ]
    )
    stiffness = np.concatenate([walls, np.full(len(frame.panels), _PANEL_TO_WALL * walls.mean())])
    scaled: Floats = (
        stiffness * (2 * np.pi * frequency_hz / natural_rad_s(frame, stiffness)[0]) ** 2
    )
    return scaled


def natural_rad_s(frame: Frame, stiffness_n_m: Floats) -> Floats:
    root = np.linalg.cholesky(frame.mass_matrix_kg()[GROUND:, GROUND:])
    scaled = np.linalg.solve(root, frame.deformation[:, GROUND:].T)
    omega: Floats = np.sqrt(np.linalg.eigvalsh(scaled * stiffness_n_m @ scaled.T))
    return omega


class _MemberForces:
    def __init__(self, frame: Frame, stiffness: Floats, damping: Floats, law: Law) -> None:
        self._stiffness_n_m, self._damping_n_s_m = stiffness, damping
        self._walls = slice(len(frame.walls))
        heights_m = np.array([wall.height_m for wall in frame.walls])
        self._springs = Springs(law, stiffness[self._walls], heights_m) if any(law.shares) else None

    def force_n(self, deformed_m: Floats, rate_m_s: Floats, left: Floats) -> Floats:
        spring_n = self._stiffness_n_m * deformed_m
        if self._springs is not None:
            spring_n[self._walls] = self._springs.force_n(deformed_m[self._walls])
        force_n: Floats = left * spring_n + self._damping_n_s_m * rate_m_s
        return force_n


def _strength_left(frame: Frame, weaken: Sequence[Weakening], time_s: Floats) -> Floats:
    """(sample, member)."""
    left = np.ones((len(time_s), len(frame.deformation)))
    keys: list[WallKey] = [(wall.storey, wall.direction, wall.line) for wall in frame.walls]
    for one in weaken:
        if (key := (one.storey, one.direction, one.line)) not in keys:
            raise InputError(
                note(
                    "simulator.no_such_wall",
                    line=one.line,
                    direction=one.direction,
                    storey=one.storey,
                )
            )
        if one.at_s > time_s[-1]:
            raise InputError(note("simulator.late_weakening", at_s=one.at_s, time_s=time_s[-1]))
        done = np.interp(time_s, [one.at_s - 0.5, one.at_s], [0, 1])
        left[:, keys.index(key)] *= 1 - one.loss_ratio * done
    return left


def _force_to_accel(frame: Frame) -> Floats:
    mass_kg = frame.mass_matrix_kg()[GROUND:, GROUND:]
    return -np.linalg.solve(mass_kg, frame.deformation[:, GROUND:].T).astype(np.float64)


def _respond(
    frame: Frame,
    members: _MemberForces,
    left: Floats,
    ground: Floats,
    rate_hz: float,
    substeps: int,
) -> tuple[Floats, Floats]:
    """Coordinates against the ground, and member forces, per sample."""
    free, fine = frame.deformation[:, GROUND:], upsample(ground, substeps).T
    lefts = (row for row in left for _ in range(substeps))
    steps = leapfrog(
        lambda deformed_m, rate_m_s: members.force_n(deformed_m, rate_m_s, next(lefts)),
        (free @ _force_to_accel(frame)).T,
        ground_pushes_m_s2(fine, frame.deformation[:, :GROUND].T),
        1 / (rate_hz * substeps),
        np.zeros(len(free)),
    )
    history_m, forces_n = np.zeros((len(left), len(free))), np.zeros((len(fine), len(free)))
    for step, (deformed_m, force_n) in enumerate(steps):
        forces_n[step] = force_n
        if step % substeps == 0:
            history_m[step // substeps] = deformed_m
    moved_m = np.pad(np.linalg.pinv(free) @ history_m.T, ((GROUND, 0), (0, 0)))
    # A recorder filters before it samples; else the jolts of slack joints fold down to 0 Hz.
    return moved_m, np.array([downsample(force, substeps) for force in forces_n.T])


def _record(
    house: House, frame: Frame, accel: Floats, leaning_m: Floats, vertical: Floats, rate_hz: float
) -> Record:
    up_m_s2 = GRAVITY_M_S2 + vertical
    rows = []
    for sensor in house.sensors:
        for axis in AXES:
            place = (sensor.level, axis, (sensor.position_m or (0.0, 0.0))[across(axis)])
            row = frame.motion(*place) @ accel
            if sensor.mount == "post" and sensor.level:
                row -= up_m_s2 * (frame.drift(*place) @ leaning_m) / frame.heights_m[place[0] - 1]
            rows.append(row)
        rows.append(up_m_s2)
    return as_record(house, rows, rate_hz)
