"""Which of a spectrum's peaks are the house's modes, and which of those is the first.

These are rules of thumb, not a model. Peaks are compared by the power spectral density (PSD) of
velocity at the top sensor, in (m/s)²/Hz less a constant factor; by their shapes, through the
modal assurance criterion (MAC); and, with a ground sensor, by gain and coherence. Every
threshold without a source is empirical and rests on simulated houses. docs/ambient.md states
the rules, where they fail, and what the real records can and cannot confirm.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yure.analysis.ambient.peaks import BROADEST_MODE_RATIO, Peak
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
_LONGEST_PERIOD_S, _LONGEST_PERIOD_S_M = 0.8, 0.05  # the building code has 0.03 s a metre
_STIFFEST_HZ_M = 110.0  # over the height: under half the building code's shortest period
_USABLE_RATE_SHARE = 0.4
_WIDEST_BAND = 0.6  # on each side of a pole, over its frequency

# Gains are the top's motion over the ground's.
_GROUND_PROMINENCE = 1.5  # of the ground's power over its flanks, where it has a peak
_RIGID_GAIN = 2.0  # below this, the house only moves with the ground
_ROCKING_GAIN = 6.0  # above this, the house has put the peak into the ground
_RESONANT_GAIN, _RESONANT_COHERENCE = 5.0, 0.6  # a peak that the house surely amplifies,
_RESONANT_OVER_RIVAL = 1.5  # and by this much more than its rival
# Soil has more damping than this, and than a house at rest by this factor.
_SOIL_DAMPING_RATIO, _SOIL_OVER_HOUSE = 0.05, 1.5
_SOIL_POWER_RATIO = 2.0  # the most by which its peak may pass the house's
_LEAST_SECOND_OVER_FIRST = 2.2

# A leak from the other axis is coherent with it, and has so many times the power there:
_LEAK_COHERENCE = 0.7
_LEAK_RATIO, _LEAK_BESIDE_OWN_RATIO = 25.0, 2.0  # the second, if this axis has a peak nearby,
_NEARBY = (0.4, _LEAST_SECOND_OVER_FIRST)  # within these ratios of frequency
_OWN_PEAK_RATIO = 10.0  # and this one of power

_REVERSED_SHARE = 0.2  # of the top's motion, with which a floor moves against it
_UNRESOLVED_RATIO = 4.0  # of a low peak's power over that at these ratios of its frequency:
_UNRESOLVED_FLANKS = (0.6, 1.5)
_UNRESOLVED_SMOOTHING_HZ = 0.2
_OVERTONE_RATIO = 0.04  # how near to a multiple of the first mode an overtone lies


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
    """From a period that even a very soft building of this height does not have. Below it
    lie drift and the sea's swell."""
    height_m = sum(storey.height_m for storey in house.storeys)
    longest_s = _LONGEST_PERIOD_S + _LONGEST_PERIOD_S_M * height_m
    return 1 / longest_s, min(_HIGHEST_HZ, _USABLE_RATE_SHARE * rate_hz)


def around(spectra: CrossSpectra, pole: Pole, half_widths: float) -> Bools:
    """The bins within so many half-power half-widths of the pole, and never too few."""
    least_hz = (1 + min(half_widths, 6) / 2) * spectra.step_hz
    reach_hz = max(half_widths * pole.half_width_hz, least_hz)
    distance_hz = np.abs(spectra.frequency_hz - pole.frequency_hz)
    return distance_hz <= min(reach_hz, _WIDEST_BAND * pole.frequency_hz)


def coherence_at(spectra: CrossSpectra, pole: Pole, source: int = 0) -> float:
    """Over the peak's half-power band, less what chance gives to unrelated motions."""
    chance = min(0.5, 1 / (spectra.duration_s * spectra.resolution_hz))
    bins = around(spectra, pole, 1)
    mean = np.average(spectra.coherence(source, -1)[bins], weights=spectra.power(-1)[bins])
    return float(np.clip((mean - chance) / (1 - chance), 0, 1))


def examine(spectra: CrossSpectra, has_ground: bool, free: Bools, peak: Peak) -> Candidate:
    """The peak's shape, gain and coherence over its half-power band. A peak is the ground's if
    the ground's power rises over the flanks, 2 to 6 half-widths away, and by more than the
    squared gain does."""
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
    least = max(_GROUND_PROMINENCE, prominence(spectra.h3(0, -1) ** 2))
    from_ground = prominence(spectra.power(0)) > least
    return Candidate(peak, shape, gain, coherence_at(spectra, peak.pole), from_ground)


