"""Centre of rigidity and eccentricity, as the Japanese building code defines them.

For wall lines of stiffness k at position p in m, the centre is Σk·p / Σk, and the torsional
stiffness K_R is Σk·(p − centre)² over both directions. The elastic radius is √(K_R / Σk), and
the eccentricity ratio is the distance between the centres of mass and rigidity over it.
"""

import numpy as np

from yure.analysis.mechanics.frame import Frame
from yure.analysis.mechanics.layout import SensorLayout
from yure.analysis.walls.likelihood import MemberFit
from yure.arrays import Floats
from yure.model.plan_result import StoreyTwist

_MAX_ERROR = 0.2  # the largest standard error, as a share of the value or of the elastic radius


def storey_twist(
    layout: SensorLayout, storey: int, fit: MemberFit | None, drift_m: Floats
) -> StoreyTwist:
    """`drift_m` is (wall, sample)."""
    frame = layout.frame
    own = np.array([wall.storey == storey for wall in frame.walls])
    along_x = np.array([wall.direction == "x" for wall in frame.walls])
    at_m = np.array([wall.position_m for wall in frame.walls])
    carried_kg = frame.masses_kg[storey - 1 :]
    centres_m = [frame.centre_of_mass_m(level) for level in frame.levels[storey - 1 :]]
    mass_x, mass_y = map(float, carried_kg @ centres_m / carried_kg.sum())
    rigidity = eccentricity = None
    if fit and (found := _rigidity(frame, fit, np.array([own & ~along_x, own & along_x]), at_m)):
        rigidity, (radius_y_m, radius_x_m) = found
        eccentricity = (
            abs(mass_y - rigidity[1]) / radius_x_m,
            abs(mass_x - rigidity[0]) / radius_y_m,
        )
    # The turn of the rigid floor that comes nearest to the walls' drifts.
    known = own & layout.deformation_known[: len(own)]
    rigid = np.array([along_x, ~along_x, np.where(along_x, -at_m, at_m)]).T[known]
    twist_rad = None
    if max((known & along_x).sum(), (known & ~along_x).sum()) > 1:
        twist_rad = float(np.abs(np.linalg.pinv(rigid)[2] @ drift_m[known]).max())
    return StoreyTwist(storey, (mass_x, mass_y), rigidity, eccentricity, twist_rad)


def _rigidity(
    frame: Frame, fit: MemberFit, groups: Floats, at_m: Floats
) -> tuple[tuple[float, float], tuple[float, float]] | None:
    """The centre, and the elastic radius of each group of walls; None if too uncertain.

    These sums can be known even where a rigid floor hides the single walls.
    """
    count = len(frame.walls)
    stiffness, covariance = fit.stiffness[:count], fit.covariance[:count, :count]
    totals = groups @ stiffness
    if (totals <= 0).any():
        return None
    centre_m = groups * at_m @ stiffness / totals
    arms_m = groups * (at_m - centre_m[:, None])
    torsion = np.square(arms_m).sum(axis=0) @ stiffness
    if torsion <= 0:
        return None
    radii_m = np.sqrt(torsion / totals)
    # First-order propagation of the stiffnesses' covariance to the totals, centre and torsion.
    by_centre = arms_m / (totals * radii_m)[:, None]
    jacobian = np.vstack([groups / totals[:, None], by_centre, (arms_m**2).sum(axis=0) / torsion])
    if (jacobian @ covariance * jacobian).sum(axis=1).max() > _MAX_ERROR**2:
        return None
    return (float(centre_m[0]), float(centre_m[1])), (float(radii_m[0]), float(radii_m[1]))
