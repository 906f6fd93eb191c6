"""What sampling costs and how well it keeps time.

Three emulated ADXL355 run on the real clock, so the figures hold this machine's wake-ups. The
emulators' own time is left out of the cost.
"""

import time
from collections.abc import Callable

import numpy as np

from yure.arrays import GRAVITY_M_S2, Floats
from yure.model.values import Values
from yure.node.sampling.sampler import Sampler
from yure.node.sampling.settings import Emulation, SensorSettings
from yure_hal.clock import SystemClock

_CLOCK_ERRORS = (0.02, -0.04, 0.0)
_TURN_HZ = 3.0
_SETTLED_S = 5.0


class SamplingCost(Values, frozen=True):
    cpu_ratio: float  # of one core: polling, timing, screening and resampling
    skew_s: float  # the largest time error between two sensors, from the first sample on
    settled_skew_s: float  # the same after five seconds
    lost_samples: int


class _Stopwatch:
    def __init__(self) -> None:
        self.cpu_s = 0.0

    def around(self, transfer: Callable[[bytes], bytes]) -> Callable[[bytes], bytes]:
        def timed(sent: bytes) -> bytes:
            start_s = time.thread_time()
            reply = transfer(sent)
            self.cpu_s += time.thread_time() - start_s
            return reply

        return timed


def _circle(time_s: Floats) -> Floats:
    """A motion whose direction tells the time at which it was sampled."""
    angle = 2 * np.pi * _TURN_HZ * time_s
    return np.array([4 * np.cos(angle), 4 * np.sin(angle), np.full(len(angle), GRAVITY_M_S2)])


def measure(duration_s: float = 30.0) -> SamplingCost:
    sensors = [
        SensorSettings(f"L{level}", emulate=Emulation(clock_error_ratio=error, noise_ratio=0.05))
        for level, error in enumerate(_CLOCK_ERRORS)
    ]
    motions = {sensor.name: _circle for sensor in sensors}
    emulators = _Stopwatch()
    with Sampler.in_process(sensors, SystemClock(), motions) as sampler:
        for chip in sampler.emulators.values():
            chip.transfer = emulators.around(chip.transfer)  # type: ignore[method-assign]
        blocks = [sampler.read()]
        start_s, start_cpu_s = time.monotonic(), time.thread_time() - emulators.cpu_s
        while time.monotonic() < start_s + duration_s:
            blocks.append(sampler.read())
        cpu_s = time.thread_time() - emulators.cpu_s - start_cpu_s
        lost = sum(health.lost_samples for health in sampler.health())
    values = np.concatenate([block.values for block in blocks], axis=2)
    turns = values[:, 0] + 1j * values[:, 1]
    skews_s = np.abs(np.angle(turns * np.roll(turns, 1, axis=0).conj())) / (2 * np.pi * _TURN_HZ)
    settled_s = skews_s[:, round(_SETTLED_S * sampler.rate_hz) :]
    return SamplingCost(
        cpu_s / duration_s, float(np.nanmax(skews_s)), float(np.nanmax(settled_s)), lost
    )
