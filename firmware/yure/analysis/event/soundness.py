"""What the measured spans show to be wrong with their sensors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from yure.analysis.drift.levels import Span
from yure.analysis.drift.matching import AS_DELIVERED
from yure.analysis.drift.track import Tracker
from yure.analysis.event.drifts import nothing_fits
from yure.analysis.quality.channels import Motion, lasting_lean
from yure.analysis.quality.timing import Lag
from yure.arrays import GRAVITY_M_S2
from yure.model.limits import AppliedLimits
from yure.model.result import AXES, WORST_FIRST, StoreyAxisResult, StoreyResult
from yure.verdict.thresholds import colour
from yure.wording.notes import Note, note

_NOTICEABLE_RAD = 3e-4  # a chip's zero moves this far with 2 °C
_REPAIRABLE_RAD = 0.1  # a sensor that tips further also changes its gain and direction
# By trial on simulated houses: floors that yielded passed this on both axes, and posts seldom.
_FLOOR_EVIDENCE = 20.0
_YIELDS_RATIO = 1 / 130
_UPRIGHT = 0.05  # lasting drift over peak drift
_VAGUE = 1.6  # an upper bound this far over the estimate says more of the sensors than the house
_VAGUE_IF_REPAIRED = 1.2  # where a sensor moved, the estimate itself tends to be high
_LEAST_LAG_S = 0.005  # chips' own filters differ by a few milliseconds


@dataclass(frozen=True)
class SensorFindings:
    faults: list[Note] = field(default_factory=list)  # any of these spoils the record
    repairs: list[Note] = field(default_factory=list)
    moved: list[str] = field(default_factory=list)


def check_sensors(motion: Motion, spans: Sequence[Span], lags: Mapping[str, Lag]) -> SensorFindings:
    found = SensorFindings()
    for name, lag in lags.items():
        if abs(lag.removed_s) >= _LEAST_LAG_S:
            code = "analysis.late" if lag.removed_s > 0 else "analysis.early"
            found.repairs.append(note(code, sensor=name, ms=round(1e3 * abs(lag.removed_s))))
    disagreeing = dict.fromkeys(span.top.name for span in spans if span.disagrees)
    found.faults.extend(note("analysis.disagree", sensor=name) for name in disagreeing)
    repaired: dict[str, bool] = {}
    for span in spans:
        if nothing_fits(span) and not span.disagrees:
            place = {"storey": span.upper, "axis": AXES[span.axis]}
            found.faults.append(note("analysis.no_fit", **place))
        tipped_rad = float(np.ptp(span.track.zero_m_s2)) / GRAVITY_M_S2
        if span.track.doubtful or tipped_rad > _NOTICEABLE_RAD:
            mended = not span.track.doubtful and tipped_rad < _REPAIRABLE_RAD
            for name in _odd_end(motion, span):
                repaired[name] = repaired.get(name, True) and mended
    for name, mended in repaired.items():
        found.moved.append(name)
        notes, code = (found.repairs, "zero_moved") if mended else (found.faults, "slipped")
        notes.append(note(f"analysis.{code}", sensor=name))
    return found


def _odd_end(motion: Motion, span: Span) -> list[str]:
    """The sensors at that end of the span which is left leaning unlike the others."""
    axis = AXES[span.axis]
    leans = {n: lasting_lean(motion, (n, a)) or 0.0 for n, a in motion.accel_m_s2 if a == axis}
    usual = np.median(list(leans.values())) if len(leans) > 2 else 0.0
    top, bottom = ([sensor.name for sensor in end.sensors] for end in (span.top, span.bottom))
    odd_top, odd_bottom = (max(abs(leans.get(n, usual) - usual) for n in e) for e in (top, bottom))
    return bottom if odd_bottom > 2 * odd_top + _NOTICEABLE_RAD else top


def not_on_posts(spans: Sequence[Span]) -> list[str]:
    """Sensors declared on posts whose record a floor explains far better, along both axes.

    Taken for a post's, a floor's reading loses the slow drift. That shows, and matters, only in
    a storey that yields.
    """

    def fits_a_floor(span: Span) -> bool:
        floor = Tracker(replace(span.pair, on_post=False)).plain_evidence(AS_DELIVERED / 2)
        return floor > -np.inf and (
            floor > Tracker(span.pair).plain_evidence(AS_DELIVERED / 2) + _FLOOR_EVIDENCE
        )

    names = []
    for top in dict.fromkeys(span.top for span in spans if span.pair.on_post):
        own = sorted((span for span in spans if span.top is top), key=lambda s: -s.bounds.peak_m)
        yielded = any(span.bounds.peak_m > _YIELDS_RATIO * span.height_m for span in own)
        upright = all(abs(s.track.drift_m[-1]) < _UPRIGHT * s.bounds.peak_m for s in own)
        closed = len(own) == 2 and all(span.closed for span in own)
        if yielded and upright and closed and all(map(fits_a_floor, own)):
            names += [sensor.name for sensor in top.sensors]
    return names


def too_vague(
    storeys: Sequence[StoreyResult], limits: AppliedLimits, repaired: bool
) -> Iterator[Note]:
    """Places whose bound would worsen the verdict by its error alone."""
    places = [(n, axis, s.along(axis)) for n, s in enumerate(storeys, 1) for axis in AXES]
    most = _VAGUE_IF_REPAIRED if repaired else _VAGUE

    def rank(drift_ratio: float | None) -> int:
        return WORST_FIRST.index(colour(limits, "drift", drift_ratio or 0.0))

    sure = min(
        rank(f.worst_wall_drift_ratio_low if _is_vague(f, most) else f.worst_wall_drift_ratio_high)
        for _, _, f in places
    )
    for number, axis, found in places:
        if rank(found.worst_wall_drift_ratio_high) < sure:
            yield note("analysis.vague", storey=number, axis=axis)


def _is_vague(found: StoreyAxisResult, most: float) -> bool:
    error, peak = found.drift_error, found.peak_drift_ratio
    if error is None or peak is None:
        return False
    terms = (error.low_cut, error.noise, error.gain, error.sync, error.mount)
    return bool(peak + np.linalg.norm(terms) > most * peak)
