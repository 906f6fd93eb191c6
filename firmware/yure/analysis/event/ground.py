"""What happened under the house: the shaking, the foundation's lasting tilt, and any slide."""

import math
from collections.abc import Collection

import numpy as np
from msgspec.structs import replace

from yure.analysis.drift.matching import AS_DELIVERED
from yure.analysis.drift.readings import any_of
from yure.analysis.drift.regressors import Regressors, SensorPair
from yure.analysis.drift.track import Tracker
from yure.analysis.event.intensity import ground_motion
from yure.analysis.quality.channels import Motion, lasting_lean
from yure.arrays import Floats
from yure.model.house import House, Sensor
from yure.model.lean import PriorLean
from yure.model.result import AXES, Ground

_ISOLATED_HZ = 0.5  # isolators sway at 0.25 to 0.5 Hz, and a house that slides no faster


def measure_ground(
    house: House, motion: Motion, prior: PriorLean, moved: Collection[str] = ()
) -> Ground:
    """`moved` are the sensors that tipped on their own, which is no tilt of the foundation."""
    lowest = _on_level_0(house, motion)
    rows = _rows(motion, lowest[0], "xyz") if lowest else []
    ground = ground_motion(np.stack(rows), motion.rate_hz) if rows else Ground()
    frame = [sensor for sensor in lowest if sensor.mount != "ground"]
    steady = [sensor for sensor in frame if sensor.name not in moved]
    # If the foundation's sensor moved, the tilt is what all the sensors above it share.
    witnesses = steady or [sensor for sensor in house.sensors if sensor.level and frame]
    leans = [[lasting_lean(motion, (sensor.name, axis)) for axis in AXES] for sensor in witnesses]
    known = [np.array([x or 0.0, y or 0.0]) for x, y in leans if (x, y) != (None, None)]
    tilt_rad = min(known, key=lambda lean: math.hypot(*lean), default=np.zeros(2))
    return replace(
        ground,
        tilt_rad=math.hypot(*tilt_rad) if known else None,
        total_tilt_rad=math.hypot(*tilt_rad + prior.tilt_rad) if any(prior.tilt_rad) else None,
        slide_m=_slide_m(motion, lowest[0], frame[0]) if frame and frame != lowest else None,
    )


def peak_missed(house: House, motion: Motion) -> bool:
    """Whether the ground may have shaken harder than its sensor shows."""
    lowest = _on_level_0(house, motion)
    if not (lowest and motion.starts_still and motion.ends_still):
        return True
    name = lowest[0].name
    blind = {"analysis.dead", "analysis.clipped"}
    if any(fault.code in blind and fault.values["sensor"] == name for fault in motion.faults):
        return True
    return any_of(motion.blank, ((name, "x"), (name, "y"))) is not None


def _on_level_0(house: House, motion: Motion) -> list[Sensor]:
    """Those that gave a signal; any below the bearings first."""
    live = (s for s in house.sensors if s.level == 0 and _rows(motion, s, "xyz"))
    return sorted(live, key=lambda sensor: sensor.mount != "ground")


def _rows(motion: Motion, sensor: Sensor, axes: str) -> list[Floats]:
    keys = ((sensor.name, axis) for axis in axes)
    return [motion.accel_m_s2[key] for key in keys if key in motion.accel_m_s2]


def _slide_m(motion: Motion, below: Sensor, above: Sensor) -> float | None:
    """The bearings are tracked as a storey is, which carries a house that moves as one."""
    ends = [_rows(motion, sensor, "xy") for sensor in (above, below)]
    keys = tuple((sensor.name, axis) for sensor in (above, below) for axis in AXES)
    whole = motion.starts_still and motion.ends_still and any_of(motion.blank, keys) is None
    if not whole or any(len(rows) < 2 for rows in ends):
        return None
    (upper, lower), slides_m = ends, []
    for axis in (0, 1):
        pair = SensorPair(
            rate_hz=motion.rate_hz,
            height_m=math.inf,
            on_post=False,
            upper_m_s2=upper[axis],
            lower_m_s2=lower[axis],
            sideways_m_s2=upper[1 - axis],
            vertical_m_s2=np.zeros(motion.count),
            shear=-upper[axis],
            noise_m_s2=math.hypot(*(motion.noise_m_s2[key] for key in keys[axis::2])),
            suspect=any_of(motion.suspect, keys[axis::2]),
            first_mode_hz=_ISOLATED_HZ,
        )
        slides_m.append(Tracker(pair, Regressors(pair)).solve(np.zeros(4), AS_DELIVERED).drift_m)
    return float(np.hypot(*slides_m).max())
