"""A chip's gain and offset, from gravity read with each of its six faces up."""

from collections.abc import Sequence

import numpy as np

from yure.arrays import GRAVITY_M_S2, Floats
from yure.errors import InputError
from yure.node.checks.axes import angle_deg, axis_name, nearest_axis
from yure.wording.notes import note

FACES = ("+z", "−z", "+x", "−x", "+y", "−y")
REST_S = 2.0

_STILL_M_S2 = 0.02  # rms: ten times an ADXL355's noise, and less than a hand's tremor
_SQUARE_DEG = 20.0
# Twice the ADXL355's limits: past these the chip is faulty, or was moving.
_MOST_GAIN_ERROR, _MOST_OFFSET_M_S2 = 0.16, 0.15 * GRAVITY_M_S2


def at_rest(motion: Floats) -> Floats | None:
    """The mean of (axis, sample) if the chip lay still on a face throughout."""
    mean: Floats = motion.mean(axis=1)
    still = np.isfinite(mean).all() and motion.std(axis=1).max() < _STILL_M_S2
    if not still or np.linalg.norm(mean) < GRAVITY_M_S2 / 2:
        return None
    return mean if angle_deg(mean, nearest_axis(mean)) < _SQUARE_DEG else None


def fit_gain_and_offset(readings_m_s2: Sequence[Sequence[float]]) -> tuple[Floats, Floats]:
    """Gain and offset per axis, such that true = (read - offset) / gain.

    Every reading at rest has the length g, so the six lie on an ellipsoid. Solving for that,
    rather than halving opposite readings, means that the table need not be level.
    """
    read_g = np.array(readings_m_s2) / GRAVITY_M_S2
    if sorted(axis_name(reading) for reading in read_g) != sorted(FACES):
        raise InputError(note("running.six_faces"))
    terms = np.linalg.lstsq(np.hstack([read_g**2, read_g]), np.ones(len(read_g)))[0]
    square, linear = terms[:3], terms[3:]
    with np.errstate(all="ignore"):
        offset_g = -linear / (2 * square)
        gain = np.sqrt((1 + square @ offset_g**2) / square)
    offset_m_s2 = GRAVITY_M_S2 * offset_g
    if not (
        np.all(abs(gain - 1) < _MOST_GAIN_ERROR) and np.all(abs(offset_m_s2) < _MOST_OFFSET_M_S2)
    ):
        raise InputError(note("running.unsound_sensor"))
    return gain, offset_m_s2
