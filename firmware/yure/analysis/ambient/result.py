"""What a measurement of small motions found. None means that it could not be measured."""

from typing import Literal, TypeAlias

from msgspec import field

from yure.model.result import Axis
from yure.model.values import Values
from yure.wording.notes import Note

Kind: TypeAlias = Literal["microtremor", "decay", "sweep", "earthquake"]
Spectrum: TypeAlias = Literal["welch", "mem"]
Curve: TypeAlias = Literal[
    "spectrum",
    "mem",
    "autocorrelation",
    "random_decrement",
    "free_decay",
    "resonance",
    "h1",
    "h2",
    "h3",
    "record",
]
Method: TypeAlias = Literal[
    "curve_fit",
    "half_power",
    "log_decrement",
    "decay_fit",
    "root_two",
    "phase_gradient",
    "nyquist",
    "inverse",
    "arx",
]


class AmbientMode(Values, frozen=True):
    frequency_hz: float
    damping_ratio: float | None = None
    frequency_error_hz: float | None = None  # one standard error
    damping_error_ratio: float | None = None


class Estimate(Values, frozen=True):
    """The first mode by one method, applied to one curve."""

    curve: Curve
    method: Method
    frequency_hz: float | None = None
    damping_ratio: float | None = None
    recommended: bool = False


class Rank(Values, frozen=True):
    """The first mode's damping at one amplitude."""

    amplitude_m_s2: float
    frequency_hz: float
    damping_ratio: float


class Chaos(Values, frozen=True):
    """Correlation dimensions of the motion: as it is, in 1 to 10 Hz, and around the first mode."""

    plain: float
    filtered: float
    around_mode: float


class Screening(Values, frozen=True):
    """A score guessed from microtremor by one of Okada et al.'s regressions."""

    basis: Literal["1985", "2004", "2004_ground_decay", "2004_decay", "one_storey"]
    score: float
    scatter: float | None = None  # one standard deviation; None where it is not known


class AxisResult(Values, frozen=True):
    """All that goes beyond the list of modes, along one axis."""

    used_s: float | None = None  # of the record, once transients and gaps are left out
    clipped_ratio: float | None = None
    tones_hz: tuple[float, ...] = ()
    amplitude_m_s2: float | None = None  # r.m.s. of the first mode at the highest sensor
    coherence: float | None = None  # with the ground or the shaker, around the first mode
    damping: tuple[Estimate, ...] = ()
    damping_by_amplitude: tuple[Rank, ...] = ()
    period_s: float | None = None  # from four quiet windows, as the regressions take it
    chaos_degree: Chaos | None = None
    estimated_scores: tuple[Screening, ...] = ()
    mem_order: int | None = None  # of the highest sensor's maximum-entropy spectrum


class AmbientResult(Values, frozen=True):
    kind: Kind
    modes: dict[Axis, tuple[AmbientMode, ...] | None]  # lowest first
    axes: dict[Axis, AxisResult] = field(default_factory=dict)
    warnings: tuple[Note, ...] = ()
