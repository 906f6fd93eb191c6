"""Each member's deformation through time, and an upper bound on each wall's peak drift.

A wall is tracked as a storey is, with its own shear to tell slow drift from slow error.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from yure.analysis.drift.bound import peak_bounds
from yure.analysis.drift.matching import AS_DELIVERED
from yure.analysis.drift.readings import any_of
from yure.analysis.drift.regressors import SensorPair
from yure.analysis.drift.track import Tracker
from yure.analysis.dsp.integration import integrate
from yure.analysis.mechanics.frame import WallLine
from yure.analysis.walls.readings import Readings
from yure.analysis.walls.stiffness import Stiffness
from yure.arrays import Floats
from yure.model.result import AXES

_LEAST_MISMATCH = 0.04  # of that between chips as delivered: what a calibration leaves
_LINE_ERROR = 0.025  # a wall's own shear is inferred, and a line does not quite move as one
_NOT_RIGID = 0.15  # what a rigid floor leaves unexplained, over its motion against the ground


@dataclass(frozen=True, eq=False)
class Deformation:
    history_m: Floats  # (member, sample)
    high_m: Floats  # per wall
    not_rigid: tuple[int, ...] = ()  # levels that the plan calls rigid, and the sensors do not


def deformations(
    readings: Readings, found: Stiffness | None, read: Floats, true: Floats, force_n: Floats
) -> Deformation:
    """`read` and `true` are the channels with their posts leaning, and upright."""
    layout = readings.layout
    frame = layout.frame
    count = len(frame.walls)
    low_cut_hz = found.phases.low_cut_hz if found else 0.5
    history_m = np.zeros((len(frame.deformation), true.shape[1]))
    strained = frame.deformation[count:] @ layout.recovers @ true
    history_m[count:] = integrate(strained, readings.rate_hz, 2, low_cut_hz)
    bending_m = dict(_floors_that_bend(readings, true, low_cut_hz))
    high_m, spread = np.zeros(count), _mismatch_left(readings, found)
    scale_error = math.hypot(_LINE_ERROR, _common_gain_error(readings, found))
    for j in np.flatnonzero(layout.deformation_known[:count]):
        wall = frame.walls[j]
        shear = force_n[j] if found and layout.stiffness_known[j] else None
        pair = _pair(readings, wall, read, true, shear)
        if found:
            pair = replace(pair, first_mode_hz=1 / found.phases.period_s)
        track = Tracker(pair).solve(np.zeros(4), spread)
        high_m[j] = peak_bounds(track, scale_error).high_m
        high_m[j] += sum(bending_m.get(level, 0.0) for level in (wall.storey - 1, wall.storey))
        history_m[j] = track.drift_m
    return Deformation(history_m, high_m, tuple(bending_m))


def _pair(
    readings: Readings, wall: WallLine, read: Floats, true: Floats, shear: Floats | None
) -> SensorPair:
    layout, motion = readings.layout, readings.motion
    frame = layout.frame
    upper, lower = (
        frame.motion(level, wall.direction, wall.position_m) @ layout.recovers
        for level in (wall.storey, wall.storey - 1)
    )
    on_post = bool(readings.on_post[np.abs(upper) > 1e-6].all())
    if shear is None:
        carried = range(wall.storey, len(frame.levels) + 1)
        on_line = [frame.motion(level, wall.direction, wall.position_m) for level in carried]
        shear = -frame.masses_kg[wall.storey - 1 :] @ on_line @ layout.recovers @ true
    other = AXES[1 - AXES.index(wall.direction)]
    used = tuple(compress(layout.channels, np.abs(upper - lower) > 1e-6))
    return SensorPair(
        rate_hz=readings.rate_hz,
        height_m=wall.height_m,
        on_post=on_post,
        upper_m_s2=upper @ (read if on_post else true),
        lower_m_s2=lower @ true,
        sideways_m_s2=frame.centre_motion(wall.storey, other) @ layout.recovers @ true,
        vertical_m_s2=readings.vertical_m_s2,
        shear=shear / frame.masses_kg.sum(),
        noise_m_s2=float(np.linalg.norm((upper - lower) * layout.noise_m_s2)),
        suspect=any_of(motion.suspect, used),
        blank=any_of(motion.blank, used),
        starts_still=motion.starts_still,
        ends_still=motion.ends_still,
    )


def _mismatch_left(readings: Readings, found: Stiffness | None) -> Floats:
    """How far two corrected sensors may still differ, as the tracker's prior."""
    if found is None or not readings.layout.stiffness_known.any():
        return AS_DELIVERED
    size, doubt = readings.nuisance.gain_size_and_doubt(found.faults)
    # Unless the walls were seen to be linear, the correction may be as wrong as it is large.
    if not (found.before.noise_like or found.after.noise_like):
        doubt = max(doubt, 2 * size)
    if not readings.layout.deformation_known.all():
        doubt = max(doubt, size)
    left: Floats = AS_DELIVERED * np.clip(2 * doubt / AS_DELIVERED[0], _LEAST_MISMATCH, 1)
    return left


def _common_gain_error(readings: Readings, found: Stiffness | None) -> float:
    """The mean gain of all chips, which no record can show."""
    size = readings.nuisance.gain_size_and_doubt(found.faults)[0] if found else AS_DELIVERED[0]
    return float(size * np.sqrt(2 / len(readings.layout.channels)))


def _floors_that_bend(
    readings: Readings, true: Floats, low_cut_hz: float
) -> Iterator[tuple[int, float]]:
    """Rigid floors whose spare channels disagree, each with the displacement left unexplained."""
    layout, rate_hz = readings.layout, readings.rate_hz
    levels = [n for n in layout.frame.levels if layout.frame.plan.is_rigid(n)]
    base = layout.levels == layout.levels.min()
    for level in levels:
        own = layout.levels == level
        spare = (np.eye(len(true)) - layout.reads @ layout.recovers)[own]
        faulty = any(key in readings.motion.suspect for key in compress(layout.channels, own))
        if faulty or level == layout.levels.min() or not (np.abs(spare) > 0.01).any():
            continue
        signals = np.vstack([spare @ true, true[own], true[base]])
        moved = integrate(signals, rate_hz, 2, 2 * low_cut_hz)
        # What follows the ground is a difference between the chips, not a floor that bends.
        ground = np.vstack([moved[2 * own.sum() :], np.gradient(moved[2 * own.sum() :], axis=1)])
        moved = moved[: 2 * own.sum()]
        moved -= moved @ np.linalg.pinv(ground) @ ground
        left_m, moved_m = np.abs(moved).reshape(2, own.sum(), -1).max(axis=1)
        above_noise = left_m.max() > 15 * np.quantile(left_m, 0.25)
        if above_noise and left_m.max() > _NOT_RIGID * moved_m.max():
            yield level, float(2 * left_m.max())
