"""How a resonance looks once tapered segments have blurred it."""

import math
from collections.abc import Sequence

import numpy as np

from yure.analysis.dsp.welch import CrossSpectra
from yure.arrays import Complexes, Floats

# shares of the longest lag; closer at short lags, where a decay is large
_KNOTS = np.linspace(0, 1, 25) ** 1.3


class Blur:
    """A fit of the blurred curve is not misled by short segments, as one of the sharp curve is.

    A pole is the transform of a decay, which the tapers multiply by their lag window. That
    window is taken as straight pieces, because then the product transforms exactly.

    Model: the expected spectrum is the Fourier transform of w(τ)·exp(−r·τ), for lag τ in s, lag
    window w and r = 2πf₀(h − i√(1 − h²)) in 1/s. With kinks b_k in w's slope at lags τ_k, and p
    = 2πif + r, that is (1 + Σ b_k·exp(−p·τ_k) / p) / p. Damping h is held within 0.0001 to 0.7.
    """

    def __init__(self, spectra: CrossSpectra, frequency_hz: Floats) -> None:
        knots = np.unique(np.round(_KNOTS * (len(spectra.lag_window) - 1)))
        self._knots_s = knots / (2 * spectra.frequency_hz[-1])
        gradients = np.diff(spectra.lag_window[knots.astype(int)]) / np.diff(self._knots_s)
        self._s = 2j * np.pi * frequency_hz
        kinks = np.diff(gradients, prepend=0, append=0)
        self._tapers = kinks[:, None] * np.exp(-np.outer(self._knots_s, self._s))
        self._with_derivatives = np.stack([self._tapers, -self._knots_s[:, None] * self._tapers])

    def receptance(self, natural_hz: float, damping_ratio: float) -> Complexes:
        """*Damping in Buildings* Eq. (4.3.20), as H1 estimates it."""
        root = _root(natural_hz, damping_ratio)[0]
        tapers, near = np.exp(-root * self._knots_s) @ self._tapers, 1 / (self._s + root)
        curve: Complexes = (
            abs(root) ** 2 * near * (1 + tapers * near) / (self._s + root.conjugate())
        )
        return curve

    def powers(self, poles: Sequence[Sequence[float]]) -> tuple[Floats, Floats]:
        """Eq. (4.3.23) per (pole, frequency), scaled so that its area does not depend on the
        damping. Then two such tables: its derivatives in log f₀ and in log h.

        A pole is its frequency in Hz and its damping ratio. The one at +f₀ is blurred; its
        mirror at −f₀ is too far away to need that.
        """
        roots = np.array([_root(*pole[:2]) for pole in poles]).T[..., None]
        root = roots[0]
        tapers, taper_derivatives = np.exp(-root * self._knots_s) @ self._with_derivatives
        near, mirror = 1 / (self._s + root), 1 / (root - self._s)
        tapers *= near
        height = (near * (1 + tapers)).real
        scale = (8 * np.pi * np.abs(root * mirror) ** 2) * (height > 0)
        by_root = near * near * (taper_derivatives - 2 * tapers - 1) - 2 * height * mirror
        power, gradients = scale * height, scale * (by_root * roots).real
        gradients[0] += 2 * power
        return power, gradients


def _root(natural_hz: float, damping_ratio: float) -> tuple[complex, complex]:
    """Minus the pole at +f₀, and its derivative in the logarithm of the damping."""
    clipped = min(max(damping_ratio, 1e-4), 0.7)
    omega, cosine = math.tau * natural_hz, math.sqrt(1 - clipped**2)
    by_damping = omega * clipped * complex(1, clipped / cosine) if clipped == damping_ratio else 0j
    return omega * complex(clipped, -cosine), by_damping
