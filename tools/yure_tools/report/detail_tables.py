"""The tables that only an event's report has room for."""

import math

import numpy as np

from yure.display.figures import DASH, number, percent, yes_no
from yure.display.headline import level_name
from yure.display.result_tables import column, place_columns, places
from yure.display.tables import Table, compact
from yure.model.curves import Analysis
from yure.model.house import House
from yure.model.record import Record
from yure.model.result import Result
from yure.wording.notes import say
from yure_tools.report.storey_plots import unit_of

_TERMS = ("low_cut", "noise", "gain", "sync", "mount")


def bound_table(result: Result, lang: str) -> Table:
    names = ("peak_drift", *_TERMS, "upper_bound")
    rows = []
    for place in places(result):
        found = place.found
        if found.drift_error:
            terms = [getattr(found.drift_error, term) for term in _TERMS]
            values = (found.peak_drift_ratio, *terms, found.peak_drift_ratio_high)
            rows.append([place.storeys, place.axis, *(number(value, 100) for value in values)])
    return compact([*place_columns(lang), *(column(name, lang, "%") for name in names)], rows, 2)


def fit_table(analysis: Analysis, lang: str) -> Table:
    k_unit, k_scale = unit_of("stiffness", analysis.masses_known)
    c_unit, c_scale = unit_of("damping", analysis.masses_known)
    error = say("report.fit_error", lang)
    columns = [
        *place_columns(lang),
        *(column("k_fit", lang, unit) for unit in (f"K [{k_unit}]", error)),
        *(column("kc_fit", lang, unit) for unit in (f"K [{k_unit}]", f"C [{c_unit}]", error)),
        column("principal", lang, say("report.from_x", lang)),
    ]
    rows = [
        [
            *(place.storeys, place.axis),
            *(number(fit.k_stiffness_n_m, k_scale), percent(fit.k_relative_error)),
            *(number(fit.kc_stiffness_n_m, k_scale), number(fit.kc_damping_n_s_m, c_scale)),
            percent(fit.kc_relative_error),
            _whole(analysis.result.storeys[place.first - 1].principal_direction_deg),
        ]
        for place in places(analysis.result)
        if (fit := place.found.fit)
    ]
    return compact(columns, rows, 2)


def sensor_table(house: House, record: Record, lang: str) -> Table:
    columns = [
        *(column(name, lang, is_text=True) for name in ("sensor", "level", "mount", "channels")),
        *(column(name, lang) for name in ("missing", "clipped")),
    ]
    rows = []
    for sensor in sorted(house.sensors, key=lambda sensor: -sensor.level):
        found = {axis: record.row(sensor, axis) for axis in "xyz"}
        used = [row for row in found.values() if row is not None]
        channels = (
            DASH if row is None else ("−" if sensor.channel(a)[1] < 0 else "") + record.names[row]
            for a, row in found.items()
        )
        rows.append(
            [
                *(sensor.name, level_name(sensor.level, lang)),
                *(say(f"report.mount_{sensor.mount}", lang), ", ".join(channels)),
                percent(float(np.isnan(record.values[used]).mean()) if used else 1.0, 1),
                # A record knows of clipping only if its recorder did; the warnings tell the rest.
                yes_no(any(record.names[row] in record.clipped for row in used) or None, lang),
            ]
        )
    return compact(columns, rows, 2)


def alignment_table(result: Result, lang: str) -> Table:
    columns = [
        *(column(name, lang, is_text=True) for name in ("sensor", "against")),
        column("gain", lang, "x, y"),
        column("rotation", lang, "x, y [°]"),
        column("lag", lang, "ms"),
    ]
    rows = (
        [
            *(found.sensor, found.reference, ", ".join(f"{gain:.4f}" for gain in found.gain)),
            ", ".join(f"{math.degrees(angle):z.2f}" for angle in found.rotation_rad),
            DASH if found.lag_s is None else f"{1e3 * found.lag_s:z.2f}",
        ]
        for found in result.calibration
    )
    return compact(columns, rows, 2)


def _whole(value: float | None) -> str:
    return DASH if value is None else f"{value:z.0f}"
