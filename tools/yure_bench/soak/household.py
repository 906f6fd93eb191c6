"""What a family does to the sensors of a two-storey house. Modelled, not measured.

Each function returns acceleration as (level, axis, sample), with the foundation at level 0.
"""

import numpy as np
from numpy.random import Generator

from yure.arrays import Floats

RATE_HZ = 250.0
LEVELS = 3
_HOUSE_HZ, _HOUSE_DAMPING = 5.0, 0.03
# The foundation is not quite fixed, so it takes a little of the house's sway.
_MODE_SHAPE = np.array([0.03, 0.6, 1.0])


def door_slam(level: int, rng: Generator) -> Floats:
    """Up to 300 gal beside the sensor, and the whole house rings at up to 8 gal."""
    time_s = _time_s(8.0)
    ring = _ring(time_s, rng.uniform(20, 60), rng.uniform(0.04, 0.12)) * rng.uniform(0.3, 3.0)
    sway = _sway(time_s) * rng.uniform(0.02, 0.08)
    return _spread(level, np.outer([1.0, 0.6, 0.4], ring), sway)


def running_feet(level: int, rng: Generator) -> Floats:
    """Three heel strikes a second of up to 60 gal, for up to 15 s."""
    duration_s = rng.uniform(5, 15)
    time_s = _time_s(duration_s + 5)
    strikes, sway = np.zeros((2, len(time_s)))
    floor_hz = rng.uniform(14, 30)
    for step_s in np.cumsum(rng.uniform(0.28, 0.38, round(3 * duration_s))):
        strikes += _ring(time_s - step_s, floor_hz, 0.07) * rng.uniform(0.15, 0.6)
        sway += _sway(time_s - step_s) * rng.uniform(-0.01, 0.01)
    return _spread(level, np.outer([0.25, 0.2, 1.0], strikes), sway)


def washing_machine(level: int, rng: Generator) -> Floats:
    """Two minutes of spinning at up to 15 gal, through the house's resonance and back."""
    time_s = _time_s(120.0)
    top_hz, ramp_s = rng.uniform(12, 20), rng.uniform(10, 40)
    drum_hz = top_hz * np.minimum(1, np.minimum(time_s, time_s[-1] - time_s) / ramp_s)
    turn = np.exp(2j * np.pi * np.cumsum(drum_hz) / RATE_HZ)
    force = rng.uniform(0.05, 0.15) * (drum_hz / top_hz) ** 2 * turn
    ratio = drum_hz / _HOUSE_HZ
    # A sweep passes too fast for the full resonance, hence the larger damping.
    sway = 0.7 * force * ratio**2 / (1 - ratio**2 + 4j * _HOUSE_DAMPING * ratio)
    local = np.stack([force.real, 0.3 * force.real, force.imag])
    return _spread(level, local, sway.real * (1.0 if level else 0.1))


def _time_s(duration_s: float) -> Floats:
    return np.arange(round(duration_s * RATE_HZ), dtype=np.float64) / RATE_HZ


def _ring(time_s: Floats, frequency_hz: float, decay_s: float) -> Floats:
    since_s = np.maximum(time_s, 0)
    return np.asarray(np.exp(-since_s / decay_s) * np.sin(2 * np.pi * frequency_hz * since_s))


def _sway(time_s: Floats) -> Floats:
    return _ring(time_s, _HOUSE_HZ, 1 / (2 * np.pi * _HOUSE_HZ * _HOUSE_DAMPING))


def _spread(level: int, local_m_s2: Floats, sway_m_s2: Floats) -> Floats:
    """Each storey passes on a third of the local vibration."""
    reach = (1 / 3) ** np.abs(np.arange(LEVELS) - level)
    motion = reach[:, np.newaxis, np.newaxis] * local_m_s2
    motion[:, 0] += np.outer(_MODE_SHAPE, sway_m_s2)
    return motion
