"""Finds sensors that are not where house.toml says.

Each of these makes a drift read low while every channel, taken alone, looks sound.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from yure.analysis.drift.levels import FloorMotions
from yure.analysis.drift.survey import floor_accel_m_s2
from yure.analysis.dsp.signals import fast_length
from yure.analysis.event.measurement import Measurement
from yure.arrays import Floats
from yure.model.house import House
from yure.model.result import AXES, StoreyResult
from yure.wording.notes import Note, note

# Of a storey with all that it carries. Two storeys that sway at 10 Hz have a third of this.
_STIFFEST_HZ = 50.0
_STIFFEST_RC_HZ = 100.0
_BAND_HZ = (1.0, 10.0)
_LEAST_DRIFT_RATIO = 1 / 1000  # below this, a mismatch of gain can turn a loop over
_PLAIN_LOOP = 0.85  # in relative error


def misplaced(house: House, found: Measurement, storeys: Sequence[StoreyResult]) -> Iterator[Note]:
    """Any of these rules out green."""
    rigid = _rigid_spans(house, found.motion.rate_hz, found.levels, found.masses_kg)
    for lower, upper in sorted(set(rigid)):
        yield note("analysis.same_level", lower=lower, upper=upper)
    if any(map(_pushes_away, storeys)):
        yield note("analysis.level_order")


def _rigid_spans(
    house: House, rate_hz: float, levels: FloorMotions, masses_kg: Floats
) -> Iterator[tuple[int, int]]:
    """Across a storey of frequency f₀, a motion at f differs by (f/f₀)² of the mean above it.

    Noise only adds to the difference, so weak motion never makes a storey look rigid.
    """
    stiffest_hz = _STIFFEST_RC_HZ if house.structure == "rc" else _STIFFEST_HZ
    for span in levels.spans:
        lower, upper = (levels.accel_m_s2[level, span.axis] for level in (span.lower, span.upper))
        across = upper - lower
        if across @ across > upper @ upper / 100:
            continue
        carried_kg = masses_kg[span.lower :]
        floors = floor_accel_m_s2(house, levels.accel_m_s2, span.axis)[span.lower :]
        length = fast_length(len(across))
        frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz)
        band = (frequency_hz >= _BAND_HZ[0]) & (frequency_hz <= _BAND_HZ[1])
        rows = [across, carried_kg @ floors / carried_kg.sum()]
        seen, above = np.abs(np.fft.rfft(rows, length)[:, band])
        if np.linalg.norm(seen) < np.linalg.norm(above * (frequency_hz[band] / stiffest_hz) ** 2):
            yield span.lower, span.upper


def _pushes_away(storey: StoreyResult) -> bool:
    """A loop that plainly slopes the wrong way, as it does between two levels that are swapped."""
    return any(
        found.fit is not None
        and found.fit.k_stiffness_n_m < 0
        and found.fit.k_relative_error < _PLAIN_LOOP
        and (found.peak_drift_ratio or 0) > _LEAST_DRIFT_RATIO
        for found in map(storey.along, AXES)
    )
