"""Which walls lost stiffness, in this event or since an earlier one.

Gentle shaking is compared with gentle shaking, because a sound wooden wall is softer at large
drift too.

Model: loss = 1 − k_after / k_before. Its variance is that of the two fits, less what they share
through the sensors' errors, plus a floor. A wall is `weakened` if the loss is both large and
significant.
"""

import math
from dataclasses import dataclass

import numpy as np

from yure.analysis.mechanics.frame import Frame
from yure.analysis.walls.likelihood import MemberFit
from yure.analysis.walls.stiffness import Stiffness
from yure.arrays import Bools, Floats
from yure.model.plan_result import Reference

# Half of a serious loss, and more than furniture, snow or humidity would seem to cause.
_WEAKENED_FROM = 0.15
_SIGMAS = 4.0  # standard errors; a house has dozens of walls and lives through many events
_PRECISE = 0.05  # the largest standard error with which a small loss is still given
_LEAST_ERROR = 0.01  # no real wall repeats itself more closely
# A plan that is not quite the house biases each earthquake in its own way.
_MISFIT_ERROR = 1.0  # times the root mean square of the unexplained force
_MAX_RELATIVE_ERROR = 0.3  # a stiffness with a larger relative standard error is not used
_ELASTIC_DRIFT_RATIO = 1 / 1000  # empirical: below it, stiffness is taken not to depend on drift
_LIKE_AMPLITUDE = 3.0  # empirical: drifts within this factor can be compared


@dataclass(frozen=True)
class Loss:
    ratio: float | None = None  # None unless precise or beyond doubt
    error: float | None = None
    weakened: bool | None = None
    at_s: float | None = None
    reference: Reference | None = None


def wall_loss(
    frame: Frame, found: Stiffness, wall: int, drift_ratio: Floats, earlier: Reference | None
) -> Loss:
    """Against `earlier` if it can be compared, else against the start of this record."""
    before, after = (
        _gentle(frame, fit, wall, drift_ratio[samples])
        for fit, samples in ((found.before, found.phases.before), (found.after, found.phases.after))
    )
    within = _compare(before, after, _shared_error(found, wall))
    reference = _reference(earlier, before, after, within)
    loss = within
    if earlier and after and reference is earlier and _comparable(earlier, after, found.after):
        since = _compare(earlier, after, 0.0, _MISFIT_ERROR * math.sqrt(found.after.misfit))
        if since.weakened or (not within.weakened and since.ratio is not None):
            loss = since
    only_wall = np.eye(len(found.whole.stiffness))[wall]
    at_s = softened_at_s(found, only_wall) if within.weakened else None
    return Loss(loss.ratio, loss.error, loss.weakened, at_s, reference)


def tied_loss(frame: Frame, found: Stiffness, tied: Bools) -> tuple[int, Loss] | None:
    """Among the walls of one storey that a rigid floor ties together, the one that softened.

    Only their sums are known, but the change in these sums points to a line if one line alone
    has changed. The loss is a lower bound, since the wall's own stiffness is unknown.

    Each line in turn is fitted to the change by generalised least squares. The best is named if
    it explains eight standard errors, and the next best leaves three times its chi-square and 16
    more.
    """
    own = np.flatnonzero(tied)
    before, after = found.before, found.after
    change = (before.stiffness - after.stiffness)[own]
    weight = np.linalg.inv((before.covariance + after.covariance)[np.ix_(own, own)])
    lost = weight @ change / np.diag(weight)
    explained = lost**2 * np.diag(weight)
    chi_square = change @ weight @ change - explained
    best, second = np.argsort(chi_square)[:2]
    if lost[best] <= 0 or chi_square[second] < 3 * chi_square[best] + _SIGMAS**2:
        return None
    # No wall can be stiffer than its storey is at that line.
    rows = frame.deformation[own]
    flexibility = np.linalg.pinv(rows.T * before.stiffness[own] @ rows, hermitian=True)
    ratio = float(lost[best] * rows[best] @ flexibility @ rows[best])
    alike = [frame.walls[j].direction == frame.walls[own[best]].direction for j in own]
    of_mean_wall = lost[best] / before.stiffness[own][alike].mean()
    if of_mean_wall < _WEAKENED_FROM or explained[best] < (2 * _SIGMAS) ** 2:
        return None
    total = np.zeros(len(before.stiffness))
    total[own[alike]] = 1
    error = ratio / math.sqrt(explained[best])
    return int(own[best]), Loss(ratio, error, True, softened_at_s(found, total))


