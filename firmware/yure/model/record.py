"""Channels sampled together on one even time grid, in SI units."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from difflib import get_close_matches

import numpy as np

from yure.arrays import Floats
from yure.errors import InputError
from yure.model.house import Sensor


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
        object.__setattr__(self, "values", np.asarray(self.values, np.float64))
        if not 0 < self.rate_hz < np.inf:
            raise ValueError(f"need a rate above 0, got {self.rate_hz}")
        if self.values.ndim != 2 or len(self.values) != len(self.names):
            raise ValueError(f"need a row per name, got {self.values.shape} for {self.names}")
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
                f"{self.source}: no column {name!r}, which sensor {sensor.name!r} names as its "
                f"{axis}; the nearest is {nearest[0]!r}"
            )
        return row

    def axis(self, sensor: Sensor, axis: str) -> Floats | None:
        """A sensor's motion along the house's x, y or z, or None if it was not recorded."""
        row = self.row(sensor, axis)
        return None if row is None else sensor.channel(axis)[1] * self.values[row]
