"""The papers' own drift and wall forces, put in the place of yure's after the verdict is made."""

import dataclasses
from typing import Literal, TypeAlias

import numpy as np
from msgspec.structs import replace

from yure.analysis.mechanics.restoring_force import plain_drift_m, principal_direction_deg
from yure.analysis.quality.channels import prepare_motion
from yure.analysis.quality.timing import align
from yure.errors import InputError
from yure.model.curves import Analysis
from yure.model.house import House
from yure.model.masses import storey_masses_kg
from yure.model.record import Record
from yure.model.result import AXES
from yure.wording.notes import note

Drift: TypeAlias = Literal["tracked", "plain"]
WallForces: TypeAlias = Literal["equilibrium", "fourier"]


def with_paper_methods(
    house: House, record: Record, analysis: Analysis, drift: Drift, wall_forces: WallForces
) -> Analysis:
    """The verdict, its reasons and the bounds on which it rests stay as they are."""
    if drift == "plain":
        analysis = _with_plain_drift(house, record, analysis)
    if wall_forces == "fourier":
        analysis = _with_fourier_forces(house, record, analysis)
    return analysis


def _with_plain_drift(house: House, record: Record, analysis: Analysis) -> Analysis:
    accel_m_s2, sensors = prepare_motion(house, record).accel_m_s2, house.above_bearings().sensors
    storeys, curves = list(analysis.result.storeys), {}
    for (number, axis), own in analysis.storeys.items():
        found = storeys[number - 1].along(axis)
        first, last = found.span or (number, number)
        working = [sensor for sensor in sensors if (sensor.name, axis) in accel_m_s2]
        lower, upper = (
            np.mean([accel_m_s2[s.name, axis] for s in working if s.level == level], axis=0)
            for level in (first - 1, last)
        )
        height_m = sum(storey.height_m for storey in house.storeys[first - 1 : last])
        drift_ratio = plain_drift_m(lower, upper, record.rate_hz) / height_m
        curves[number, axis] = dataclasses.replace(own, drift_ratio=drift_ratio)
        found = replace(found, peak_drift_ratio=float(np.abs(drift_ratio).max()))
        storeys[number - 1] = replace(storeys[number - 1], **{axis: found})
    for number, storey in enumerate(storeys, 1):
        if storey.principal_direction_deg is not None:
            angle_deg = principal_direction_deg(*(curves[number, a].drift_ratio for a in AXES))
            storeys[number - 1] = replace(storey, principal_direction_deg=angle_deg)
    warnings = (note("papers.plain_drift"), *analysis.result.warnings)
    result = replace(analysis.result, storeys=tuple(storeys), warnings=warnings)
    return dataclasses.replace(analysis, result=result, storeys=curves)


def _with_fourier_forces(house: House, record: Record, analysis: Analysis) -> Analysis:
    from yure.analysis.mechanics.frame import Frame
    from yure.analysis.mechanics.layout import SensorLayout
    from yure.analysis.walls import PlanCurves
    from yure.analysis.walls.fourier import fourier_forces
    from yure.analysis.walls.readings import Readings

    standing, result, plan = house.above_bearings(), analysis.result, analysis.plan_curves
    frame = Frame(standing, storey_masses_kg(house))
    motion, _ = align(house, prepare_motion(house, record), record.sync_error_s or 0.0)
    layout = SensorLayout(frame, standing, motion.noise_m_s2)
    if not (layout.deformation_known.all() and isinstance(plan, PlanCurves)):
        raise InputError(note("papers.fourier_sensors"))
    forces, count = fourier_forces(Readings(layout, motion)), len(frame.walls)
    peaks = np.abs(forces).max(axis=1).tolist() if frame.masses_known else [None] * len(forces)
    members = [
        own and dataclasses.replace(own, force=force)
        for own, force in zip((*plan.walls, *plan.floors), forces, strict=True)
    ]
    result = replace(
        result,
        walls=tuple(replace(w, peak_shear_n=peaks[j]) for j, w in enumerate(result.walls)),
        floors=tuple(
            replace(f, peak_shear_flow_n_m=peaks[j]) for j, f in enumerate(result.floors, count)
        ),
        warnings=(note("papers.fourier_forces"), *result.warnings),
    )
    plan = dataclasses.replace(plan, walls=tuple(members[:count]), floors=tuple(members[count:]))
    return dataclasses.replace(analysis, result=result, plan_curves=plan)
