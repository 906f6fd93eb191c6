"""A one-storey house's score, resonance and response, from the area of its walls.

Okada et al., "Development of a simple, accurate seismic diagnosis for wooden buildings" (fiscal
2005), part 3. Its figures come from one house of 61 m², whose walls were taken out step by step.
"""

import numpy as np

from yure.analysis.damping.pole import receptance
from yure.analysis.dsp.signals import fast_length
from yure.arrays import Floats
from yure.model.values import Values

TESTED_AREAS_M2 = (7.5, 42.3)
_SHAKER_RATIO = 0.0067  # θ1
_RINGING_S = 10.0


class WallQuantity(Values, frozen=True):
    wall_area_m2: float
    score: float  # by the method of 1985
    frequency_hz: float  # θ2
    damping_ratio: float  # θ3
    # In a given motion, if the house stayed elastic.
    peak_accel_m_s2: float | None = None
    peak_drift_ratio: float | None = None


def from_wall_area(wall_area_m2: float) -> WallQuantity:
    """Eqs. (1) and (3)."""
    damping_ratio = 0.054 / (1 + 350 * float(np.exp(-0.16 * wall_area_m2))) + 0.042
    return WallQuantity(
        wall_area_m2, 0.036 * wall_area_m2 + 0.086, 0.14 * wall_area_m2 + 2.52, damping_ratio
    )


def resonance_curve(house: WallQuantity, frequency_hz: Floats) -> Floats:
    """Eq. (2): the ceiling's amplitude under the paper's shaker."""
    curve = receptance(frequency_hz, house.frequency_hz, house.damping_ratio)
    return _SHAKER_RATIO * (frequency_hz / house.frequency_hz) ** 2 * np.abs(curve)


def response(house: WallQuantity, ground_m_s2: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """The ceiling's acceleration, and its displacement from the ground, as in part 3 e).

    Eq. (2) without θ1, which is the shaker's own, is the acceleration relative to the ground over
    the ground's. It gives no phase; that of the one mass behind it is taken.
    """
    length = fast_length(len(ground_m_s2) + round(_RINGING_S * rate_hz))
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz).astype(np.float64)
    ground = np.fft.rfft(ground_m_s2, length)
    swing = ground * receptance(frequency_hz, house.frequency_hz, house.damping_ratio)
    accel_m_s2 = np.fft.irfft(ground + swing * (frequency_hz / house.frequency_hz) ** 2)
    return accel_m_s2, -np.fft.irfft(swing) / (2 * np.pi * house.frequency_hz) ** 2
