"""The seismic score of a wooden house, Qd/Qr, from its walls' strengths.

It follows the outline in Okada et al., "Development of a simple, accurate seismic diagnosis for
wooden buildings" (fiscal 2005), part 2 Eqs. (1) to (3), with the Japanese building code's Rt, Ai,
Rs and Re. It is not the official diagnosis.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from yure.arrays import GRAVITY_M_S2, Floats
from yure.errors import InputError
from yure.model.capacity import Capacity, Wall
from yure.model.house import House
from yure.model.masses import storey_masses_kg
from yure.model.result import AXES, Axis
from yure.model.values import Values
from yure.wording.notes import Note, note

Band: TypeAlias = Literal["will_not_collapse", "probably_not", "may_collapse", "likely_collapse"]
ADEQUATE_SCORE = 1.0
# The least score of each, worst first.
BANDS: dict[Band, float] = {
    "likely_collapse": 0.0,
    "may_collapse": 0.7,
    "probably_not": ADEQUATE_SCORE,
    "will_not_collapse": 1.5,
}

_CORNER_PERIODS_S = (0.4, 0.6, 0.8)  # by ground class
_TIMBER_S_PER_M = 0.03  # the code's design period, per metre of height
_VERY_SOFT_GROUND = 1.5  # the code's factor on demand for timber on very soft ground
_MUCH_TWIST = 0.3  # the Re at which the code's Fe ends
_MOST_STOREYS = 3


class DirectionScore(Values, frozen=True):
    strength_n: float  # of the walls, summed
    stiffness_ratio: float  # Rs
    stiffness_factor: float  # Fs
    eccentricity_m: float
    elastic_radius_m: float
    eccentricity_ratio: float  # Re; infinite (null in JSON) if nothing resists twist
    eccentricity_factor: float  # Fe, the floor's factor included
    capacity_n: float  # Qd
    score: float
    band: Band


class StoreyScore(Values, frozen=True):
    weight_above_n: float
    distribution_factor: float  # Ai
    demand_n: float  # Qr
    x: DirectionScore
    y: DirectionScore

    def along(self, axis: Axis) -> DirectionScore:
        return self.x if axis == "x" else self.y


class Score(Values, frozen=True):
    period_s: float
    zone_factor: float  # Z
    vibration_factor: float  # Rt
    base_shear_ratio: float  # C0
    ground_factor: float
    storeys: tuple[StoreyScore, ...]  # lowest first


def vibration_factor(period_s: float, ground_class: int) -> float:
    ratio = period_s / _CORNER_PERIODS_S[ground_class - 1]
    return 1.0 if ratio < 1 else 1 - 0.2 * (ratio - 1) ** 2 if ratio < 2 else 1.6 / ratio


def distribution_factor(weight_share: float, period_s: float) -> float:
    """Ai of a storey that carries this share of the house's weight."""
    return float(1 + (weight_share**-0.5 - weight_share) * 2 * period_s / (1 + 3 * period_s))


def stiffness_factor(stiffness_ratio: float) -> float:
    """One over the code's Fs, which is a factor on demand."""
    return 1 / max(1.0, 2 - stiffness_ratio / 0.6)


def eccentricity_factor(eccentricity_ratio: float, floor_factor: float) -> float:
    """One over the code's Fe. Its line goes on past the code's end at Re = 0.3 down to a half,
    and the floor's factor sets in there, as they do in the paper's 27 houses."""
    twist = 1 / min(max(1.0, 0.5 + eccentricity_ratio / 0.3), 2.0)
    return twist * (floor_factor if eccentricity_ratio > _MUCH_TWIST else 1.0)


def band(score: float) -> Band:
    return next((name for name in reversed(BANDS) if score >= BANDS[name]), "likely_collapse")


def seismic_score(house: House) -> Score:
    """Raises InputError if the house's file lacks something."""
    capacity, weights_n = _checked(house)
    above_n = np.cumsum(weights_n[::-1])[::-1]
    period_s = _TIMBER_S_PER_M * sum(storey.height_m for storey in house.storeys)
    rt = vibration_factor(period_s, capacity.ground_class)
    ground = _VERY_SOFT_GROUND if capacity.very_soft_ground else 1.0
    ai = np.array([distribution_factor(weight_n / above_n[0], period_s) for weight_n in above_n])
    demands_n = capacity.zone_factor * rt * ai * capacity.base_shear_ratio * ground * above_n
    walls = [[w for w in capacity.walls if w.storey == n + 1] for n in range(len(above_n))]
    # One over the drift angle under the demand, against its mean over the storeys.
    rigidity = (
        np.array([[_stiffness(own, axis).sum() for own in walls] for axis in AXES]) / demands_n
    )
    stiffness_ratios = rigidity / np.maximum(rigidity.mean(axis=1, keepdims=True), 1e-30)
    centres_m = np.array(capacity.mass_centres_m or [_middle_m(own) for own in walls])
    storeys = []
    for n, demand_n in enumerate(demands_n.tolist()):
        centre_m = weights_n[n:] @ centres_m[n:] / above_n[n]
        x, y = (
            _direction(walls[n], axis, centre_m, float(rs), demand_n, capacity.floor_factor)
            for axis, rs in zip(AXES, stiffness_ratios[:, n], strict=True)
        )
        storeys.append(StoreyScore(float(above_n[n]), float(ai[n]), demand_n, x, y))
    factors = (capacity.zone_factor, rt, capacity.base_shear_ratio, ground)
    return Score(period_s, *factors, tuple(storeys))


