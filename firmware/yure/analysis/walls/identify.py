"""One earthquake in a house with a plan, from the sensors' motion to every wall's values."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from yure.analysis.drift.readings import any_of
from yure.analysis.mechanics.frame import Frame, WallLine
from yure.analysis.mechanics.layout import SensorLayout
from yure.analysis.quality.channels import Motion
from yure.analysis.walls import forces
from yure.analysis.walls.deformation import Deformation, deformations
from yure.analysis.walls.least_squares import least_squares
from yure.analysis.walls.likelihood import MemberFit
from yure.analysis.walls.loss import Loss, tied_loss, wall_loss
from yure.analysis.walls.readings import Readings
from yure.analysis.walls.stiffness import Stiffness, estimate, find_phases
from yure.analysis.walls.twist import storey_twist
from yure.arrays import Bools, Floats
from yure.model.house import House
from yure.model.plan import Estimator
from yure.model.plan_result import FloorResult, StoreyTwist, WallResult
from yure.wording.notes import Note, note

_MOST_NAMED = 3  # in warnings; the results name them all
_MAX_RELATIVE_ERROR = 0.5  # a value whose standard error is a larger share of it is not given


@dataclass(frozen=True, eq=False)
class MemberCurves:
    """Forces are per kilogram of a floor if masses are unknown."""

    deformation: Floats  # per sample: a wall's drift ratio, a panel's shear strain
    force: Floats | None  # per sample: a wall's shear in N, a panel's shear flow in N/m
    window_stiffness_n_m: Floats | None  # per window; NaN where the noise hides it


@dataclass(frozen=True, eq=False)
class PlanCurves:
    window_time_s: Floats = field(default_factory=lambda: np.zeros(0))
    walls: tuple[MemberCurves | None, ...] = ()  # in the order of the results
    floors: tuple[MemberCurves | None, ...] = ()
    # The identified frame, per member and per grid line, if the whole of it is known.
    stiffness_n_m: Floats | None = None
    line_masses_kg: Floats | None = None


@dataclass(frozen=True, eq=False)
class Identification:
    walls: tuple[WallResult, ...]
    floors: tuple[FloorResult, ...]
    twist: tuple[StoreyTwist, ...]
    warnings: tuple[Note, ...]
    curves: PlanCurves


def identify_walls(
    house: House,
    motion: Motion,
    masses_kg: Floats | None,
    estimator: Estimator | None = None,
    baseline: Sequence[WallResult] = (),
) -> Identification:
    """`estimator` is the plan's unless given. `baseline` is the walls of the previous event."""
    frame = Frame(house, masses_kg)
    layout = SensorLayout(frame, house, motion.noise_m_s2)
    members = _Members(layout, motion, estimator or frame.plan.estimator)
    losses = members.losses(baseline)
    walls = tuple(members.wall(j, loss) for j, loss in enumerate(losses))
    floors = tuple(members.panel(j) for j in range(len(walls), len(frame.deformation)))
    drift_m = members.deformation.history_m[: len(walls)]
    curves = [members.curves(j) for j in range(len(frame.deformation))]
    twist = tuple(storey_twist(layout, n, members.fit, drift_m) for n in frame.levels)
    time_s = members.found.window_time_s if members.found else np.zeros(0)
    # The centre of rigidity vouches for walls that a rigid floor hides from each other.
    model = members.model() if all(storey.centre_of_rigidity_m for storey in twist) else ()
    plan_curves = PlanCurves(
        time_s, tuple(curves[: len(walls)]), tuple(curves[len(walls) :]), *model
    )
    warnings = (*members.warnings(losses), *layout.advice())
    return Identification(walls, floors, twist, warnings, plan_curves)


def _place(wall: WallLine | WallResult) -> tuple[int, str, float]:
    """Not its number, which changes when a line is added to the plan."""
    return wall.storey, wall.direction, round(wall.position_m or 0.0, 2)


