"""A two-storey house with a sensor on each level, and a timetable of what shakes it."""

import bisect
from collections.abc import Callable
from functools import partial

import numpy as np
from msgspec.structs import replace

from yure.arrays import Floats
from yure.model.house import House, Sensor, Storey
from yure.model.record import Record
from yure.node.sampling.settings import Emulation, SensorSettings
from yure_hal.emulators.motion import Motion, SampledMotion, at_rest
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.shear_house import simulate

NAMES = ("L0", "L1", "L2")
HOUSE = House(
    "Two-storey wooden house",
    "wood",
    (Storey(2.9, 15000), Storey(2.7, 10500)),
    tuple(Sensor(name, level) for level, name in enumerate(NAMES)),
)
HOUSE_WITH_POSTS = replace(
    HOUSE, sensors=tuple(replace(s, mount="post" if s.level else "floor") for s in HOUSE.sensors)
)
SENSORS = tuple(
    SensorSettings(name, emulate=Emulation(clock_error_ratio=error, seed=seed))
    for seed, (name, error) in enumerate(zip(NAMES, (0.0, 0.02, -0.04), strict=True))
)
QUAKE_RATE_HZ = 100.0


def earthquake(
    pga_m_s2: float, duration_s: float = 20.0, seed: int = 0, before_s: float = 1.0
) -> Record:
    """The house's response to a synthetic motion, as perfect sensors read it."""
    ground = synthetic_motion(pga_m_s2, duration_s, QUAKE_RATE_HZ, seed)
    return simulate(HOUSE, with_rest(ground, QUAKE_RATE_HZ, before_s, 15.0), QUAKE_RATE_HZ).record


def by_level(record: Record) -> Floats:
    """(level, axis, sample), without gravity."""
    return (record.values - record.values[:, :1]).reshape(len(NAMES), 3, -1)


class Scene:
    """Each happening is made when its time comes and dropped after it, so a day takes no room."""

    def __init__(self) -> None:
        self._planned: list[tuple[float, float, Callable[[], Floats]]] = []
        self._playing: list[list[SampledMotion]] = []

    def add(self, start_s: float, rate_hz: float, make: Callable[[], Floats]) -> None:
        """`make` gives acceleration as (level, axis, sample)."""
        bisect.insort(self._planned, (start_s, rate_hz, make), key=lambda item: item[0])

    def motions(self) -> dict[str, Motion]:
        return {name: partial(self._motion, level) for level, name in enumerate(NAMES)}

    def _motion(self, level: int, time_s: Floats) -> Floats:
        accel_m_s2 = at_rest(time_s)
        if not len(time_s):
            return accel_m_s2
        while self._planned and self._planned[0][0] <= time_s[-1] + 1:
            start_s, rate_hz, make = self._planned.pop(0)
            # A second of rest at each end, which is where a Waveform stays outside its samples.
            levels = np.pad(make(), ((0, 0), (0, 0), (round(rate_hz),) * 2))
            self._playing.append([SampledMotion(values, rate_hz, start_s - 1) for values in levels])
        self._playing = [waves for waves in self._playing if waves[0].end_s > time_s[0] - 10]
        for waves in self._playing:
            accel_m_s2 += waves[level](time_s)
        return accel_m_s2
