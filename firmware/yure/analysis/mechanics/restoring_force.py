"""Storey shear against drift.

Honda & Hori, "Measuring restoring force characteristics for urgent seismic damage diagnosis"
(地震被害応急判定を目的とした構造物の復元力特性の計測方法の開発). Shear is signed here so that
it grows with drift.
"""

import math

import numpy as np

from yure.analysis.dsp.integration import integrate
from yure.analysis.dsp.signals import derivative
from yure.arrays import Floats
from yure.model.result import LoopFit


def storey_shear_n(mass_kg: Floats, accel_m_s2: Floats) -> Floats:
    """Eq. (16): a storey holds the inertia of all above it. Rows are floors, lowest first."""
    return np.cumsum((accel_m_s2 * -mass_kg[:, None])[::-1], axis=0)[::-1]


def plain_drift_m(lower_m_s2: Floats, upper_m_s2: Floats, rate_hz: float) -> Floats:
    """Eq. (17) through the paper's low cut. The zero is the mean of the first two seconds."""
    across = upper_m_s2 - lower_m_s2
    return integrate(np.nan_to_num(across - np.nanmean(across[: round(2 * rate_hz)])), rate_hz)


def fit_low_cut_loop(velocity_m_s: Floats, shear_n: Floats, rate_hz: float) -> LoopFit | None:
    """The fits as section 3 makes them, above 0.2 Hz: a line through the origin suits no loop
    that holds a lasting drift. Shear passes the same filter, so that a spring keeps its slope."""
    drift_m = integrate(velocity_m_s, rate_hz, 1)
    shear_n = integrate(shear_n - shear_n.mean(), rate_hz, 0)
    return fit_loop(drift_m, derivative(drift_m, rate_hz), shear_n)


def fit_loop(drift_m: Floats, velocity_m_s: Floats, shear_n: Floats) -> LoopFit | None:
    """The K fit, Eq. (8), and the K-and-C fit, Eq. (10), with their relative errors, Eq. (11)."""
    xx, xv, vv = drift_m @ drift_m, drift_m @ velocity_m_s, velocity_m_s @ velocity_m_s
    qx, qv, qq = shear_n @ drift_m, shear_n @ velocity_m_s, shear_n @ shear_n
    determinant = xx * vv - xv**2
    if determinant <= 0 or qq <= 0:
        return None
    stiffness, damping = (qx * vv - qv * xv) / determinant, (qv * xx - qx * xv) / determinant
    return LoopFit(
        k_stiffness_n_m=float(qx / xx),
        k_relative_error=math.sqrt(max(1 - float(qx**2 / (xx * qq)), 0)),
        kc_stiffness_n_m=float(stiffness),
        kc_damping_n_s_m=float(damping),
        kc_relative_error=math.sqrt(max(1 - float((stiffness * qx + damping * qv) / qq), 0)),
    )


def principal_direction_deg(drift_x: Floats, drift_y: Floats) -> float:
    """Section 3: the direction of the longest drift vector, from x towards y, 0 up to 180."""
    peak = np.argmax(drift_x**2 + drift_y**2)
    return math.degrees(math.atan2(drift_y[peak], drift_x[peak])) % 180


def along_direction(x: Floats, y: Floats, angle_deg: float) -> Floats:
    return x * math.cos(math.radians(angle_deg)) + y * math.sin(math.radians(angle_deg))
