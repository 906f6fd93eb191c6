"""The undamped modes of identified springs, as in tables 2.2 and 2.4 of Shintani's thesis."""

from dataclasses import dataclass

import numpy as np

from yure.analysis.mechanics.frame import GROUND, Frame
from yure.arrays import Floats

_MASSLESS = 1e-10  # of the first mode's squared period: a grid line that carries no floor


@dataclass(frozen=True, eq=False)
class FrameModes:
    """Lowest first. The grid line that moves most in a mode moves by +1 m."""

    frequency_hz: Floats
    shapes: Floats  # (mode, floor, 3): its centre of mass along x and y in m, and its turn in rad
    shares: Floats  # (mode, 3): of the kinetic energy; the rest is in the floors' own shear


def shear_modes(mass_kg: Floats, stiffness_n_m: Floats) -> tuple[Floats, Floats]:
    """Frequencies in Hz and (mode, floor) shapes of storeys that are springs in a chain."""
    to_drift = np.eye(len(mass_kg)) - np.eye(len(mass_kg), k=-1)
    frequency_hz, shapes = _solve(np.diag(mass_kg), to_drift.T * stiffness_n_m @ to_drift)
    return frequency_hz, _largest_one(shapes)


def frame_modes(frame: Frame, line_masses_kg: Floats, stiffness_n_m: Floats) -> FrameModes:
    """From every member's stiffness. Raises LinAlgError if these cannot hold the house up."""
    strain, mass_kg = frame.deformation[:, GROUND:], frame.mass_matrix_kg(line_masses_kg)
    frequency_hz, vectors = _solve(mass_kg[GROUND:, GROUND:], strain.T * stiffness_n_m @ strain)
    lines = _largest_one(vectors @ frame.line_motion[:, GROUND:].T)
    along_x = np.array([axis == "x" for _, axis, _ in frame.lines])
    at_m = np.array([at_m for _, _, at_m in frame.lines])
    shapes, energies = [], []
    for level in frame.levels:
        own_kg = line_masses_kg * [line[0] == level for line in frame.lines]
        centre_y, centre_x = (np.average(at_m, weights=own_kg * a) for a in (along_x, ~along_x))
        # About the centre of mass, the three motions of a rigid floor are orthogonal.
        rigid = np.array([along_x, ~along_x, np.where(along_x, centre_y - at_m, at_m - centre_x)])
        inertia = np.maximum(rigid**2 @ own_kg, 1e-300)
        shapes.append(lines * own_kg @ rigid.T / inertia)
        energies.append(shapes[-1] ** 2 * inertia)
    shares = np.sum(energies, axis=0) / (lines**2 @ line_masses_kg)[:, None]
    return FrameModes(frequency_hz, np.stack(shapes, axis=1), shares)


def _solve(mass_kg: Floats, stiffness_n_m: Floats) -> tuple[Floats, Floats]:
    """M·u = K·u / ω², in the form that allows a coordinate without mass."""
    root = np.linalg.inv(np.linalg.cholesky(stiffness_n_m))
    inverse_squares, vectors = np.linalg.eigh(root @ mass_kg @ root.T)
    kept = np.flatnonzero(inverse_squares > _MASSLESS * inverse_squares[-1])[::-1]
    return 1 / (2 * np.pi * np.sqrt(inverse_squares[kept])), vectors[:, kept].T @ root


def _largest_one(shapes: Floats) -> Floats:
    return shapes / np.take_along_axis(shapes, np.abs(shapes).argmax(axis=1)[:, None], axis=1)
