"""From the spans' drifts to each storey's figures: what is known, what is proved, and the most
that its worst wall may have drifted."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from msgspec.structs import replace

from yure.analysis.drift.levels import Span
from yure.analysis.event.worst_wall import wall_factor
from yure.analysis.quality.channels import Motion, at_rest_after
from yure.model.house import House
from yure.model.lean import PriorLean
from yure.model.plausibility import least_storey_m
from yure.model.result import DriftError, StoreyAxisResult

_HARMLESS_RATIO = 1 / 250
_SMALLEST_MODEL_M = 0.6


def side_by_side(spans: Sequence[Span], axis: int) -> list[list[Span]]:
    """The spans along an axis, lowest first; together where a level has several sensors."""
    along = (span for span in spans if span.axis == axis)
    return [list(together) for _, together in groupby(along, key=lambda span: span.upper)]


def nothing_fits(span: Span) -> bool:
    """The sensors' own error is larger than the drift, which is large enough to matter."""
    _, peak_m, high_m, *_ = span.bounds
    faulty = span.track.hypothesis.zero_moved or span.track.hypothesis.noise > 0
    return faulty and span.closed and high_m > max(2.2 * peak_m, _HARMLESS_RATIO * span.height_m)


def only_leaning(lean: float) -> StoreyAxisResult:
    """A storey of which nothing is known but the lean that it had before."""
    proved = abs(lean) or None
    return StoreyAxisResult(prior_lean_ratio=lean or None, worst_wall_drift_ratio_low=proved)


def storey_drift(
    house: House, motion: Motion, spans: Sequence[Span], prior: PriorLean
) -> StoreyAxisResult:
    """Of the place that drifted most among `spans`, which stand side by side."""
    first, last, height_m = spans[0].lower + 1, spans[0].upper, spans[0].height_m
    storeys = house.storeys[first - 1 : last]
    leans = (prior.of_storey(number, spans[0].axis) for number in range(first, last + 1))
    lean = max(leans, key=abs)
    bare = replace(only_leaning(lean), span=(first, last) if first < last else None)
    believed = [span for span in spans if not span.disagrees and not nothing_fits(span)]
    if not believed:
        return bare
    worst = max(believed, key=lambda span: span.bounds.peak_m).bounds
    highest = max(believed, key=lambda span: span.bounds.high_m).bounds
    # A decimal point typed too early would prove any drift.
    tallest_m = sum(s.height_m * (10 if s.height_m < _SMALLEST_MODEL_M else 1) for s in storeys)
    proved = max(believed, key=lambda span: span.bounds.low_m).bounds
    low = proved.low_m / tallest_m
    lowest_m = min(least_storey_m(house, storey) for storey in storeys)
    factor = wall_factor(house, believed)
    # What the plan may add and what the measurement may miss are independent.
    wall_m = worst.peak_m + math.hypot((factor - 1) * worst.peak_m, highest.high_m - worst.peak_m)
    residuals = [_residual(motion, span) for span in believed if first == last]
    return replace(
        bare,
        peak_drift_ratio=worst.peak_m / height_m,
        peak_drift_ratio_low=low,
        peak_drift_ratio_high=highest.high_m / lowest_m,
        worst_wall_drift_ratio_low=max(abs(lean), low + proved.sign * lean),
        worst_wall_drift_ratio_high=wall_m / lowest_m + abs(lean),
        worst_wall_factor=factor,
        residual_drift_ratio=max((r for r in residuals if r is not None), key=abs, default=None),
        drift_error=DriftError(*np.divide(highest.terms_m, height_m).tolist()),
    )


def _residual(motion: Motion, span: Span) -> float | None:
    if not (span.pair.on_post and motion.starts_still) or span.track.doubtful:
        return None
    drift_m = at_rest_after(motion, span.track.drift_m, span.pair.blank)
    return None if drift_m is None else drift_m / span.height_m
