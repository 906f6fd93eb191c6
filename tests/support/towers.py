"""Elastic buildings with rigid floors that twist, solved exactly, one frequency at a time."""

import numpy as np
from scipy.linalg import eigh

from yure.arrays import GRAVITY_M_S2
from yure.model.house import House, Sensor, Storey
from yure.model.record import Record
from yure_tools.simulator.motion import synthetic_motion, with_rest

RATE_HZ, HEIGHT_M, DAMPING_RATIO = 100.0, 3.0, 0.03


def twisting_tower(frequency_hz, seed, storeys=4, pga_m_s2=1.5):
    """The house, the record of perfect sensors at its centres of mass, and the peak drift ratios
    there as (axis, storey). A twist is counted as the motion at one radius of gyration."""
    random = np.random.default_rng(seed)
    stiffness = np.zeros((3 * storeys, 3 * storeys))
    for storey, across in enumerate(np.eye(storeys) - np.eye(storeys, k=-1)):
        for axis in (0, 1):
            for side in (-1, 1):
                wall = np.kron(across, [axis == 0, axis == 1, 0.8 * side])
                stiffness += random.uniform(0.7, 1.3) * 0.9**storey * np.outer(wall, wall)
    squares, shapes = eigh(stiffness)
    modes_rad_s = 2 * np.pi * frequency_hz * np.sqrt(squares / squares[0])[:, None]
    ring_down_s = 7 / (DAMPING_RATIO * modes_rad_s[0, 0])
    ground = with_rest(synthetic_motion(pga_m_s2, 30, RATE_HZ, seed), RATE_HZ, 10, ring_down_s)
    count = ground.shape[1]
    s = 2j * np.pi * np.fft.rfftfreq(2 * count, 1 / RATE_HZ)
    push = -shapes.T @ np.tile(np.eye(3, 2), (storeys, 1)) @ np.fft.rfft(ground[:2], 2 * count)
    sway = shapes @ (push / (s * s + 2 * DAMPING_RATIO * modes_rad_s * s + modes_rad_s**2))
    sway_m, relative = np.fft.irfft([sway, s * s * sway])[..., :count].reshape(2, storeys, 3, -1)
    relative[:, 2] = 0
    levels = np.concatenate([0 * relative[:1], relative]) + ground + [[0], [0], [GRAVITY_M_S2]]
    sensors = tuple(Sensor(f"L{level}", level) for level in range(storeys + 1))
    names = tuple(f"{sensor.name}_{axis}" for sensor in sensors for axis in "xyz")
    house = House("Tower", "steel", (Storey(HEIGHT_M, 1e5),) * storeys, sensors)
    peaks = np.abs(np.diff(sway_m[:, :2], axis=0, prepend=0)).max(axis=2).T / HEIGHT_M
    return house, Record(names, levels.reshape(len(names), -1), RATE_HZ), peaks
