"""Many structures stepped together: a step of sixty costs little more than a step of one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from yure.analysis.mechanics.frame import GROUND
from yure.analysis.mechanics.leapfrog import leapfrog
from yure.arrays import Floats
from yure_tools.simulator.shaking import COLLAPSE_RATIO, ground_pushes_m_s2
from yure_tools.simulator.springs import Springs
from yure_tools.simulator.structure import Assembly

_BLOCK_SAMPLES = 50  # forces are kept this long, then reduced to what the sensors feel
_WRECK_SHARE = 0.1  # the stiffness of what a fallen storey lies on, over that of its walls


@dataclass(frozen=True, eq=False)
class Response:
    deformed_m: Floats  # (member, sample)
    felt_m_s2: Floats  # (row of `feels`, step)


def respond(
    structures: Sequence[Assembly],
    grounds_m_s2: Sequence[Floats],
    feels: Sequence[Floats],
    step_s: float,
    substeps: int,
) -> Iterator[Response]:
    """Structures with one law and like members, each under its ground (axis, step).

    `feels` (row, coordinate) picks the accelerations to keep.
    """
    count, longest = len(structures), max(ground.shape[1] for ground in grounds_m_s2)
    members = len(structures[0].deformation)
    fine = np.zeros((longest, count, 1, GROUND))
    force_to_felt = np.zeros((count, max(map(len, feels)), members))
    for index, (one, ground, rows) in enumerate(zip(structures, grounds_m_s2, feels, strict=True)):
        fine[: ground.shape[1], index, 0] = ground.T
        force_to_felt[index, : len(rows)] = rows[:, GROUND:] @ one.force_to_accel
    steps = leapfrog(
        _BatchForces(structures).force_n,
        np.array([(one.deformation[:, GROUND:] @ one.force_to_accel).T for one in structures]),
        ground_pushes_m_s2(fine, np.array([one.deformation[:, :GROUND].T for one in structures])),
        step_s,
        np.zeros((count, 1, members)),
    )
    deformed_m = np.zeros((count, members, longest // substeps))
    felt_m_s2 = np.zeros((*force_to_felt.shape[:2], longest))
    for first in range(0, longest // substeps, _BLOCK_SAMPLES):
        shapes, forces = zip(*islice(steps, _BLOCK_SAMPLES * substeps), strict=True)
        last = first + _BLOCK_SAMPLES
        deformed_m[..., first:last] = np.concatenate(shapes[::substeps], axis=1).mT
        felt = force_to_felt @ np.concatenate(forces, axis=1).mT
        felt_m_s2[..., first * substeps : last * substeps] = felt
    for index, (ground, rows) in enumerate(zip(grounds_m_s2, feels, strict=True)):
        length = ground.shape[1]
        yield Response(
            deformed_m[index, :, : length // substeps],
            felt_m_s2[index, : len(rows), :length] + rows[:, :GROUND] @ ground,
        )


class _BatchForces:
    """Arrays are (structure, 1, member)."""

    def __init__(self, structures: Sequence[Assembly]) -> None:
        def stacked(name: str) -> Floats:
            return np.array([getattr(one, name) for one in structures]).reshape(count, 1, -1)

        count, first = len(structures), structures[0]
        self._stiffness_n_m, self._damping_n_s_m = map(stacked, ("stiffness_n_m", "damping_n_s_m"))
        self._p_delta_n_m, heights_m = map(stacked, ("p_delta_n_m", "wall_heights_m"))
        self._walls = (..., slice(len(first.frame.walls)))
        stretch = np.array([one.build.stretch for one in structures])[:, None, None]
        walls_n_m = self._stiffness_n_m[self._walls].copy()
        self._springs = Springs(first.law, walls_n_m, stretch * heights_m)
        self._fallen_m = COLLAPSE_RATIO * heights_m
        self._wreck_n_m = _WRECK_SHARE * walls_n_m + 2 * self._p_delta_n_m
        self._slides, self._pendulum_n_m = first.slides, stacked("pendulum_n_m")
        self._stick_m = stacked("friction_n") / self._stiffness_n_m[..., -1:]
        self._slid_m = np.zeros((count, 1, GROUND))

    def force_n(self, deformed_m: Floats, rate_m_s: Floats) -> Floats:
        force_n = self._stiffness_n_m * deformed_m
        drift_m = deformed_m[self._walls].copy()
        walls_n = self._springs.force_n(drift_m) - self._p_delta_n_m * drift_m
        if (fallen := np.abs(drift_m) > self._fallen_m).any():
            walls_n += fallen * self._wreck_n_m * (drift_m - np.copysign(self._fallen_m, drift_m))
        force_n[self._walls] = walls_n
        if self._slides:
            force_n[..., -GROUND:] = self._bearings_n(deformed_m[..., -GROUND:])
        force_n += self._damping_n_s_m * rate_m_s
        return force_n

    def _bearings_n(self, slide_m: Floats) -> Floats:
        """Coulomb friction, the same in every direction, and the isolators' pull to the centre."""
        stuck_m = slide_m - self._slid_m
        size_m = np.hypot(stuck_m[..., :1], stuck_m[..., 1:])
        stuck_m *= self._stick_m / np.maximum(size_m, self._stick_m)
        self._slid_m = slide_m - stuck_m
        force_n: Floats = self._stiffness_n_m[..., -1:] * stuck_m + self._pendulum_n_m * slide_m
        return force_n
