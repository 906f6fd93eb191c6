"""What the analysis found for each wall line and floor panel."""

from typing import Literal

from msgspec import field

from yure.values import Values


class WallResult(Values, frozen=True):
    storey: int = field(name="s")
    direction: Literal["x", "y"] = field(name="a")
    line: int = field(name="n")
    stiffness_n_m: float | None = field(name="k", default=None)
    damping_n_s_m: float | None = field(name="c", default=None)
    peak_shear_n: float | None = field(name="q", default=None)
    peak_drift_ratio: float | None = field(name="d", default=None)
    peak_drift_ratio_high: float | None = field(name="dh", default=None)
    stiffness_loss_ratio: float | None = field(name="l", default=None)
    yielded: bool | None = field(name="y", default=None)


class FloorResult(Values, frozen=True):
    level: int = field(name="s")
    span: tuple[int, int] = field(name="n")
    stiffness_n_m: float | None = field(name="k", default=None)


class StoreyTwist(Values, frozen=True):
    storey: int = field(name="s")
