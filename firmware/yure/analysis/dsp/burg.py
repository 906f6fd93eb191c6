"""Maximum-entropy (MEM) spectra, which *Damping in Buildings* 4.3.2 (2) names for short records.

The method is Burg's ("Maximum entropy spectral analysis", 1975). Several runs of one motion share
each reflection coefficient (de Waele and Broersen, "The Burg algorithm for segments", 2000).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yure.arrays import Floats


@dataclass(frozen=True, eq=False)
class Autoregression:
    """Σ a_k·x[n − k] is white noise of that variance; a_0 is 1."""

    coefficients: Floats
    variance: float
    rate_hz: float

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def power(self, frequency_hz: Floats) -> Floats:
        """The one-sided density, 2σ²Δt / |Σ a_k·exp(−2πi·f·k·Δt)|²."""
        delay = np.exp(-2j * np.pi * frequency_hz / self.rate_hz)
        gain = np.abs(np.polyval(self.coefficients[::-1], delay))
        return np.asarray(2 * self.variance / (self.rate_hz * gain**2))


def burg(runs: Sequence[Floats], rate_hz: float, order: int, choose: bool) -> Autoregression:
    """With `choose`, of the order up to `order` that has the least Akaike's criterion."""
    forward, backward = list(runs), list(runs)
    count = sum(map(len, runs))
    model = best = Autoregression(np.ones(1), sum(float(x @ x) for x in runs) / count, rate_hz)

    def criterion(each: Autoregression) -> float:
        return float(count * np.log(each.variance) + 2 * each.order)

    for _ in range(min(order, max(map(len, runs)) // 2)):
        pairs = [(f[1:], b[:-1]) for f, b in zip(forward, backward, strict=True)]
        energy = sum(float(f @ f + b @ b) for f, b in pairs)
        reflection = -2 * sum(float(f @ b) for f, b in pairs) / energy
        if not abs(reflection) < 1:  # the motion is wholly predictable
            break
        forward = [f + reflection * b for f, b in pairs]
        backward = [b + reflection * f for f, b in pairs]
        longer = np.append(model.coefficients, 0)
        variance = model.variance * (1 - reflection**2)
        model = Autoregression(longer + reflection * longer[::-1], variance, rate_hz)
        best = min(best, model, key=criterion)
    return best if choose else model
