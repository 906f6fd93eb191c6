"""Faults of the sensors and of the given masses, which are fitted along with the walls.

Drift is a small difference of large motions, so a gain that is 0.3 % off can pass for a wall
that is several per cent softer. Each fault has a prior, whose width the record itself chooses.

Model: a corrected channel is Σ (δ_ij + G_ij)·a_j(t + τ_i), over the axes j of its own sensor. G
holds gain, turn and tilt, and τ is a lag in s. Mass may move between the lines of a floor, whose
total stays. These nuisance parameters have Gaussian priors about zero, and the marginal
likelihood picks one of a few widths (empirical Bayes). The model is linear in them, so it holds
for errors of a few per cent and a few degrees.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from yure.analysis.mechanics.layout import SensorLayout
from yure.analysis.quality.channels import Channel
from yure.arrays import Complexes, Floats
from yure.model.result import AXES

# Standard deviations for calibrated chips. As delivered, they are some twenty times as far off.
_GAIN = 0.002
_LAG_S = 0.0002
_SENSOR_WIDTHS = (1.0, 5.0, 25.0)  # times those: from calibrated to as delivered
_LINE_MASS = 0.25  # empirical: standard deviation of a line's mass, over that mass
_MASS_WIDTHS = (0.01, 0.2, 1.0)  # times that: from as given to hardly known
_WIDER_PRIOR_COSTS = 3.0  # in log likelihood, so that chance alone does not widen it


@dataclass(frozen=True, eq=False)
class SensorErrors:
    """In units of the narrowest prior for sensors, and of the widest for masses."""

    values: Floats
    covariance: Floats


class Nuisance:
    """Sources are the layout's channels, then any vertical ones, which only leak into them."""

    def __init__(self, layout: SensorLayout, sources: list[Channel]) -> None:
        # Each channel is mixed with every source of its own sensor.
        targets, others = ([name for name, _ in each] for each in (layout.channels, sources))
        self._targets, self._sources = np.nonzero(np.array(targets)[:, None] == np.array(others))
        self._shape = (len(layout.channels), len(sources))
        self._frame = layout.frame
        self._mass_shifts_kg = _mass_shifts_kg(layout)
        self._lags = slice(len(self._targets), len(self._targets) + len(targets))
        self._masses = slice(self._lags.stop, self._lags.stop + self._mass_shifts_kg.shape[1])
        self.size = self._masses.stop

    def none(self) -> SensorErrors:
        return SensorErrors(np.zeros(self.size), np.zeros((self.size, self.size)))

    def mixing(self, values: Floats) -> Floats:
        """(channel, source): undoes gain, turn and tilt."""
        mixing = np.eye(*self._shape)
        mixing[self._targets, self._sources] += _GAIN * values[: self._lags.start]
        return mixing

    def gain_size_and_doubt(self, faults: SensorErrors) -> tuple[float, float]:
        """Root mean square of the gains' corrections, and the error of each against the rest."""
        gains = np.flatnonzero(self._targets == self._sources)
        covariance = faults.covariance[np.ix_(gains, gains)]
        # The two greatest errors are those that all x channels, and all y channels, share.
        own = np.linalg.eigvalsh(covariance)[:-2].sum() / len(gains)
        size = np.sqrt(np.mean(faults.values[gains] ** 2))
        return float(_GAIN * size), float(_GAIN * np.sqrt(abs(own)))

    def lags_s(self, values: Floats) -> Floats:
        return _LAG_S * values[self._lags]

    def line_masses_kg(self, values: Floats) -> Floats:
        given_kg = self._frame.line_masses_kg
        shifted_kg: Floats = given_kg + self._mass_shifts_kg @ values[self._masses]
        return np.asarray(np.maximum(shifted_kg, given_kg / 20))

    def sensor_jacobian(self, effect: Complexes, sources: Complexes, rad_s: Floats) -> Complexes:
        """(bin, equation, fault), from `effect` (order, bin, equation, channel) on the residual."""
        channels = self._shape[0]
        leaks = sum(
            by_order[:, :, self._targets] * (_GAIN * spectra[:, None, self._sources])
            for by_order, spectra in zip(effect, sources, strict=True)
        )
        delays = (effect * sources[:, :, None, :channels]).sum(axis=0)
        return np.concatenate([leaks, delays * (1j * _LAG_S * rad_s[:, None, None])], axis=2)

    def mass_jacobian(self, per_line: Complexes) -> Complexes:
        """(bin, equation, fault), from the derivatives in each line's mass."""
        return per_line @ self._mass_shifts_kg

    def infer(self, information: Floats, rhs: Floats, with_masses: bool) -> SensorErrors:
        """The posterior under the best of the priors, given the data's normal equations."""
        best_evidence, best = -np.inf, np.ones(self.size)
        mass_widths = _MASS_WIDTHS if with_masses else _MASS_WIDTHS[:1]
        for (i, sensors), (j, masses) in product(enumerate(_SENSOR_WIDTHS), enumerate(mass_widths)):
            width = self._widths(sensors, masses)
            precision = information * np.outer(width, width) + np.eye(self.size)
            fit = (width * rhs) @ np.linalg.solve(precision, width * rhs)
            evidence = (fit - np.linalg.slogdet(precision)[1]) / 2 - _WIDER_PRIOR_COSTS * (i + j)
            if evidence > best_evidence:
                best_evidence, best = evidence, width
        covariance = np.linalg.inv(information + np.diag(best**-2.0)).astype(np.float64)
        return SensorErrors(covariance @ rhs, covariance)

    def explained(self, information: Floats, rhs: Floats) -> float:
        """The most by which faults could lower the sum of squares."""
        width = self._widths(_SENSOR_WIDTHS[-1], _MASS_WIDTHS[-1])
        return float(rhs @ np.linalg.solve(information + np.diag(width**-2.0), rhs))

    def _widths(self, sensors: float, masses: float) -> Floats:
        width = np.full(self.size, sensors)
        width[self._masses] = masses
        return width


def _mass_shifts_kg(layout: SensorLayout) -> Floats:
    """(line, fault): mass may lie elsewhere on its floor; if unknown, on another floor too."""
    frame, shifts = layout.frame, []
    for level, axis in product(frame.levels, AXES):
        own = frame.line_masses_kg * [line[:2] == (level, axis) for line in frame.lines]
        moved = np.diag(own) - np.outer(own, own) / own.sum()
        shifts += list(moved[own > 0])
    if not frame.masses_known:
        for level in frame.levels:
            own = frame.line_masses_kg * [line[0] == level for line in frame.lines]
            shifts.append(own - frame.line_masses_kg / len(frame.levels))
    shifts_kg: Floats = _LINE_MASS * np.array(shifts).T
    return shifts_kg