def _checked(house: House) -> tuple[Capacity, Floats]:
    capacity, count = house.capacity, len(house.storeys)
    if capacity is None or not capacity.walls:
        raise InputError(note("capacity.no_walls_listed"))
    for number, wall in enumerate(capacity.walls, 1):
        if wall.storey > count:
            raise InputError(
                note("capacity.wall_above_top", number=number, storey=wall.storey, count=count)
            )
    if empty := set(range(1, count + 1)) - {wall.storey for wall in capacity.walls}:
        raise InputError(note("capacity.storey_without_walls", storey=min(empty)))
    if len(capacity.mass_centres_m) not in (0, count):
        raise InputError(note("capacity.centre_count", count=count))
    masses_kg = storey_masses_kg(house)
    if masses_kg is None:
        raise InputError(note("capacity.needs_masses"))
    return capacity, masses_kg * GRAVITY_M_S2


def assumptions(house: House) -> tuple[Note, ...]:
    """What the score had to take for granted."""
    capacity, _ = _checked(house)
    assumed = {
        "masses_estimated": any(storey.mass_kg is None for storey in house.storeys),
        "centres_assumed": not capacity.mass_centres_m,
        "stiffness_assumed": capacity.walls[0].stiffness_kn_rad_m is None,
        "too_tall": len(house.storeys) > _MOST_STOREYS,
    }
    return tuple(note(f"capacity.{name}") for name, applies in assumed.items() if applies)


def _direction(
    walls: Sequence[Wall],
    axis: Axis,
    centre_m: Floats,
    stiffness_ratio: float,
    demand_n: float,
    floor_factor: float,
) -> DirectionScore:
    own = [wall for wall in walls if wall.direction == axis]
    strength_n = float(sum(1000 * w.strength_kn_m * w.length_m * w.reduction for w in own))
    torsional_stiffness = sum(
        _stiffness(walls, each) @ (_lines_m(walls, each) - _centre_line_m(walls, each)) ** 2
        for each in AXES
    )
    offset_m = abs(_centre_line_m(walls, axis) - centre_m[1 - AXES.index(axis)]) if own else 0.0
    radius_m = float(np.sqrt(torsional_stiffness / _stiffness(walls, axis).sum())) if own else 0.0
    ratio = float(offset_m / radius_m) if radius_m > 1e-6 else np.inf
    fs, fe = stiffness_factor(stiffness_ratio), eccentricity_factor(ratio, floor_factor)
    capacity_n = strength_n * fs * fe
    score = capacity_n / demand_n
    twist = (float(offset_m), radius_m, ratio, fe)
    return DirectionScore(strength_n, stiffness_ratio, fs, *twist, capacity_n, score, band(score))


def _stiffness(walls: Sequence[Wall], axis: Axis) -> Floats:
    """Only ratios matter, so strength can stand in for a stiffness that is not given."""
    own = (wall for wall in walls if wall.direction == axis)
    return np.array(
        [(w.stiffness_kn_rad_m or w.strength_kn_m) * w.length_m * w.reduction for w in own]
    )


def _lines_m(walls: Sequence[Wall], axis: Axis) -> Floats:
    return np.array([wall.line_m for wall in walls if wall.direction == axis])


def _centre_line_m(walls: Sequence[Wall], axis: Axis) -> float:
    stiffness = _stiffness(walls, axis)
    return float(stiffness @ _lines_m(walls, axis) / stiffness.sum()) if len(stiffness) else 0.0


def _middle_m(walls: Sequence[Wall]) -> list[float]:
    """Halfway between the outermost wall lines, as (x, y)."""
    lines_m = (_lines_m(walls, axis) for axis in AXES[::-1])
    return [float(each.min() + each.max()) / 2 if len(each) else 0.0 for each in lines_m]
