"""Every member's stiffness: over the whole event, before and after it, and in moving windows."""

from dataclasses import dataclass, replace

import numpy as np

from yure.analysis.dsp.integration import integrate
from yure.analysis.dsp.signals import moving_mean
from yure.analysis.walls.likelihood import MemberFit, Prior, fit_alone, fit_together
from yure.analysis.walls.nuisance import SensorErrors
from yure.analysis.walls.readings import Readings
from yure.analysis.walls.spectral_window import SpectralWindow, cut
from yure.arrays import Bools, Floats

_GENTLE = 0.35  # of the strongest shaking: below it lie "before" and "after"
_MAX_BINS = 800  # bounds the running time; each fit takes a share of them
_LINEAR_MISFIT = 1e-5  # a smaller variance of unexplained force, 0.3 % r.m.s., is linear
_FEW_BINS = 30  # empirical: a window with no more fits almost anything
_MAX_WINDOWS = 20  # bounds the running time
_WINDOW_PERIODS = 8  # empirical: the shortest moving window, if that is 4 s or more


@dataclass(frozen=True)
class Phases:
    """Samples of the record, and the rough period of the house."""

    before: slice
    strong: slice
    after: slice
    period_s: float

    @property
    def whole(self) -> slice:
        return slice(self.before.start, self.after.stop)

    @property
    def low_cut_hz(self) -> float:
        """Below it the house moves with the ground, and integrated noise is large."""
        return min(max(0.25 / self.period_s, 0.05), 1.0)


@dataclass(frozen=True, eq=False)
class Stiffness:
    phases: Phases
    faults: SensorErrors
    whole: MemberFit
    before: MemberFit
    after: MemberFit
    window_time_s: Floats
    windows: list[MemberFit]
    highest_hz: float  # above it there is only noise

    @property
    def gentle(self) -> Floats:
        """(stiffness or damping, member): the more precise of before and after."""
        before = self.before.errors < self.after.errors
        return np.where(before, self.before.values, self.after.values).reshape(2, -1)

    def best(self, linear: Bools) -> tuple[Floats, Floats]:
        """Values and errors. A member that stayed `linear` is seen best while no other yields."""
        before, after, whole = self.before, self.after, self.whole
        error = np.hypot(before.stiffness_errors, after.stiffness_errors)
        steady = linear & (np.abs(before.stiffness - after.stiffness) < 3 * error)
        errors = np.minimum(before.errors, after.errors)
        gentle = np.tile(steady, 2) & (2 * errors < whole.errors)
        values = np.where(gentle, self.gentle.ravel(), whole.values)
        return values, np.where(gentle, errors, whole.errors)


def find_phases(readings: Readings) -> Phases | None:
    """None if the house never deformed by more than the noise.

    The strong phase spans all the deformation's velocity above `_GENTLE` of its peak. The event
    spans all deformation with 1.5 times the noise's power and 1e-5 of the peak's, and a margin.
    """
    layout, rate_hz = readings.layout, readings.rate_hz
    relative = _relative(readings) @ readings.accel_m_s2[: len(layout.channels)]
    if not len(relative):
        return None
    period_s = _period_s(readings, relative)
    if period_s is None:
        return None
    # Velocity rather than acceleration, because damage goes with drift and not with rattling.
    velocity = integrate(relative, rate_hz, 1, max(0.2, 0.3 / period_s))
    power = moving_mean(np.square(velocity).mean(axis=0), round(period_s * rate_hz))
    strong = np.flatnonzero(power >= _GENTLE**2 * power.max())
    level = moving_mean(np.square(relative).mean(axis=0), round(max(2, period_s) * rate_hz))
    moving = np.flatnonzero(level >= min(max(1.5, 1e-5 * level.max()), level.max()))
    margin = round(2 * _taper_s(period_s) * rate_hz)
    start, end = int(strong[0]), int(strong[-1]) + 1
    first = max(min(int(moving[0]), start) - margin, 0)
    last = min(max(int(moving[-1]), end) + margin, len(power))
    return Phases(slice(first, start), slice(start, end), slice(end, last), period_s)


def _period_s(readings: Readings, relative: Floats) -> float | None:
    """Where the house deforms most for the shaking under it."""
    layout, count = readings.layout, relative.shape[1]
    base = readings.accel_m_s2[np.flatnonzero(layout.levels == layout.levels.min())]
    deformed, shaken = (
        moving_mean(np.square(np.abs(np.fft.rfft(rows))).mean(axis=0) / count, 9)
        for rows in (relative, base)
    )
    hertz = np.fft.rfftfreq(count, 1 / readings.rate_hz)
    gain = (deformed > 5) * (hertz > 0.25) * deformed / (shaken + 0.01 * shaken.max())
    return float(1 / hertz[np.argmax(gain / np.maximum(hertz, 0.25))]) if gain.any() else None


