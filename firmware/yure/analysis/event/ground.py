"""What happened under the house: the shaking, and the foundation's lasting tilt."""

import math

import numpy as np
from msgspec.structs import replace

from yure.analysis.event.intensity import ground_motion
from yure.analysis.quality.channels import Motion
from yure.arrays import GRAVITY_M_S2
from yure.model.house import House
from yure.model.lean import PriorLean
from yure.model.result import AXES, Ground


def measure_ground(house: House, motion: Motion, prior: PriorLean) -> Ground:
    lowest = sorted((s for s in house.sensors if s.level == 0), key=lambda s: s.mount != "ground")
    keys = [(lowest[0].name, axis) for axis in "xyz"] if lowest else []
    rows = [motion.accel_m_s2[key] for key in keys if key in motion.accel_m_s2]
    ground = ground_motion(np.stack(rows), motion.rate_hz) if rows else Ground()
    if not (lowest and motion.starts_still and motion.ends_still):
        return ground
    tails = (motion.accel_m_s2.get((lowest[-1].name, axis), np.zeros(1)) for axis in AXES)
    x, y = (-float(tail[-round(2 * motion.rate_hz) :].mean()) / GRAVITY_M_S2 for tail in tails)
    total = math.hypot(x + prior.tilt_rad[0], y + prior.tilt_rad[1])
    return replace(
        ground, tilt_rad=math.hypot(x, y), total_tilt_rad=total if any(prior.tilt_rad) else None
    )
