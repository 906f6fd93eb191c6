"""The 95 % upper bound of a peak drift: the peak plus a multiple of its standard error.

The sources of error are taken as independent. The numbers below are judgement, checked only
in that simulated drifts stay under the bound (docs/accuracy.md).
"""

import numpy as np

from yure.analysis.drift.regressors import ErrorSource
from yure.analysis.drift.track import DriftEstimate
from yure.model.result import DriftError

# 1.64 would do for Gaussian errors. Those of a yielding house have longer tails.
_STANDARD_ERRORS = 2.8
_GAIN_ERROR = 0.01  # even of calibrated sensors: temperature, age, non-linearity
_MOUNT_ERROR = 0.01  # no mount follows a storey exactly
_POST_OVER_SPAN_ERROR = 0.15  # a post shows the lean of its own storey, not of those below


def peak_and_bound_m(
    track: DriftEstimate, height_m: float, gain_error: float, post_over_span: bool = False
) -> tuple[float, float, DriftError]:
    """The peak drift, its bound for either sign, and the bound's terms over `height_m`."""
    proportional = np.zeros(len(ErrorSource))
    proportional[ErrorSource.GAIN] = np.hypot(_GAIN_ERROR, gain_error)
    proportional[ErrorSource.MOUNT] = _POST_OVER_SPAN_ERROR if post_over_span else _MOUNT_ERROR
    terms_m = _STANDARD_ERRORS * np.hypot(track.errors_m, np.outer(track.extremes_m, proportional))
    highs_m = track.extremes_m + np.sqrt(np.square(terms_m).sum(axis=1))
    terms = DriftError(*(terms_m[highs_m.argmax()] / height_m).tolist())
    return float(track.extremes_m.max()), float(highs_m.max()), terms
