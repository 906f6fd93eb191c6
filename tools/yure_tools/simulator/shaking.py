"""What the model houses have in common."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from yure.arrays import Floats
from yure.errors import InputError
from yure.model.house import House
from yure.model.masses import storey_masses_kg
from yure.model.record import Record
from yure.wording.notes import note

COLLAPSE_RATIO = 1 / 3  # a storey that drifts so far lies on its own wreck
STILL_S = 2.0  # what lasts is the mean over this time, at the end
_UNKNOWN_MASS_KG = 12_000.0

WallKey = tuple[int, str, int]  # storey, direction, line


@dataclass(frozen=True, eq=False)
class Shaken:
    record: Record  # as perfect sensors read it: z holds gravity, and a post leans
    drift_ratio: Floats  # (axis, storey, sample), at each floor's centre of mass

    @property
    def peak_drift_ratio(self) -> Floats:
        peak: Floats = np.abs(self.drift_ratio).max(axis=2)
        return peak


@dataclass(frozen=True, eq=False)
class Truth:
    """Drifts are (axis, storey), and count from the house as it was built, not from this shock."""

    peak_drift_ratio: Floats  # under the first sensor of each level
    residual_drift_ratio: Floats
    wall_drift_ratio: Floats  # the peak of the worst wall
    ground_tilt_rad: float = 0.0  # at the end
    base_slide_m: float = 0.0  # the peak

    @classmethod
    def of(
        cls,
        drift_ratio: Floats,
        rate_hz: float,
        walls: Mapping[WallKey, float] | None = None,
        ground_tilt_rad: float = 0.0,
        base_slide_m: float = 0.0,
    ) -> "Truth":
        """From drift histories (axis, storey, sample), and the peak of each wall, if any."""
        peak = np.abs(drift_ratio).max(axis=2)
        worst = np.zeros_like(peak) if walls else peak
        for (storey, axis, _), ratio in (walls or {}).items():
            at = "xy".index(axis), storey - 1
            worst[at] = max(worst[at], ratio)
        residual = drift_ratio[..., -round(STILL_S * rate_hz) :].mean(axis=2)
        return cls(peak, residual, worst, ground_tilt_rad, base_slide_m)

    @property
    def worst_drift_ratio(self) -> float:
        return float(self.wall_drift_ratio.max())

    @property
    def collapsed(self) -> bool:
        return self.worst_drift_ratio >= COLLAPSE_RATIO


def model_masses_kg(house: House) -> Floats:
    known_kg = storey_masses_kg(house)
    return np.full(len(house.storeys), _UNKNOWN_MASS_KG) if known_kg is None else known_kg


def usual_frequency_hz(house: House) -> float:
    return 1 / (0.1 + 0.025 * sum(storey.height_m for storey in house.storeys))


def steps_per_sample(
    omega_rad_s: Floats, damping_ratio: float, rate_hz: float, share: float, per_rad: float = 3
) -> int:
    """Explicit steps must be short against the highest mode and against its damping.

    `share` is how much of the simulator's budget one step a sample would take.
    """
    highest, lowest = omega_rad_s.max(), omega_rad_s.min()
    fastest_rad_s = highest * max(1, 2 * damping_ratio * highest / lowest)
    steps: int = math.ceil(max(300, per_rad * fastest_rad_s) / rate_hz)
    if steps * share > 1:
        raise InputError(note("simulator.many_steps"))
    return steps


def ground_pushes_m_s2(ground_m_s2: Floats, ground_to_accel: Floats) -> Iterator[Floats]:
    """What the ground (step, ..., axis) does to the members; in blocks, to spare memory."""
    for first in range(0, len(ground_m_s2), 256):
        yield from ground_m_s2[first : first + 256] @ ground_to_accel


def as_record(house: House, rows: list[Floats], rate_hz: float) -> Record:
    """From x, y and z of each sensor in turn, through the house's channel maps."""
    channels = [sensor.channel(axis) for sensor in house.sensors for axis in "xyz"]
    values = np.array(rows) * np.array([[sign] for _, sign in channels])
    return Record(tuple(name for name, _ in channels), values, rate_hz, source="the simulation")
