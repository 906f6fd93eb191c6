"""The colour of one value. The verdict, the tables, the plots and the hub all ask here."""

import math
from typing import Literal, NamedTuple, TypeAlias

from yure.model.limits import AppliedLimits
from yure.model.result import Verdict

Measure: TypeAlias = Literal["drift", "residual", "loss", "wall_loss", "tilt", "slide"]


class Threshold(NamedTuple):
    yellow: float
    red: float

    def colour(self, value: float | None) -> Verdict:
        """A value that reaches a limit has passed it. One that is missing or NaN is unknown."""
        if value is None or value != value:
            return "unknown"
        return "red" if value >= self.red else "yellow" if value >= self.yellow else "green"


def threshold(limits: AppliedLimits, measure: Measure) -> Threshold:
    return {
        "drift": Threshold(limits.drift_yellow_ratio, limits.drift_red_ratio),
        "residual": Threshold(limits.residual_yellow_ratio, limits.residual_red_ratio),
        "loss": Threshold(limits.stiffness_loss_yellow_ratio, limits.stiffness_loss_red_ratio),
        "wall_loss": Threshold(limits.wall_loss_yellow_ratio, limits.stiffness_loss_red_ratio),
        "tilt": Threshold(limits.tilt_yellow_rad, limits.tilt_red_rad),
        "slide": Threshold(limits.slide_yellow_m or math.inf, math.inf),
    }[measure]


def colour(limits: AppliedLimits | None, measure: Measure, value: float | None) -> Verdict:
    return threshold(limits, measure).colour(value) if limits else "unknown"
