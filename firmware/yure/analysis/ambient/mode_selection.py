"""Which of a spectrum's peaks are the house's modes, and which of those is the first.

These are rules of thumb, not a model. Peaks are compared by the power spectral density (PSD) of
velocity at the top sensor, in (m/s)²/Hz less a constant factor; by their shapes, through the
modal assurance criterion (MAC); and, with a ground sensor, by gain and coherence. Every
threshold without a source is empirical and rests on simulated houses. They were not fitted to
the real records of docs/ambient.md, which states the rules and where they fail.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yure.analysis.ambient.peaks import Peak
from yure.analysis.damping.pole import Pole
from yure.analysis.dsp.filters import Band
from yure.analysis.dsp.welch import CrossSpectra
from yure.arrays import Bools, Complexes, Floats
from yure.model.house import House

_HIGHEST_HZ = 25.0
_MOST_MODES = 4
USABLE_COHERENCE = 0.4  # the bound that *Damping in Buildings* puts on a transfer function
# Ratios of velocity PSD. A higher peak displaces a lower one as the first mode if it is...
_SAME_SHAPE_RATIO = 4.0  # this much stronger, and of the same shape
_OTHER_SHAPE_RATIO = 50.0  # or this much stronger, and of another
_WEAKEST_MODE_RATIO = 500.0  # a peak this far below the strongest is not listed
_SAME_SHAPE_MAC = 0.8
_FEWEST_CYCLES = 150  # in the record, to tell a mode from a tone or chance
_CLOSE_RATIO = 1.25  # of two frequencies, below which the stronger peak simply wins
_SECOND_OVER_FIRST = 2.6  # of a two-storey shear house
# Measured damping grows with frequency, by about 1.3 % a hertz in steel buildings. A peak with
# a twentieth of that is a machine's, or a fitting's that rattles.
_LEAST_DAMPING_PER_HZ = 0.0006


@dataclass(frozen=True, eq=False)
class Candidate:
    """A peak, and what the sensors do around it."""

    peak: Peak
    shape: Complexes  # of the floors, 1 at the top
    gain: float | None = None  # top over ground
    coherence: float | None = None  # of the top with the ground
    from_ground: bool = False  # the ground has the peak, and the house adds none to it

    @property
    def frequency_hz(self) -> float:
        return self.peak.pole.frequency_hz

    @property
    def velocity_psd(self) -> float:
        """In velocity, which favours neither drift below nor traffic and machines above."""
        return self.peak.height / self.frequency_hz**2


def search_band_hz(house: House, rate_hz: float) -> Band:
    """From a period that even a very soft building of this height does not have: the building
    code's is 0.03 s a metre. Below it lie drift and the sea's swell."""
    height_m = sum(storey.height_m for storey in house.storeys)
    return 1 / (0.8 + 0.05 * height_m), min(_HIGHEST_HZ, 0.4 * rate_hz)


def around(spectra: CrossSpectra, pole: Pole, half_widths: float) -> Bools:
    """The bins within so many half-power half-widths of the pole, and never too few."""
    least_hz = (1 + min(half_widths, 6) / 2) * spectra.step_hz
    reach_hz = max(half_widths * pole.half_width_hz, least_hz)
    distance_hz = np.abs(spectra.frequency_hz - pole.frequency_hz)
    return distance_hz <= min(reach_hz, 0.6 * pole.frequency_hz)


def coherence_at(spectra: CrossSpectra, pole: Pole, source: int = 0) -> float:
    """Over the peak's half-power band, less what chance gives to unrelated motions."""
    chance = min(0.5, 1 / (spectra.duration_s * spectra.resolution_hz))
    bins = around(spectra, pole, 1)
    mean = np.average(spectra.coherence(source, -1)[bins], weights=spectra.power(-1)[bins])
    return float(np.clip((mean - chance) / (1 - chance), 0, 1))


def examine(spectra: CrossSpectra, has_ground: bool, free: Bools, peak: Peak) -> Candidate:
    """The peak's shape, gain and coherence over its half-power band. A peak is the ground's if
    the ground's power rises over the flanks, 2 to 6 half-widths away, by more than 1.5 times and
    by more than the squared gain does."""
    bins = around(spectra, peak.pole, 1)
    cross = spectra.cross[:, :, bins].mean(axis=2)
    shape = cross[-1, has_ground:] / cross[-1, -1]
    if not has_ground:
        return Candidate(peak, shape)
    flanks = around(spectra, peak.pole, 6) & ~around(spectra, peak.pole, 2) & free
    below = spectra.frequency_hz < peak.pole.frequency_hz
    sides = [side for side in (flanks & below, flanks & ~below) if side.any()]

    def prominence(curve: Floats) -> float:
        level = [np.log(curve[side]).mean() for side in sides] or [np.inf]
        return float(np.exp(np.log(curve[bins]).mean() - np.mean(level)))

    gain = float(np.sqrt(cross[-1, -1].real / spectra.power(0)[bins].mean()))
    from_ground = prominence(spectra.power(0)) > max(1.5, prominence(spectra.h3(0, -1) ** 2))
    return Candidate(peak, shape, gain, coherence_at(spectra, peak.pole), from_ground)


