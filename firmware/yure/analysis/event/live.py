"""The verdict while the house still shakes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from yure.analysis.event.analyze import analyze
from yure.model.house import House
from yure.model.lean import PLUMB, PriorLean
from yure.model.record import Record
from yure.model.result import Alignment, Result


def judge_so_far(
    house: House,
    recent: Record,
    quiet: Record | None = None,
    calibration: Sequence[Alignment] = (),
    prior: PriorLean = PLUMB,
) -> Result:
    """Yellow or red if the lower bound proves it, and otherwise unknown. Raises InputError.

    `recent` is the last 20 s or so. Unless it starts at rest, `quiet` must be a few seconds of
    the same channels from before the shaking, which give each sensor's zero and noise.
    """
    values = recent.values
    if quiet is not None:
        between = np.full((len(values), round(recent.rate_hz)), np.nan)
        values = np.hstack([quiet.values, between, values])
    record = replace(recent, values=values, cut_short=True)
    return analyze(structs.replace(house, plan=None), record, calibration, prior=prior).result
