"""What each sensor recorded."""

from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from yure.arrays import Floats
from yure.display.figures import number
from yure.model.house import House, Sensor
from yure.model.record import Record
from yure.wording.notes import say
from yure_tools.report.plots import AXIS_COLOURS, THIRD_IN, plot, thin

_MOST_SENSORS = 6


@dataclass(frozen=True)
class WaveformPlot:
    axis: str
    peak: str = ""
    svg: Markup | None = None


@dataclass(frozen=True, eq=False)
class _Trace:
    values: Floats
    unit: str
    peak: float


def waveforms(house: House, record: Record, lang: str) -> list[tuple[Sensor, list[WaveformPlot]]]:
    """A row for each sensor shown, top level first; an axis that none recorded is left out."""
    sensors = sorted(house.sensors, key=lambda sensor: -sensor.level)
    picks = np.unique(np.linspace(0, len(sensors) - 1, _MOST_SENSORS).round().astype(int))
    sensors = [sensors[i] for i in picks]
    traces = {
        (sensor, axis): trace
        for sensor in sensors
        for axis in "xyz"
        if (trace := _trace(record, sensor, axis))
    }

    def drawn(sensor: Sensor, axis: str) -> WaveformPlot:
        trace = traces.get((sensor, axis))
        if trace is None:
            return WaveformPlot(axis)
        top = max(
            other.peak
            for (_, along), other in traces.items()
            if other.unit == trace.unit and (along == "z") == (axis == "z")
        )
        labels = f"{say('report.time', lang)} [s]", trace.unit
        size_in = (THIRD_IN * 3 / max(len(axes), 2), 1.2)
        with plot(f"{sensor.name} {axis}", *labels, size_in, (0.46, 0.36, 0.08, 0.06)) as made:
            made.axes.plot(*thin(record.time_s, trace.values, 350), c=AXIS_COLOURS[axis], lw=0.5)
            made.axes.set(xlim=(0, record.duration_s), ylim=np.array([-1.08, 1.08]) * (top or 1.0))
        peak = say("report.peak", lang, value=number(trace.peak), unit=trace.unit)
        return WaveformPlot(axis, peak, made.svg)

    axes = sorted({axis for _, axis in traces})
    return [(sensor, [drawn(sensor, axis) for axis in axes]) for sensor in sensors if axes]


def _trace(record: Record, sensor: Sensor, axis: str) -> _Trace | None:
    row, values = record.row(sensor, axis), record.axis(sensor, axis)
    if row is None or values is None or not np.isfinite(values).any():
        return None
    values = np.where(np.isfinite(values), values, np.nan)
    values = values - np.nanmedian(values)
    unit = "m/s" if record.names[row] in record.velocities else "m/s²"
    return _Trace(values, unit, float(np.nanmax(np.abs(values))))
