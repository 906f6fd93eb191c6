"""Stiffness and damping spectra: JP2016-194514 (Nagoya City University), Eqs. (1) to (4)."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from yure.analysis.dsp.signals import fast_length, moving_mean
from yure.arrays import Complexes, Floats

Weights: TypeAlias = Literal["noise", "transfer1", "transfer2", "transfer4"]

_BAND_HZ = (0.2, 25.0)
_SMOOTHING_HZ = 0.1
_USABLE_POWER_RATIO = 100.0  # signal over noise; the bias of a bin is its inverse
_GROUND_RANGE = 1e-3  # of the ground's greatest power: under it lies the noise of any sensor
_FLOOR_QUANTILE = 0.1  # noise power is exponential, so this quantile is about a tenth of its mean


@dataclass(frozen=True, eq=False)
class StiffnessSpectra:
    frequency_hz: Floats
    stiffness_n_m: Floats  # (storey, frequency)
    damping_n_s_m: Floats
    weight: Floats  # a row sums to 1, or to 0 where all is noise
    transfer_ratio: Floats  # Eq. (2), of smoothed amplitudes

    def weighted(self, storey: int) -> tuple[float, float] | None:
        """Eq. (4): one stiffness and one damping for a storey, counted from 0."""
        weight = self.weight[storey]
        if not weight.any():
            return None
        return float(weight @ self.stiffness_n_m[storey]), float(
            weight @ self.damping_n_s_m[storey]
        )


def stiffness_spectra(
    mass_kg: Floats,
    accel_m_s2: Floats,
    rate_hz: float,
    weights: Weights = "noise",
    noise_m_s2: float = 0.0,
    highest_hz: Floats | float = np.inf,
) -> StiffnessSpectra:
    """Eqs. (1) and (5). Rows of `accel_m_s2` are levels, from the lowest that was measured to the
    roof. Frequencies above `highest_hz`, which may be a column of storeys, get no weight."""
    length = fast_length(accel_m_s2.shape[1])
    step_hz = rate_hz / length
    first, last = int(_BAND_HZ[0] / step_hz) + 1, int(min(_BAND_HZ[1], 0.4 * rate_hz) / step_hz)
    frequency_hz = np.arange(first, last, dtype=np.float64) * step_hz
    omega = 2 * np.pi * frequency_hz
    levels = np.fft.rfft(accel_m_s2, length)[:, first:last]
    across = levels[1:] - levels[:-1]
    inertia = (levels[:0:-1] * mass_kg[::-1, None]).cumsum(axis=0)[::-1]
    power = _power(across)
    ratio = inertia * across.conj() / np.maximum(power, 1e-200)
    noise_power, own = noise_m_s2**2 * accel_m_s2.shape[1], _power(levels)
    smooth = np.maximum(moving_mean(own, round(_SMOOTHING_HZ / step_hz)), 1e-200)
    if weights == "noise":
        weight = _noise_proof(power, _power(inertia), mass_kg, 2 * noise_power, step_hz)
    else:
        shared = _by_transfer(own, smooth[0], noise_power, int(weights[-1]))
        weight = np.tile(shared, (len(mass_kg), 1))
    weight *= frequency_hz <= highest_hz
    weight /= np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)
    transfer = np.sqrt(smooth[1:] / smooth[0]).mean(axis=0)
    return StiffnessSpectra(
        frequency_hz, omega**2 * ratio.real, omega * ratio.imag, weight, transfer
    )


def _by_transfer(levels: Floats, smooth_ground: Floats, noise_power: float, order: int) -> Floats:
    """The square of Eq. (2), with the ratio of amplitudes in Eq. (3) to the power `order`.

    The ratio is noise wherever the ground does not move. So the holes in the ground's spectrum
    are filled up to its smoothed level, and the band ends where that level sinks towards the noise.
    """
    limit = max(_GROUND_RANGE * smooth_ground.max(), _USABLE_POWER_RATIO * noise_power)
    transfer = np.sqrt(levels[1:] / np.maximum(levels[0], smooth_ground)) * (smooth_ground > limit)
    weight: Floats = (transfer**order).mean(axis=0) ** 2
    return weight


def _noise_proof(
    across: Floats, inertia: Floats, mass_kg: Floats, noise_power: float, step_hz: float
) -> Floats:
    """Each bin weighs as the inverse of the variance that sensor noise gives its ratio.

    Bins near the noise get nothing, as noise pulls their ratio towards 0.
    """
    inertia_noise = np.cumsum(mass_kg[::-1] ** 2)[::-1, None] / 2
    precision = across * inertia / np.maximum(inertia + inertia_noise * across, 1e-200)
    # Noise that grows with the shaking is not in the quiet seconds, but it floors the spectrum.
    coarse = np.sort(across[:, ::8])
    floor = np.maximum(
        noise_power, coarse[:, [int(_FLOOR_QUANTILE * coarse.shape[1])]] / _FLOOR_QUANTILE
    )
    smooth = moving_mean(across, round(_SMOOTHING_HZ / step_hz))
    limit = np.minimum(
        _USABLE_POWER_RATIO * floor,
        np.maximum(smooth.max(axis=1, keepdims=True) / 10, 20 * noise_power),
    )
    weight: Floats = precision * (smooth > limit)
    return weight


def _power(spectrum: Complexes) -> Floats:
    return spectrum.real**2 + spectrum.imag**2
