"""The mass at each level, as given or as estimated for a wooden house."""

import numpy as np

from yure.arrays import GRAVITY_M_S2, Floats
from yure.model.house import House

# kN per m² of floor: (roof, one storey's walls). From the short table of the Japanese timber
# diagnosis method (木造住宅の耐震診断と補強方法), which we could not check at the source.
_ROOF_AND_WALLS_KN_M2 = {"light": (0.95, 0.95), "heavy": (1.30, 1.40), "very-heavy": (2.40, 1.65)}
_FLOOR_KN_M2 = 1.20  # with its live load


def storey_masses_kg(house: House) -> Floats | None:
    """The mass on top of each storey, lowest first, or None if any is unknown."""
    masses = [storey.mass_kg or _estimate_kg(house, n) for n, storey in enumerate(house.storeys)]
    return None if None in masses else np.array(masses, dtype=np.float64)


def masses_or_equal_kg(house: House) -> Floats:
    """1 each if any is unknown."""
    known_kg = storey_masses_kg(house)
    return np.ones(len(house.storeys)) if known_kg is None else known_kg


def _estimate_kg(house: House, index: int) -> float | None:
    """A level carries half the walls above and below, and roof where no storey stands on it."""
    below_m2 = house.storeys[index].floor_area_m2
    above_m2 = house.storeys[index + 1].floor_area_m2 if index + 1 < len(house.storeys) else 0.0
    if "wood" not in house.structure or house.roof is None or below_m2 is None or above_m2 is None:
        return None
    roof, walls = _ROOF_AND_WALLS_KN_M2[house.roof]
    weight_kn = (
        roof * max(below_m2 - above_m2, 0)
        + _FLOOR_KN_M2 * above_m2
        + walls * (below_m2 + above_m2) / 2
    )
    return 1000 * weight_kn / GRAVITY_M_S2
