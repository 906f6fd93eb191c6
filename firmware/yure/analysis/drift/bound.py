"""The 95 % bounds of a peak drift: the peak, and a multiple of its standard error either way.

The sources of error are taken as independent. The numbers below are judgement, checked only
in that simulated and measured drifts stay inside the bounds (docs/accuracy.md).
"""

from typing import NamedTuple

import numpy as np

from yure.analysis.drift.regressors import MARGINS_S, SURE_FROM_EDGE_S, ErrorSource
from yure.analysis.drift.track import DriftEstimate
from yure.arrays import Floats

# 1.64 would do for Gaussian errors. Those of a yielding house have longer tails.
_STANDARD_ERRORS = 2.8
_GAIN_ERROR = 0.01  # even of calibrated sensors: temperature, age, non-linearity
_MOUNT_ERROR = 0.01  # no mount follows a storey exactly
_POST_OVER_SPAN_ERROR = 0.15  # a post shows the lean of its own storey, not of those below
# Right at an open end, a sensor that has just slipped cannot be told from a storey that is giving
# way. So no more is proved there than this multiple of what the shear or the rest of it shows.
_GROWTH_AT_AN_EDGE = ((1 / 300, 1 / 100), (2.0, 5.0))  # by that drift ratio
# A slip that fell in a gap passes for a lean all through. Only the shear then vouches for it.
_GROWTH_IF_SLIPPED = ((1 / 300, 1 / 100), (1.0, 5.0))


class Bounds(NamedTuple):
    low_m: float
    peak_m: float
    high_m: float
    terms_m: Floats  # of the upper bound, by ErrorSource
    sign: int  # of the peak


def peak_bounds(track: DriftEstimate, gain_error: float, post_over_span: bool = False) -> Bounds:
    proportional = np.zeros(len(ErrorSource))
    proportional[ErrorSource.GAIN] = np.hypot(_GAIN_ERROR, gain_error)
    proportional[ErrorSource.MOUNT] = _POST_OVER_SPAN_ERROR if post_over_span else _MOUNT_ERROR
    extremes_m = track.extremes_m
    terms_m = _STANDARD_ERRORS * np.hypot(track.errors_m, extremes_m[..., None] * proportional)
    margins_m = np.linalg.norm(terms_m, axis=2)
    lows_m, highs_m = extremes_m - margins_m, (extremes_m + margins_m)[:, :2]
    if len(lows_m) > 1:
        outer = np.array(MARGINS_S) < SURE_FROM_EDGE_S
        shown_m = max(track.elastic_m, extremes_m[~outer].max())
        most_m = shown_m * np.interp(shown_m / track.height_m, *_GROWTH_AT_AN_EDGE)
        lows_m[outer] = np.minimum(lows_m[outer], most_m)
        if track.doubtful:
            growth = np.interp(track.elastic_m / track.height_m, *_GROWTH_IF_SLIPPED)
            lows_m = np.minimum(lows_m, growth * track.elastic_m)
    # Near an open end the largest drift may be mostly error, so the best proved stretch is taken.
    peaks_m = extremes_m[lows_m.max(axis=1).argmax(), :2]
    return Bounds(
        low_m=max(0.0, float(lows_m.max())),
        peak_m=max(0.0, float(peaks_m.max())),
        high_m=float(highs_m.max()),
        terms_m=terms_m[np.unravel_index(highs_m.argmax(), highs_m.shape)],
        sign=-1 if peaks_m.argmax() else 1,
    )