class _Members:
    """Runs each method once for all members, and then answers for them one by one."""

    def __init__(self, layout: SensorLayout, motion: Motion, estimator: Estimator) -> None:
        self._layout, self._frame, self._motion = layout, layout.frame, motion
        count = len(self._frame.deformation)
        # What turns a deformation in metres into a wall's drift ratio or a panel's strain.
        self._lengths_m = [wall.height_m for wall in self._frame.walls]
        self._lengths_m += [math.sqrt(panel.area_m2) for panel in self._frame.panels]
        self.found: Stiffness | None = None
        self.fit: MemberFit | None = None
        self.deformation = Deformation(np.zeros((count, 1)), np.zeros(count))
        self._force_n = np.zeros((count, 1))
        self._line_masses_kg = self._frame.line_masses_kg
        self._yielded: dict[int, bool | None] = {}
        self._values, self._errors = np.zeros((2, 2 * count))  # stiffness, then damping
        if layout.deformation_known.any():
            self._measure(Readings(layout, motion), estimator)

    def _measure(self, readings: Readings, estimator: Estimator) -> None:
        phases = find_phases(readings) if self._layout.virtual.size else None
        # A fit that breaks down must not cost the drifts, on which the verdict rests.
        with suppress(np.linalg.LinAlgError):
            self.found = estimate(readings, phases) if phases else None
        if (found := self.found) is None:
            read, true = readings.corrected_m_s2(readings.nuisance.none())
            self.deformation = deformations(readings, None, read, true, self._force_n)
            return
        read, true = readings.corrected_m_s2(found.faults)
        self._force_n = forces.member_forces_n(readings, found, true)
        self.deformation = deformations(readings, found, read, true, self._force_n)
        members = range(len(self._force_n))
        for j in filter(self._has_force, members):
            loop = self.deformation.history_m[j], self._force_n[j]
            self._yielded[j] = forces.yielded(readings, found, j, *loop)
        if estimator == "likelihood":
            linear = np.array([self._yielded.get(j) is False for j in members])
            self.fit, (self._values, self._errors) = found.whole, found.best(linear)
            self._line_masses_kg = readings.nuisance.line_masses_kg(found.faults.values)
        else:
            self.fit = least_squares(readings, found.phases, estimator == "least-squares-svd")
            self._values, self._errors = self.fit.values, self.fit.errors

    @property
    def _sure(self) -> Bools:
        return np.tile(self._layout.stiffness_known, 2) & (
            self._errors < _MAX_RELATIVE_ERROR * self._values
        )

    def losses(self, baseline: Sequence[WallResult]) -> list[Loss]:
        earlier = {_place(w): w.reference for w in baseline}
        walls = self._frame.walls
        losses = [Loss(reference=earlier.get(_place(w))) for w in walls]
        if self.found is None or self._is_invalid() or self.deformation.not_rigid:
            return losses
        known = self._layout.stiffness_known[: len(walls)]
        for j in np.flatnonzero(known).tolist():
            drift_ratio = self.deformation.history_m[j] / walls[j].height_m
            losses[j] = wall_loss(self._frame, self.found, j, drift_ratio, losses[j].reference)
        for storey in self._frame.levels:
            own = np.array([wall.storey == storey for wall in walls])
            if known[own].all() or not self._layout.deformation_known[: len(walls)][own].all():
                continue
            named = any(losses[j].weakened for j in np.flatnonzero(own))
            if not named and (tied := tied_loss(self._frame, self.found, own)):
                losses[tied[0]] = losses[tied[0]] if known[tied[0]] else tied[1]
        return losses

    def wall(self, j: int, loss: Loss) -> WallResult:
        wall = self._frame.walls[j]
        high = float(self.deformation.high_m[j] / wall.height_m)
        return WallResult(
            wall.storey,
            wall.direction,
            wall.line,
            wall.position_m,
            **self._constants(j),
            peak_shear_n=self._peak_force(j),
            peak_drift_ratio=self._peak_deformation(j),
            peak_drift_ratio_high=high if self._layout.deformation_known[j] else None,
            stiffness_loss_ratio=loss.ratio,
            stiffness_loss_error_ratio=loss.error,
            weakened=loss.weakened,
            softened_at_s=loss.at_s,
            reference=loss.reference,
            yielded=loss.at_s is not None or self._yielded.get(j),
        )

    def panel(self, j: int) -> FloorResult:
        panel = self._frame.panels[j - len(self._frame.walls)]
        return FloorResult(
            panel.level,
            panel.span,
            **self._constants(j),
            peak_strain_rad=self._peak_deformation(j),
            peak_shear_flow_n_m=self._peak_force(j),
            yielded=self._yielded.get(j),
        )

    def curves(self, j: int) -> MemberCurves | None:
        if not self._layout.deformation_known[j]:
            return None
        deformation = self.deformation.history_m[j] / self._lengths_m[j]
        if self.found is None or not self._has_force(j):
            return MemberCurves(deformation, None, None)
        stiffness = np.array([fit.stiffness[j] for fit in self.found.windows])
        errors = np.array([fit.stiffness_errors[j] for fit in self.found.windows])
        stiffness[errors > 0.2 * stiffness] = np.nan
        return MemberCurves(deformation, self._force(j), stiffness)

    def model(self) -> tuple[Floats, ...]:
        """The members' stiffness and the lines' masses, or nothing if a part is in doubt."""
        known = self._layout.stiffness_known
        stiffness = self._values[: len(known)]
        # The fit keeps stiffness positive. Tied walls that it had to stop have the wrong sum.
        sure = np.where(known, self._sure[: len(known)], stiffness > 1e-3 * stiffness.max())
        whole = self._layout.deformation_known.all() and sure.all()
        return (stiffness, self._line_masses_kg) if whole else ()

    def warnings(self, losses: list[Loss]) -> list[Note]:
        known, walls = self._layout.stiffness_known, self._frame.walls
        named = [
            note(
                "walls.weakened" if alone else "walls.weakened_at_least",
                storey=wall.storey,
                axis=wall.direction,
                line=wall.line,
                loss=loss.ratio,
            )
            for wall, loss, alone in zip(walls, losses, known, strict=False)
            if loss.weakened and loss.ratio is not None
        ]
        notes = sorted(named, key=lambda one: -float(one.values["loss"] or 0))[:_MOST_NAMED]
        if len(named) > _MOST_NAMED:
            notes.append(note("walls.more_weakened", count=len(named) - _MOST_NAMED))
        notes += [note("walls.not_rigid", level=level) for level in self.deformation.not_rigid]
        if faint := int((known & ~self._sure[: len(known)]).sum()):
            notes.append(note("walls.too_faint", count=faint, total=len(known)))
        unsure = sum(loss.weakened is None for loss in compress(losses, self._sure))
        if self._is_invalid():
            notes.append(note("walls.spoilt"))
        elif unsure and not self.deformation.not_rigid:
            notes.append(note("walls.no_loss", count=unsure, total=len(walls)))
        return notes

    def _is_invalid(self) -> bool:
        """Whether the record has a long gap, or faulty samples in its gentle shaking."""
        channels = tuple(self._layout.channels)
        blank, suspect = (any_of(m, channels) for m in (self._motion.blank, self._motion.suspect))
        if self.found is None or suspect is None:
            return False
        phases = self.found.phases
        gentle = (suspect[phases.before], suspect[phases.after])
        gap = blank is not None and bool(blank[phases.whole].any())
        return gap or any(part.sum() > 0.01 * len(part) for part in gentle)

    def _constants(self, j: int) -> dict[str, float]:
        """Stiffness and damping with their errors, under the results' names."""
        count = len(self._frame.deformation)
        if not self._sure[j]:
            return {}
        values, errors = self._values.tolist(), self._errors.tolist()
        if not self._frame.masses_known:
            return {
                "stiffness_per_mass_1_s2": values[j],
                "stiffness_per_mass_error_1_s2": errors[j],
            }
        found = {"stiffness_n_m": values[j], "stiffness_error_n_m": errors[j]}
        if self._sure[count + j]:
            found |= {"damping_n_s_m": values[count + j], "damping_error_n_s_m": errors[count + j]}
        return found

    def _has_force(self, j: int) -> bool:
        """Yielding may blur a member's mean stiffness, and still leave its gentle one known."""
        if self.found is None or not self._layout.stiffness_known[j]:
            return False
        fits = (self.found.whole, self.found.before, self.found.after)
        return any(fit.stiffness_errors[j] < _MAX_RELATIVE_ERROR * fit.stiffness[j] for fit in fits)

    def _force(self, j: int) -> Floats:
        force: Floats = self._force_n[j]
        return force if j < len(self._frame.walls) else force / self._lengths_m[j]

    def _peak_force(self, j: int) -> float | None:
        known = self._has_force(j) and self._frame.masses_known
        return float(np.abs(self._force(j)).max()) if known else None

    def _peak_deformation(self, j: int) -> float | None:
        peak_m = np.abs(self.deformation.history_m[j]).max()
        return float(peak_m / self._lengths_m[j]) if self._layout.deformation_known[j] else None
