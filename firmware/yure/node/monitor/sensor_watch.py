"""Watches this node's sensors in service: do they still hang right, read 1 g and keep quiet?"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from yure.arrays import GRAVITY_M_S2, Floats
from yure.node.checks.axes import angle_deg, nearest_axis
from yure.node.checks.level import GRAVITY_TOLERANCE, NO_GRAVITY
from yure.node.checks.sensors import NOISY_UG
from yure.node.recording.ring import Ring
from yure.wording.notes import Note, note

# What such a sensor reads cannot show the house sound. Noise is no such case: it widens the bound.
UNFIT = ("node.sensor_hangs", "node.sensor_gain", "node.sensor_moved")
_LOOK_S = 2.0
_LOOKS, _FEWEST_LOOKS = 10, 2  # a trouble must show in every one, so no footstep is one
_HANGING_DEG = 10.0  # past what an installation accepts


class SensorWatch:
    """One thread calls `step`."""

    def __init__(self, ring: Ring) -> None:
        self._ring = ring
        self._looked = 0
        self._looks: deque[list[Note]] = deque(maxlen=_LOOKS)
        self.troubles: tuple[Note, ...] = ()

    def step(self) -> None:
        ring = self._ring
        if ring.end - max(self._looked, ring.start) < _LOOK_S * ring.rate_hz:
            return
        self._looked = ring.end
        values = ring.latest(_LOOK_S).values().reshape(len(ring.sensors), 3, -1)
        pairs = zip(ring.sensors, values, strict=True)
        self._looks.append([t for name, v in pairs for t in _troubles(name, v, ring.rate_hz)])
        seen = [{(t.code, t.values["sensor"]) for t in look} for look in self._looks]
        lasting = set.intersection(*seen) if len(seen) >= _FEWEST_LOOKS else set()
        self.troubles = tuple(t for t in self._looks[-1] if (t.code, t.values["sensor"]) in lasting)


def _troubles(name: str, values_m_s2: Floats, rate_hz: float) -> Iterator[Note]:
    up = values_m_s2.mean(axis=1)
    strength_g = float(np.linalg.norm(up)) / GRAVITY_M_S2
    if math.isnan(strength_g):
        return  # the sampler reports a sensor that gives no samples
    if strength_g > NO_GRAVITY:
        if abs(strength_g - 1) > GRAVITY_TOLERANCE:
            yield note("node.sensor_gain", sensor=name, ratio=strength_g)
        elif (tilt_deg := angle_deg(up, nearest_axis(up))) > _HANGING_DEG:
            yield note("node.sensor_hangs", sensor=name, deg=tilt_deg)
    # The median of the spectrum is the broad noise: a machine's tone, or a sway, leaves it alone.
    window = np.hanning(values_m_s2.shape[1])
    power = np.abs(np.fft.rfft((values_m_s2 - up[:, np.newaxis]) * window)) ** 2
    median = float(np.sort(power, axis=1)[:, power.shape[1] // 2].max())
    density = 2 * median / (math.log(2) * rate_hz * float(window @ window))
    if (ug := 1e6 * math.sqrt(density) / GRAVITY_M_S2) > NOISY_UG:
        yield note("node.sensor_noisy", sensor=name, ug=ug)
