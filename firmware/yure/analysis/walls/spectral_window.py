"""A window of the record as spectra on which the equations of motion hold exactly.

Differentiated twice, the equation of motion needs no displacement: K a + C a' + M a'' = 0. Under
a smooth taper w, integrating by parts moves the derivatives onto w. So any window will do,
whatever the house was doing when it began (Shinbrot's modulating functions).

With F the Fourier transform and s = iω in rad/s, F(w·a') = s·F(w·a) − F(w'·a), and F(w·a'') =
s²·F(w·a) − 2s·F(w'·a) + F(w''·a). K, C and M must be constant within the window.
"""

from dataclasses import dataclass

import numpy as np

from yure.analysis.dsp.signals import fast_length, moving_mean
from yure.arrays import Complexes, Floats, Ints

LOWEST_HZ = 0.15  # empirical: below it a sensor's drift outweighs the deformation
_HIGHEST_HZ = 40.0  # empirical: above the modes that a house's walls set
_ABOVE_NOISE = 3.0  # in power


@dataclass(frozen=True, eq=False)
class SpectralWindow:
    rad_s: Floats  # per bin
    spectra: Complexes  # (order, bin, channel) of w·a, w·a' and w·a''; unit noise has unit power
    noise: Complexes  # (bin, order, order): how unit white noise covaries among the three
    overlap: float  # how many bins it takes to make one independent bin


def cut(
    accel_m_s2: Floats, rate_hz: float, taper_s: float, relative: Floats, max_bins: int
) -> SpectralWindow:
    """Only bins where the house deforms are kept.

    `relative` (member, channel) gives each member's deformation in units of its own noise.
    """
    count = accel_m_s2.shape[1]
    tapers = _tapers(count, rate_hz, min(taper_s, count / rate_hz / 2))
    length = fast_length(count)
    hertz = np.fft.rfftfreq(length, 1 / rate_hz).astype(np.float64)
    band = np.flatnonzero(
        (hertz >= max(LOWEST_HZ, rate_hz / count)) & (hertz <= min(_HIGHEST_HZ, 0.4 * rate_hz))
    )
    plain = np.fft.rfft(accel_m_s2 * tapers[0], length)[:, band]
    power = np.square(np.abs(relative @ plain))
    kept = _strong_bins(power.mean(axis=0), max_bins)
    bins = band[kept]
    tapered = [plain[:, kept].T]
    tapered += [np.fft.rfft(accel_m_s2 * taper, length)[:, bins].T for taper in tapers[1:]]
    rad_s = 2 * np.pi * hertz[bins]
    s, one, zero = 1j * rad_s, np.ones(len(bins)), np.zeros(len(bins))
    by_parts = np.array([[one, zero, zero], [s, -one, zero], [s * s, -2 * s, one]])
    return SpectralWindow(
        rad_s,
        np.einsum("pqb,qbc->pbc", by_parts, np.array(tapered)),
        np.einsum("pqb,qr,srb->bps", by_parts, tapers @ tapers.T, by_parts.conj()),
        float(length * np.sum(tapers[0] ** 4)),
    )


def _tapers(count: int, rate_hz: float, taper_s: float) -> Floats:
    """w, w' and w'', with w of unit energy. Its edges are quintic, so w'' has no jump."""
    time_s = (np.arange(count) + 0.5) / rate_hz
    from_edge = np.minimum(time_s, time_s[::-1])
    t = np.minimum(from_edge / taper_s, 1)
    rising = np.sign(time_s[::-1] - time_s)
    edge = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])
    tapers = np.array([edge.deriv(n)(t) * (rising / taper_s) ** n for n in range(3)])
    return np.asarray(tapers / np.linalg.norm(tapers[0]))


def _strong_bins(power: Floats, max_bins: int) -> Ints:
    """Up to the last bin that stands out of the noise; if too many, the best of each few."""
    above_noise = np.flatnonzero(moving_mean(power, 7) > _ABOVE_NOISE) if len(power) else power
    if not len(above_noise):
        return np.zeros(0, np.intp)
    # Quiet bins at the low end stay: there the floors move with the ground, which sets the gains.
    usable = np.concatenate([np.arange(above_noise[0]), above_noise]).astype(np.intp)
    if len(usable) <= max_bins:
        return usable
    rank = power[usable] / moving_mean(power[usable], 25)
    return np.sort(usable[np.argsort(-rank)[:max_bins]])