def of_the_house(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Leaves out the soil's resonances and the traffic's, which the house only passes on.

    A house in the wind also rocks its own foundation; then the top moves many times as much.
    """
    best = max((c.gain or 0 for c in candidates), default=0)

    def transmitted(c: Candidate) -> bool:
        if c.gain is None:
            return False
        rigid = c.gain < min(2, best / 2) and (c.coherence or 0) > USABLE_COHERENCE
        return rigid or (c.from_ground and c.gain < max(6, best / 2))

    own = (c for c in candidates if not transmitted(c))
    return [c for c in own if c.peak.pole.damping_ratio > _LEAST_DAMPING_PER_HZ * c.frequency_hz]


def without_leaks(candidates: Sequence[Candidate], both: CrossSpectra) -> list[Candidate]:
    """Leaves out the other axis's modes, which a sensor that is not square to them sees too.

    `both` holds the top's motion along the other axis, then along this one.

    A peak is such a leak if the two axes' coherence passes 0.7, and the other has 25 times the
    power; twice is enough if this axis has a peak of its own nearby.
    """
    kept = []
    for c in candidates:
        bins = around(both, c.peak.pole, 1)
        ratio = both.power(0)[bins].sum() / both.power(1)[bins].sum()
        has_own = any(
            other.velocity_psd > c.velocity_psd / 10
            and 0.4 < other.frequency_hz / c.frequency_hz < 2.2
            for other in candidates
            if other is not c
        )
        if not (ratio > (2 if has_own else 25) and coherence_at(both, c.peak.pole) > 0.7):
            kept.append(c)
    return kept


def first_mode(candidates: Sequence[Candidate], house: House) -> Candidate | None:
    """The lowest peak that no other dominates. Give the candidates lowest first.

    A weaker peak below one of the same shape is torsion, the other axis or the soil. One of
    another shape is only dominated by far more, because traffic can drive a second mode harder
    than the first.
    """
    height_m = sum(storey.height_m for storey in house.storeys)
    stiffest_hz = 110 / height_m  # under half the building code's shortest period

    def dominates(rival: Candidate, c: Candidate) -> bool:
        if (c.gain or 0) > max(5, 1.5 * (rival.gain or 0)) and (c.coherence or 0) > 0.6:
            return False
        if rival.frequency_hz < _CLOSE_RATIO * c.frequency_hz:
            return rival.velocity_psd > c.velocity_psd
        alike = _mac(rival.shape, c.shape) > _SAME_SHAPE_MAC
        if alike and c.gain is None and _looks_like_soil(c, rival):
            return True
        return rival.velocity_psd > c.velocity_psd * (
            _SAME_SHAPE_RATIO if alike else _OTHER_SHAPE_RATIO
        )

    possible = [c for c in candidates if c.frequency_hz <= stiffest_hz]
    for index, c in enumerate(possible):
        if not any(dominates(rival, c) for rival in possible[index + 1 :]):
            return c
    return None


def _looks_like_soil(c: Candidate, above: Candidate) -> bool:
    """With no ground sensor, shape is all there is: soil has a broader peak than a house at
    rest. The one above must be too near to be a second mode."""
    return (
        c.peak.pole.damping_ratio > max(0.05, 1.5 * above.peak.pole.damping_ratio)
        and above.frequency_hz < 2.2 * c.frequency_hz
        and above.velocity_psd > c.velocity_psd / 2
    )


def has_phase_reversal(candidate: Candidate) -> bool:
    """Whether some floor moves against the top, which none does in a first mode."""
    return bool((candidate.shape.real < -0.2).any())


def may_hide_a_lower(spectra: CrossSpectra, candidate: Candidate) -> bool:
    """Whether the noise, where a first mode would be if this were the second, could cover it."""
    lower = Pole(candidate.frequency_hz / _SECOND_OVER_FIRST, 0.2)
    floor = np.median(spectra.power(-1)[around(spectra, lower, 1)]) / lower.frequency_hz**2
    return bool(floor > candidate.velocity_psd / _OTHER_SHAPE_RATIO)


def unresolved_below(spectra: CrossSpectra, candidate: Candidate, lowest_hz: float) -> bool:
    """Whether a stronger peak lies below, of which the record has too few cycles to tell
    whether it is a mode, a tone or chance."""
    frequency_hz, power = spectra.frequency_hz, spectra.smoothed(0.2).power(-1)
    highest_hz = min(candidate.frequency_hz / 2, _FEWEST_CYCLES / spectra.duration_s)
    for at in np.flatnonzero((frequency_hz >= lowest_hz) & (frequency_hz <= highest_hz)):
        stands_out = power[at] > 4 * max(power[int(0.6 * at)], power[int(1.5 * at)])
        if stands_out and power[at] / frequency_hz[at] ** 2 > candidate.velocity_psd:
            return True
    return False


def higher_modes(
    candidates: Sequence[Candidate], first: Pole, tones_hz: Sequence[Band], clipped: bool
) -> list[Candidate]:
    """The strongest peaks above the first. Torsion cannot be told from sway with one sensor a
    floor, so it is among them."""
    strongest = max(c.velocity_psd for c in candidates)

    def is_mode(c: Candidate) -> bool:
        reach_hz = 2 * c.peak.pole.half_width_hz
        by_tone = any(low - reach_hz < c.frequency_hz < high + reach_hz for low, high in tones_hz)
        # Clipping makes overtones of the first mode.
        order = c.frequency_hz / first.frequency_hz
        overtone = clipped and round(order) > 1 and abs(order / round(order) - 1) < 0.04
        visible = c.velocity_psd > strongest / _WEAKEST_MODE_RATIO
        return order > 1 + first.damping_ratio and visible and not (by_tone or overtone)

    kept = sorted(filter(is_mode, candidates), key=lambda c: -c.velocity_psd)[: _MOST_MODES - 1]
    return sorted(kept, key=lambda c: c.frequency_hz)


def _mac(a: Complexes, b: Complexes) -> float:
    """The modal assurance criterion: 1 for one shape, 0 for orthogonal ones."""
    return float(abs(np.vdot(a, b)) ** 2 / (np.vdot(a, a) * np.vdot(b, b)).real)
