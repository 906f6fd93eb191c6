"""What the shear house and the house with a plan have in common."""

import math
from dataclasses import dataclass

import numpy as np

from yure.arrays import Floats
from yure.errors import InputError
from yure.model.house import House
from yure.model.masses import storey_masses_kg
from yure.model.record import Record

_UNKNOWN_MASS_KG = 12_000.0


@dataclass(frozen=True, eq=False)
class Shaken:
    record: Record  # as perfect sensors read it: z holds gravity, and a post leans
    drift_ratio: Floats  # (axis, storey, sample), at each floor's centre of mass

    @property
    def peak_drift_ratio(self) -> Floats:
        peak: Floats = np.abs(self.drift_ratio).max(axis=2)
        return peak


def model_masses_kg(house: House) -> Floats:
    known_kg = storey_masses_kg(house)
    return np.full(len(house.storeys), _UNKNOWN_MASS_KG) if known_kg is None else known_kg


def usual_frequency_hz(house: House) -> float:
    return 1 / (0.1 + 0.025 * sum(storey.height_m for storey in house.storeys))


def steps_per_sample(
    omega_rad_s: Floats, damping_ratio: float, rate_hz: float, share: float
) -> int:
    """Explicit steps must be short against the highest mode and against its damping.

    `share` is how much of the simulator's budget one step a sample would take.
    """
    highest, lowest = omega_rad_s.max(), omega_rad_s.min()
    fastest_rad_s = highest * max(1, 2 * damping_ratio * highest / lowest)
    steps: int = math.ceil(max(300, 3 * fastest_rad_s) / rate_hz)
    if steps * share > 1:
        raise InputError("this house takes too many steps to simulate; shorten the motion")
    return steps


def as_record(house: House, rows: list[Floats], rate_hz: float) -> Record:
    """From x, y and z of each sensor in turn, through the house's channel maps."""
    channels = [sensor.channel(axis) for sensor in house.sensors for axis in "xyz"]
    values = np.array(rows) * np.array([[sign] for _, sign in channels])
    return Record(tuple(name for name, _ in channels), values, rate_hz, source="the simulation")
