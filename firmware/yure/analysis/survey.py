"""What a survey tells a client: one score, how it was come by, and what to do next.

Free of scipy, so that a node can show a survey that its worker has analysed.
"""

from typing import Literal, TypeAlias

import numpy as np
from msgspec import field

from yure.analysis.ambient.curves import AmbientAnalysis, AxisCurves
from yure.analysis.ambient.result import AmbientResult
from yure.analysis.capacity.assessment import CapacityAssessment, assess
from yure.analysis.capacity.score import ADEQUATE_SCORE, Band, band
from yure.errors import InputError
from yure.model.house import House
from yure.model.result import AXES, Axis
from yure.model.values import Values
from yure.wording.notes import cause_of, note

NextStep: TypeAlias = Literal["retrofit", "maintain", "diagnose_soon", "diagnose", "no_hurry"]

_SKETCH_HZ = (1.0, 15.0)  # widened where the first mode needs it
_SKETCH_POINTS = 200
_SKETCH_SMOOTHING_HZ = 0.2


class Rating(Values, frozen=True):
    """The house's score, which is that of its weakest direction."""

    score: float
    basis: Literal["walls", "microtremor", "one_storey", "wall_area"]
    axes: tuple[Axis, ...] = AXES  # those that have a score
    scatter: float | None = None
    extrapolated: bool = False

    @property
    def is_estimate(self) -> bool:
        return self.basis != "walls"

    @property
    def band(self) -> Band:
        return band(self.score)

    @property
    def next_step(self) -> NextStep:
        """An estimate reassures only if it is whole, and all of its scatter is adequate."""
        if self.score < ADEQUATE_SCORE:
            return "diagnose_soon" if self.is_estimate else "retrofit"
        if not self.is_estimate:
            return "maintain"
        if self.scatter is None or self.extrapolated or len(self.axes) < len(AXES):
            return "diagnose"
        return "no_hurry" if self.score - self.scatter >= ADEQUATE_SCORE else "diagnose"


class SurveyFindings(Values, frozen=True):
    walls: CapacityAssessment
    tremor: AmbientResult | None = None
    duration_s: float | None = None
    # The top's velocity spectrum, as (Hz, share of the highest point).
    spectra: dict[Axis, list[tuple[float, float]]] = field(default_factory=dict)

    def ratings(self) -> list[Rating]:
        """The most trusted first: a calculation outranks every estimate."""
        walls = None if self.walls.score is None else Rating(self.walls.score, "walls")
        areas = self.walls.wall_quantity
        lowest = min((each.score for each in areas.values()), default=None)
        by_area = None if lowest is None else Rating(lowest, "wall_area", tuple(areas))
        tremor = _from_tremor(self.tremor) if self.tremor else None
        return [rating for rating in (walls, tremor, by_area) if rating]


def survey_findings(house: House, analysis: AmbientAnalysis, duration_s: float) -> SurveyFindings:
    """A slip in the list of walls must not cost the surveyor the measurement's report."""
    try:
        walls = assess(house) if house.capacity else CapacityAssessment()
    except InputError as error:
        walls = CapacityAssessment(warnings=(note("capacity.no_score", cause=cause_of(error)),))
    firsts_hz = [modes[0].frequency_hz for modes in analysis.result.modes.values() if modes]
    low_hz = min([_SKETCH_HZ[0], *(f / 2 for f in firsts_hz)])
    high_hz = max([_SKETCH_HZ[1], *(1.3 * f for f in firsts_hz)])
    spectra = {axis: _sketch(curves, low_hz, high_hz) for axis, curves in analysis.curves.items()}
    return SurveyFindings(walls, analysis.result, duration_s, spectra)


def _from_tremor(result: AmbientResult) -> Rating | None:
    scores = {
        axis: each
        for axis, found in result.axes.items()
        for each in found.estimated_scores
        if each.basis in ("2004", "one_storey")
    }
    if not scores:
        return None
    lowest = min(scores.values(), key=lambda each: each.score)
    return Rating(
        lowest.score,
        "one_storey" if lowest.basis == "one_storey" else "microtremor",
        tuple(scores),
        lowest.scatter,
        any(warning.code == "ambient.outside_regression" for warning in result.warnings),
    )


def _sketch(curves: AxisCurves, low_hz: float, high_hz: float) -> list[tuple[float, float]]:
    spectra = curves.spectra.smoothed(_SKETCH_SMOOTHING_HZ)
    at_hz = np.linspace(low_hz, min(high_hz, spectra.frequency_hz[-1]), _SKETCH_POINTS)
    velocity = np.sqrt(np.interp(at_hz, spectra.frequency_hz, spectra.power(-1))) / at_hz
    return list(zip(at_hz.tolist(), (velocity / velocity.max()).tolist(), strict=True))
