"""The 95 % upper bound of a peak drift, from its named sources of error."""

import numpy as np

from yure.analysis.drift.levels import Span
from yure.result import DriftError

# 1.64 would do for Gaussian errors. Those of a yielding house have longer tails.
_STANDARD_ERRORS = 2.3
_GAIN_ERROR = 0.01  # even of calibrated sensors: temperature, age, non-linearity
_MOUNT_ERROR = 0.01  # no mount follows a storey exactly
_POST_OVER_SPAN_ERROR = 0.15  # a post shows the lean of its own storey, not of those below


def peak_and_bound_m(span: Span, gain_error: float) -> tuple[float, float, DriftError]:
    """The span's peak drift, its bound, and the bound's terms as ratios of the span's height.

    The bound holds for either sign of drift, and at each sensor of a level that twists.
    """
    peak_m = float(np.abs(span.drift_m).max())
    mount_error = _MOUNT_ERROR
    if span.on_post and span.upper - span.lower > 1:
        mount_error = _POST_OVER_SPAN_ERROR
    extremes_m = np.concatenate([track.extremes_m for track in span.tracks])
    errors_m = np.concatenate([track.errors_m for track in span.tracks])
    proportional = np.array([0, 0, np.hypot(_GAIN_ERROR, gain_error), 0, mount_error])
    terms_m = _STANDARD_ERRORS * np.hypot(errors_m, np.outer(extremes_m, proportional))
    margins_m = np.sqrt(np.square(terms_m).sum(axis=1))
    worst = int(np.argmax(extremes_m + margins_m))
    own = int(np.argmax(extremes_m))
    high_m = max(extremes_m[worst] + margins_m[worst], peak_m + margins_m[own])
    return peak_m, float(high_m), DriftError(*(terms_m[worst] / span.height_m).tolist())
