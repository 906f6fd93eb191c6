"""The verdict while the house still shakes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from yure.analysis.dsp.integration import integrate
from yure.analysis.event.ground import measure_ground
from yure.analysis.event.measurement import measure_drifts, unmeasured_storeys
from yure.analysis.quality.channels import Motion, coarser, prepare_motion
from yure.model.house import House
from yure.model.lean import PLUMB, PriorLean
from yure.model.record import Record
from yure.model.result import AXES, Alignment, Result
from yure.verdict.rules import judge
from yure.wording.notes import note

_ENOUGH_HZ = 30.0  # a storey that nears a limit sways at a tenth of this or less
_BETWEEN_S = 1.0
_AT_REST_S = 3.0
_ROUGH_LOW_CUT_HZ = 0.4
_FAR = 0.2  # of the yellow limit; a plain low cut and a twist together hide less than the rest


def judge_so_far(
    house: House,
    recent: Record,
    quiet: Record | None = None,
    calibration: Sequence[Alignment] = (),
    prior: PriorLean = PLUMB,
) -> Result:
    """Yellow or red if the lower bound proves it, and otherwise unknown. Raises InputError.

    `recent` is the last 20 s or so. Unless it starts at rest, `quiet` must be a few seconds of
    the same channels from before the shaking, which give each sensor's zero and noise. The
    result holds drifts and the ground's shaking only.
    """
    values = recent.values
    if quiet is not None and not _starts_as_quietly(recent, quiet):
        between = np.full((len(values), round(_BETWEEN_S * recent.rate_hz)), np.nan)
        values = np.hstack([quiet.values, between, values])
    if house.plan:
        # Its walls are measured afterwards. An allowance for them now might be one too many.
        sensors = tuple(structs.replace(sensor, weakest_wall="xy") for sensor in house.sensors)
        house = structs.replace(house, plan=None, sensors=sensors)
    motion = replace(prepare_motion(house, replace(recent, values=values)), ends_still=False)
    coarse, sync_error_s = coarser(motion, _ENOUGH_HZ), recent.sync_error_s or 0.0
    if _far_from_any_limit(house, coarse, prior):
        storeys = unmeasured_storeys(house, prior)
    else:
        storeys = measure_drifts(house, coarse, sync_error_s, calibration, prior).storeys
    ground, limits = measure_ground(house, motion, prior), house.applied_limits
    verdict, reasons = judge(storeys, (), limits, False, ground)
    return Result(
        verdict,
        reasons,
        warnings=(note("analysis.still_shaking"),),
        ground=ground,
        storeys=storeys,
        limits=limits,
        sound=False,
        peak_missed=True,
    )


def _starts_as_quietly(recent: Record, quiet: Record) -> bool:
    """Then nothing was missed before it, and integration can start from rest."""
    start = recent.values[:, : round(_AT_REST_S * recent.rate_hz)]
    steady = np.ptp(np.hstack([quiet.values, start]), axis=1) <= 3 * np.ptp(quiet.values, axis=1)
    return bool(steady[np.isfinite(recent.values).any(axis=1)].all())


def _far_from_any_limit(house: House, motion: Motion, prior: PriorLean) -> bool:
    """By plain integration, which spares the work in all but damaging shaking."""
    leans = [abs(lean) for pair in prior.storey_ratios.values() for lean in pair]
    left = house.applied_limits.drift_yellow_ratio - max(leans, default=0.0)
    least_m = _FAR * left * min(storey.height_m for storey in house.storeys)
    for axis in AXES:
        rows = [row for (_, along), row in motion.accel_m_s2.items() if along == axis]
        if len(rows) > 1:
            apart_m = integrate(np.array(rows) - rows[0], motion.rate_hz, 2, _ROUGH_LOW_CUT_HZ)
            if np.ptp(apart_m, axis=0).max() > least_m:
                return False
    return True
