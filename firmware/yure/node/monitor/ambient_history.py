"""The house's first frequencies over the years, as the state folder keeps them."""

import msgspec
import numpy as np
from msgspec import structs

from yure.analysis.ambient.trend import DAY_S, FrequencySeries, new_step_utc_s, trend
from yure.model.ambient_status import AxisTrend, Source
from yure.model.result import Axis

# Ten years of nights. Beyond that the first year stays, as the baseline, and the second goes.
_MOST_POINTS = 3660
_FIRST_YEAR_POINTS = 366
_STALE_S = 14 * DAY_S


class Point(msgspec.Struct, frozen=True, array_like=True):
    utc_s: float
    source: Source
    frequency_hz: float
    amplitude_m_s2: float  # r.m.s. of the mode, or an earthquake's peak on the ground
    damping_ratio: float | None = None
    temperature_c: float | None = None


class FrequencyHistory(msgspec.Struct, frozen=True):
    """Measurements that can be compared with each other, oldest first."""

    points: tuple[Point, ...] = ()
    steps_utc_s: tuple[float, ...] = ()

    def with_point(self, point: Point) -> "FrequencyHistory":
        others = (known for known in self.points if known.utc_s != point.utc_s)
        points = sorted([*others, point], key=lambda each: each.utc_s)
        if len(points) > _MOST_POINTS:
            del points[_FIRST_YEAR_POINTS]
        step_s = new_step_utc_s(_series(points), self.steps_utc_s)
        return FrequencyHistory(
            tuple(points), self.steps_utc_s + (() if step_s is None else (step_s,))
        )

    def since(self, utc_s: float) -> "FrequencyHistory":
        return FrequencyHistory(
            tuple(point for point in self.points if point.utc_s >= utc_s),
            tuple(step_s for step_s in self.steps_utc_s if step_s > utc_s),
        )

    def trend(self) -> AxisTrend | None:
        if not self.points:
            return None
        last, found = self.points[-1], trend(_series(self.points), self.steps_utc_s)
        return AxisTrend(
            last.utc_s,
            last.source,
            last.frequency_hz,
            found.corrected_hz,
            found.baseline_hz,
            last.damping_ratio,
            last.temperature_c,
            found.change_ratio,
            found.changed_utc_s,
        )


class History(msgspec.Struct, frozen=True):
    """Earthquakes have tracks of their own: even a small one finds a house softer than at rest."""

    tremor: dict[Axis, FrequencyHistory] = {}
    earthquakes: dict[Axis, FrequencyHistory] = {}
    since_utc_s: float = 0.0  # nothing older belongs to this baseline

    def with_point(self, axis: Axis, point: Point) -> "History":
        name = "earthquakes" if point.source == "earthquake" else "tremor"
        tracks: dict[Axis, FrequencyHistory] = getattr(self, name)
        longer = tracks.get(axis, FrequencyHistory()).with_point(point)
        return structs.replace(self, **{name: {**tracks, axis: longer}})

    def since(self, utc_s: float) -> "History":
        return History(
            {axis: track.since(utc_s) for axis, track in self.tremor.items()},
            {axis: track.since(utc_s) for axis, track in self.earthquakes.items()},
            utc_s,
        )

    def trend(self, axis: Axis) -> AxisTrend | None:
        """That of a track which shows a change, a fall before a rise. Otherwise microtremor's,
        unless it has long been silent."""
        tracks = (self.tremor.get(axis), self.earthquakes.get(axis))
        trends = [found for track in tracks if track and (found := track.trend())]
        if changed := [found for found in trends if found.change_ratio is not None]:
            return min(changed, key=lambda found: found.change_ratio or 0)
        return max(
            trends,
            key=lambda found: found.utc_s - _STALE_S * (found.source == "earthquake"),
            default=None,
        )


def _series(points: list[Point] | tuple[Point, ...]) -> FrequencySeries:
    rows = [(p.utc_s, p.frequency_hz, p.temperature_c, p.amplitude_m_s2) for p in points]
    return FrequencySeries(*np.array(rows, dtype=np.float64).T)
