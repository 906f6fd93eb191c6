"""Small motions of linear houses whose modes are known exactly, built in the frequency domain."""

from dataclasses import replace

import numpy as np

from yure.model.house import House, Sensor, Storey
from yure.model.record import Record

RATE_HZ = 100.0
MEMS_M_S2_RT_HZ = 25e-6 * 9.80665
# Two equal storeys: the second mode over the first, and the shapes (floor, mode).
SECOND = 2.618
SHAPES = np.array([[0.618, -1.618], [1.0, 1.0]])
SHARES = SHAPES.sum(axis=0) / (SHAPES**2).sum(axis=0)


def house(levels=(0, 1, 2), storeys=2, structure="wood"):
    sensors = tuple(Sensor(f"L{level}", level) for level in levels)
    return House("Test house", structure, (Storey(2.8, 10_000.0),) * storeys, sensors)


def swing(force, frequency_hz, damping_ratio):
    """The acceleration of one unit mass under a force that repeats with the record."""
    ratio = np.fft.rfftfreq(len(force), 1 / RATE_HZ) / frequency_hz
    gain = -(ratio**2) / (1 - ratio**2 + 2j * damping_ratio * ratio)
    return np.fft.irfft(np.fft.rfft(force) * gain, len(force))


def respond(ground, roof_force, frequency_hz, damping_ratio):
    """Levels 0, 1 and 2 under a ground acceleration and a force on the roof, per floor mass."""
    floors = np.stack([ground, ground])
    for shape, share, ratio in zip(SHAPES.T, SHARES, (1, SECOND), strict=True):
        force = roof_force / (shape @ shape) - share * ground
        floors = floors + np.outer(shape, swing(force, ratio * frequency_hz, damping_ratio))
    return np.vstack([ground, floors])


def coloured(random, count, gain):
    frequency_hz = np.maximum(np.fft.rfftfreq(count, 1 / RATE_HZ), 1e-3)
    values = np.fft.irfft(np.fft.rfft(random.standard_normal(count)) * gain(frequency_hz), count)
    return values / values.std()


def tremor(frequency_hz, damping_ratio, seed=0, duration_s=600, wind=0.0, soil_hz=None, size=1e-3):
    """Levels 0, 1 and 2 along one axis. `wind` is the force on the roof against the ground's."""
    random, count = np.random.default_rng(seed), round(duration_s * RATE_HZ)

    def soil(f):
        peak = 1 / np.abs(1 - (f / soil_hz) ** 2 + 0.16j * f / soil_hz) if soil_hz else 1
        return peak * np.sqrt(f / (1 + (f / 20) ** 4))

    gusts = coloured(random, count, lambda f: (1 + f) ** (-5 / 6))
    ground = coloured(random, count, soil)
    return size * respond(ground, wind * gusts, frequency_hz, damping_ratio)


def record(x, y=None, levels=(0, 1, 2), noise=1e-6, seed=0):
    """`noise` is a density in m/s²/√Hz."""
    axes = {"x": x} if y is None else {"x": x, "y": y}
    names = tuple(f"L{level}_{axis}" for level in levels for axis in axes)
    values = np.array([motion[level] for level in levels for motion in axes.values()])
    hiss = np.random.default_rng([seed, 1]).standard_normal(values.shape)
    return Record(names, values + noise * np.sqrt(RATE_HZ / 2) * hiss, RATE_HZ)


def as_velocity(accel):
    frequency_hz = np.fft.rfftfreq(accel.values.shape[1], 1 / accel.rate_hz)
    gain = np.r_[0, 1 / (2j * np.pi * frequency_hz[1:])]
    values = np.fft.irfft(np.fft.rfft(accel.values) * gain, accel.values.shape[1])
    return replace(accel, values=values, velocities=frozenset(accel.names))


def time_s(duration_s=600):
    return np.arange(round(duration_s * RATE_HZ)) / RATE_HZ


def knock(frequency_hz, damping_ratio, duration_s=60, size=1.0):
    force = size * np.exp(-(((time_s(4 * duration_s) - 5) / 0.02) ** 2))
    return respond(0 * force, force, frequency_hz, damping_ratio)[:, : round(duration_s * RATE_HZ)]


def sweep_force(low_hz, high_hz, duration_s=600, steps=None):
    """An eccentric mass that speeds up evenly, or in steps, and then rests for a minute."""
    position = time_s(duration_s) / duration_s
    if steps:
        position = np.floor(position * steps) / (steps - 1)
    frequency_hz = low_hz + (high_hz - low_hz) * position
    force = 1e-3 * frequency_hz**2 * np.sin(2 * np.pi * np.cumsum(frequency_hz) / RATE_HZ)
    return np.pad(force, (round(2 * RATE_HZ), round(60 * RATE_HZ)))


def footsteps(random, duration_s=600, share=0.3, size=0.05):
    """The force of people who walk about for part of the time, at about two steps a second."""
    force = np.zeros(round(duration_s * RATE_HZ))
    for start_s in random.uniform(0, duration_s - 12, round(share * duration_s / 8)):
        at_s = start_s + np.cumsum(random.normal(0.5, 0.01, 16))
        force[np.round(at_s * RATE_HZ).astype(int)] += size * random.uniform(0.7, 1.3, 16)
    return np.convolve(force, np.hanning(7), "same")
