"""Finds a sensor that was fixed the wrong way round.

Well below its first mode a building moves with the ground, so two sensors must agree there.
"""

import math

import numpy as np

from yure.analysis.dsp.signals import fast_length
from yure.arrays import Floats
from yure.wording.notes import Note, note

_LOWEST_HZ = 0.1
_SNAP_RAD = math.radians(12)  # the fine calibration takes up this much


def find_turn(
    upper_m_s2: Floats, lower_m_s2: Floats, rate_hz: float, noise_m_s2: float, height_m: float
) -> Floats | None:
    """The orthogonal matrix that brings the upper (x, y) onto the lower, if it is far off.

    `height_m` is the building's, which bounds its first frequency from below.
    """
    count = upper_m_s2.shape[1]
    length = fast_length(count)
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    band = (frequency_hz >= _LOWEST_HZ) & (frequency_hz <= min(1.5, 12 / height_m))
    spectra = np.fft.rfft(np.concatenate([upper_m_s2, lower_m_s2]), length)[:, band]
    power = (np.abs(spectra) ** 2).sum(axis=0)
    clear = (np.abs(spectra[2:]) ** 2).sum(axis=0) > 20 * noise_m_s2**2 * count
    if np.count_nonzero(clear) < 6 or np.ptp(np.log2(frequency_hz[band][clear])) < 0.7:
        return None
    # Every octave has the same say, so that no resonance can pass for a reversed axis.
    weight = clear / frequency_hz[band]
    weight = weight / weight.sum() / np.maximum(power, 1e-200)
    agreement = 2 * ((spectra[2:] * weight) @ spectra[:2].conj().T).real
    left, _, right = np.linalg.svd(agreement + 1e-3 * np.eye(2))
    turn: Floats = left @ right
    if np.abs(turn - np.round(turn)).max() < math.sin(_SNAP_RAD):
        turn = np.round(turn)
    fit, as_given = (agreement * turn).sum(), np.trace(agreement)
    return turn if fit > 0.7 and 1 - as_given > max(4 * (1 - fit), 1.02 - fit) else None


def describe_turn(turn: Floats, sensor: str) -> Note:
    angle_deg = round(math.degrees(math.atan2(turn[1, 0], turn[0, 0])))
    if np.linalg.det(turn) > 0:
        if abs(angle_deg) == 180:
            return note("analysis.half_turned", sensor=sensor)
        return note("analysis.turned", sensor=sensor, deg=angle_deg)
    if 45 < abs(angle_deg) < 135:
        return note("analysis.swapped", sensor=sensor)
    return note("analysis.reversed", sensor=sensor, axis="y" if abs(angle_deg) <= 45 else "x")
