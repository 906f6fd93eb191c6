"""How a storey's stiffness changed during the shaking, and the energy that it took up."""

from dataclasses import dataclass

import numpy as np

from yure.analysis.dsp.signals import blocks, moving_mean
from yure.arrays import Bools, Floats

# Chosen by hand, by trial on simulated houses.
_STRONG = 0.5  # of the largest amplitude: "before" and "after" lie outside this
_GENTLE = 0.1
_SOFTER = 0.85
_FATTER = 0.15  # rad: how much more a yielding loop loses than a gentle one
_LINEAR_FIT = 0.95
_LEAST_FIT = 0.6  # share of the shear's variance that the spring must explain
_LIKE_AMPLITUDE = 2.0


@dataclass(frozen=True, eq=False)
class Yielding:
    time_s: Floats
    secant_n_m: Floats  # NaN where the motion is too near the noise
    before_n_m: float | None
    at_peak_n_m: float | None
    after_n_m: float | None
    loss_ratio: float | None
    yielded: bool | None
    energy_j: float | None
    damping_ratio: float | None


def assess_yielding(
    drift_m: Floats,
    velocity_m_s: Floats,
    shear_n: Floats,
    rate_hz: float,
    *,
    least_yield_m: float,
    noise_m_s2: float,
    peak_error_m: float,
) -> Yielding:
    """Honda & Hori Eq. (10) in a window that slides by about one cycle and spans three.

    The storey has yielded if its peak shear falls short of what its first stiffness would give
    at the peak drift, even were that drift too large by its whole error; or if its strong loops
    are fatter than its gentle ones. Below `least_yield_m` joints bed in, and nothing yields.
    """
    cycle_s = 2 * np.pi * drift_m.std() / max(velocity_m_s.std(), 1e-30)
    hop = int(np.clip(0.7 * cycle_s * rate_hz, max(4, rate_hz / 5), len(drift_m) // 3))
    loop = np.stack([drift_m, velocity_m_s, shear_n])
    cut = blocks(loop, hop).transpose(1, 0, 2)
    means = moving_mean(cut.mean(axis=2).T, 3)
    products = moving_mean((cut @ cut.transpose(0, 2, 1)).T / hop, 3)
    (xx, xv, qx), (_, vv, qv), (_, _, qq) = products - means[:, None] * means[None]
    determinant = np.maximum(xx * vv - xv * xv, 1e-200)
    stiffness, damping = (qx * vv - qv * xv) / determinant, (qv * xx - qx * xv) / determinant
    amplitude_m = np.sqrt(np.maximum(xx, 0))
    # Noise of that size, integrated twice over one window.
    noise_m = noise_m_s2 * np.sqrt((3 * hop / rate_hz) ** 3 / rate_hz) / 10
    usable = (amplitude_m > max(4 * noise_m, 1e-3 * amplitude_m.max())) & (stiffness > 0)
    usable &= stiffness * qx + damping * qv > _LEAST_FIT * qq
    time_s = (np.arange(len(cut), dtype=np.float64) + 0.5) * hop / rate_hz
    secant = np.where(usable, stiffness, np.nan)
    if not usable.any():
        small = np.abs(drift_m).max() + peak_error_m < least_yield_m
        return Yielding(
            time_s, secant, None, None, None, None, False if small else None, None, None
        )

    strong = np.flatnonzero(amplitude_m >= _STRONG * amplitude_m.max())
    # A lone usable window among unusable ones fits by chance.
    steady = usable & (np.roll(usable, 1) | np.roll(usable, -1))
    index = np.arange(len(cut))
    before, after = steady & (index < strong[0]), steady & (index > strong[-1])
    peak = int(np.abs(drift_m).argmax())
    peak_m = abs(float(drift_m[peak]))
    peak_n = float(np.abs(shear_n[max(peak - hop, 0) : peak + hop]).max())
    gentle = amplitude_m < 2 * _GENTLE * amplitude_m.max()
    # With a sudden start there is no "before"; the storey was at least as stiff as it is later.
    first_n_m = _median(secant, before & gentle)
    least_n_m = first_n_m or float(np.quantile(secant[usable], 0.75))
    loss_rad = np.arctan2(qv / np.sqrt(np.abs(vv) + 1e-200), qx / (amplitude_m + 1e-100))
    fatter_rad = loss_rad[strong].max() - (_median(loss_rad, usable & gentle) or np.inf)
    sure_m = peak_m - peak_error_m
    yielded: bool | None = False
    if sure_m > least_yield_m:
        softer = sure_m > peak_n / (_SOFTER * least_n_m)
        linear = (stiffness * qx + damping * qv)[strong].sum() > _LINEAR_FIT * qq[strong].sum()
        if softer or (fatter_rad > _FATTER and not linear):
            yielded = True
        elif first_n_m is None and not linear:
            yielded = None
    energy_j = float(shear_n @ velocity_m_s / rate_hz)
    stored_j = float(np.sqrt(np.abs(qq * vv)).sum() * hop / rate_hz)
    return Yielding(
        time_s=time_s,
        secant_n_m=secant,
        before_n_m=_median(secant, before),
        at_peak_n_m=peak_n / peak_m,
        after_n_m=_median(secant, after),
        loss_ratio=_loss_ratio(secant, amplitude_m, before, after),
        yielded=yielded,
        energy_j=energy_j if energy_j >= 0 else None,
        # Jacobsen's ratio, summed over all cycles.
        damping_ratio=energy_j / (2 * stored_j) if energy_j >= 0 else None,
    )


def _loss_ratio(secant: Floats, amplitude_m: Floats, before: Bools, after: Bools) -> float | None:
    """Wood is softer in larger cycles even when whole, so only like amplitudes are compared."""
    if not before.any() or not after.any():
        return None
    common_m = min(amplitude_m[before].max(), amplitude_m[after].max())
    # The smaller the cycles, the surer that those before the peak did no harm themselves.
    least_m = max(amplitude_m[before].min(), amplitude_m[after].min())
    common_m = min(common_m, max(_GENTLE * amplitude_m.max(), 1.5 * least_m))
    like = (amplitude_m <= common_m * 1.2) & (amplitude_m >= common_m / _LIKE_AMPLITUDE)
    first, last = _median(secant, before & like), _median(secant, after & like)
    return None if first is None or last is None else 1 - last / first


def _median(values: Floats, where: Bools) -> float | None:
    return float(np.median(values[where])) if where.any() else None
