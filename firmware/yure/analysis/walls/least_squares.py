"""The thesis's own estimator, kept so that the two can be compared on any record."""

import numpy as np

from yure.analysis.dsp.integration import integrate
from yure.analysis.mechanics.frame import GROUND
from yure.analysis.walls.likelihood import MemberFit
from yure.analysis.walls.readings import Readings
from yure.analysis.walls.stiffness import Phases
from yure.arrays import Floats

_KEPT_NORM = 0.98  # the thesis's share of the norm that the leading ranks keep


def least_squares(readings: Readings, phases: Phases, denoise: bool) -> MemberFit:
    """Eq. (2.45) and (3.50), over the shaking. Its errors leave out the bias that noise causes."""
    layout, rate_hz = readings.layout, readings.rate_hz
    frame = layout.frame
    _, accel = readings.corrected_m_s2(readings.nuisance.none())
    # All three pass the same low cut, so that the equation still holds between them.
    # The thesis names no corner. Below half the first frequency, noise would swamp the drift.
    corner_hz, coordinates = 0.5 / phases.period_s, layout.recovers @ accel
    moved = np.array([integrate(coordinates, rate_hz, times, corner_hz) for times in range(3)])
    moved = moved[..., phases.whole]
    if denoise:
        # The thesis denoises each response against the ground, not the ground's own motion.
        ground = frame.carried() @ moved[:, :GROUND]
        length = round(phases.period_s * rate_hz)
        moved = ground + np.apply_along_axis(svd_denoised, 2, moved - ground, length)
    inertia, velocity, displacement = moved
    deformed = np.vstack([frame.deformation @ displacement, frame.deformation @ velocity])
    work = np.tile(frame.deformation @ layout.virtual, (2, 1))
    load = -layout.virtual.T @ frame.mass_matrix_kg() @ inertia
    normal = (work @ work.T) * (deformed @ deformed.T)
    rhs = (work @ load * deformed).sum(axis=1)
    scale = 1 / np.sqrt(np.diag(normal) + 1e-30 * normal.max())
    inverse = np.linalg.inv(normal * np.outer(scale, scale) + 1e-12 * np.eye(len(scale)))
    inverse *= np.outer(scale, scale)
    values = inverse @ rhs
    return MemberFit(values, inverse * np.square(load - work.T * values @ deformed).mean())


def svd_denoised(values: Floats, length: int) -> Floats:
    """Eq. (2.46) to (2.50): pieces of `length` samples, stacked, keep their leading ranks."""
    pieces = np.pad(values, (0, -len(values) % length)).reshape(-1, length)
    u, singular, vt = np.linalg.svd(pieces, full_matrices=False)
    norms = np.sqrt(np.cumsum(singular**2))
    rank = int(np.searchsorted(norms, _KEPT_NORM * norms[-1])) + 1
    kept: Floats = u[:, :rank] * singular[:rank] @ vt[:rank]
    return kept.ravel()[: len(values)]
