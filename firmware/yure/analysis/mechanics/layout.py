"""What a set of sensors can determine, and where more of them must go.

Model: the channels read y = H·q, for the frame's coordinates q; H is `reads`, and its
noise-weighted pseudo-inverse is `recovers`. A motion is observable unless it lies in the null
space of H. A stiffness is identifiable if the equations of motion that hold only observable
motions tell it from every combination of the others. This is geometry alone: a record may still
be too weak to give a value.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from yure.analysis.mechanics.frame import GROUND, Frame, across
from yure.analysis.quality.channels import Channel
from yure.arrays import Bools, Floats
from yure.model.house import House, Sensor
from yure.model.result import AXES, Axis
from yure.wording.notes import Note, note

# A way of moving that the sensors see this faintly counts as unseen: its noise would swamp all.
# It is a singular value of H, and empirical.
_MIN_GAIN = 0.1
_ON_THE_LINE_M = 0.3  # empirical: how far from a wall a sensor may stand for it
_ZERO = 1e-7  # rounding error, in matrices of order one


@dataclass(frozen=True)
class SensorPlace:
    level: int
    position_m: tuple[float, float]


class SensorLayout:
    """The sensors on a frame. `noise_m_s2` has an entry for each channel that works."""

    def __init__(self, frame: Frame, house: House, noise_m_s2: Mapping[Channel, float]) -> None:
        self.frame = frame
        self.sensors: list[tuple[Sensor, Axis]] = [
            (s, axis) for s in house.sensors for axis in AXES if (s.name, axis) in noise_m_s2
        ]
        self.channels: list[Channel] = [(sensor.name, axis) for sensor, axis in self.sensors]
        self.noise_m_s2 = np.array([noise_m_s2[channel] for channel in self.channels])
        self.levels = np.array([sensor.level for sensor, _ in self.sensors], dtype=np.intp)
        self.at_m = np.array([(s.position_m or (0.0, 0.0))[across(a)] for s, a in self.sensors])
        self.reads = np.zeros((len(self.channels), frame.size))  # channels from coordinates
        self.recovers = np.zeros((frame.size, len(self.channels)))  # and back
        self._unseen = np.concatenate([self._solve_level(n) for n in (0, *frame.levels)], axis=1)
        self.deformation_known = self.sees(frame.deformation)
        self.virtual = self._virtual_motions()
        self.stiffness_known = self.deformation_known & _separable(frame.deformation, self.virtual)

    def sees(self, rows: Floats) -> Bools:
        """For each weighting of the coordinates, whether the sensors give it."""
        hidden = np.linalg.norm(rows @ self._unseen, axis=-1)
        seen: Bools = hidden < 0.01 * np.linalg.norm(rows, axis=-1)
        return seen

    def separable(self) -> Bools:
        """The members whose stiffness enough sensors would give."""
        return _separable(self.frame.deformation, np.eye(self.frame.size)[:, GROUND:])

    def wanted(self) -> list[SensorPlace]:
        """Further sensors with which every coordinate is known, each at the best grid point."""
        places = []
        for level in (0, *self.frame.levels):
            own = self.frame.coordinates(level)
            rows = self.reads[self.levels == level, own]
            grid = product(*self.frame.plan.floor_lines_m(max(level, 1)))
            reads = {point: self._point_reads(level, point)[:, own] for point in grid}
            while reads and _rank(rows) < rows.shape[1]:
                best = max(reads, key=lambda point: _spread(np.vstack([rows, reads[point]])))
                rows = np.vstack([rows, reads.pop(best)])
                places.append(SensorPlace(level, (float(best[0]), float(best[1]))))
        return places

    def advice(self) -> list[Note]:
        """Why some values are missing, and the remedy."""
        walls, notes = self.frame.walls, []
        separable = self.separable()
        if blind := int((~self.deformation_known[: len(walls)]).sum()):
            notes.append(note("walls.no_drift", count=blind, total=len(walls)))
        if unknown := int((separable & ~self.stiffness_known).sum()):
            notes.append(note("walls.no_stiffness", count=unknown, total=len(separable)))
        for place in self.wanted():
            x_m, y_m = place.position_m
            notes.append(
                note("walls.add_sensor", level=place.level, x=x_m, y=y_m)
                if place.level
                else note("walls.add_foundation")
            )
        tied = {wall.storey for wall, alone in zip(walls, separable, strict=False) if not alone}
        return notes + [note("walls.tied", storey=storey) for storey in sorted(tied)]

    def _point_reads(self, level: int, point: tuple[float, ...]) -> Floats:
        return np.array([self.frame.motion(level, axis, point[across(axis)]) for axis in AXES])

    def _solve_level(self, level: int) -> Floats:
        """Fills in one level's `reads` and `recovers`; returns the motions that stay unseen."""
        own, rows = self.frame.coordinates(level), np.flatnonzero(self.levels == level)
        size = own.stop - own.start
        for snap in (False, True):
            for row in rows:
                axis = self.sensors[row][1]
                if snap and level:
                    # With too few sensors to interpolate, one beside a wall stands for the wall.
                    lines = np.array(self.frame.plan.floor_lines_m(level)[across(axis)])
                    nearest = lines[np.abs(lines - self.at_m[row]).argmin()]
                    if abs(nearest - self.at_m[row]) <= _ON_THE_LINE_M:
                        self.at_m[row] = nearest
                self.reads[row] = self.frame.motion(level, axis, self.at_m[row])
            reads = self.reads[rows, own]
            if _rank(reads) == size:
                break
        eigenvalues, motions = np.linalg.eigh(reads.T @ reads)
        seen = motions[:, eigenvalues > _MIN_GAIN**2]
        if seen.size:
            noise = self.noise_m_s2[rows]
            self.recovers[own, rows] = seen @ np.linalg.pinv(reads @ seen / noise[:, None]) / noise
        unseen = np.zeros((self.frame.size, size - seen.shape[1]))
        unseen[own] = motions[:, eigenvalues <= _MIN_GAIN**2]
        return unseen

    def _virtual_motions(self) -> Floats:
        """(coordinate, equation): motions whose virtual work holds nothing that is unseen.

        With enough sensors these are all the equations of motion; with fewer, the usable ones.
        """
        frame = self.frame
        mass = frame.mass_matrix_kg()
        # On a rigid floor, no equation may rest on the mass lying exactly on the wall lines.
        rigid = product(filter(frame.plan.is_rigid, frame.levels), AXES)
        centres = np.array([frame.centre_motion(*place) for place in rigid]).reshape(-1, frame.size)
        barred = np.vstack(
            [
                np.eye(frame.size)[:GROUND],
                frame.deformation[~self.deformation_known],
                self._unseen.T @ mass / mass.max(),
                self._unseen.T @ centres.T @ centres,
            ]
        )
        return _null_space(barred.T @ barred)


