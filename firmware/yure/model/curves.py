"""The arrays behind a result, for drawing and for `--curves`."""

from dataclasses import dataclass, field
from typing import TypeAlias

from yure.arrays import Floats
from yure.model.result import Axis, Result

Columns: TypeAlias = dict[str, Floats]  # a table; each name ends in its unit


@dataclass(frozen=True, eq=False)
class StoreyCurves:
    """One storey along one axis. Forces are per kilogram of one floor if masses are unknown."""

    drift_ratio: Floats  # per sample
    shear_n: Floats | None = None  # per sample
    frequency_hz: Floats | None = None
    stiffness_n_m: Floats | None = None  # per frequency
    damping_n_s_m: Floats | None = None  # per frequency
    weight: Floats | None = None  # per frequency; sums to 1
    transfer_ratio: Floats | None = None  # per frequency: the floors' mean over the base
    secant_time_s: Floats | None = None
    secant_stiffness_n_m: Floats | None = None  # NaN where the motion is under the noise


@dataclass(frozen=True, eq=False)
class Analysis:
    result: Result
    rate_hz: float
    masses_known: bool
    storeys: dict[tuple[int, Axis], StoreyCurves] = field(default_factory=dict)  # storeys from 1
    plan_curves: object | None = None
