"""Typed values that scale the verdict, held against what buildings are like.

A house that fails here still loads, but is never green. The ranges are our own judgement: wide
enough for a loft or a warehouse, and too narrow for a missed decimal point.
"""

import math

from yure.model.house import House, Storey
from yure.model.limits import Limits, Structure, apply_limits
from yure.wording.notes import Note, note

STOREY_HEIGHT_M: dict[Structure, tuple[float, float]] = {
    "wood": (1.5, 4.5),
    "traditional-wood": (1.5, 5.0),
    "rc": (1.5, 10.0),
    "steel": (1.5, 12.0),
}
# First frequency times height. The building code's periods give 33 for timber and steel and 50
# for concrete; stiff buildings in gentle shaking reach three or four times that.
_MOST_HZ_M: dict[Structure, float] = {
    "wood": 130.0,
    "traditional-wood": 100.0,
    "rc": 250.0,
    "steel": 160.0,
}
# A tower that sways as slowly as this may be given as one "storey" from sensor to sensor.
_TOWER_HZ_M: dict[Structure, float] = {"rc": 70.0, "steel": 50.0}
_USUAL_HEIGHT_M = 2.8


def least_storey_m(house: House, storey: Storey) -> float:
    """The height in which a storey's whole drift may lie. One that is too tall stands for many."""
    too_tall = storey.height_m > STOREY_HEIGHT_M[house.structure][1]
    return _USUAL_HEIGHT_M if too_tall else storey.height_m


def implausible(house: House, first_mode_hz: float | None = None) -> tuple[Note, ...]:
    """What cannot be right in `house`, also against its measured frequency if that is given."""
    least_m, most_m = STOREY_HEIGHT_M[house.structure]
    height_m = sum(storey.height_m for storey in house.storeys)
    if first_mode_hz and first_mode_hz * height_m <= _TOWER_HZ_M.get(house.structure, 0.0):
        most_m = math.inf
    found = [
        note("analysis.odd_height", storey=n, height_m=storey.height_m, least=least_m, most=most_m)
        for n, storey in enumerate(house.storeys, 1)
        if not least_m <= storey.height_m <= most_m
    ]
    if first_mode_hz and first_mode_hz * height_m > _MOST_HZ_M[house.structure]:
        found.append(note("analysis.too_tall", height_m=height_m, hz=first_mode_hz))
    return tuple(found)


def loosened(house: House) -> tuple[Note, ...]:
    """A yellow limit past the structure's red one is allowed, but may be a typing slip."""
    given, usual = house.applied_limits, apply_limits(house.structure, Limits())
    if given.drift_yellow_ratio < usual.drift_red_ratio:
        return ()
    limits = {"limit": given.drift_yellow_ratio, "usual": usual.drift_yellow_ratio}
    return (note("analysis.loose_limit", **limits),)
