"""The plots of one storey along one axis. Each is None if its curve was not measured."""

from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from yure.arrays import Floats
from yure.display.result_tables import StoreyAxis
from yure.model.curves import Analysis, StoreyCurves
from yure.wording.notes import say
from yure_tools.report.plots import (
    AXIS_COLOURS,
    HALF_IN,
    INK,
    LEVEL_COLOURS,
    log_frequency,
    plot,
    thin,
)

_LOW_IN = (HALF_IN, 1.55)
_MOST_LOOP_POINTS = 15000
_BANDS = 60
_FAILED_FIT = 0.6  # relative error; the usable fits of Honda & Hori's table 1 reach 0.54
_TRUSTED_WEIGHT = 0.05  # of the heaviest band
# Unit and scale of each quantity, where masses are known and where they are not.
_UNITS = {
    "shear": (("kN", 1e-3), ("m/s²", 1.0)),
    "stiffness": (("kN/mm", 1e-6), ("1/s²", 1.0)),
    "damping": (("kN·s/m", 1e-3), ("1/s", 1.0)),
}


def unit_of(quantity: str, masses_known: bool) -> tuple[str, float]:
    return _UNITS[quantity][0 if masses_known else 1]


@dataclass(frozen=True)
class StoreyPlots:
    analysis: Analysis
    place: StoreyAxis
    curves: StoreyCurves
    height_m: float
    lang: str

    def loop(self) -> Markup | None:
        if self.curves.shear_n is None:
            return None
        label, scale = self._quantity("shear")
        drift, shear = 100 * self.curves.drift_ratio, scale * self.curves.shear_n
        peak = int(np.abs(np.nan_to_num(drift)).argmax())
        step = -(-len(drift) // _MOST_LOOP_POINTS)
        with plot(self._about("loop"), self._label("drift", "%"), label) as made:
            shown = slice(peak % step, None, step)
            made.axes.plot(drift[shown], shear[shown], color=self._colour, lw=0.6)
            made.axes.plot(drift[peak], shear[peak], "o", color=INK, ms=3.5)
            right, top = 1.1 * _peak(drift), 1.15 * _peak(shear)
            if (fit := self.place.found.fit) and fit.k_relative_error < _FAILED_FIT:
                ends = np.array([-right, right])
                line = scale * fit.k_stiffness_n_m * self.height_m * ends / 100
                made.axes.plot(ends, line, "--", color=INK, lw=0.8)
            made.axes.set(xlim=(-right, right), ylim=(-top, top))
        return made.svg

    def history(self) -> Markup:
        drift = 100 * self.curves.drift_ratio
        time_s = np.arange(len(drift), dtype=np.float64) / self.analysis.rate_hz
        labels = self._label("time", "s"), self._label("drift", "%")
        with plot(self._about("history"), *labels, _LOW_IN) as made:
            made.axes.plot(*thin(time_s, drift), color=self._colour, lw=0.6)
            top = _peak(drift)
            if limits := self.analysis.result.limits:
                for level, limit, dashes in (
                    ("yellow", 100 * limits.drift_yellow_ratio, "--"),
                    ("red", 100 * limits.drift_red_ratio, "-"),
                ):
                    if limit < 1.5 * _peak(drift):
                        top = max(top, limit)
                        for side in (-limit, limit):
                            made.axes.axhline(side, color=LEVEL_COLOURS[level], ls=dashes, lw=0.8)
            made.axes.set(xlim=(0, self._duration_s), ylim=(-1.1 * top, 1.1 * top))
        return made.svg

    def secant(self) -> Markup | None:
        time_s, stiffness = self.curves.secant_time_s, self.curves.secant_stiffness_n_m
        if time_s is None or stiffness is None or not np.isfinite(stiffness).any():
            return None
        label, scale = self._quantity("stiffness")
        with plot(self._about("secant"), self._label("time", "s"), label, _LOW_IN) as made:
            # Dots, because a value between two gaps makes no line.
            made.axes.plot(*thin(time_s, scale * stiffness, 150), ".-", color=self._colour, ms=1.8)
            made.axes.set(xlim=(0, self._duration_s), ylim=(0, 1.15 * _peak(scale * stiffness)))
        return made.svg

    def spectrum(self) -> Markup | None:
        return self._weighted("spectrum", "stiffness", self.curves.stiffness_n_m)

    def damping(self) -> Markup | None:
        return self._weighted("damping", "damping", self.curves.damping_n_s_m)

    def _weighted(self, about: str, quantity: str, values: Floats | None) -> Markup | None:
        frequency_hz, weight = self.curves.frequency_hz, self.curves.weight
        if frequency_hz is None or values is None or weight is None or not weight.any():
            return None
        label, scale = self._quantity(quantity)
        mean = scale * float(np.nansum(weight * values))
        low_hz, high_hz = _band_hz(frequency_hz, weight)
        at_hz, line, shade = _in_bands(frequency_hz, scale * values, weight, low_hz, high_hz)
        trusted = np.where(shade > _TRUSTED_WEIGHT, line, np.nan)
        top = 1.25 * max(1.6 * abs(mean), min(_peak(trusted), 5 * abs(mean))) or 1.0
        bottom = -top if mean < 0 else 0.0
        with plot(self._about(about), self._label("frequency", "Hz"), label, _LOW_IN) as made:
            made.axes.fill_between(
                at_hz, bottom, bottom + 0.35 * (top - bottom) * shade, color="#b6bdc8", lw=0
            )
            made.axes.plot(at_hz, line, color=self._colour, lw=0.5, alpha=0.45)
            made.axes.plot(at_hz, trusted, ".-", color=self._colour, lw=1.3, ms=2)
            made.axes.axhline(mean, color=INK, ls="--", lw=0.8)
            log_frequency(made.axes, low_hz, high_hz)
            made.axes.set_ylim(bottom, top)
        return made.svg

    @property
    def _colour(self) -> str:
        return AXIS_COLOURS[self.place.axis]

    @property
    def _duration_s(self) -> float:
        return len(self.curves.drift_ratio) / self.analysis.rate_hz

    def _about(self, kind: str) -> str:
        return f"{say(f'report.{kind}_heading', self.lang)}: {self.place.name(self.lang)}"

    def _label(self, name: str, unit: str) -> str:
        return f"{say(f'report.{name}', self.lang)} [{unit}]"

    def _quantity(self, name: str) -> tuple[str, float]:
        known = self.analysis.masses_known
        unit, scale = unit_of(name, known)
        return self._label(name if known else f"{name}_per_mass", unit), scale


def _peak(values: Floats) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0)) or 1.0


def _band_hz(frequency_hz: Floats, weight: Floats) -> tuple[float, float]:
    """The frequencies that carry the weight, with a margin."""
    total = np.cumsum(weight)
    low, high = frequency_hz[np.searchsorted(total, total[-1] * np.array([0.005, 0.995]))]
    positive = frequency_hz[frequency_hz > 0]
    low_hz = max(float(low) / 1.6, float(positive[0]))
    return low_hz, max(min(float(high) * 1.6, float(positive[-1])), 1.1 * low_hz)


def _in_bands(
    frequency_hz: Floats, values: Floats, weight: Floats, low_hz: float, high_hz: float
) -> tuple[Floats, Floats, Floats]:
    """Centre, weighted mean and relative weight of narrow bands; single bins scatter too much."""
    edges_hz = np.geomspace(low_hz, high_hz, _BANDS + 1)
    weight = np.where(np.isfinite(values), weight, 0.0)
    total, of_values, of_hz = (
        np.histogram(frequency_hz, edges_hz, weights=weight * term)[0]
        for term in (1.0, np.where(weight > 0, values, 0.0), frequency_hz)
    )
    used = total > 1e-9 * total.max()
    return of_hz[used] / total[used], of_values[used] / total[used], total[used] / total.max()
