"""The method that yure is compared with."""

import numpy as np

from yure.analysis.mechanics.restoring_force import plain_drift_m
from yure.model.house import House
from yure.model.record import Record


def plain_drift_ratio(house: House, record: Record, index: int, axis: str) -> float:
    """Honda & Hori Eq. (17) with their 0.2 Hz low cut, between the first sensors of two levels."""
    lower, upper = (
        record.axis(
            next(sensor for sensor in house.above_bearings().sensors if sensor.level == level), axis
        )
        for level in (index, index + 1)
    )
    assert lower is not None and upper is not None
    drift_m = plain_drift_m(lower, upper, record.rate_hz)
    return float(np.abs(drift_m).max() / house.storeys[index].height_m)
