"""Natural frequencies and damping from an earthquake record."""

import math

import numpy as np

from yure.analysis.dsp.signals import fast_length, moving_mean, runs
from yure.arrays import Complexes, Floats
from yure.model.result import Mode

_MAX_MODES = 4
_BAND_HZ = (0.1, 30.0)
_APART = 1.5  # of a shear building's first four modes, no two lie much closer than this
# The share of a peak's amplitude that one oscillator may leave unexplained. By trial: true modes
# of measured frames leave up to 0.5, and peaks of noise or of yielding 0.7 or more.
_IS_A_MODE, _IS_LINEAR = 0.6, 0.4
_NEAR = 1.12  # a higher mode is fitted within this factor of its peak
_DAMPING_RATIOS = (0.002, 0.5)  # even bare welded steel has more than the first
_UNIT = np.eye(5)


def earthquake_modes(
    ground_m_s2: Floats, floors_m_s2: Floats, mass_kg: Floats, rate_hz: float, noise_m_s2: float
) -> tuple[Mode, ...]:
    """Peaks of the transfer functions, each refined by the fit of one oscillator.

    A house that yields has no one frequency; it gets that of the linear house most like it,
    and no damping.
    """
    length = fast_length(len(ground_m_s2))
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz).astype(np.float64)
    band = (frequency_hz >= _BAND_HZ[0]) & (frequency_hz <= min(_BAND_HZ[1], 0.4 * rate_hz))
    frequency_hz = frequency_hz[band]
    ground = np.fft.rfft(ground_m_s2, length)[band]
    floors = np.fft.rfft(floors_m_s2, length)[:, band]
    width = max(5, round(0.15 * length / rate_hz))
    ground_power = moving_mean(np.abs(ground) ** 2, width)
    noise_power = noise_m_s2**2 * len(ground_m_s2)
    # Where the ground has next to no motion, the ratio is noise over noise.
    ground_power += 10 * noise_power + 1e-3 * ground_power.max()
    share = mass_kg / mass_kg.sum()
    response = moving_mean(share @ np.abs(floors) ** 2, width) / ground_power
    # The power that the ground puts in: at a mode it goes with the mass that takes part.
    absorbed = moving_mean(-(share @ floors * ground.conj()).imag, width) / ground_power
    modes: list[Mode] = []
    peaks = [int(np.argmax(absorbed))]
    while peaks and len(modes) < min(_MAX_MODES, len(floors)):
        peak = peaks.pop(0)
        if response[peak] <= 1.5 - bool(modes):
            continue
        near = np.abs(np.log(frequency_hz / frequency_hz[peak])) < np.log(_NEAR if modes else 1.3)
        mode = _one_oscillator(
            frequency_hz[near], ground[near], floors[:, near], frequency_hz[peak], not modes
        )
        if mode is not None:
            modes.append(mode)
            peaks = _next_peaks(frequency_hz, response, mode.frequency_hz, len(modes))
    return tuple(modes)


def first_frequency_hz(ground_m_s2: Floats, base_shear: Floats, rate_hz: float) -> float:
    """Roughly: the frequency below which the ground puts in a quarter of its energy."""
    length = fast_length(len(ground_m_s2))
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    band = frequency_hz >= _BAND_HZ[0]
    ground, shear = np.fft.rfft(np.stack([ground_m_s2, base_shear]), length)[:, band]
    energy = ((shear * ground.conj()).imag / frequency_hz[band]).cumsum()
    return (
        float(frequency_hz[band][np.argmax(energy > energy[-1] / 4)]) if energy[-1] > 0 else np.inf
    )


def _next_peaks(frequency_hz: Floats, response: Floats, last_hz: float, found: int) -> list[int]:
    """The highest peak in the octave or so where the next mode is due, if it stands out; and
    before it any lesser one, lest the mode after next be taken for the next."""
    first = int(np.searchsorted(frequency_hz, last_hz * (1 + (_APART - 1) * 1.2 / found)))
    last = int(np.searchsorted(frequency_hz, last_hz * (1 + 2.6 / found**1.5)))
    if last - first < 3:
        return []
    rise = response[first:last] / np.minimum.accumulate(response[first:last])
    if rise.max() < 3:
        return []
    highest = first + int(np.argmax(np.where(rise >= 3, response[first:last], 0)))
    lesser = (a + int(np.argmax(response[a:b])) for a, b in first + np.transpose(runs(rise >= 2)))
    return [*(p for p in lesser if frequency_hz[p] * _NEAR < frequency_hz[highest]), highest]


def _one_oscillator(
    frequency_hz: Floats, ground: Complexes, floors: Complexes, guess_hz: float, first: bool
) -> Mode | None:
    """Fits floor·(a + b·s + s²) = ground·(a quadratic in s), reweighted as Sanathanan & Koerner
    (1963) do. The quadratic takes up the other modes."""
    if len(frequency_hz) < 5:
        return None
    floor = floors[np.argmax((np.abs(floors) ** 2).sum(axis=1))]
    s = 1j * frequency_hz / guess_hz
    columns = np.stack([-floor, -floor * s, ground, ground * s, ground * s**2, floor * s**2])
    rows, square = columns.view(np.float64), np.repeat(s.imag**2, 2)  # real and imaginary in turn
    a, b = 1.0, 0.1
    for _ in range(6):
        gram = (rows / ((a - square) ** 2 + max(b, 1e-3) ** 2 * square)) @ rows.T
        ridge = _UNIT * (1e-14 * gram.trace() + 1e-300)
        solved = np.linalg.solve(gram[:5, :5] + ridge, gram[:5, 5])
        last, (a, b) = (a, b), solved[:2].tolist()
        if math.dist(last, (a, b)) < 1e-3 * b:
            break
    left = np.append(-solved, 1) @ columns / (a + b * s + s * s)
    misfit = float(np.linalg.norm(left) / np.linalg.norm(floor))
    fitted_hz = guess_hz * np.sqrt(max(a, 0))
    fitted = frequency_hz[0] <= fitted_hz <= frequency_hz[-1]
    if not first and not (fitted and misfit < _IS_A_MODE):
        return None
    if not fitted:
        return Mode(float(guess_hz))
    damping_ratio = float(b / (2 * np.sqrt(a)))
    known = misfit < _IS_LINEAR and _DAMPING_RATIOS[0] < damping_ratio < _DAMPING_RATIOS[1]
    return Mode(float(fitted_hz), damping_ratio if known else None)
