"""All that the [capacity] table of a house gives."""

from collections.abc import Mapping

import numpy as np
from msgspec import field, structs

from yure.analysis.capacity import wall_quantity
from yure.analysis.capacity.score import Band, Score, assumptions, band, seismic_score
from yure.analysis.capacity.wall_quantity import WallQuantity
from yure.arrays import Floats
from yure.errors import InputError
from yure.model.capacity import Capacity
from yure.model.house import House
from yure.model.result import AXES, Axis
from yure.model.values import Values
from yure.wording.notes import Note, note

_ELASTIC_DRIFT_RATIO = 1 / 200  # the building code's limit under a moderate earthquake


class CapacityAssessment(Values, frozen=True):
    score: float | None = None  # the lowest Qd/Qr; None if no walls are listed
    band: Band | None = None
    working: Score | None = None
    wall_quantity: dict[Axis, WallQuantity] = field(default_factory=dict)
    warnings: tuple[Note, ...] = ()


def assess(
    house: House, motion: tuple[Mapping[Axis, Floats], float] | None = None
) -> CapacityAssessment:
    """`motion` is a ground acceleration per axis, and its rate. Raises InputError if the house's
    file lacks something."""
    if "wood" not in house.structure:
        raise InputError(note("capacity.not_wooden", structure=house.structure))
    capacity = house.capacity or Capacity()
    quantities = {
        axis: wall_quantity.from_wall_area(area_m2)
        for axis in AXES
        if (area_m2 := getattr(capacity.wall_area_m2, axis))
    }
    if motion and not quantities:
        raise InputError(note("capacity.needs_wall_area"))
    if motion:
        height_m = sum(storey.height_m for storey in house.storeys)
        for axis, quantity in quantities.items():
            accel_m_s2, drift_m = wall_quantity.response(quantity, motion[0][axis], motion[1])
            quantities[axis] = structs.replace(
                quantity,
                peak_accel_m_s2=float(np.abs(accel_m_s2).max()),
                peak_drift_ratio=float(np.abs(drift_m).max() / height_m),
            )
    notes = _warnings(house, quantities)
    if quantities and not capacity.walls:
        return CapacityAssessment(
            wall_quantity=quantities, warnings=(note("capacity.no_walls"), *notes)
        )
    working = seismic_score(house)
    lowest = min(storey.along(axis).score for storey in working.storeys for axis in AXES)
    return CapacityAssessment(
        lowest, band(lowest), working, quantities, (*assumptions(house), *notes)
    )


def _warnings(house: House, quantities: Mapping[Axis, WallQuantity]) -> list[Note]:
    least_m2, most_m2 = wall_quantity.TESTED_AREAS_M2
    notes = []
    for axis, quantity in quantities.items():
        if len(house.storeys) > 1 or not least_m2 <= quantity.wall_area_m2 <= most_m2:
            notes.append(note("capacity.unlike_test_house", axis=axis))
        if (quantity.peak_drift_ratio or 0) > _ELASTIC_DRIFT_RATIO:
            notes.append(note("capacity.not_elastic", axis=axis))
    return notes
