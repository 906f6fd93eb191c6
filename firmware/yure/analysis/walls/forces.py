"""Each member's force through time, with no hysteresis model: the thesis's chapter 5.

Equilibrium, Eq. (5.10), is linear in the forces and holds at every sample, so the thesis's Fourier
series is not needed. But it leaves open any set of forces that balance among themselves, such as
a panel's shear against its four walls. The thesis takes the smallest forces. We take the smallest
departure from stiffness times measured deformation, and let it fall on the members that yield.
"""

import numpy as np

from yure.analysis.dsp.integration import integrate
from yure.analysis.dsp.signals import low_pass
from yure.analysis.walls.readings import Readings
from yure.analysis.walls.stiffness import Stiffness
from yure.arrays import Floats

# Departure from the elastic force, over its peak. A panel's force is small beside the walls', and
# takes up some of their departure.
_WALL_YIELDS_FROM = 0.1
_PANEL_YIELDS_FROM = 0.3


def member_forces_n(readings: Readings, found: Stiffness, accel_m_s2: Floats) -> Floats:
    """(member, sample), damping included, from the channels' true accelerations."""
    layout, rate_hz = readings.layout, readings.rate_hz
    frame = layout.frame
    accel = low_pass(layout.recovers @ accel_m_s2, rate_hz, 1.5 * found.highest_hz)
    low_cut_hz = found.phases.low_cut_hz
    linear = frame.deformation @ integrate(accel, rate_hz, 2, low_cut_hz)
    linear *= _stiffness_history(found, len(frame.walls), np.arange(accel.shape[1]) / rate_hz)
    linear += (
        frame.deformation * found.gentle[1, :, None] @ integrate(accel, rate_hz, 1, low_cut_hz)
    )
    work = frame.deformation @ layout.virtual
    mass_kg = frame.mass_matrix_kg(readings.nuisance.line_masses_kg(found.faults.values))
    inertia = layout.virtual.T @ mass_kg @ accel
    # Below the low cut, deformation is unknown, and the members share the load as springs do.
    springs = found.gentle[0, :, None] * work
    slow = inertia - integrate(inertia, rate_hz, 0, low_cut_hz)
    linear -= springs @ np.linalg.pinv(work.T @ springs, hermitian=True) @ slow
    unbalanced = inertia + work.T @ linear
    strong = unbalanced[:, found.phases.strong]
    linear -= (
        _share_of_residual(work, strong @ strong.T, linear[:, found.phases.strong]) @ unbalanced
    )
    return linear


def yielded(
    readings: Readings, found: Stiffness, member: int, deformed_m: Floats, force_n: Floats
) -> bool | None:
    """Whether the force left the line that it follows in gentle shaking; None if in doubt.

    The measure is the peak of |Q − k·d − c·d'| over the peak of k·d, in the strong shaking. It
    must pass the limit by more than noise and two standard errors of k could explain.
    """
    rate_hz, walls = readings.rate_hz, len(readings.layout.frame.walls)
    limit = _WALL_YIELDS_FROM if member < walls else _PANEL_YIELDS_FROM
    loop = np.array([deformed_m, force_n])[:, found.phases.whole]
    loop = low_pass(integrate(loop, rate_hz, 0, found.phases.low_cut_hz), rate_hz, found.highest_hz)
    stiffness, damping = found.gentle[:, member]
    elastic = stiffness * loop[0]
    departure = np.abs(loop[1] - elastic - damping * rate_hz * np.gradient(loop[0]))
    # The ends are left out, where the filters ring if the wall stays leaning.
    strong, first = found.phases.strong, found.phases.whole.start
    peak = departure[strong.start - first : strong.stop - first].max()
    error = min(found.before.stiffness_errors[member], found.after.stiffness_errors[member])
    size = np.abs(elastic).max()
    # Of Gaussian noise, the lower quartile is 0.32 sigma and the peak about 4.
    margin = min(13 * np.quantile(departure, 0.25) / size, 1) + 2 * error / stiffness
    if peak / size > limit + margin:
        return True
    return False if peak / size < limit or margin < limit else None


def _stiffness_history(found: Stiffness, walls: int, time_s: Floats) -> Floats:
    """Panels keep their gentle value: in strong shaking, yielding walls would distort it."""
    history = np.repeat(found.gentle[0, :, None], len(time_s), axis=1)
    windows = np.array([fit.stiffness[:walls] for fit in found.windows])
    for wall, values in enumerate(windows.T):
        history[wall] = np.interp(time_s, found.window_time_s, values)
    return history


def _share_of_residual(work: Floats, unbalanced_squares: Floats, force_n: Floats) -> Floats:
    """(member, equation): each member's part in an unbalanced force.

    Model: member j departs from its linear force by an independent Gaussian force of variance
    v_j, in N². With B (`work`) the members' virtual work, the most likely departures are
    V·B·(BᵀV·B)⁻¹ times the unbalanced force. V is found by maximum likelihood, in 20 fixed-point
    steps. For its force, no member's variance may fall below a thousandth of the largest.
    """
    size = np.square(force_n).sum(axis=1)
    size = size + 1e-6 * size.max()
    variance, gain = size.copy(), work
    for _ in range(20):
        gain = work @ np.linalg.pinv(work.T * variance @ work, hermitian=True)
        observed = (gain @ unbalanced_squares * gain).sum(axis=1)
        shares: Floats = variance[:, None] * gain
        variance = variance * observed / np.maximum((gain * work).sum(axis=1), 1e-300)
        variance = np.maximum(variance, 1e-3 * (variance / size).max() * size)
    return shares
