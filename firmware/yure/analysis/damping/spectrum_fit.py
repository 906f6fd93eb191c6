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
from yure.analysis.damping.solver import least_squares
from yure.analysis.damping.spectra import Spectra
from yure.arrays import Bools, Floats

# Acceleration goes as f⁰ times Eq. (4.3.23) under a white ground acceleration and as f⁴ under a
# white force. The fit starts between them, and strays only as far as the data make it.
_USUAL_POWER, _POWER_SPREAD = 2.0, 2.0
_TILT_SPREAD = 2.0


@dataclass(frozen=True, eq=False)
class SpectrumFit:
    poles: tuple[Pole, ...]
    heights: tuple[float, ...]  # of each peak as the spectrum shows it, less the background
    deviance: float  # twice the log-likelihood lost against a perfect fit
    scatter: float  # deviance per independent point: 1 if the model holds
    frequency_hz: Floats
    model: Floats


def spectrum_fit(
    spectra: Spectra, channel: int, bins: Bools, guesses: Sequence[Pole]
) -> SpectrumFit:
    """Fits a peak per guess over a background. With no guess, the background alone."""
    frequency_hz, power = spectra.frequency_hz[bins], spectra.power(channel)[bins]
    model = _Model(spectra, frequency_hz)
    looks = spectra.duration_s * spectra.step_hz  # independent values per bin

    def misfit(point: Floats) -> Floats:
        ratio = power / model.parts(point).sum(axis=0)
        deviance = np.maximum(2 * looks * (ratio - 1 - np.log(ratio)), 0)
        beliefs = [point[1] / _TILT_SPREAD, (point[2] - _USUAL_POWER) / _POWER_SPREAD]
        return np.concatenate([np.sign(ratio - 1) * np.sqrt(deviance), beliefs])

    start = [np.log(power.min() / 2 if guesses else power.mean()), 0.0, _USUAL_POWER]
    for guess in guesses:
        width_hz = guess.half_width_hz + spectra.resolution_hz / 4
        height = power[np.argmin(np.abs(frequency_hz - guess.frequency_hz))]
        start += np.log([guess.frequency_hz, guess.damping_ratio, height * width_hz]).tolist()
    point, covariance = least_squares(misfit, np.array(start))
    left = misfit(point)
    points = len(power) * spectra.step_hz / spectra.resolution_hz
    scatter = float(left @ left) / len(power) * spectra.resolution_hz / spectra.step_hz
    scatter = max(1.0, scatter * points / max(points - len(point), points / 2))
    found = np.exp(point[3:]).reshape(-1, 3)[:, :2]
    errors = found * np.sqrt(np.abs(np.diag(covariance))[3:] * scatter).reshape(-1, 3)[:, :2]
    parts = model.parts(point)
    return SpectrumFit(
        tuple(Pole(*row) for row in np.hstack([found, errors]).tolist()),
        tuple(parts[1:].max(axis=1).tolist()),
        float(left @ left),
        float(scatter),
        frequency_hz,
        parts.sum(axis=0),
    )


class _Model:
    """Parameters: the background's level and tilt, the power of frequency, then per peak the
    logarithms of its frequency, damping and area."""

    def __init__(self, spectra: Spectra, frequency_hz: Floats) -> None:
        self._frequency_hz = frequency_hz
        self._log_ratio = np.log(frequency_hz / np.sqrt(frequency_hz[0] * frequency_hz[-1]))
        self._blur = Blur(spectra, frequency_hz)

    def parts(self, point: Floats) -> Floats:
        """The background, then each peak, per frequency."""
        parts = [np.exp(point[0] + point[1] * self._log_ratio)]
        for natural_hz, damping_ratio, area in np.exp(point[3:]).reshape(-1, 3):
            tilt = (self._frequency_hz / natural_hz) ** point[2]
            parts.append(area * tilt * self._blur.power(natural_hz, damping_ratio))
        return np.array(parts)
