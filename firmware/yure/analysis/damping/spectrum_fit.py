"""Damping from a fit of the power spectrum alone: *Damping in Buildings* Eq. (4.3.23).

The fit is by Whittle's likelihood, which suits a spectrum's scatter better than least squares.
The model is blurred by the same tapers as the data, so short segments do not inflate the damping
(Sykulski et al., "The debiased Whittle likelihood", 2019).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yure.analysis.damping.blur import Blur
from yure.analysis.damping.pole import Pole
from yure.analysis.dsp.least_squares import descend
from yure.analysis.dsp.welch import CrossSpectra
from yure.arrays import Bools, Floats

# Acceleration goes as f⁰ times Eq. (4.3.23) under a white ground acceleration and as f⁴ under a
# white force. The fit starts between them, and strays only as far as the data make it.
_USUAL, _SPREADS = np.array([0.0, 2.0]), np.array([2.0, 2.0])  # the background's tilt; that power


@dataclass(frozen=True, eq=False)
class SpectrumFit:
    poles: tuple[Pole, ...]
    heights: tuple[float, ...]  # of each peak as the spectrum shows it, less the background
    deviance: float  # twice the log-likelihood lost against a perfect fit
    scatter: float  # deviance per independent point: 1 if the model holds
    frequency_hz: Floats
    model: Floats


def spectrum_fit(
    spectra: CrossSpectra, channel: int, bins: Bools, guesses: Sequence[Pole]
) -> SpectrumFit:
    """Fits a peak per guess over a background. With no guess, the background alone."""
    frequency_hz, power = spectra.frequency_hz[bins], spectra.power(channel)[bins]
    model = _Model(spectra, frequency_hz)
    looks = spectra.duration_s * spectra.step_hz  # independent values per bin

    count, belief_slopes = len(power), np.eye(3 + 3 * len(guesses))[:, 1:3] / _SPREADS

    def linearised(point: Floats) -> tuple[Floats, Floats]:
        """The misfits are signed roots of each bin's deviance, then the two beliefs."""
        curve, slopes = model.at(point)
        excess = power / curve - 1
        # Root over excess, which tends to a constant where the two vanish.
        share = np.sqrt(2 * looks * (excess - np.log1p(excess) + 5e-13) / (excess**2 + 1e-12))
        return (
            np.concatenate([share * excess, (point[1:3] - _USUAL) / _SPREADS]),
            np.concatenate([slopes * (-looks / (share * curve)), belief_slopes], axis=1),
        )

    start = [np.log(power.min() / 2 if guesses else power.mean()), *_USUAL]
    for guess in guesses:
        width_hz = guess.half_width_hz + spectra.resolution_hz / 4
        height = power[np.argmin(np.abs(frequency_hz - guess.frequency_hz))]
        start += np.log([guess.frequency_hz, guess.damping_ratio, height * width_hz]).tolist()
    point, covariance = descend(linearised, np.array(start))
    left = linearised(point)[0]
    points = count * spectra.step_hz / spectra.resolution_hz
    scatter = float(left @ left) / count * spectra.resolution_hz / spectra.step_hz
    scatter = max(1.0, scatter * points / max(points - len(point), points / 2))
    found = np.exp(point[3:]).reshape(-1, 3)[:, :2]
    errors = found * np.sqrt(np.abs(np.diag(covariance))[3:] * scatter).reshape(-1, 3)[:, :2]
    curve, slopes = model.at(point)
    return SpectrumFit(
        tuple(Pole(*row) for row in np.hstack([found, errors]).tolist()),
        tuple(slopes[5::3].max(axis=1).tolist()),
        float(left @ left),
        float(scatter),
        frequency_hz,
        curve,
    )


class _Model:
    """Parameters: the background's level and tilt, the power of frequency, then per peak the
    logarithms of its frequency, damping and area."""

    def __init__(self, spectra: CrossSpectra, frequency_hz: Floats) -> None:
        self._log_hz = np.log(frequency_hz)
        self._log_ratio = self._log_hz - (self._log_hz[0] + self._log_hz[-1]) / 2
        self._blur = Blur(spectra, frequency_hz)

    def at(self, point: Floats) -> tuple[Floats, Floats]:
        """The curve, and its slope per parameter. In a level or an area, that is the part."""
        slopes = np.zeros((len(point), len(self._log_hz)))
        slopes[0] = background = np.exp(point[0] + point[1] * self._log_ratio)
        slopes[1] = background * self._log_ratio
        if len(point) == 3:
            return background, slopes
        peaks = point[3:].reshape(-1, 3)
        power, by_pole = self._blur.powers(np.exp(peaks).tolist())
        distance = self._log_hz - peaks[:, :1]
        scale = np.exp(point[2] * distance + peaks[:, 2:])
        slopes[5::3] = power = scale * power
        slopes[3::3], slopes[4::3] = scale * by_pole
        slopes[3::3] -= point[2] * power
        slopes[2] = np.einsum("pf,pf->f", power, distance)
        return background + power.sum(axis=0), slopes
