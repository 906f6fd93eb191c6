"""The chaos degree: how many dimensions a house's motion fills.

Okada et al., "Development of a simple, accurate seismic diagnosis for wooden buildings"
(木造建築物を対象とした簡便かつ高精度な耐震診断技術の開発, fiscal 2005), part 2 f) and g).
"""

from collections.abc import Sequence

import numpy as np

from yure.analysis.ambient.result import Chaos
from yure.analysis.dsp.filters import butterworth_band
from yure.arrays import Floats

_MOST_DIMENSIONS = 30
_FEWEST_POINTS = 100
_FEWEST_DIMENSIONS = 8
# The shares of all pairs between which the slope is read. The paper names no range: below this
# one 5 s have too few pairs, and above it the attractor's edge bends the curve.
_SCALING_RANGE = (0.005, 0.05)
_FILTERED_HZ = (1.0, 10.0)
_AROUND_HZ = 0.5
_MARGIN_S = 10.0  # on each side of a window, for the filters to settle


def correlation_dimensions(values: Floats, delay: int, dimensions: int, apart: int = 1) -> Floats:
    """Grassberger and Procaccia's slope of log C(r) over log r, Eqs. (1) and (2), in each
    embedding dimension from 1 up. Pairs less than `apart` samples apart are left out."""
    scaled = (values / values.std()).astype(np.float32)
    squares = np.square(scaled[:, None] - scaled)
    distances = np.zeros_like(squares)
    pairs = np.triu(np.ones(squares.shape, bool), apart)
    shares = np.geomspace(*_SCALING_RANGE, 6)
    found = np.empty(dimensions)
    for index in range(dimensions):
        count = len(values) - index * delay
        distances = distances[:count, :count] + squares[-count:, -count:]
        between = distances[pairs[:count, :count]]
        ranks = (shares * len(between)).astype(np.intp)
        between.partition(ranks[-1])  # only the nearest pairs need sorting
        log_radius = np.log(np.sort(between[: ranks[-1] + 1])[ranks] + 1e-30) / 2
        spread = log_radius - log_radius.mean()
        found[index] = spread @ np.log(shares) / max(spread @ spread, 1e-12)
    return found


def saturation(dimensions: Floats) -> float:
    """The a of Eq. (3), y = a(1 − exp(−x/a)), that fits the dimensions at x = 1, 2, ... best."""
    a = np.geomspace(0.2, 100, 2500)[:, None]
    curves = -a * np.expm1(-np.arange(1, len(dimensions) + 1) / a)
    return float(a[np.argmin(np.square(curves - dimensions).sum(axis=1)), 0])


def chaos_degree(
    accel_m_s2: Floats, rate_hz: float, windows: Sequence[slice], period_s: float
) -> Chaos | None:
    """Means over the windows, with a delay of a quarter period. None if so long a period
    leaves a window too few points."""
    delay = max(1, round(period_s * rate_hz / 4))
    length = windows[0].stop - windows[0].start
    dimensions = min(_MOST_DIMENSIONS, 1 + (length - _FEWEST_POINTS) // delay)
    if dimensions < _FEWEST_DIMENSIONS:
        return None
    around_hz = (max(1 / period_s - _AROUND_HZ, 0.1), 1 / period_s + _AROUND_HZ)
    degrees = []
    for window in windows:
        before = min(window.start, round(_MARGIN_S * rate_hz))
        piece = accel_m_s2[window.start - before : window.stop + round(_MARGIN_S * rate_hz)]
        filtered = (butterworth_band(piece, rate_hz, band) for band in (_FILTERED_HZ, around_hz))
        parts = (values[before : before + length] for values in (piece, *filtered))
        degrees.append([saturation(correlation_dimensions(p, delay, dimensions)) for p in parts])
    return Chaos(*np.mean(degrees, axis=0).tolist())
