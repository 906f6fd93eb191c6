"""What every estimator gives, and the one-mass model that they share."""

from dataclasses import dataclass

import numpy as np

from yure.arrays import Complexes, Floats

_LARGEST_DAMPING_RATIO = 0.5  # no building has as much; a fit that finds more has failed


@dataclass(frozen=True)
class Pole:
    frequency_hz: float  # undamped
    damping_ratio: float
    frequency_error_hz: float | None = None  # standard errors, where a method gives them
    damping_error_ratio: float | None = None

    @property
    def half_width_hz(self) -> float:
        return self.frequency_hz * self.damping_ratio


def pole_of(root_hz: complex) -> Pole | None:
    """The pole whose free motion is exp(2πi·root·t), or None if that is no decaying swing."""
    frequency_hz = abs(root_hz)
    return checked(frequency_hz, root_hz.imag / frequency_hz) if frequency_hz > 0 else None


def checked(frequency_hz: float, damping_ratio: float) -> Pole | None:
    if frequency_hz > 0 and 0 < damping_ratio < _LARGEST_DAMPING_RATIO:
        return Pole(float(frequency_hz), float(damping_ratio))
    return None


def receptance(frequency_hz: Floats, natural_hz: float, damping_ratio: float) -> Complexes:
    """Displacement over static displacement: *Damping in Buildings* Eq. (4.3.20)."""
    ratio = frequency_hz / natural_hz
    return np.asarray(1 / (1 - ratio**2 + 2j * damping_ratio * ratio), np.complex128)
