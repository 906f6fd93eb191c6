"""What the analysis found for each wall line and floor panel. None: it could not be measured.

Errors are standard errors. When masses are unknown, values in newtons are None, and
`stiffness_per_mass_1_s2` is the stiffness over the mean mass of a floor.
"""

from typing import Literal

from msgspec import field
from msgspec.structs import replace

from yure.model.values import Values


class Reference(Values, frozen=True):
    """A wall in gentle shaking before any damage. Later events are measured against it."""

    stiffness_per_mass_1_s2: float  # so that correcting all masses alike changes nothing
    error_1_s2: float
    drift_ratio: float  # the peak of that shaking


class WallResult(Values, frozen=True):
    storey: int = field(name="s")
    direction: Literal["x", "y"] = field(name="a")  # the axis along which it runs and resists
    line: int = field(name="n")  # from 1, in the plan's y_lines_m if it runs along x
    position_m: float | None = field(name="p", default=None)  # its y, if it runs along x
    stiffness_n_m: float | None = field(name="k", default=None)
    stiffness_error_n_m: float | None = field(name="ke", default=None)
    stiffness_per_mass_1_s2: float | None = field(name="km", default=None)
    damping_n_s_m: float | None = field(name="c", default=None)
    peak_shear_n: float | None = field(name="q", default=None)
    peak_drift_ratio: float | None = field(name="d", default=None)
    peak_drift_ratio_high: float | None = field(name="dh", default=None)
    stiffness_loss_ratio: float | None = field(name="l", default=None)
    weakened: bool | None = field(name="w", default=None)  # the loss is large and beyond doubt
    softened_at_s: float | None = field(name="t", default=None)  # if it happened in this record
    yielded: bool | None = field(name="y", default=None)
    # A summary leaves the rest out.
    stiffness_per_mass_error_1_s2: float | None = None
    damping_error_n_s_m: float | None = None
    stiffness_loss_error_ratio: float | None = None
    reference: Reference | None = None

    def brief(self) -> "WallResult":
        return replace(
            self,
            stiffness_per_mass_error_1_s2=None,
            damping_error_n_s_m=None,
            stiffness_loss_error_ratio=None,
            reference=None,
        )


class FloorResult(Values, frozen=True):
    """A panel. Its stiffness is shear flow, in N/m, per radian of shear strain."""

    level: int = field(name="s")
    span: tuple[int, int] = field(name="n")  # from 1, along x and along y of that floor's grid
    stiffness_n_m: float | None = field(name="k", default=None)
    stiffness_per_mass_1_s2: float | None = field(name="km", default=None)
    peak_strain_rad: float | None = field(name="d", default=None)
    yielded: bool | None = field(name="y", default=None)
    # A summary leaves the rest out.
    stiffness_error_n_m: float | None = None
    stiffness_per_mass_error_1_s2: float | None = None
    damping_n_s_m: float | None = None
    damping_error_n_s_m: float | None = None
    peak_shear_flow_n_m: float | None = None

    def brief(self) -> "FloorResult":
        return replace(
            self,
            stiffness_error_n_m=None,
            stiffness_per_mass_error_1_s2=None,
            damping_n_s_m=None,
            damping_error_n_s_m=None,
            peak_shear_flow_n_m=None,
        )


class StoreyTwist(Values, frozen=True):
    storey: int = field(name="s")
    # Of all the mass that the storey carries.
    centre_of_mass_m: tuple[float, float] | None = field(name="g", default=None)
    centre_of_rigidity_m: tuple[float, float] | None = field(name="r", default=None)
    # For shaking along x and along y. The Japanese building code's limit is 0.15.
    eccentricity_ratio: tuple[float, float] | None = field(name="e", default=None)
    peak_twist_rad: float | None = field(name="t", default=None)
