"""A wooden house's seismic score, guessed from its microtremor. A screening only.

Okada et al., "Development of a simple, accurate seismic diagnosis for wooden buildings"
(木造建築物を対象とした簡便かつ高精度な耐震診断技術の開発, fiscal 2005), parts 2 and 3.
"""

from collections.abc import Sequence

import numpy as np

from yure.analysis.ambient.result import Chaos, Screening
from yure.analysis.dsp.welch import transient
from yure.arrays import Floats

# The paper plots its fits but prints no residual. What it does print bounds that from above:
# the scores' spread among its 27 houses, times √(1 − R²) of the fit to the period alone.
SCATTER_1985 = 0.32
SCATTER_2004 = 0.34
# The paper lists no periods. Above these, Eq. (8) falls below the weakest of its houses; below
# them, the mode leaves the band of the filtered chaos degree.
FITTED_PERIODS_S = (0.1, 0.4)
ONE_STOREY_HZ = (3.4, 8.6)  # from the house with every wall to the same one with the fewest
_REACH = 1.25


def window_period_s(
    accel_m_s2: Floats, rate_hz: float, windows: Sequence[slice], near_hz: float
) -> float:
    """The mean over the windows of the period at which the last row, over the first if there
    are two, peaks: part 2 e). The search stays near the first mode, away from tones."""
    periods_s = []
    for window in windows:
        piece = accel_m_s2[:, window]
        spectra = transient(piece * np.hanning(piece.shape[1]), rate_hz, padding=8).smoothed(0.5)
        ratio = spectra.h3(0, 1) if len(piece) > 1 else spectra.power(0)
        near = (spectra.frequency_hz > near_hz / _REACH) & (spectra.frequency_hz < near_hz * _REACH)
        periods_s.append(1 / spectra.frequency_hz[near][np.argmax(ratio[near])])
    return float(np.mean(periods_s))


def two_storey_scores(period_s: float, chaos: Chaos) -> tuple[Screening, ...]:
    """Eqs. (7) to (10) of part 2. A score cannot be negative."""
    x = np.array([chaos.around_mode, chaos.filtered, period_s, 1.0])

    def score(*coefficients: float) -> float:
        return max(0.0, float(x @ coefficients))

    return (
        Screening("1985", score(-0.387, -0.0792, -2.62, 3.08), SCATTER_1985),
        Screening("2004", score(-0.170, -0.0589, -3.85, 2.72), SCATTER_2004),
        Screening("2004_ground_decay", score(-0.538, -0.0837, -4.07, 3.88), SCATTER_2004),
        Screening("2004_decay", score(-0.242, -0.0625, -3.90, 2.94), SCATTER_2004),
    )


def one_storey_score(frequency_hz: float) -> Screening:
    """Part 3's f = 4.19 g + 2.02. It comes from a single house, so its scatter is not known."""
    return Screening("one_storey", max(0.0, (frequency_hz - 2.02) / 4.19))
