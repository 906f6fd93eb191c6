"""The verdict while the house still shakes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from yure.analysis.drift.bound import peak_bounds
from yure.analysis.drift.matching import AS_DELIVERED
from yure.analysis.drift.readings import place_readings
from yure.analysis.drift.survey import DriftSurvey
from yure.analysis.drift.track import Tracker
from yure.analysis.dsp.integration import integrate
from yure.analysis.event.ground import measure_ground
from yure.analysis.event.measurement import measure_drifts, unmeasured_storeys
from yure.analysis.event.worst_wall import widest_open_factor
from yure.analysis.quality.channels import Motion, coarser, prepare_motion
from yure.analysis.quality.timing import align
from yure.model.house import House
from yure.model.lean import PLUMB, PriorLean
from yure.model.masses import masses_or_equal_kg
from yure.model.record import Record
from yure.model.result import Alignment, Result
from yure.verdict.rules import judge
from yure.wording.notes import note

_ENOUGH_HZ = 30.0  # a storey that nears a limit sways at a tenth of this or less
_BETWEEN_S = 1.0
_AT_REST_S = 3.0
_PLAIN_LOW_CUT_HZ = 0.4
# Of the drift that would pass the limit. Chosen on simulated houses, with faulty sensors among
# them, so that no first verdict came later for it.
_PLAIN_SHARE, _SMOOTHED_SHARE = 0.3, 0.7


def judge_so_far(
    house: House,
    recent: Record,
    quiet: Record | None = None,
    calibration: Sequence[Alignment] = (),
    prior: PriorLean = PLUMB,
    yellow_already: bool = False,
) -> Result:
    """Yellow or red if the lower bound proves it, and otherwise unknown. Raises InputError.

    `recent` is the last 20 s or so. Unless it starts at rest, `quiet` must be a few seconds of
    the same channels from before the shaking, which give each sensor's zero and noise. The
    result holds drifts and the ground's shaking only. With `yellow_already` it looks only for red.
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
    limits = house.applied_limits
    limit = limits.drift_red_ratio if yellow_already else limits.drift_yellow_ratio
    lean = max((abs(lean) for pair in prior.storey_ratios.values() for lean in pair), default=0.0)
    if _comes_near(house, coarse, sync_error_s, (limit - lean) / widest_open_factor(house)):
        storeys = measure_drifts(house, coarse, sync_error_s, calibration, prior).storeys
    else:
        storeys = unmeasured_storeys(house, prior)
    ground = measure_ground(house, motion, prior)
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


def _comes_near(house: House, motion: Motion, sync_error_s: float, drift_ratio: float) -> bool:
    """Two quick looks at each span, by plain integration and then by one run of the smoother.

    They spare the full measurement in all but the seconds in which a limit is at stake.
    """
    frame, motion = house.above_bearings(), align(house, motion, sync_error_s)[0]
    if not (readings := place_readings(frame, motion)[0]):
        return False
    for pair in DriftSurvey(frame, motion, masses_or_equal_kg(house), readings, {}).pairs_as_read():
        limit_m, across_m_s2 = drift_ratio * pair.height_m, pair.upper_m_s2 - pair.lower_m_s2
        plain_m = integrate(across_m_s2, pair.rate_hz, 2, _PLAIN_LOW_CUT_HZ)
        if np.abs(plain_m).max() > _PLAIN_SHARE * limit_m:
            track = Tracker(pair).plain_estimate(AS_DELIVERED)
            if peak_bounds(track, gain_error=0.0).peak_m > _SMOOTHED_SHARE * limit_m:
                return True
    return False
