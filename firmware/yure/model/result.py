"""What the analysis of one earthquake found. None means that it could not be measured."""

from typing import Literal, TypeAlias

from msgspec import field

from yure.model.limits import AppliedLimits
from yure.model.plan_result import FloorResult, StoreyTwist, WallResult
from yure.model.values import Values
from yure.wording.notes import Note

Verdict: TypeAlias = Literal["green", "yellow", "red", "unknown"]
Axis: TypeAlias = Literal["x", "y"]
AXES: tuple[Axis, ...] = ("x", "y")
WORST_FIRST: tuple[Verdict, ...] = ("red", "yellow", "unknown", "green")


class Ground(Values, frozen=True):
    pga_m_s2: float | None = field(name="pga", default=None)
    jma_intensity: float | None = field(name="jma", default=None)
    tilt_rad: float | None = field(name="t", default=None)  # that this event left in the foundation
    total_tilt_rad: float | None = field(name="tt", default=None)  # with an earlier tilt, if any
    slide_m: float | None = field(name="s", default=None)  # the most, on isolators or stones

    @property
    def counted_tilt_rad(self) -> float | None:
        return self.tilt_rad if self.total_tilt_rad is None else self.total_tilt_rad


class Mode(Values, frozen=True):
    frequency_hz: float = field(name="f")
    damping_ratio: float | None = field(name="h", default=None)


class DriftError(Values, frozen=True):
    """The terms of the upper bound, each as a drift ratio."""

    low_cut: float
    noise: float
    gain: float
    sync: float
    mount: float


class LoopFit(Values, frozen=True):
    """Straight lines through a loop. Per kilogram of one floor when masses are unknown."""

    k_stiffness_n_m: float
    k_relative_error: float
    kc_stiffness_n_m: float
    kc_damping_n_s_m: float
    kc_relative_error: float


class StoreyAxisResult(Values, frozen=True):
    """One storey along one axis."""

    peak_drift_ratio: float | None = field(name="d", default=None)
    peak_drift_ratio_high: float | None = field(name="dh", default=None)
    residual_drift_ratio: float | None = field(name="r", default=None)
    # First and last storey, when the drift is a mean over several between two sensors.
    span: tuple[int, int] | None = field(name="sp", default=None)
    stiffness_n_m: float | None = field(name="k", default=None)
    damping_n_s_m: float | None = field(name="c", default=None)
    # Stiffness over the mass of one floor, given instead when masses are unknown.
    stiffness_per_mass_1_s2: float | None = field(name="km", default=None)
    peak_shear_n: float | None = field(name="q", default=None)
    yielded: bool | None = field(name="y", default=None)
    stiffness_before_n_m: float | None = field(name="kb", default=None)
    stiffness_at_peak_n_m: float | None = field(name="kp", default=None)
    stiffness_after_n_m: float | None = field(name="ka", default=None)
    stiffness_loss_ratio: float | None = field(name="l", default=None)
    dissipated_energy_j: float | None = field(name="e", default=None)
    equivalent_damping_ratio: float | None = field(name="h", default=None)
    # A summary leaves these two out.
    drift_error: DriftError | None = None
    fit: LoopFit | None = None
    peak_drift_ratio_low: float | None = field(name="dl", default=None)
    # Bounds for the wall that drifted most, counted from plumb. The verdict rests on these.
    worst_wall_drift_ratio_low: float | None = field(name="wl", default=None)
    worst_wall_drift_ratio_high: float | None = field(name="wh", default=None)
    worst_wall_factor: float | None = field(name="wf", default=None)  # allowed for twist
    prior_lean_ratio: float | None = field(name="r0", default=None)  # signed, from earlier events


class StoreyResult(Values, frozen=True):
    x: StoreyAxisResult = StoreyAxisResult()
    y: StoreyAxisResult = StoreyAxisResult()
    principal_direction_deg: float | None = field(name="p", default=None)  # from x towards y

    def along(self, axis: Axis) -> StoreyAxisResult:
        return self.x if axis == "x" else self.y


class Alignment(Values, frozen=True):
    """How a sensor reads against the one on the level below; each pair is for x and y.

    `gain_error` and the like are standard errors, so that one event's finding can weigh in
    on the next.
    """

    sensor: str
    reference: str
    gain: tuple[float, float]
    rotation_rad: tuple[float, float]
    lag_s: float | None  # None if the record could not tell
    gain_error: tuple[float, float]
    rotation_error_rad: tuple[float, float]
    lag_error_s: float


class Result(Values, frozen=True):
    verdict: Verdict
    reasons: tuple[Note, ...] = ()
    warnings: tuple[Note, ...] = ()
    ground: Ground = Ground()
    storeys: tuple[StoreyResult, ...] = ()  # lowest first
    modes: dict[Axis, tuple[Mode, ...]] = field(default_factory=dict)  # lowest first
    limits: AppliedLimits | None = None
    walls: tuple[WallResult, ...] = ()
    floors: tuple[FloorResult, ...] = ()
    twist: tuple[StoreyTwist, ...] = ()
    calibration: tuple[Alignment, ...] = ()  # a summary leaves this out
    # Both are None in a result of the first release, and when no analysis was made.
    sound: bool | None = None  # the whole house was measured throughout, without a fault
    peak_missed: bool | None = None  # the ground may have shaken harder than `ground` says
    moved: tuple[str, ...] = ()  # sensors that tipped or whose zero moved; not in a summary

    def largest_drift_ratio(self) -> float | None:
        drifts = (storey.along(axis).peak_drift_ratio for storey in self.storeys for axis in AXES)
        return max((drift for drift in drifts if drift is not None), default=None)