def of_the_house(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Leaves out the soil's resonances and the traffic's, which the house only passes on.

    A house in the wind also rocks its own foundation; then the top moves many times as much.
    """
    best = max((c.gain or 0 for c in candidates), default=0)

    def transmitted(c: Candidate) -> bool:
        if c.gain is None:
            return False
        rigid = c.gain < min(_RIGID_GAIN, best / 2) and (c.coherence or 0) > USABLE_COHERENCE
        return rigid or (c.from_ground and c.gain < max(_ROCKING_GAIN, best / 2))

    own = (c for c in candidates if not transmitted(c))
    return [c for c in own if c.peak.pole.damping_ratio > _LEAST_DAMPING_PER_HZ * c.frequency_hz]


def without_leaks(candidates: Sequence[Candidate], both: CrossSpectra) -> list[Candidate]:
    """Leaves out the other axis's modes, which a sensor that is not square to them sees too.

    `both` holds the top's motion along the other axis, then along this one.
    """
    kept = []
    for c in candidates:
        bins = around(both, c.peak.pole, 1)
        ratio = both.power(0)[bins].sum() / both.power(1)[bins].sum()
        has_own = any(
            other.velocity_psd > c.velocity_psd / _OWN_PEAK_RATIO
            and _NEARBY[0] < other.frequency_hz / c.frequency_hz < _NEARBY[1]
            for other in candidates
            if other is not c
        )
        least = _LEAK_BESIDE_OWN_RATIO if has_own else _LEAK_RATIO
        if not (ratio > least and coherence_at(both, c.peak.pole) > _LEAK_COHERENCE):
            kept.append(c)
    return kept


def first_mode(candidates: Sequence[Candidate], house: House) -> Candidate | None:
    """The lowest peak that no other dominates. Give the candidates lowest first.

    A weaker peak below one of the same shape is torsion, the other axis or the soil. One of
    another shape is only dominated by far more, because traffic can drive a second mode harder
    than the first.
    """
    height_m = sum(storey.height_m for storey in house.storeys)
    stiffest_hz = _STIFFEST_HZ_M / height_m

    def dominates(rival: Candidate, c: Candidate) -> bool:
        amplified = (c.gain or 0) > max(_RESONANT_GAIN, _RESONANT_OVER_RIVAL * (rival.gain or 0))
        if amplified and (c.coherence or 0) > _RESONANT_COHERENCE:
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
        c.peak.pole.damping_ratio
        > max(_SOIL_DAMPING_RATIO, _SOIL_OVER_HOUSE * above.peak.pole.damping_ratio)
        and above.frequency_hz < _LEAST_SECOND_OVER_FIRST * c.frequency_hz
        and above.velocity_psd > c.velocity_psd / _SOIL_POWER_RATIO
    )


def has_phase_reversal(candidate: Candidate) -> bool:
    """Whether some floor moves against the top, which none does in a first mode."""
    return bool((candidate.shape.real < -_REVERSED_SHARE).any())


def may_hide_a_lower(spectra: CrossSpectra, candidate: Candidate) -> bool:
    """Whether the noise, where a first mode would be if this were the second, could cover it."""
    lower = Pole(candidate.frequency_hz / _SECOND_OVER_FIRST, BROADEST_MODE_RATIO)
    floor = np.median(spectra.power(-1)[around(spectra, lower, 1)]) / lower.frequency_hz**2
    return bool(floor > candidate.velocity_psd / _OTHER_SHAPE_RATIO)


def unresolved_below(spectra: CrossSpectra, candidate: Candidate, lowest_hz: float) -> bool:
    """Whether a stronger peak lies below, of which the record has too few cycles to tell
    whether it is a mode, a tone or chance."""
    frequency_hz, power = spectra.frequency_hz, spectra.smoothed(_UNRESOLVED_SMOOTHING_HZ).power(-1)
    highest_hz = min(candidate.frequency_hz / 2, _FEWEST_CYCLES / spectra.duration_s)
    for at in np.flatnonzero((frequency_hz >= lowest_hz) & (frequency_hz <= highest_hz)):
        flank = max(power[int(ratio * at)] for ratio in _UNRESOLVED_FLANKS)
        stands_out = power[at] > _UNRESOLVED_RATIO * flank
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
        overtone = clipped and round(order) > 1 and abs(order / round(order) - 1) < _OVERTONE_RATIO
        visible = c.velocity_psd > strongest / _WEAKEST_MODE_RATIO
        return order > 1 + first.damping_ratio and visible and not (by_tone or overtone)

    kept = sorted(filter(is_mode, candidates), key=lambda c: -c.velocity_psd)[: _MOST_MODES - 1]
    return sorted(kept, key=lambda c: c.frequency_hz)


def _mac(a: Complexes, b: Complexes) -> float:
    """The modal assurance criterion: 1 for one shape, 0 for orthogonal ones."""
    return float(abs(np.vdot(a, b)) ** 2 / (np.vdot(a, a) * np.vdot(b, b)).real)
