"""How a resonance looks once tapered segments have blurred it."""

import numpy as np

from yure.analysis.damping.spectra import Spectra
from yure.arrays import Complexes, Floats


class Blur:
    """A fit of the blurred curve is not misled by short segments, as one of the sharp curve is.

    A pole is the transform of a decay, which the tapers multiply by their lag window. That
    window is taken as straight pieces, because then the product transforms exactly.
    """

    def __init__(self, spectra: Spectra, frequency_hz: Floats) -> None:
        knots = np.unique(np.round(np.linspace(0, 1, 25) ** 1.3 * (len(spectra.lag_window) - 1)))
        self._knots_s = knots / (2 * spectra.frequency_hz[-1])
        slopes = np.diff(spectra.lag_window[knots.astype(int)]) / np.diff(self._knots_s)
        self._bends = np.diff(slopes, prepend=0, append=0)
        self._frequency_hz = frequency_hz
        self._phases = np.exp(-2j * np.pi * np.outer(frequency_hz, self._knots_s))

    def receptance(self, natural_hz: float, damping_ratio: float) -> Complexes:
        """*Damping in Buildings* Eq. (4.3.20), as H1 estimates it."""
        near, mirror = self._poles(natural_hz, damping_ratio)
        return near * mirror

    def power(self, natural_hz: float, damping_ratio: float) -> Floats:
        """Eq. (4.3.23), scaled so that its area does not depend on the damping."""
        near, mirror = self._poles(natural_hz, damping_ratio)
        power: Floats = np.maximum(near.real, 0) * np.abs(2 * mirror) ** 2 / natural_hz
        return power

    def _poles(self, natural_hz: float, damping_ratio: float) -> tuple[Complexes, Complexes]:
        """The factor of the pole at +f₀, blurred, and that of its distant mirror at −f₀."""
        damping_ratio = min(max(damping_ratio, 1e-4), 0.7)
        omega = 2 * np.pi * natural_hz
        root = omega * complex(damping_ratio, -np.sqrt(1 - damping_ratio**2))
        s = 2j * np.pi * self._frequency_hz.astype(np.complex128)
        tapers = self._phases @ (self._bends * np.exp(-root * self._knots_s))
        return omega * (1 + tapers / (s + root)) / (s + root), omega / (s + root.conjugate())
