"""Ground peak and JMA instrumental seismic intensity."""

import math

import numpy as np

from yure.arrays import Floats
from yure.model.result import Ground

_HIGH_CUT = (0.000155, 0.00134, 0.009664, 0.0557, 0.241, 0.694, 1.0)
_EXCEEDED_S = 0.3
_CLASSES = (
    (6.5, "7", "7"),
    (6.0, "6 upper", "6強"),
    (5.5, "6 lower", "6弱"),
    (5.0, "5 upper", "5強"),
    (4.5, "5 lower", "5弱"),
    (3.5, "4", "4"),
    (2.5, "3", "3"),
    (1.5, "2", "2"),
    (0.5, "1", "1"),
    (-math.inf, "0", "0"),
)


def ground_motion(accel_m_s2: Floats, rate_hz: float) -> Ground:
    """From up to three components, (axis, sample). Missing samples count as rest."""
    known = np.isfinite(accel_m_s2)
    if not known.any():
        return Ground()
    sums = np.where(known, accel_m_s2, 0).sum(axis=1, keepdims=True)
    offsets = sums / np.maximum(known.sum(axis=1, keepdims=True), 1)
    centred = np.where(known, accel_m_s2 - offsets, 0.0)
    intensity = jma_intensity(centred, rate_hz)
    return Ground(float(np.abs(centred).max()), None if intensity is None else jma_round(intensity))


def jma_intensity(accel_m_s2: Floats, rate_hz: float) -> float | None:
    """JMA Notice 4 of 1996, before rounding; None for a record too short or without motion."""
    count, rank = accel_m_s2.shape[1], max(1, round(_EXCEEDED_S * rate_hz))
    if count <= rank:
        return None
    frequency_hz = np.fft.rfftfreq(count, 1 / rate_hz)[1:]
    gain_squared = -np.expm1(-((frequency_hz / 0.5) ** 3)) / (
        frequency_hz * np.polyval(_HIGH_CUT, (frequency_hz / 10) ** 2)
    )
    spectra = np.fft.rfft(100 * accel_m_s2) * np.concatenate([[0], np.sqrt(gain_squared)])
    squares_gal2 = np.square(np.fft.irfft(spectra, count)).sum(axis=0)
    level_gal2 = float(np.partition(squares_gal2, -rank)[-rank])
    return math.log10(level_gal2) + 0.94 if level_gal2 > 1e-16 else None


def jma_round(intensity: float) -> float:
    """Half up to two decimals, then cut to one."""
    return math.floor(100 * intensity + 0.5) // 10 / 10


def jma_class(intensity: float, lang: str = "en") -> str:
    return next(ja if lang == "ja" else en for start, en, ja in _CLASSES if intensity >= start)
