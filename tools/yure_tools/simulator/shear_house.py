"""A yielding shear house under a ground motion. The two directions do not interact."""

from dataclasses import dataclass

import numpy as np

from yure.analysis.dsp.signals import downsample, upsample
from yure.analysis.mechanics.leapfrog import leapfrog
from yure.arrays import GRAVITY_M_S2, Floats
from yure.model.house import House
from yure_tools.simulator.shaking import (
    COLLAPSE_RATIO,
    Shaken,
    as_record,
    model_masses_kg,
    steps_per_sample,
    usual_frequency_hz,
)
from yure_tools.simulator.springs import LAWS, Law, Springs

_MAX_STEPS = 3_000_000


@dataclass(frozen=True, eq=False)
class Simulation(Shaken):
    shear_n: Floats  # (axis, storey, sample)
    stiffness_n_m: Floats  # (axis, storey), before any yielding
    damping_n_s_m: Floats  # (axis, storey)


def simulate(
    house: House,
    ground_m_s2: Floats,
    rate_hz: float,
    *,
    frequency_hz: float | None = None,
    stiffness_n_m: Floats | None = None,
    damping_ratio: float = 0.03,
    law: Law | None = None,
    post_follows: float = 1.0,
    floor_follows: float = 0.0,
) -> Simulation:
    """Shakes the house with `ground_m_s2` (x, y, z; sample), which should start at rest.

    Give the first frequency or the stiffness (axis, storey), or neither for a usual house of
    its height. `law` is the structure's unless given. A sensor leans by the storey's drift
    times `post_follows` or `floor_follows`.
    """
    masses_kg = model_masses_kg(house)
    heights_m = np.array([storey.height_m for storey in house.storeys])
    if stiffness_n_m is None:
        frequency_hz = frequency_hz or usual_frequency_hz(house)
        stiffness_n_m = usual_stiffness_n_m(masses_kg, frequency_hz)
    omega = np.array([natural_rad_s(masses_kg, k) for k in stiffness_n_m])
    damping_n_s_m = 2 * damping_ratio / omega[:, :1] * stiffness_n_m
    share = ground_m_s2.shape[1] * max(1, len(masses_kg) / 5) / _MAX_STEPS
    substeps = steps_per_sample(omega, damping_ratio, rate_hz, share)
    springs = Springs(law or LAWS[house.structure], stiffness_n_m, heights_m)
    drift_m, shear_n = _respond(
        springs, masses_kg, heights_m, damping_n_s_m, ground_m_s2[:2], rate_hz, substeps
    )
    drift_ratio = drift_m / heights_m[:, None]
    floors_m_s2 = np.diff(shear_n, axis=1, append=0) / masses_kg[:, None]
    levels_m_s2 = np.concatenate([ground_m_s2[:2, None], floors_m_s2], axis=1)
    up_m_s2 = GRAVITY_M_S2 + ground_m_s2[2]
    rows = []
    for sensor in house.sensors:
        follows = post_follows if sensor.mount == "post" else floor_follows
        lean = follows * drift_ratio[:, sensor.level - 1] if sensor.level else 0.0
        rows += [*(levels_m_s2[:, sensor.level] - up_m_s2 * lean), up_m_s2]
    record = as_record(house, rows, rate_hz)
    return Simulation(record, drift_ratio, shear_n, stiffness_n_m, damping_n_s_m)


def usual_stiffness_n_m(masses_kg: Floats, frequency_hz: float) -> Floats:
    """(axis, storey): stiffer where more is carried, and a fifth stiffer along y."""
    shape = np.cumsum(masses_kg[::-1])[::-1] ** 0.5
    along_x = shape * (2 * np.pi * frequency_hz / natural_rad_s(masses_kg, shape)[0]) ** 2
    return np.stack([along_x, 1.2 * along_x])


def natural_rad_s(masses_kg: Floats, stiffness_n_m: Floats) -> Floats:
    to_drift = (np.eye(len(masses_kg)) - np.eye(len(masses_kg), k=-1)) / np.sqrt(masses_kg)
    omega: Floats = np.sqrt(np.linalg.eigvalsh(to_drift.T * stiffness_n_m @ to_drift))
    return omega


def _respond(
    springs: Springs,
    masses_kg: Floats,
    heights_m: Floats,
    damping_n_s_m: Floats,
    ground_m_s2: Floats,
    rate_hz: float,
    substeps: int,
) -> tuple[Floats, Floats]:
    """Drift and shear, (axis, storey, sample)."""
    storeys = len(masses_kg)
    to_drift = np.eye(storeys) - np.eye(storeys, k=-1)
    ground = upsample(ground_m_s2, substeps).T
    steps = leapfrog(
        lambda drift_m, rate_m_s: springs.force_n(drift_m) + damping_n_s_m * rate_m_s,
        -(to_drift / masses_kg) @ to_drift.T,
        ground[..., None] * -np.eye(storeys)[0],
        1 / (rate_hz * substeps),
        np.zeros((2, storeys)),
        COLLAPSE_RATIO * heights_m,
    )
    history = np.zeros((2, len(ground), 2, storeys))
    for step, state in enumerate(steps):
        history[0, step], history[1, step] = state
    drift_m, shear_n = history.transpose(0, 2, 3, 1)
    # A recorder filters before it samples. Without that, the jolts of slack joints would fold
    # down to zero frequency.
    return drift_m[..., ::substeps], downsample(shear_n, substeps)
