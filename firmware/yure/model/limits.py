"""Where yellow and red begin. docs/verdict.md gives the source of each."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, field
from msgspec.structs import asdict, replace

from yure.model.values import Values
from yure.parsing.settings import Settings
from yure.wording.notes import note

Structure: TypeAlias = Literal["wood", "traditional-wood", "rc", "steel"]
Base: TypeAlias = Literal["fixed", "isolated", "sliding"]
LossRatio = Annotated[float, Meta(gt=0, le=1)]  # 1 means never
# A drift of 1/5 is past collapse, so more than that is a percentage, which would hide damage.
DriftRatio = Annotated[float, Meta(gt=0, le=0.2)]


class Limits(Settings, frozen=True):
    """Where yellow and red begin. Each one left out comes from the structure."""

    drift_yellow_ratio: DriftRatio | None = None
    drift_red_ratio: DriftRatio | None = None
    residual_yellow_ratio: DriftRatio | None = None
    residual_red_ratio: DriftRatio | None = None
    stiffness_loss_yellow_ratio: LossRatio | None = None
    stiffness_loss_red_ratio: LossRatio | None = None
    tilt_yellow_rad: DriftRatio | None = None
    tilt_red_rad: DriftRatio | None = None
    slide_yellow_m: Annotated[float, Meta(gt=0, le=2)] | None = None


class AppliedLimits(Values, frozen=True):
    drift_yellow_ratio: float = field(name="dy")
    drift_red_ratio: float = field(name="dr")
    residual_yellow_ratio: float = field(name="ry")
    residual_red_ratio: float = field(name="rr")
    stiffness_loss_yellow_ratio: float = field(name="ly")
    stiffness_loss_red_ratio: float = field(name="lr")
    # For a wall line that was named as weakened.
    wall_loss_yellow_ratio: float = field(name="wy", default=0.5)
    tilt_yellow_rad: float = field(name="ty", default=1 / 100)
    tilt_red_rad: float = field(name="tr", default=1 / 20)
    slide_yellow_m: float | None = field(name="sy", default=None)  # None on a fixed base

    def check_order(self) -> None:
        for key in ("drift_*_ratio", "residual_*_ratio", "stiffness_loss_*_ratio", "tilt_*_rad"):
            yellow, red = (key.replace("*", colour) for colour in ("yellow", "red"))
            if getattr(self, red) <= getattr(self, yellow) and getattr(self, red) < 1:
                raise ValueError(
                    note(
                        "model.limits_order",
                        yellow=yellow,
                        yellow_value=getattr(self, yellow),
                        red=red,
                        red_value=getattr(self, red),
                    )
                )


def _defaults(drift: tuple[int, int], residual: tuple[int, int], loss: float) -> AppliedLimits:
    """Drifts are the n of 1/n, for yellow and red. A loss of 1 is never reached: slack joints are
    soft in small cycles long before a house is in danger, so lost stiffness alone gives no red."""
    return AppliedLimits(1 / drift[0], 1 / drift[1], 1 / residual[0], 1 / residual[1], loss, 1.0)


_BY_STRUCTURE = {
    "wood": _defaults(drift=(120, 30), residual=(60, 20), loss=0.8),
    "traditional-wood": _defaults(drift=(120, 15), residual=(60, 20), loss=0.8),
    "rc": _defaults(drift=(200, 75), residual=(60, 30), loss=0.6),
    "steel": _defaults(drift=(200, 75), residual=(200, 50), loss=0.3),
}
_SLIDE_YELLOW_M = {"isolated": 0.35, "sliding": 0.15}  # the bearings' travel; half a stone


def apply_limits(structure: Structure, given: Limits, base: Base = "fixed") -> AppliedLimits:
    overrides = {name: value for name, value in asdict(given).items() if value is not None}
    limits = replace(_BY_STRUCTURE[structure], slide_yellow_m=_SLIDE_YELLOW_M.get(base))
    limits = replace(limits, **overrides)
    wall_ratio = min(limits.wall_loss_yellow_ratio, limits.stiffness_loss_yellow_ratio)
    return replace(limits, wall_loss_yellow_ratio=given.stiffness_loss_yellow_ratio or wall_ratio)
