"""A ground motion by itself: to shake a model with, or to rate."""

from typing import Any

import numpy as np

from yure.analysis.event.intensity import ground_motion
from yure.analysis.quality.faults import clipped_samples, spike_samples
from yure.arrays import Floats
from yure.errors import InputError
from yure.formats import read_ground
from yure.model.result import AXES, Axis
from yure.model.values import Values
from yure.wording.notes import Note, note

_MOST_MISSING = 0.02


class Intensity(Values, frozen=True):
    pga_m_s2: float
    jma_intensity: float | None


def read_intensity(paths: object, **reading: Any) -> tuple[Intensity, list[Note]]:
    """The peak and the intensity, and the reasons to doubt them."""
    record = read_ground(paths, **reading)
    ground, doubts = ground_motion(record.values, record.rate_hz), []
    if ground.pga_m_s2 is None:
        raise InputError(note("papers.all_missing", source=record.source))
    if len(record.names) < 3:
        doubts.append(note("files.few_components", count=len(record.names)))
    if missing := int(np.isnan(record.values).any(axis=0).sum()):
        doubts.append(note("files.gaps", s=missing / record.rate_hz))
    known = [row for row in record.values if not np.isnan(row).all()]
    if spikes := sum(int(np.count_nonzero(spike_samples(row))) for row in known):
        doubts.append(note("files.spikes", count=spikes))
    if record.clipped or record.cut_short or any(clipped_samples(row).any() for row in known):
        doubts.append(note("files.incomplete"))
    if ground.jma_intensity is None:
        doubts.append(note("files.no_intensity"))
    return Intensity(ground.pga_m_s2, ground.jma_intensity), doubts


def read_motion(
    paths: object, unit: str | None = None, **reading: Any
) -> tuple[dict[Axis, Floats], float]:
    """Acceleration per axis, without its offset, and its rate."""
    record = read_ground(paths, unit, **reading)
    channels = zip(record.names, record.values, strict=True)
    rows = [row for name, row in channels if not name.casefold().endswith("_z")][:2]
    if not rows:
        raise InputError(note("papers.only_vertical", source=record.source))
    found = []
    for row in rows:
        known = np.flatnonzero(np.isfinite(row))
        # Components may differ in length; only a gap inside one loses motion.
        if len(known) < 2 or len(known) < (1 - _MOST_MISSING) * (known[-1] - known[0]):
            raise InputError(note("papers.too_many_missing", source=record.source))
        values = row[known] - row[known].mean()
        found.append(np.interp(np.arange(len(row)), known, values, left=0, right=0))
    return dict(zip(AXES, (found[0], found[-1]), strict=True)), record.rate_hz
