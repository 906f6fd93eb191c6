"""One earthquake, from a record to a verdict."""

from collections.abc import Sequence

import numpy as np

from yure.analysis.integration import integrate
from yure.analysis.intensity import ground_motion
from yure.analysis.limits import limits_for
from yure.analysis.masses import storey_masses_kg
from yure.analysis.modes import earthquake_modes
from yure.analysis.motion import prepare_motion
from yure.analysis.restoring_force import storey_shear_n
from yure.analysis.spectra import stiffness_spectra
from yure.curves import Analysis, StoreyCurves
from yure.house import House
from yure.record import Record
from yure.result import AXES, Alignment, Direction, Result, StoreyResult


def analyze(house: House, record: Record, calibration: Sequence[Alignment] = ()) -> Analysis:
    motion = prepare_motion(house, record)
    known = storey_masses_kg(house)
    masses = np.ones(len(house.storeys)) if known is None else known
    names = {s.level: s.name for s in house.sensors}
    found, curves, modes = {}, {}, {}
    for axis in AXES:
        keys = [(names.get(n, ""), axis) for n in range(len(masses) + 1)]
        if not all(key in motion.accel_m_s2 for key in keys):
            continue
        accel = np.stack([motion.accel_m_s2[key] for key in keys])
        spectra = stiffness_spectra(masses, accel, record.rate_hz)
        shear = storey_shear_n(masses, accel[1:])
        modes[axis] = earthquake_modes(accel[0], accel[1:], masses, record.rate_hz, 0)
        for n, storey in enumerate(house.storeys):
            drift = integrate(accel[n + 1] - accel[n], record.rate_hz) / storey.height_m
            peak = float(np.abs(drift).max())
            k, c = spectra.weighted(n) or (None, None)
            found[n, axis] = Direction(peak, 1.3 * peak, stiffness_n_m=k, damping_n_s_m=c)
            curves[n + 1, axis] = StoreyCurves(
                drift,
                shear[n],
                spectra.frequency_hz,
                spectra.stiffness_n_m[n],
                spectra.damping_n_s_m[n],
                spectra.weight[n],
            )
    limits = limits_for(house)
    worst = max((d.peak_drift_ratio_high or 0 for d in found.values()), default=0)
    base = [row for (name, _), row in motion.accel_m_s2.items() if name == names.get(0)]
    result = Result(
        "red"
        if worst >= limits.drift_red_ratio
        else "yellow"
        if worst >= limits.drift_yellow_ratio
        else "unknown"
        if motion.faults or not found
        else "green",
        warnings=motion.faults,
        ground=ground_motion(np.array(base).reshape(-1, record.values.shape[1]), record.rate_hz),
        storeys=tuple(
            StoreyResult(*(found.get((n, axis), Direction()) for axis in AXES))
            for n in range(len(masses))
        ),
        modes=modes,
        limits=limits,
    )
    return Analysis(result, record.rate_hz, known is not None, curves)
