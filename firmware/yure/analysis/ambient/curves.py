"""The arrays behind an ambient result, for drawing."""

from dataclasses import dataclass, field

from yure.analysis.ambient.result import AmbientResult, AxisResult, Curve
from yure.analysis.damping.pole import Pole
from yure.analysis.dsp.burg import Autoregression
from yure.analysis.dsp.welch import CrossSpectra
from yure.arrays import Bools, Floats
from yure.model.result import Axis


@dataclass(frozen=True, eq=False)
class Decay:
    time_s: Floats
    values: Floats
    fitted: Floats  # NaN outside the part that was fitted


@dataclass(frozen=True, eq=False)
class AxisCurves:
    rate_hz: float
    top_m_s2: Floats
    used: Bools  # per sample
    spectra: CrossSpectra
    levels: tuple[int | None, ...]  # of the spectra's channels; None is the shaker
    has_source: bool  # channel 0 is the ground or the shaker, and drives the house
    fit: tuple[Floats, Floats] | None = None  # frequency, and the top's fitted power
    resonance: tuple[Floats, Floats] | None = None  # frequency, and amplitude in m/s²
    decays: dict[Curve, Decay] = field(default_factory=dict)
    mem: tuple[Autoregression, ...] = ()  # per channel, if that spectrum was asked for


@dataclass(frozen=True, eq=False)
class AxisIdentification:
    """One axis. `remarks` are tables of texts/ambient.toml; with no poles, the last says why."""

    poles: tuple[Pole, ...]
    result: AxisResult
    curves: AxisCurves | None
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class AmbientAnalysis:
    result: AmbientResult
    curves: dict[Axis, AxisCurves]
