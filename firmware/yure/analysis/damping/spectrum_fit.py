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
from yure.analysis.dsp.least_squares import minimise
from yure.analysis.dsp.welch import CrossSpectra
from yure.arrays import Bools, Floats

# Acceleration goes as f⁰ times Eq. (4.3.23) under a white ground acceleration and as f⁴ under a
# white force. The fit starts between them, and strays only as far as the data make it.
_PRIOR_MEAN, _PRIOR_STD = np.array([0.0, 2.0]), 2.0  # of the background's tilt, and of that power
_FREQUENCY_STEP = 0.03  # in log f₀: a usual peak's half-width, so that a fit stays on its own peak


@dataclass(frozen=True, eq=False)
class SpectrumFit:
    poles: tuple[Pole, ...]
    heights: tuple[float, ...]  # of each peak as the spectrum shows it, less the background
    deviance: float  # twice the log-likelihood lost against a perfect fit
    scatter: float  # deviance per independent point: 1 if the model holds
    frequency_hz: Floats
    model: Floats


def spectrum_fit(spectra: CrossSpectra, bins: Bools, guesses: Sequence[Pole]) -> SpectrumFit | None:
    """Fits the last channel with a peak per guess over a background; with no guess, the
    background alone. None if the fit does not converge."""
    frequency_hz, power = spectra.frequency_hz[bins], spectra.power(-1)[bins]
    model = WhittleModel(spectra, bins)
    start = [np.log(power.min() / 2 if guesses else power.mean()), *_PRIOR_MEAN]
    for guess in guesses:
        width_hz = guess.half_width_hz + spectra.resolution_hz / 4
        height = power[np.argmin(np.abs(frequency_hz - guess.frequency_hz))]
        start += np.log([guess.frequency_hz, guess.damping_ratio, height * width_hz]).tolist()
    scale = np.array([1.0, 1.0, 1.0] + [_FREQUENCY_STEP, 1.0, 1.0] * len(guesses))
    if not (fit := minimise(model.residual, np.array(start), model.jacobian, scale)):
        return None
    point, covariance = fit
    deviance = float(np.square(model.residual(point)).sum())
    independent = len(power) * spectra.step_hz / spectra.resolution_hz
    scatter = max(1.0, deviance / max(independent - len(point), independent / 2))
    found = np.exp(point[3:]).reshape(-1, 3)[:, :2]
    errors = found * np.sqrt(np.abs(np.diag(covariance))[3:] * scatter).reshape(-1, 3)[:, :2]
    curve, derivatives = model.at(point)
    poles = tuple(Pole(*row) for row in np.hstack([found, errors]).tolist())
    heights = tuple(derivatives[5::3].max(axis=1).tolist())
    return SpectrumFit(poles, heights, deviance, scatter, frequency_hz, curve)


class WhittleModel:
    """S(f) = exp(b)·(f / f_c)^t + Σ A·(f / f₀)^n·P(f; f₀, h), in (m/s²)²/Hz.

    P is a blurred one-mass peak, and f_c the middle of the band. The parameters are b, t and n,
    then per peak log f₀, log h and log A. A bin that averages L independent values, and reads
    (1 + e)·S, has the deviance 2L·(e − log(1 + e)). The band must be narrow enough for one power
    of frequency to describe the forces.
    """

    def __init__(self, spectra: CrossSpectra, bins: Bools) -> None:
        self._power, self._looks = spectra.power(-1)[bins], spectra.duration_s * spectra.step_hz
        self._log_hz = np.log(spectra.frequency_hz[bins])
        self._log_ratio = self._log_hz - (self._log_hz[0] + self._log_hz[-1]) / 2
        self._blur = Blur(spectra, spectra.frequency_hz[bins])
        self._last: tuple[bytes, tuple[Floats, Floats]] | None = None

    def residual(self, point: Floats) -> Floats:
        """The signed root of each bin's deviance, then the priors on t and n."""
        excess = self._power / self.at(point)[0] - 1
        return np.append(excess * self._root_ratio(excess), (point[1:3] - _PRIOR_MEAN) / _PRIOR_STD)

    def jacobian(self, point: Floats) -> Floats:
        curve, derivatives = self.at(point)
        by_curve = -self._looks / (self._root_ratio(self._power / curve - 1) * curve)
        return np.vstack([(derivatives * by_curve).T, np.eye(len(point))[1:3] / _PRIOR_STD])

    def _root_ratio(self, excess: Floats) -> Floats:
        """√deviance / |e|. The two small terms give it its limit, √L, where e vanishes."""
        return np.sqrt(2 * self._looks * (excess - np.log1p(excess) + 5e-13) / (excess**2 + 1e-12))

    def at(self, point: Floats) -> tuple[Floats, Floats]:
        """S, and its derivative in each parameter. That in b or in a log A is the term itself."""
        # The solver asks for the residual and then for the Jacobian at the same point.
        if self._last is None or self._last[0] != point.tobytes():
            self._last = (point.tobytes(), self._evaluate(point))
        return self._last[1]

    def _evaluate(self, point: Floats) -> tuple[Floats, Floats]:
        derivatives = np.zeros((len(point), len(self._log_hz)))
        derivatives[0] = background = np.exp(point[0] + point[1] * self._log_ratio)
        derivatives[1] = background * self._log_ratio
        if len(point) == 3:
            return background, derivatives
        peaks = point[3:].reshape(-1, 3)
        power, by_pole = self._blur.powers(np.exp(peaks).tolist())
        distance = self._log_hz - peaks[:, :1]
        scale = np.exp(point[2] * distance + peaks[:, 2:])
        derivatives[5::3] = power = scale * power
        derivatives[3::3], derivatives[4::3] = scale * by_pole
        derivatives[3::3] -= point[2] * power
        derivatives[2] = np.einsum("pf,pf->f", power, distance)
        return background + power.sum(axis=0), derivatives
