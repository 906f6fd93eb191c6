"""Stiffness and damping by maximum likelihood, with noise on every sensor.

The equations are the thesis's Eq. (2.34) and (3.46). Its least squares treats the measured drift
as exact, so noise biases it. Here each frequency's residual is weighted by the covariance that
the noise gives it, and the regressors are the readings less their most likely noise: the
errors-in-variables estimator of Pintelon & Schoukens, "System Identification: A Frequency Domain
Approach". What a linear wall cannot explain is taken as a random force in each member, so that
the fit turns into least squares as walls yield.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yure.analysis.walls.nuisance import SensorErrors
from yure.analysis.walls.readings import Readings
from yure.analysis.walls.stretch import SpectralWindow
from yure.arrays import Complexes, Floats

_CHUNK = 50_000  # complex numbers in the slopes at a time: few enough for the cache
_SETTLED = 0.5  # the last step, in standard errors
_LEAST_MISFIT = 1e-8  # no wall is linear to better than 0.01 %
_MAX_NOISE_SCALE = 2.0
_MISFIT_COUNTS_AS = 30.0  # independent numbers, when it comes to the faults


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
    stretches: Sequence[SpectralWindow],
    prior: Prior,
    starts: Sequence[MemberFit],
    faults: SensorErrors,
    steps: int,
    with_masses: bool = False,
) -> tuple[list[MemberFit], SensorErrors]:
    """Each stretch has its own walls; all share the faults of sensors and masses."""
    problems = [
        _Problem(readings, stretch, prior, start)
        for stretch, start in zip(stretches, starts, strict=True)
    ]
    for _ in range(steps):
        reduced = [problem.linearise(faults, with_faults=True) for problem in problems]
        information, pull = (np.sum(part, axis=0) for part in zip(*reduced, strict=True))
        found = readings.nuisance.infer(
            information, pull + information @ faults.values, with_masses
        )
        moves = [problem.step(found.values - faults.values) for problem in problems]
        faults = found
        if max(moves) < _SETTLED:
            break
    return [problem.result(faults) for problem in problems], faults


def fit_alone(
    readings: Readings,
    stretch: SpectralWindow,
    prior: Prior,
    start: MemberFit,
    faults: SensorErrors,
    steps: int,
    with_faults: bool = True,
) -> MemberFit:
    """With the faults as given. Their doubt enters the errors if `with_faults`."""
    problem = _Problem(readings, stretch, prior, start)
    for _ in range(steps - with_faults):
        problem.linearise(faults, with_faults=False)
        if problem.step() < _SETTLED:
            break
    if with_faults:
        problem.linearise(faults, with_faults=True)
        problem.step()
    return problem.result(faults)


class _Problem:
    """Gauss-Newton steps on one stretch. Unknowns are in units of their prior's width."""

    def __init__(
        self, readings: Readings, stretch: SpectralWindow, prior: Prior, start: MemberFit
    ) -> None:
        self._readings, self._stretch, self._prior = readings, stretch, prior
        layout = readings.layout
        self._values, self._misfit, self._scale = start.values, start.misfit, start.noise_scale
        self._work = layout.frame.deformation @ layout.virtual  # (member, equation)
        self._line_work = layout.frame.line_motion @ layout.virtual
        self._deforms = layout.frame.deformation @ layout.recovers  # (member, channel)
        self._line_moves = layout.frame.line_motion @ layout.recovers
        self._covariance = np.eye(len(prior.values))
        self._step = np.zeros(len(prior.values))
        self._per_fault = np.zeros((len(prior.values), 0))
        self._restless = 0.0  # how far the residual's size is from what the variances predict
        self._unexplained = 0.0  # about how many of the residuals are misfit rather than noise
        self._next = (self._misfit, self._scale)

    def linearise(self, faults: SensorErrors, with_faults: bool) -> tuple[Floats, Floats]:
        """Prepares a step. Returns the faults' normal equations, with the walls eliminated."""
        size = len(self._values)
        normal = self._normal_equations(faults, with_faults)
        own, shared = slice(size), slice(size, -1)
        self._covariance = np.linalg.inv(normal[own, own] + np.eye(size)).astype(np.float64)
        away = (self._values - self._prior.values) / self._prior.widths
        self._step = -self._covariance @ (normal[own, -1] + away)
        self._per_fault = -self._covariance @ normal[own, shared]
        information = normal[shared, shared] + normal[shared, own] @ self._per_fault
        pull = -normal[shared, -1] - normal[shared, own] @ self._step
        information = (information + information.T) / 2
        if not with_faults or not normal[-1, -1]:
            return information, pull
        explained = self._readings.nuisance.explained(information, pull)
        left = max(1 - (explained - normal[own, -1] @ self._step) / normal[-1, -1], 0)
        trust = self._trust(left)
        return trust * information, trust * pull

    def step(self, fault_step: Floats | None = None) -> float:
        """Takes the step; returns how far from settled the fit still was."""
        step = self._step if fault_step is None else self._step + self._per_fault @ fault_step
        # Values stay positive: beyond zero lie false minima.
        lowest = np.maximum(self._values / 3, 1e-6 * self._prior.widths)
        step = np.maximum(step, (lowest - self._values) / self._prior.widths)
        self._values = self._values + step * self._prior.widths
        self._misfit = float(np.clip(self._next[0], _LEAST_MISFIT, 1))
        self._scale = float(np.clip(self._next[1], 1e-6, _MAX_NOISE_SCALE))
        moved = np.sqrt(np.mean(step**2 / np.diag(self._covariance)))
        return max(float(moved), self._restless)

    def result(self, faults: SensorErrors) -> MemberFit:
        widths, covariance, per_fault = self._prior.widths, self._covariance, None
        covariance = covariance * np.outer(widths, widths) / self._trust(1.0)
        if self._per_fault.size:
            strengths, vectors = np.linalg.eigh(faults.covariance)
            root = vectors * np.sqrt(np.maximum(strengths, 0))
            per_fault = widths[:, None] * self._per_fault @ root
            covariance = covariance + per_fault @ per_fault.T
        noise_like = self._unexplained < 0.25 * len(self._stretch.rad_s) * self._work.shape[1]
        return MemberFit(self._values, covariance, self._misfit, self._scale, noise_like, per_fault)

    def _trust(self, left: float) -> float:
        """Misfit, unlike noise, does not average out over many bins; `left` is its share."""
        return 1 / (1 + left * self._unexplained / _MISFIT_COUNTS_AS)

    def _normal_equations(self, faults: SensorErrors, with_faults: bool) -> Floats:
        """JᴴJ of the whitened slopes, with the whitened residual as J's last column."""
        stretch, nuisance = self._stretch, self._readings.nuisance
        columns = len(self._values) + with_faults * nuisance.size + 1
        normal = np.zeros((columns, columns))
        if not len(stretch.rad_s):
            return normal
        stiffness, damping = self._values.reshape(2, -1)
        # (order, equation, channel): the K, C and M that act on a, a' and a''.
        matrices = np.array(
            [
                self._work.T * stiffness @ self._deforms,
                self._work.T * damping @ self._deforms,
                self._line_work.T * nuisance.line_masses_kg(faults.values) @ self._line_moves,
            ]
        )
        spectra = self._corrected(faults)
        residual = (spectra @ matrices.transpose(0, 2, 1)).sum(axis=0)
        noise = self._noise_covariance(matrices)
        whiten, weighted = self._weigh(noise, spectra, residual)
        if with_faults:
            # Motion that obeys the model exactly: else shrinking every gain would seem to fit.
            blamed = np.linalg.solve(noise, residual[:, :, None])[:, :, 0].astype(np.complex128)
            obedient = spectra - self._noise_behind(blamed, matrices)
        spectra -= self._noise_behind(self._scale * weighted, matrices)
        step = max(_CHUNK // (columns * residual.shape[1]), 1)
        for first in range(0, len(residual), step):
            bins = slice(first, first + step)
            slopes = self._slopes(whiten[bins], spectra[:, bins])
            if with_faults:
                slopes += self._fault_slopes(bins, whiten[bins], matrices, obedient[:, bins])
            slopes.append(whiten[bins] @ residual[bins, :, None])
            for parts in ([s.real for s in slopes], [s.imag for s in slopes]):
                flat = np.concatenate(parts, axis=2).reshape(-1, columns)
                normal += flat.T @ flat
        # The residual's own size sets the errors, whatever the noise was thought to be.
        freedom = max(residual.size - stretch.overlap * len(self._values) / 2, residual.size / 10)
        normal *= 2 / (stretch.overlap * max(normal[-1, -1] / freedom, 1))
        return normal

    def _corrected(self, faults: SensorErrors) -> Complexes:
        nuisance, rad_s = self._readings.nuisance, self._stretch.rad_s
        spectra = self._stretch.spectra @ nuisance.mixing(faults.values).T
        lags_s, s = nuisance.lags_s(faults.values), 1j * rad_s[:, None]
        # A delay moves the signal, but must leave the taper where it is.
        spectra[0] += lags_s * (spectra[1] - s * spectra[0])
        return self._readings.upright(spectra * np.exp(s * lags_s), rad_s)

    def _noise_covariance(self, matrices: Floats) -> Complexes:
        """(bin, equation, equation): what the sensors' noise does to the residual."""
        scaled, equations = matrices * self._readings.layout.noise_m_s2, matrices.shape[1]
        products = np.einsum("pec,qfc->pqef", scaled, scaled).reshape(9, -1)
        covariance: Complexes = (self._stretch.noise.reshape(-1, 9) @ products).reshape(
            -1, equations, equations
        )
        return covariance

    def _noise_behind(self, weighted: Complexes, matrices: Floats) -> Complexes:
        """The most likely noise in the spectra, given the residual over its covariance."""
        noise: Complexes = np.einsum("bpq,qbc->pbc", self._stretch.noise, weighted @ matrices)
        noise *= self._readings.layout.noise_m_s2**2
        return noise

    def _weigh(
        self, noise: Complexes, spectra: Complexes, residual: Complexes
    ) -> tuple[Complexes, Complexes]:
        """Per bin, the matrix that whitens the residual, and the residual over its covariance."""
        stretch, (bins, equations) = self._stretch, residual.shape
        growth = stretch.noise[:, 2, 2].real  # a white force, differentiated twice
        force = np.square(np.abs(spectra[0] @ self._deforms.T * self._values[: len(self._work)]))
        forces = self._work.T * (force.T @ (1 / growth) / bins) @ self._work
        # No equation is trusted without limit, even one in which no member has any force.
        forces += 1e-6 * np.trace(forces) / equations * np.eye(equations)
        covariance = self._scale * noise + (self._misfit * growth)[:, None, None] * forces
        whiten = np.linalg.inv(np.linalg.cholesky(covariance)).astype(np.complex128)
        white = whiten @ residual[:, :, None]
        weighted = (white.conj().transpose(0, 2, 1) @ whiten)[:, 0].conj()
        share = self._misfit * growth @ (_times(whiten, forces) * whiten.conj()).real.sum((1, 2))
        seen = self._misfit * growth @ (weighted @ forces * weighted.conj()).real.sum(axis=1)
        self._reweigh(residual.size, float(np.square(np.abs(white)).sum()), share, seen)
        return whiten, weighted

    def _reweigh(self, count: int, total: float, share: float, seen: float) -> None:
        """The two variances for the next step: Schall's ratio of seen to expected residual.

        The whitened squares sum to `total`, and should to `count`. Of them the misfit accounts
        for `seen`, and should for `share`.
        """
        ratio = seen / share
        # Where there is no misfit its variance dies away slowly, so that is hurried.
        hurried = ratio**4 if share < count / 2 and ratio < 1 else ratio
        noise_ratio = (total - seen) / max(count - share, 1e-9)
        self._next = (self._misfit * hurried, self._scale * noise_ratio)
        self._unexplained = (seen / total) ** 2 * count
        too_wide = total < count and self._misfit <= _LEAST_MISFIT
        self._restless = 0.0 if too_wide else abs(np.log(total / count))

    def _slopes(self, whiten: Complexes, spectra: Complexes) -> list[Complexes]:
        work = _times(whiten, self._work.T)
        deformed = spectra[:2] @ self._deforms.T * self._prior.widths.reshape(2, 1, -1)
        return [work * deformed[0, :, None], work * deformed[1, :, None]]

    def _fault_slopes(
        self, bins: slice, whiten: Complexes, matrices: Floats, spectra: Complexes
    ) -> list[Complexes]:
        readings, rad_s = self._readings, self._stretch.rad_s[bins]
        channels, read = spectra.shape[2], spectra
        effect = np.array([_times(whiten, matrix) for matrix in matrices])
        if readings.on_post.any():
            alone = np.repeat(np.eye(channels, dtype=np.complex128)[:, None], len(rad_s), axis=1)
            effect = effect @ readings.upright(alone, rad_s).transpose(1, 2, 0)
            read = readings.leaning(spectra, rad_s)
        sources = np.concatenate([read, self._stretch.spectra[:, bins, channels:]], axis=2)
        inertia = _times(whiten, self._line_work.T) * (spectra[2] @ self._line_moves.T)[:, None]
        return [
            readings.nuisance.sensor_slopes(effect, sources, rad_s),
            readings.nuisance.mass_slopes(inertia),
        ]


def _times(stack: Complexes, matrix: Floats) -> Complexes:
    """`stack @ matrix` as one product, which is several times as fast."""
    return (stack.reshape(-1, len(matrix)) @ matrix).reshape(*stack.shape[:2], -1)
