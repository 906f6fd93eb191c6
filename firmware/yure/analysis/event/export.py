"""An earthquake's curves as named columns, each with its unit in its name. See docs/curves.md."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from yure.analysis.mechanics.eigenmodes import frame_modes, shear_modes
from yure.analysis.mechanics.frame import Frame
from yure.analysis.mechanics.restoring_force import along_direction
from yure.analysis.walls import PlanCurves
from yure.arrays import Floats
from yure.model.curves import Analysis, Columns
from yure.model.house import House
from yure.model.masses import storey_masses_kg
from yure.model.result import AXES

_Tables: TypeAlias = Iterator[tuple[str, dict[str, Floats | None]]]

# Where masses are unknown, every floor was taken as 1 kg.
_PER_MASS = {
    "shear_n": "shear_per_mass_m_s2",
    "shear_flow_n_m": "shear_flow_per_mass_1_s2",
    "stiffness_n_m": "stiffness_per_mass_1_s2",
    "damping_n_s_m": "damping_per_mass_1_s",
}


def curve_tables(house: House, analysis: Analysis) -> dict[str, Columns]:
    """Such as `storey1_x_history`. What was not measured has no column, or no table."""
    tables = [*_storeys(analysis), *_principal_loops(analysis)]
    if isinstance(plan := analysis.plan_curves, PlanCurves):
        tables += [*_members(analysis, plan), *_plan_modes(house, plan)]
    else:
        tables += _storey_modes(house, analysis)
    renamed = {} if analysis.masses_known else _PER_MASS
    found = {
        name: {renamed.get(key, key): np.array(v) for key, v in columns.items() if v is not None}
        for name, columns in tables
    }
    return {name: columns for name, columns in found.items() if len(columns) > 1}


def _storeys(analysis: Analysis) -> _Tables:
    for (number, axis), own in analysis.storeys.items():
        name = f"{_name(number, analysis.result.storeys[number - 1].along(axis).span)}_{axis}"
        yield _history(analysis, name, drift_ratio=own.drift_ratio, shear_n=own.shear_n)
        spectrum = ("frequency_hz", "stiffness_n_m", "damping_n_s_m", "weight", "transfer_ratio")
        yield f"{name}_spectrum", {column: getattr(own, column) for column in spectrum}
        yield _windows(name, own.secant_time_s, own.secant_stiffness_n_m)


def _principal_loops(analysis: Analysis) -> _Tables:
    """Honda & Hori's figure 3."""
    for number, storey in enumerate(analysis.result.storeys, 1):
        if (angle_deg := storey.principal_direction_deg) is None or storey.x.span != storey.y.span:
            continue
        x, y = (analysis.storeys[number, axis] for axis in AXES)
        drift_ratio, shear_n = along_direction(x.drift_ratio, y.drift_ratio, angle_deg), None
        if x.shear_n is not None and y.shear_n is not None:
            shear_n = along_direction(x.shear_n, y.shear_n, angle_deg)
        name = f"{_name(number, storey.x.span)}_principal"
        yield _history(analysis, name, drift_ratio=drift_ratio, shear_n=shear_n)


def _members(analysis: Analysis, plan: PlanCurves) -> _Tables:
    for wall, own in zip(analysis.result.walls, plan.walls, strict=True):
        if own:
            name = f"storey{wall.storey}_{wall.direction}_line{wall.line}"
            yield _history(analysis, name, drift_ratio=own.deformation, shear_n=own.force)
            yield _windows(name, plan.window_time_s, own.window_stiffness_n_m)
    for panel, own in zip(analysis.result.floors, plan.floors, strict=True):
        if own:
            name = f"level{panel.level}_panel{panel.span[0]}_{panel.span[1]}"
            yield _history(analysis, name, strain_rad=own.deformation, shear_flow_n_m=own.force)
            yield _windows(name, plan.window_time_s, own.window_stiffness_n_m)


def _storey_modes(house: House, analysis: Analysis) -> _Tables:
    masses_kg = storey_masses_kg(house)
    for axis in AXES:
        found = [storey.along(axis) for storey in analysis.result.storeys]
        springs = [own.stiffness_n_m or own.stiffness_per_mass_1_s2 for own in found]
        if all(springs):
            masses = np.ones(len(springs)) if masses_kg is None else masses_kg
            frequency_hz, shapes = shear_modes(masses, np.array(springs))
            levels = {f"level{n}_m": column for n, column in enumerate(shapes.T, 1)}
            yield f"modes_{axis}", {"frequency_hz": frequency_hz, **levels}


def _plan_modes(house: House, plan: PlanCurves) -> _Tables:
    if plan.stiffness_n_m is None or plan.line_masses_kg is None:
        return
    with suppress(np.linalg.LinAlgError):
        modes = frame_modes(Frame(house), plan.line_masses_kg, plan.stiffness_n_m)
        shares = dict(zip(("x_share", "y_share", "torsion_share"), modes.shares.T, strict=True))
        shapes = {
            f"level{n}_{motion}": column
            for n, floor in enumerate(modes.shapes.transpose(1, 2, 0), 1)
            for motion, column in zip(("x_m", "y_m", "turn_rad"), floor, strict=True)
        }
        yield "modes", {"frequency_hz": modes.frequency_hz, **shares, **shapes}


def _name(storey: int, span: tuple[int, int] | None) -> str:
    return f"storeys{span[0]}to{span[1]}" if span else f"storey{storey}"


def _history(
    analysis: Analysis, name: str, **columns: Floats | None
) -> tuple[str, dict[str, Floats | None]]:
    count = max(len(column) for column in columns.values() if column is not None)
    time_s = np.arange(count, dtype=np.float64) / analysis.rate_hz
    return f"{name}_history", {"time_s": time_s, **columns}


def _windows(
    name: str, time_s: Floats | None, stiffness_n_m: Floats | None
) -> tuple[str, dict[str, Floats | None]]:
    return f"{name}_windows", {"time_s": time_s, "stiffness_n_m": stiffness_n_m}
