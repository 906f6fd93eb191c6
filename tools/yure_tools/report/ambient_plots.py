"""The plots of a vibration report."""

from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator

from yure.analysis.ambient.curves import AxisCurves
from yure.analysis.ambient.result import AmbientResult
from yure.analysis.capacity.wall_quantity import WallQuantity, resonance_curve
from yure.arrays import Floats
from yure.display.headline import level_name
from yure.model.result import Axis
from yure.wording.notes import say
from yure_tools.report.plots import AXIS_COLOURS, HALF_IN, INK, log_frequency, plot, thin

_GREY = "#9aa3b0"
_MEM_COLOUR = "#00a878"
_FLOOR_COLOURS = ("#5aa58a", "#a58ac9", "#c9b458", "#7fb2d6", "#d68f9e")
_BAND_HZ = (0.5, 30.0)
_DECADES = 4


@dataclass(frozen=True)
class PlotPanel:
    title: str
    svg: Markup
    legend: tuple[tuple[str, str], ...] = ()  # (colour, label)


class AxisPlots:
    def __init__(self, axis: Axis, curves: AxisCurves, result: AmbientResult, lang: str) -> None:
        self._axis, self._curves, self._lang = axis, curves, lang
        self._colour = AXIS_COLOURS[axis]
        self._modes_hz = [mode.frequency_hz for mode in result.modes[axis] or ()]
        self._tones_hz = result.axes[axis].tones_hz
        frequency_hz = curves.spectra.frequency_hz
        low_hz = min([_BAND_HZ[0], *(f / 2 for f in self._modes_hz)])
        self._band_hz = (low_hz, min(_BAND_HZ[1], 0.85 * frequency_hz[-1]))
        self._bins = (frequency_hz >= low_hz) & (frequency_hz <= self._band_hz[1])
        self._hz = frequency_hz[self._bins]

    def spectra(self) -> list[PlotPanel]:
        curves, legend = self._curves, []
        title = self._title("curve_spectrum")
        densities = [
            1e6 * np.sqrt(curves.spectra.power(n)[self._bins]) for n in range(len(curves.levels))
        ]
        y_label = f"{self._word('density')} [µm/s²/√Hz]"
        with plot(title, self._frequency_label(), y_label, (HALF_IN, 2.4)) as p:
            for row, (level, density) in enumerate(zip(curves.levels, densities, strict=True)):
                colour = _FLOOR_COLOURS[row % len(_FLOOR_COLOURS)] if level else _GREY
                colour = self._colour if level == curves.levels[-1] else colour
                p.axes.plot(*thin(self._hz, density), color=colour, lw=0.7)
                name = self._word("shaker") if level is None else level_name(level, self._lang)
                legend.append((colour, name))
            if curves.fit:
                p.axes.plot(curves.fit[0], 1e6 * np.sqrt(curves.fit[1]), color=INK)
                legend.append((INK, self._word("fit")))
            if curves.mem:
                density = 1e6 * np.sqrt(curves.mem[-1].power(self._hz))
                p.axes.plot(*thin(self._hz, density), color=_MEM_COLOUR)
                legend.append((_MEM_COLOUR, self._word("curve_mem")))
            for tone_hz in self._tones_hz:
                near = densities[-1][np.abs(self._hz - tone_hz) < 0.1]
                p.axes.plot([tone_hz] * min(1, len(near)), np.sort(near)[-1:], "x", color=INK, ms=4)
            self._log_axes(p.axes, np.array(densities))
        return [PlotPanel(title, p.svg, tuple(legend))]

    def transfer(self) -> list[PlotPanel]:
        if not self._curves.has_source:
            return []
        spectra = self._curves.spectra.smoothed(0.1)
        ratios = np.abs([h(0, -1)[self._bins] for h in (spectra.h2, spectra.h3, spectra.h1)])
        legend = ((_GREY, "H2"), (_FLOOR_COLOURS[0], "H3"), (self._colour, "H1"))
        with plot(self._title("gain"), self._frequency_label(), self._word("gain")) as gain:
            for ratio, (colour, _) in zip(ratios, legend, strict=True):
                gain.axes.plot(*thin(self._hz, ratio, 500), color=colour, lw=0.7)
            self._log_axes(gain.axes, ratios[1:])
        title = self._title("coherence")
        with plot(title, self._frequency_label(), "", (HALF_IN, 1.3)) as p:
            p.axes.plot(
                *thin(self._hz, spectra.coherence(0, -1)[self._bins]), color=self._colour, lw=0.6
            )
            p.axes.set_ylim(0, 1.03)
            self._frequency_axis(p.axes)
        return [PlotPanel(self._title("gain"), gain.svg, legend[::-1]), PlotPanel(title, p.svg)]

    def decays(self) -> list[PlotPanel]:
        panels = []
        for curve, decay in self._curves.decays.items():
            title = self._title(f"curve_{curve}")
            y_label = f"{self._word('acceleration')} [m/s²]" if curve == "free_decay" else ""
            with plot(title, f"{self._word('time')} [s]", y_label, (HALF_IN, 1.7)) as p:
                p.axes.plot(*thin(decay.time_s, decay.values, 2000), color=self._colour, lw=1.2)
                p.axes.plot(*thin(decay.time_s, decay.fitted, 2000), color=INK, lw=0.7, ls="--")
                p.axes.set_xlim(0, decay.time_s[-1])
            panels.append(PlotPanel(title, p.svg, ((INK, self._word("fit")),)))
        return panels

    def resonance(self) -> list[PlotPanel]:
        if self._curves.resonance is None:
            return []
        title = self._title("curve_resonance")
        with plot(title, self._frequency_label(), f"{self._word('amplitude')} [m/s²]") as p:
            p.axes.plot(*self._curves.resonance, ".-", color=self._colour, ms=2.5)
            p.axes.set_ylim(bottom=0)
        return [PlotPanel(title, p.svg)]

    def waves(self) -> list[PlotPanel]:
        curves, title = self._curves, self._title("acceleration")
        time_s = np.arange(len(curves.used), dtype=np.float64) / curves.rate_hz
        with plot(title, f"{self._word('time')} [s]", "mm/s²", (HALF_IN, 1.4)) as p:
            for shown, colour in ((~curves.used, _GREY), (curves.used, self._colour)):
                values = np.where(shown, 1000 * curves.top_m_s2, np.nan)
                p.axes.plot(*thin(time_s, values, 400), color=colour, lw=0.5)
            p.axes.set_xlim(0, time_s[-1])
        return [PlotPanel(title, p.svg)]

    def _word(self, name: str, **values: object) -> str:
        return say(f"ambient.{name}", self._lang, **values)

    def _title(self, name: str) -> str:
        return f"{self._word(name)}, {self._word('along', axis=self._axis)}"

    def _frequency_label(self) -> str:
        return f"{self._word('frequency')} [Hz]"

    def _frequency_axis(self, axes: Axes) -> None:
        log_frequency(axes, *self._band_hz)
        for mode_hz in self._modes_hz:
            axes.axvline(mode_hz, color=INK, lw=0.5, ls=(0, (4, 3)))

    def _log_axes(self, axes: Axes, values: Floats) -> None:
        self._frequency_axis(axes)
        high = 1.5 * float(values.max())
        axes.set_yscale("log")
        axes.set_ylim(
            min(max(np.quantile(values, 0.01) / 1.5, high / 10**_DECADES), high / 30), high
        )
        axes.yaxis.set_major_locator(LogLocator(numticks=8))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.set_yticks([], minor=True)


def wall_area_curve(axis: Axis, quantity: WallQuantity, lang: str) -> PlotPanel:
    frequency_hz = np.linspace(1, 1.5 * quantity.frequency_hz, 300, dtype=np.float64)
    names = ("curve_resonance", "from_wall_area", "along")
    title = ", ".join(say(f"ambient.{name}", lang, axis=axis) for name in names)
    with plot(title, f"{say('ambient.frequency', lang)} [Hz]", "z") as p:
        p.axes.plot(frequency_hz, resonance_curve(quantity, frequency_hz), color=AXIS_COLOURS[axis])
    return PlotPanel(title, p.svg)