def estimate(readings: Readings, phases: Phases) -> Stiffness:
    """Fits in four stages, each started from the last.

    1. The whole event, on few bins, under a vague prior.
    2. Before, during and after the strong shaking, which share the sensors' errors. The masses
       are then freed, and stay so if that leaves only noise, or a thirtieth of the misfit.
    3. The whole event on all its bins, with those errors held.
    4. The moving windows.
    """
    prior = _vague_prior(readings, phases.period_s)
    start = MemberFit(prior.values, np.diag(prior.widths**2))
    none = readings.nuisance.none()
    rough = _cut(readings, phases, phases.whole, 0.15)
    (start,), faults = fit_together(readings, [rough], prior, [start], none, steps=8)
    parts = [
        _cut(readings, phases, samples, share)
        for samples, share in ((phases.before, 0.15), (phases.strong, 0.2), (phases.after, 0.2))
    ]
    near = _near(start, prior)
    fits, faults = fit_together(readings, parts, near, [start] * 3, faults, steps=5)
    moved, moved_faults = fit_together(readings, parts, near, fits, faults, 8, with_masses=True)
    # Shifting mass away from a yielding wall also lowers the residual, but does not remove it.
    # The window before is no witness: it is so short that almost any masses fit.
    if any(
        len(part.rad_s) > _FEW_BINS and (new.noise_like or new.misfit < old.misfit / 30)
        for part, old, new in zip(parts[1:], fits[1:], moved[1:], strict=True)
    ):
        fits, faults = moved, moved_faults
    before, strong, after = fits
    early, before = _steady(readings, phases, phases.before, near, before, faults)
    late, after = _steady(readings, phases, phases.after, near, after, faults)
    phases = Phases(early, slice(early.stop, late.start), late, phases.period_s)
    every = _cut(readings, phases, phases.whole, 1)
    whole = fit_alone(readings, every, prior, strong, faults, steps=8)
    near, windows = _near(whole, prior), _windows(phases, readings.rate_hz)
    fits = [
        fit_alone(readings, _cut(readings, phases, w, 0.08), near, whole, faults, 3, False)
        for w in windows
    ]
    time_s = np.array([(w.start + w.stop) / 2 / readings.rate_hz for w in windows])
    highest_hz = float(every.rad_s.max(initial=2 * np.pi / phases.period_s)) / (2 * np.pi)
    return Stiffness(phases, faults, whole, before, after, time_s, fits, highest_hz)


def _steady(
    readings: Readings,
    phases: Phases,
    gentle: slice,
    prior: Prior,
    fit: MemberFit,
    faults: SensorErrors,
) -> tuple[slice, MemberFit]:
    """If a wall gave way while the shaking was gentle, the outer part that lies clear of that."""
    if fit.noise_like or fit.misfit < _LINEAR_MISFIT:
        return gentle, fit
    for share in (0.8, 0.65, 0.5):
        count = round(share * (gentle.stop - gentle.start))
        first = gentle.start if gentle == phases.before else gentle.stop - count
        window = _cut(readings, phases, slice(first, first + count), 0.15)
        shorter = fit_alone(readings, window, prior, fit, faults, steps=6)
        if len(window.rad_s) > _FEW_BINS and shorter.noise_like:
            return slice(first, first + count), shorter
    return gentle, fit


def _windows(phases: Phases, rate_hz: float) -> list[slice]:
    """Chapter 4's moving windows. Each overlaps the next by half."""
    first, last = phases.whole.start, phases.whole.stop
    length = max(4.0, _WINDOW_PERIODS * phases.period_s) * rate_hz
    length = min(max(length, 2 * (last - first) / (_MAX_WINDOWS + 1)), last - first)
    starts = np.linspace(first, last - length, round(2 * (last - first) / length) - 1)
    return [slice(round(start), round(start + length)) for start in starts]


def _taper_s(period_s: float) -> float:
    return max(0.5, period_s)


def _cut(readings: Readings, phases: Phases, samples: slice, share: float) -> SpectralWindow:
    members = len(readings.layout.frame.deformation)
    # Large plans get fewer bins, which holds their time within bounds.
    max_bins = round(share * _MAX_BINS * min(1, 50 / members))
    relative = _relative(readings)
    relative = np.pad(relative, ((0, 0), (0, len(readings.accel_m_s2) - relative.shape[1])))
    accel_m_s2 = readings.accel_m_s2[:, samples]
    if accel_m_s2.shape[1] < phases.period_s * readings.rate_hz:
        accel_m_s2 = np.zeros((len(accel_m_s2), 16))  # too short to tell anything
    return cut(accel_m_s2, readings.rate_hz, _taper_s(phases.period_s), relative, max_bins)


def _relative(readings: Readings) -> Floats:
    """(member, channel): each known deformation, in units of its own noise."""
    layout = readings.layout
    rows = layout.frame.deformation[layout.deformation_known] @ layout.recovers
    scaled: Floats = rows / np.linalg.norm(rows * layout.noise_m_s2, axis=1, keepdims=True)
    return scaled


def _vague_prior(readings: Readings, period_s: float) -> Prior:
    """Walls alike that would give about this period; so wide that it only fixes what is unseen."""
    frame, rad_s = readings.layout.frame, 2 * np.pi / period_s
    wall = rad_s**2 * frame.masses_kg.sum() * len(frame.levels) ** 2 / len(frame.walls)
    stiffness = np.full(len(frame.deformation), wall)
    values = np.concatenate([stiffness, 0.06 / rad_s * stiffness])  # c = 2hk/ω, h = 3 %
    return Prior(values, 30 * values)


def _near(fit: MemberFit, vague: Prior) -> Prior:
    """For a short window: loosely around a longer one's values, lest the fit run wild."""
    stiffness = fit.stiffness + fit.stiffness_errors
    stiffness = np.maximum(stiffness, 0.1 * np.median(stiffness))
    typical = stiffness * vague.values[-1] / vague.values[0]
    widths = np.concatenate([2 * stiffness, 2 * (fit.damping + typical)])
    return replace(vague, values=fit.values, widths=np.minimum(widths, vague.widths))