def softened_at_s(found: Stiffness, weights: Floats) -> float | None:
    """When a sum of stiffnesses, in the moving windows, fell half way from before to after."""
    start, end = weights @ found.before.stiffness, weights @ found.after.stiffness
    size, time_s = len(weights), found.window_time_s
    fallen = np.array([(start - weights @ fit.stiffness) / (start - end) for fit in found.windows])
    variances = [weights @ fit.covariance[:size, :size] @ weights for fit in found.windows]
    sure = np.array(variances) < (start - end) ** 2
    fallen, time_s = fallen[sure], time_s[sure]
    # The split that best parts the high windows from the low ones.
    split = int(np.argmax(np.cumsum([0, *(0.5 - np.clip(fallen, 0, 1))])))
    if split == len(fallen):
        return None
    if split == 0:
        return float(time_s[0])
    return float(np.interp(0.5, fallen[split - 1 : split + 1], time_s[split - 1 : split + 1]))


def _gentle(frame: Frame, fit: MemberFit, wall: int, drift_ratio: Floats) -> Reference | None:
    stiffness, error = fit.stiffness[wall], fit.stiffness_errors[wall]
    if not len(drift_ratio) or not error < _MAX_RELATIVE_ERROR * stiffness:
        return None
    mass_kg = frame.masses_kg.mean()
    amplitude = float(np.ptp(drift_ratio) / 2)
    return Reference(float(stiffness / mass_kg), float(error / mass_kg), amplitude)


def _shared_error(found: Stiffness, wall: int) -> float:
    """Covariance of the two relative errors: a sensor's fault is the same before and after."""
    before, after = found.before, found.after
    if before.per_fault is None or after.per_fault is None:
        return 0.0
    shared = before.per_fault[wall] @ after.per_fault[wall]
    return float(shared / before.stiffness[wall] / after.stiffness[wall])


def _compare(
    then: Reference | None, now: Reference | None, shared: float, model_error: float = 0.0
) -> Loss:
    if then is None or now is None:
        return Loss()
    kept = now.stiffness_per_mass_1_s2 / then.stiffness_per_mass_1_s2
    variance = (then.error_1_s2**2 + now.error_1_s2**2) / then.stiffness_per_mass_1_s2**2
    error = math.sqrt(max(variance - 2 * kept * shared, 0) + _LEAST_ERROR**2 + model_error**2)
    weakened = 1 - kept >= max(_WEAKENED_FROM, _SIGMAS * error)
    if not weakened and error > _PRECISE:
        return Loss()
    return Loss(1 - kept, error, weakened)


def _comparable(earlier: Reference, now: Reference, fit: MemberFit) -> bool:
    """At like amplitude; or at any, if one stiffness fits the whole of the dying shaking."""
    like = now.drift_ratio <= max(_LIKE_AMPLITUDE * earlier.drift_ratio, _ELASTIC_DRIFT_RATIO)
    return like or fit.noise_like or fit.misfit < _LEAST_ERROR**2


def _reference(
    earlier: Reference | None, before: Reference | None, after: Reference | None, within: Loss
) -> Reference | None:
    """The earlier one stays, so that small losses add up, unless this event has a better one."""
    own = before or after
    if before and after and not within.weakened and before.error_1_s2 > 3 * after.error_1_s2:
        own = after
    if earlier is None or own is None:
        return earlier or own
    error = math.hypot(earlier.error_1_s2, own.error_1_s2)
    gained = own.stiffness_per_mass_1_s2 - earlier.stiffness_per_mass_1_s2
    repaired = gained > max(_SIGMAS * error, _WEAKENED_FROM * own.stiffness_per_mass_1_s2)
    sharper = earlier.error_1_s2 > 3 * own.error_1_s2 and gained > -2 * error
    return own if repaired or sharper else earlier