def centre_weights(
    house: House, channels: Collection[Channel]
) -> dict[tuple[int, Axis], dict[Channel, float]]:
    """Per level and axis, each channel's weight in the acceleration of the centre of mass.

    Exact if the sensors suffice. If not, what they cannot see is taken to move with the rest.
    """
    layout = SensorLayout(Frame(house), house, dict.fromkeys(channels, 1.0))
    found = {}
    for level, axis in product((0, *layout.frame.levels), AXES):
        along = (layout.levels == level) & np.array([a == axis for _, a in layout.channels], bool)
        if not along.any():
            continue
        row = layout.frame.centre_motion(level, axis)
        weights = row @ layout.recovers
        if not layout.sees(row):
            weights = np.where(along, weights + (1 - weights[along].sum()) / along.sum(), 0)
        found[level, axis] = {
            channel: float(weight)
            for channel, weight in zip(layout.channels, weights, strict=True)
            if abs(weight) > _ZERO
        }
    return found


def _separable(deformation: Floats, virtual: Floats) -> Bools:
    """Members whose part in the equations no blend of other members can imitate."""
    unit = deformation / np.linalg.norm(deformation, axis=1, keepdims=True)
    work = unit @ virtual
    null_vectors = _null_space((work @ work.T) * (unit @ unit.T))
    alone: Bools = np.square(null_vectors).sum(axis=1) < 1e-5
    return alone


def _null_space(gram: Floats) -> Floats:
    eigenvalues, vectors = np.linalg.eigh(gram)
    return vectors[:, eigenvalues < _ZERO].astype(np.float64)


def _rank(reads: Floats) -> int:
    return int((np.linalg.eigvalsh(reads.T @ reads) > _MIN_GAIN**2).sum())


def _spread(reads: Floats) -> tuple[int, float]:
    """Greater for sensors that see more ways of moving, then for those that see them better."""
    volume = np.linalg.slogdet(reads.T @ reads + _MIN_GAIN**2 * np.eye(reads.shape[1]))[1]
    return _rank(reads), round(float(volume), 9)
