"""Emulated sensors under a motion whose phase tells the time at which it was sampled."""

from dataclasses import dataclass

import numpy as np

from yure.node.sampling.sampler import Sampler
from yure.node.sampling.settings import Emulation, SensorSettings
from yure_hal.clock import SimulatedClock

G = 9.80665


@dataclass(frozen=True)
class Circle:
    frequency_hz: float = 3.0
    radius_m_s2: float = 4.0

    def __call__(self, time_s):
        turn = self.radius_m_s2 * np.exp(2j * np.pi * self.frequency_hz * time_s)
        return np.array([turn.real, turn.imag, np.full(len(time_s), G)])


CIRCLE = Circle()


def mems(name="L0", clock_error=0.0, seed=0, noise=0.05, **settings):
    emulate = Emulation(clock_error_ratio=clock_error, seed=seed, noise_ratio=noise)
    return SensorSettings(name, emulate=emulate, **settings)


def servo(name="S0", **settings):
    return mems(name, **{"chip": "ads131m04", "volts_per_g": 10.0, "divider": 0.05} | settings)


def start(*sensors, motion=CIRCLE, clock=None, block_s=0.2):
    motions = {sensor.name: motion for sensor in sensors}
    return Sampler.in_process(sensors, clock or SimulatedClock(), motions, block_s)


class Stretch:
    """The next `duration_s` of a sampler's blocks, joined."""

    def __init__(self, sampler, duration_s):
        blocks = [sampler.read()]
        while blocks[-1].end_s - blocks[0].start_s < duration_s - 1e-6:
            blocks.append(sampler.read())
            assert blocks[-1].start_s == blocks[-2].end_s
        self.blocks = blocks
        self.values = np.concatenate([block.values for block in blocks], axis=2)
        self.time_s = (blocks[0].index + np.arange(self.values.shape[2])) / sampler.rate_hz
        self.missing = np.isnan(self.values).any(axis=1)
        self.missing_s = self.missing.sum(axis=1) / sampler.rate_hz

    def against(self, circle):
        """Measured over true, as complex numbers per (sensor, sample)."""
        x, y, _ = circle(self.time_s)
        return (self.values[:, 0] + 1j * self.values[:, 1]) / (x + 1j * y)

    def late_s(self, circle=CIRCLE):
        return np.abs(np.angle(self.against(circle))) / (2 * np.pi * circle.frequency_hz)

    def error_m_s2(self, motion=CIRCLE):
        """The largest error of any sample that is there."""
        return np.nanmax(np.abs(self.values - motion(self.time_s)))


def finish(steps, clock):
    """Runs a driver's steps to their end."""
    try:
        while True:
            clock.sleep(next(steps))
    except StopIteration as stop:
        return stop.value
