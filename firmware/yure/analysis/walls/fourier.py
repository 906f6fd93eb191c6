"""Members' forces by the thesis's own method, section 5.4, to compare with those of `forces`."""

import numpy as np

from yure.analysis.dsp.signals import blocks
from yure.analysis.walls.readings import Readings
from yure.arrays import Floats

# Section 5.5.1 takes 0 to 9 Hz in steps of 0.05 Hz, from the spectra of its own model.
_PIECE_S = 20.0
_LEAST_BAND_HZ = 9.0
_KEPT_POWER = 0.99  # of the inertia: a stiffer house widens the band until it holds this much


def fourier_forces(readings: Readings) -> Floats:
    """(member, sample): a wall's shear in N, a panel's shear flow in N/m. Eq. (5.33) to (5.43).

    Each force is a Fourier series over a piece of the record. The terms are orthogonal there, so
    Eq. (5.43) falls apart into one small system for each frequency. It is singular wherever forces
    can balance among themselves, and the smallest coefficients that satisfy it are taken.
    """
    layout, rate_hz = readings.layout, readings.rate_hz
    frame = layout.frame
    _, accel_m_s2 = readings.corrected_m_s2(readings.nuisance.none())
    load_n = -layout.virtual.T @ frame.mass_matrix_kg() @ layout.recovers @ accel_m_s2
    count, length = load_n.shape[1], round(_PIECE_S * rate_hz)
    series = np.fft.rfft(blocks(np.pad(load_n, ((0, 0), (0, -count % length))), length))
    power = np.cumsum((np.abs(series) ** 2).sum(axis=(0, 1)))
    last = max(round(_LEAST_BAND_HZ * _PIECE_S), np.searchsorted(power, _KEPT_POWER * power[-1]))
    sides_m = np.sqrt([1.0] * len(frame.walls) + [panel.area_m2 for panel in frame.panels])
    work = sides_m[:, None] * frame.deformation @ layout.virtual
    coefficients = np.tensordot(np.linalg.pinv(work.T), series[..., : last + 1], 1)
    return np.fft.irfft(coefficients, length).reshape(len(work), -1)[:, :count]
