"""Each member's deformation through time, and an upper bound on its peak."""

from dataclasses import dataclass

import numpy as np

from yure.analysis.integration import integrate
from yure.analysis.walls.nuisance import Faults
from yure.analysis.walls.readings import Readings
from yure.arrays import Floats


@dataclass(frozen=True, eq=False)
class Deformation:
    history_m: Floats  # (member, sample)
    high_m: Floats  # per member


def deformations(readings: Readings, faults: Faults, read: Floats, true: Floats) -> Deformation:
    layout = readings.layout
    history = integrate(layout.frame.deformation @ layout.recovers @ true, readings.rate_hz)
    return Deformation(history, 1.4 * np.abs(history).max(axis=1))
