"""Stiffness and damping by maximum likelihood, with noise on every sensor.

The equations are the thesis's Eq. (2.34) and (3.46). Its least squares treats the measured drift
as exact, so noise biases it. Here each frequency's residual is weighted by the covariance that
the noise gives it, and the regressors are the readings less their most likely noise: the
errors-in-variables estimator of Pintelon & Schoukens, "System Identification: A Frequency Domain
Approach". What a linear wall cannot explain is taken as a random force in each member, so that
the fit turns into least squares as walls yield.

Model, per frequency bin, with a the channels' accelerations in m/s²:

    r = K(k)·a + C(c)·a' + M(θ)·a''         the residual of the equations of motion
    cov r = σ²·N(ω) + μ·g(ω)·F

k in N/m and c in N·s/m are the members' stiffness and damping. θ, the `faults`, are the errors
of the sensors and masses (see `nuisance`). N is what the sensors' noise gives r, and σ²
(`noise_scale`) corrects its size. F is the covariance of r if each member's force had an
independent error as large as itself, g makes that error white, and μ (`misfit`) is its true
share. Gauss-Newton steps on k, c and θ alternate with updates of σ² and μ.

Limits: members are linear within a window, noise is white and independent between channels, and
an error in the total mass scales every k and c unseen.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yure.analysis.walls.nuisance import SensorErrors
from yure.analysis.walls.readings import Readings
from yure.analysis.walls.spectral_window import SpectralWindow
from yure.arrays import Complexes, Floats

_CHUNK = 50_000  # complex numbers of the Jacobian at a time, which bounds the memory
_CONVERGED_STEP = 0.5  # the last step, in standard errors
_LEAST_MISFIT = 1e-8  # no wall is linear to better than 0.01 %
_MAX_NOISE_SCALE = 2.0  # empirical: a residual beyond this is misfit, not noise
_MISFIT_DEGREES_OF_FREEDOM = (
    30.0  # empirical: independent values that all of a window's misfit is worth
)


@dataclass(frozen=True, eq=False)
class MemberFit:
    """Values are each member's stiffness, then each member's damping."""

    values: Floats
    covariance: Floats
    misfit: float = 1.0  # variance of the unexplained force, over the member's own
    noise_scale: float = 1.0  # variance of the noise, over what the quiet part showed
    noise_like: bool = False  # most of the residual is the sensors' noise
    per_fault: Floats | None = None  # how values move with the faults, in their standard errors

    @property
    def stiffness(self) -> Floats:
        return self.values[: len(self.values) // 2]

    @property
    def damping(self) -> Floats:
        return self.values[len(self.values) // 2 :]

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    @property
    def stiffness_errors(self) -> Floats:
        return self.errors[: len(self.values) // 2]


@dataclass(frozen=True, eq=False)
class Prior:
    values: Floats
    widths: Floats


def fit_together(
    readings: Readings,
    windows: Sequence[SpectralWindow],
    prior: Prior,
    starts: Sequence[MemberFit],
    faults: SensorErrors,
    steps: int,
    with_masses: bool = False,
) -> tuple[list[MemberFit], SensorErrors]:
    """Each window has its own walls; all share the faults of sensors and masses."""
    problems = [_Problem(readings, w, prior, s) for w, s in zip(windows, starts, strict=True)]
    for _ in range(steps):
        reduced = [problem.linearise(faults, with_faults=True) for problem in problems]
        information, rhs = (np.sum(part, axis=0) for part in zip(*reduced, strict=True))
        rhs += information @ faults.values
        found = readings.nuisance.infer(information, rhs, with_masses)
        moves = [problem.step(found.values - faults.values) for problem in problems]
        faults = found
        if max(moves) < _CONVERGED_STEP:
            break
    return [problem.result(faults) for problem in problems], faults


def fit_alone(
    readings: Readings,
    window: SpectralWindow,
    prior: Prior,
    start: MemberFit,
    faults: SensorErrors,
    steps: int,
    with_faults: bool = True,
) -> MemberFit:
    """With the faults as given. Their doubt enters the errors if `with_faults`."""
    problem = _Problem(readings, window, prior, start)
    for _ in range(steps - with_faults):
        problem.linearise(faults, with_faults=False)
        if problem.step() < _CONVERGED_STEP:
            break
    if with_faults:
        problem.linearise(faults, with_faults=True)
        problem.step()
    return problem.result(faults)


class _Problem:
    """Gauss-Newton steps on one window. Unknowns are in units of their prior's width."""

    def __init__(
        self, readings: Readings, window: SpectralWindow, prior: Prior, start: MemberFit
    ) -> None:
        self._readings, self._window, self._prior = readings, window, prior
        layout = readings.layout
        self._values, self._misfit, self._scale = start.values, start.misfit, start.noise_scale
        self._work = layout.frame.deformation @ layout.virtual  # (member, equation)
        self._line_work = layout.frame.line_motion @ layout.virtual
        self._deforms = layout.frame.deformation @ layout.recovers  # (member, channel)
        self._line_moves = layout.frame.line_motion @ layout.recovers
        self._covariance = np.eye(len(prior.values))
        self._step = np.zeros(len(prior.values))
        self._per_fault = np.zeros((len(prior.values), 0))
        self._variance_mismatch = (
            0.0  # how far the residual's size is from what the variances predict
        )
        self._unexplained = 0.0  # about how many of the residuals are misfit rather than noise
        self._next = (self._misfit, self._scale)

    def linearise(self, faults: SensorErrors, with_faults: bool) -> tuple[Floats, Floats]:
        """Prepares a step. Returns θ's normal equations, with k and c eliminated (their Schur
        complement), and scaled down as far as the residual is misfit."""
        size = len(self._values)
        normal = self._normal_equations(faults, with_faults)
        own, shared = slice(size), slice(size, -1)
        self._covariance = np.linalg.inv(normal[own, own] + np.eye(size)).astype(np.float64)
        from_prior = (self._values - self._prior.values) / self._prior.widths
        self._step = -self._covariance @ (normal[own, -1] + from_prior)
        self._per_fault = -self._covariance @ normal[own, shared]
        information = normal[shared, shared] + normal[shared, own] @ self._per_fault
        rhs = -normal[shared, -1] - normal[shared, own] @ self._step
        information = (information + information.T) / 2
        if not with_faults or not normal[-1, -1]:
            return information, rhs
        explained = self._readings.nuisance.explained(information, rhs)
        share = max(1 - (explained - normal[own, -1] @ self._step) / normal[-1, -1], 0)
        weight = self._effective_share(share)
        return weight * information, weight * rhs

    def step(self, fault_step: Floats | None = None) -> float:
        """Takes the step; returns how far from converged the fit still was."""
        step = self._step if fault_step is None else self._step + self._per_fault @ fault_step
        # Values stay positive: beyond zero lie false minima.
        lowest = np.maximum(self._values / 3, 1e-6 * self._prior.widths)
        step = np.maximum(step, (lowest - self._values) / self._prior.widths)
        self._values = self._values + step * self._prior.widths
        self._misfit = float(np.clip(self._next[0], _LEAST_MISFIT, 1))
        self._scale = float(np.clip(self._next[1], 1e-6, _MAX_NOISE_SCALE))
        moved = np.sqrt(np.mean(step**2 / np.diag(self._covariance)))
        return max(float(moved), self._variance_mismatch)

    def result(self, faults: SensorErrors) -> MemberFit:
        widths, covariance, per_fault = self._prior.widths, self._covariance, None
        covariance = covariance * np.outer(widths, widths) / self._effective_share(1.0)
        if self._per_fault.size:
            eigenvalues, vectors = np.linalg.eigh(faults.covariance)
            root = vectors * np.sqrt(np.maximum(eigenvalues, 0))
            per_fault = widths[:, None] * self._per_fault @ root
            covariance = covariance + per_fault @ per_fault.T
        noise_like = self._unexplained < 0.25 * len(self._window.rad_s) * self._work.shape[1]
        return MemberFit(self._values, covariance, self._misfit, self._scale, noise_like, per_fault)

    def _effective_share(self, share: float) -> float:
        """Misfit, unlike noise, does not average out over many bins; `share` is its share."""
        return 1 / (1 + share * self._unexplained / _MISFIT_DEGREES_OF_FREEDOM)

    def _normal_equations(self, faults: SensorErrors, with_faults: bool) -> Floats:
        """JᴴJ of the whitened Jacobian, with the whitened residual as J's last column."""
        window, nuisance = self._window, self._readings.nuisance
        columns = len(self._values) + with_faults * nuisance.size + 1
        normal = np.zeros((columns, columns))
        if not len(window.rad_s):
            return normal
        # (order, equation, channel): the K, C and M that act on a, a' and a''.
        springs = [self._work.T * each @ self._deforms for each in self._values.reshape(2, -1)]
        mass = self._line_work.T * nuisance.line_masses_kg(faults.values) @ self._line_moves
        matrices = np.array([*springs, mass])
        spectra = self._corrected(faults)
        residual = (spectra @ matrices.transpose(0, 2, 1)).sum(axis=0)
        noise = self._noise_covariance(matrices)
        whiten, weighted = self._whitening(noise, spectra, residual)
        if with_faults:
            # Motion that obeys the model exactly: else shrinking every gain would seem to fit.
            multipliers = np.linalg.solve(noise, residual[:, :, None])[:, :, 0].astype(
                np.complex128
            )
            projected = spectra - self._estimated_noise(multipliers, matrices)
        spectra -= self._estimated_noise(self._scale * weighted, matrices)
        step = max(_CHUNK // (columns * residual.shape[1]), 1)
        for first in range(0, len(residual), step):
            bins = slice(first, first + step)
            jacobian = self._member_jacobian(whiten[bins], spectra[:, bins])
            if with_faults:
                jacobian += self._fault_jacobian(bins, whiten[bins], matrices, projected[:, bins])
            jacobian.append(whiten[bins] @ residual[bins, :, None])
            for parts in ([s.real for s in jacobian], [s.imag for s in jacobian]):
                flat = np.concatenate(parts, axis=2).reshape(-1, columns)
                normal += flat.T @ flat
        # The residual's own size sets the errors, whatever the noise was thought to be.
        freedom = max(residual.size - window.overlap * len(self._values) / 2, residual.size / 10)
        normal *= 2 / (window.overlap * max(normal[-1, -1] / freedom, 1))
        return normal

    def _corrected(self, faults: SensorErrors) -> Complexes:
        nuisance, rad_s = self._readings.nuisance, self._window.rad_s
        spectra = self._window.spectra @ nuisance.mixing(faults.values).T
        lags_s, s = nuisance.lags_s(faults.values), 1j * rad_s[:, None]
        # A delay moves the signal, but must leave the taper where it is.
        spectra[0] += lags_s * (spectra[1] - s * spectra[0])
        return self._readings.upright(spectra * np.exp(s * lags_s), rad_s)

    def _noise_covariance(self, matrices: Floats) -> Complexes:
        """(bin, equation, equation): what the sensors' noise does to the residual."""
        scaled, equations = matrices * self._readings.layout.noise_m_s2, matrices.shape[1]
        products = np.einsum("pec,qfc->pqef", scaled, scaled).reshape(9, -1)
        flat: Complexes = self._window.noise.reshape(-1, 9) @ products
        return flat.reshape(-1, equations, equations)

    def _estimated_noise(self, weighted: Complexes, matrices: Floats) -> Complexes:
        """The most likely noise in the spectra, given the residual over its covariance."""
        noise: Complexes = np.einsum("bpq,qbc->pbc", self._window.noise, weighted @ matrices)
        noise *= self._readings.layout.noise_m_s2**2
        return noise

    def _whitening(
        self, noise: Complexes, spectra: Complexes, residual: Complexes
    ) -> tuple[Complexes, Complexes]:
        """Per bin, the matrix that whitens the residual, and the residual over its covariance."""
        window, (bins, equations) = self._window, residual.shape
        growth = window.noise[:, 2, 2].real  # a white force, differentiated twice
        force = np.square(np.abs(spectra[0] @ self._deforms.T * self._values[: len(self._work)]))
        forces = self._work.T * (force.T @ (1 / growth) / bins) @ self._work
        # No equation is trusted without limit, even one in which no member has any force.
        forces += 1e-6 * np.trace(forces) / equations * np.eye(equations)
        covariance = self._scale * noise + (self._misfit * growth)[:, None, None] * forces
        whiten = np.linalg.inv(np.linalg.cholesky(covariance)).astype(np.complex128)
        white = whiten @ residual[:, :, None]
        weighted = (white.conj().transpose(0, 2, 1) @ whiten)[:, 0].conj()
        share = self._misfit * growth @ (_times(whiten, forces) * whiten.conj()).real.sum((1, 2))
        observed = self._misfit * growth @ (weighted @ forces * weighted.conj()).real.sum(axis=1)
        self._update_variances(
            residual.size, float(np.square(np.abs(white)).sum()), share, observed
        )
        return whiten, weighted

    def _update_variances(self, count: int, total: float, share: float, observed: float) -> None:
        """The two variances for the next step: Schall's ratio of seen to expected residual.

        The whitened squares sum to `total`, and should to `count`. Of them the misfit accounts
        for `observed`, and should for `share`.
        """
        ratio = observed / share
        # Where there is no misfit its variance dies away slowly, so the update is accelerated.
        accelerated = ratio**4 if share < count / 2 and ratio < 1 else ratio
        noise_ratio = (total - observed) / max(count - share, 1e-9)
        self._next = (self._misfit * accelerated, self._scale * noise_ratio)
        self._unexplained = (observed / total) ** 2 * count
        too_wide = total < count and self._misfit <= _LEAST_MISFIT
        self._variance_mismatch = 0.0 if too_wide else abs(np.log(total / count))

    def _member_jacobian(self, whiten: Complexes, spectra: Complexes) -> list[Complexes]:
        work = _times(whiten, self._work.T)
        deformed = spectra[:2] @ self._deforms.T * self._prior.widths.reshape(2, 1, -1)
        return [work * deformed[0, :, None], work * deformed[1, :, None]]

    def _fault_jacobian(
        self, bins: slice, whiten: Complexes, matrices: Floats, spectra: Complexes
    ) -> list[Complexes]:
        """(bin, equation, fault): the whitened residual's derivatives in θ."""
        readings, rad_s = self._readings, self._window.rad_s[bins]
        channels, read = spectra.shape[2], spectra
        effect = np.array([_times(whiten, matrix) for matrix in matrices])
        if readings.on_post.any():
            alone = np.repeat(np.eye(channels, dtype=np.complex128)[:, None], len(rad_s), axis=1)
            effect = effect @ readings.upright(alone, rad_s).transpose(1, 2, 0)
            read = readings.leaning(spectra, rad_s)
        sources = np.concatenate([read, self._window.spectra[:, bins, channels:]], axis=2)
        inertia = _times(whiten, self._line_work.T) * (spectra[2] @ self._line_moves.T)[:, None]
        by_sensor = readings.nuisance.sensor_jacobian(effect, sources, rad_s)
        return [by_sensor, readings.nuisance.mass_jacobian(inertia)]


def _times(stack: Complexes, matrix: Floats) -> Complexes:
    """`stack @ matrix` as one product, which is several times as fast."""
    return (stack.reshape(-1, len(matrix)) @ matrix).reshape(*stack.shape[:2], -1)
