"""Channels sampled together on one even time grid, in SI units."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from difflib import get_close_matches
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from yure.arrays import Floats
from yure.errors import InputError
from yure.model.house import Sensor
from yure.wording.notes import note


class RecordError(InputError, ValueError):
    """Also a ValueError, which programs written for the first release catch."""


@dataclass(frozen=True, eq=False)
class Record:
    """Channels are named as house.toml expects them, such as `L0_x`."""

    names: tuple[str, ...]
    values: Floats  # (channel, sample) in m/s², NaN where a sample is missing
    rate_hz: float
    start_utc_s: float | None = None
    _: KW_ONLY
    source: str = "the record"  # how messages name it
    velocities: frozenset[str] = frozenset()  # channels in m/s instead
    clipped: frozenset[str] = frozenset()  # channels that the recorder saw at their range's end
    cut_short: bool = False  # the recorder stopped before the house was still
    sync_error_s: float | None = None  # bound between sensors; inf when sync was lost
    _rows: Mapping[str, int] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", _names(self.names))
        object.__setattr__(self, "values", _samples(self.values))
        if not (_is_number(self.rate_hz) and 0 < self.rate_hz < np.inf):
            raise RecordError(note("papers.record_rate", value=str(self.rate_hz)))
        if not (self.start_utc_s is None or _is_number(self.start_utc_s)):
            raise RecordError(note("papers.record_start", value=str(self.start_utc_s)))
        if self.values.ndim != 2 or len(self.values) != len(self.names):
            shape, names = str(self.values.shape), str(self.names)
            raise RecordError(note("papers.record_rows", shape=shape, names=names))
        rows = {name.casefold(): row for row, name in enumerate(self.names)}
        object.__setattr__(self, "_rows", rows)

    @property
    def duration_s(self) -> float:
        return float(self.values.shape[1] / self.rate_hz)

    @property
    def time_s(self) -> Floats:
        return np.arange(self.values.shape[1], dtype=np.float64) / self.rate_hz

    def row(self, sensor: Sensor, axis: str) -> int | None:
        """The row behind a sensor's axis, or None if that axis was not recorded."""
        name, _ = sensor.channel(axis)
        row = self._rows.get(name.casefold())
        if row is None and getattr(sensor, axis):
            nearest = get_close_matches(name, self.names, n=1, cutoff=0)
            raise InputError(
                note(
                    "model.no_column",
                    source=self.source,
                    name=name,
                    sensor=sensor.name,
                    axis=axis,
                    nearest=nearest[0],
                )
            )
        return row

    def axis(self, sensor: Sensor, axis: str) -> Floats | None:
        """A sensor's motion along the house's x, y or z, or None if it was not recorded."""
        row = self.row(sensor, axis)
        return None if row is None else sensor.channel(axis)[1] * self.values[row]


def _names(given: object) -> tuple[str, ...]:
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (None,)
    if not all(isinstance(name, str) for name in names):
        raise RecordError(note("papers.record_names"))
    return tuple(map(str, names))


def _samples(given: ArrayLike) -> Floats:
    try:
        return np.asarray(given, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise RecordError(note("papers.record_values")) from None


def _is_number(value: object) -> bool:
    return isinstance(value[()] if isinstance(value, np.ndarray) else value, Real)
