"""How much further than a sensor the worst wall of its storey may have drifted.

A house whose walls are unevenly placed twists, and a floor of boards bends in its plane. The
factors are the worst wall's drift over the sensor's in simulated two-storey houses: about the
largest that was seen for each kind of plan. That for an unknown plan is as large as it can be
without alarming houses at two thirds of a limit.

One sensor cannot measure a twist, but it can often hear one. A storey that moves as one spring
loses less, as an angle between shear and drift, in its faster and smaller cycles. A twist is a
second oscillator just above the sway, which takes up energy there, so the angle rises instead.
"""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from yure.analysis.drift.levels import Span
from yure.analysis.dsp.signals import fast_length
from yure.model.house import House, WallBalance
from yure.model.plan_result import WallResult
from yure.model.result import AXES, Axis, StoreyAxisResult, StoreyResult

_BY_BALANCE: dict[WallBalance, float] = {"balanced": 1.3, "unknown": 1.46, "open-front": 2.1}
_BOTH_SIDES = 1.25  # sensors on opposite outer walls leave only the floor's bending between them
# By trial on simulated houses. Where a twist is heard, by the drift over the red limit: the walls
# even out once all have yielded.
_IF_HEARD = ((1 / 3, 0.6), (2.0, 1.6))
_RISE_RAD = (-0.08, 0.03)  # from no sign of a twist to a plain one
# By the angle at the sway: a storey that hardly yields is a damper, whose angle rises anyway.
_VISCOUS_RISE_RAD = ((0.0, 0.15, 0.25), (0.12, 0.2, 0.0))
_LOWEST_HZ = 0.4
_USUAL_SIDE_M = 8.0
_FAR_APART = 0.7  # of a side


def wall_factor(house: House, spans: Sequence[Span]) -> float:
    """For the greatest drift among `spans`, which are those of one storey along one axis."""
    axis, sensors = spans[0].axis, [sensor for span in spans for sensor in span.top.sensors]
    if not house.plan and any(AXES[axis] in (sensor.weakest_wall or "") for sensor in sensors):
        return 1.0
    across_m = [sensor.position_m[1 - axis] for sensor in sensors if sensor.position_m]
    area_m2 = house.storeys[spans[0].upper - 1].floor_area_m2
    side_m = math.sqrt(area_m2) if area_m2 else _USUAL_SIDE_M
    if len(spans) > 1 and across_m and max(across_m) - min(across_m) >= _FAR_APART * side_m:
        return _BOTH_SIDES
    factor, span = _BY_BALANCE[house.wall_balance], max(spans, key=lambda s: s.bounds.peak_m)
    if span.upper - span.lower > 1 or not span.closed:
        return factor
    of_red = span.bounds.peak_m / span.height_m / house.applied_limits.drift_red_ratio
    heard = np.interp(_loss_rise_rad(span), _RISE_RAD, (factor, np.interp(of_red, *_IF_HEARD)))
    return max(factor, float(heard))


def widest_open_factor(house: House) -> float:
    """The most that `wall_factor` gives for a record with an open end."""
    uppers = (sensor for sensor in house.sensors if sensor.level)
    if not house.plan and all(sensor.weakest_wall == "xy" for sensor in uppers):
        return 1.0
    return _BY_BALANCE[house.wall_balance]


def _loss_rise_rad(span: Span) -> float:
    """The loss angle above the frequency of the sway, less that at and below it."""
    length = fast_length(len(span.pair.shear))
    frequency_hz = np.fft.rfftfreq(length, 1 / span.pair.rate_hz)
    drift, shear = np.fft.rfft(np.diff([span.track.drift_m, span.pair.shear]), length)
    cross = shear * drift.conj() / np.maximum(frequency_hz, _LOWEST_HZ) ** 2
    cross[frequency_hz < _LOWEST_HZ] = 0
    work = (np.abs(cross) * frequency_hz).cumsum()
    over_sway = frequency_hz / max(frequency_hz[np.searchsorted(work, work[-1] / 2)], _LOWEST_HZ)

    def angle_rad(low: float, high: float) -> float:
        return float(np.angle(cross[(over_sway > low) & (over_sway <= high)].sum()))

    at_sway_rad = angle_rad(0.5, 1.1)
    above_rad = np.mean([angle_rad(low, 1.25 * low) for low in np.linspace(1.1, 1.8, 8)])
    return float(above_rad - at_sway_rad - np.interp(at_sway_rad, *_VISCOUS_RISE_RAD))


def with_walls(
    storeys: Sequence[StoreyResult], walls: Sequence[WallResult]
) -> tuple[StoreyResult, ...]:
    """Where every wall of a plan was measured, nothing is left to allow for."""

    def along(number: int, axis: Axis) -> StoreyAxisResult:
        found = storeys[number - 1].along(axis)
        highs = [
            w.peak_drift_ratio_high for w in walls if (w.storey, w.direction) == (number, axis)
        ]
        if not highs or None in highs or found.peak_drift_ratio is None:
            return found
        high = max(filter(None, highs), default=0.0) + abs(found.prior_lean_ratio or 0.0)
        return replace(found, worst_wall_drift_ratio_high=high, worst_wall_factor=None)

    return tuple(replace(s, x=along(n, "x"), y=along(n, "y")) for n, s in enumerate(storeys, 1))
