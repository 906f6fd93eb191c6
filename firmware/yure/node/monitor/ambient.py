"""Measures the house's microtremor every night, and keeps watch on its natural frequencies.

A run only reads what the ring already holds, and is analysed in another process at the lowest
priority. Its frequencies go to the still checks, and never make a yellow or a red.
"""

import logging
import statistics
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, Protocol

from msgspec import structs

from yure.analysis.ambient.result import AmbientMode, AmbientResult
from yure.analysis.ambient.trend import DAY_S
from yure.errors import YureError
from yure.model.ambient_status import (
    LONGEST_RUN_S,
    SHORTEST_RUN_S,
    AmbientSettings,
    AmbientStatus,
    Source,
)
from yure.model.heartbeat import Heartbeat
from yure.model.house import House
from yure.model.record import Record
from yure.model.result import AXES, Axis, Result
from yure.node.monitor.ambient_history import History, Point
from yure.node.storage.events import EventStore
from yure.node.storage.state import StateFolder
from yure.node.worker import run_apart
from yure.wording.notes import Note, note

_FILE = "ambient"
_HOUR_S = 3600.0
_NIGHT_S = 2 * _HOUR_S  # a run that begins this soon after the set hour is the nightly one
_EVENTS_EVERY_S = 600.0
_SMALL_M_S2 = 0.5  # harder shaking softens timber for its duration, without any damage
_PATIENCE = 4  # times its duration, for which a run that was asked for waits for quiet

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Progress:
    """Of the run that was last asked for."""

    state: Literal["idle", "measuring", "analysing", "done", "failed"] = "idle"
    done_ratio: float = 0.0
    modes: dict[Axis, tuple[AmbientMode, ...]] = field(default_factory=dict)
    warnings: tuple[Note, ...] = ()


@dataclass(frozen=True)
class _Request:
    duration_s: float
    new_baseline: bool
    uptime_s: float


class Observer(Protocol):
    """What an ambient run needs of a node."""

    house: House | None
    uptime_s: float

    @property
    def quiet_s(self) -> float: ...

    def utc_s(self) -> float: ...

    def recent(self, duration_s: float) -> Record | None: ...

    def heartbeat(self) -> Heartbeat: ...


class AmbientJob:
    """One thread calls `run`; any may call the rest."""

    def __init__(
        self,
        settings: AmbientSettings,
        state: StateFolder,
        events: EventStore,
        node: Observer,
        measured: Callable[[dict[Axis, float]], None] = lambda found_hz: None,
    ) -> None:
        self._measured = measured
        self._settings, self._state, self._events, self._node = settings, state, events, node
        self._lock = threading.Lock()
        self._history = state.load(_FILE, History) or History()
        self._request: _Request | None = None
        self._progress = Progress()
        self._tried_utc_s: float | None = None
        self._reason: Note | None = None
        self._events_utc_s = -_EVENTS_EVERY_S
        self._status = self._summed_up()

    def status(self) -> AmbientStatus | None:
        return self._status

    def progress(self) -> Progress:
        return self._progress

    def start(self, duration_s: float = LONGEST_RUN_S, new_baseline: bool = False) -> bool:
        """Asks for a run from now on. False if one is under way."""
        if not SHORTEST_RUN_S <= duration_s <= LONGEST_RUN_S:
            raise YureError(f"an ambient run lasts from {SHORTEST_RUN_S} to {LONGEST_RUN_S} s")
        with self._lock:
            if self._request:
                return False
            self._progress = Progress("measuring")
            self._request = _Request(duration_s, new_baseline, self._node.uptime_s)
        return True

    def accept_change(self) -> None:
        """An inspector has seen the cause of a lasting change: a new baseline starts now."""
        with self._lock:
            trends = [found for axis in AXES if (found := self._history.trend(axis))]
            if any(found.change_ratio is not None for found in trends):
                self._keep(self._history.since(self._node.utc_s()))

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(0.5):
            self.step()

    def step(self) -> None:
        """Does whatever is due."""
        node, now_s = self._node, self._node.utc_s()
        if request := self._request:
            self._serve(request)
        elif self._settings.enabled and node.house:
            if abs(now_s - self._events_utc_s) >= _EVENTS_EVERY_S:
                self._events_utc_s = now_s
                self._take_earthquakes(now_s)
            if source := self._due(now_s):
                self._measure(self._settings.duration_s, source)

    def _serve(self, request: _Request) -> None:
        waited_s = self._node.uptime_s - request.uptime_s
        ratio = min(waited_s, self._node.quiet_s) / request.duration_s
        if ratio < 1 and waited_s < _PATIENCE * request.duration_s:
            self._progress = Progress("measuring", ratio)
            return
        outcome = Progress("failed", warnings=(note("ambient.disturbed"),))
        try:
            if ratio >= 1:
                self._progress = Progress("analysing", 1.0)
                outcome = self._measure(request.duration_s, "ambient", request.new_baseline)
        finally:
            with self._lock:
                self._progress, self._request = outcome, None

    def _due(self, now_s: float) -> Source | None:
        """The night's run; then one an hour until every axis has had its measurement, because a
        MEMS chip often sees the house only in a wind."""
        settings, local = self._settings, time.localtime(now_s)
        since_s = (local.tm_hour - settings.hour) % 24 * _HOUR_S + 60 * local.tm_min + local.tm_sec
        day_began_s = now_s - since_s - 1
        if since_s < settings.duration_s or self._node.quiet_s < settings.duration_s:
            return None
        tried_s = self._tried_utc_s
        if tried_s is not None and tried_s > day_began_s and 0 <= now_s - tried_s < _HOUR_S:
            return None
        if all(self._has_point(axis, day_began_s, now_s) for axis in AXES):
            return None
        return "ambient" if since_s < _NIGHT_S else "wind"

    def _has_point(self, axis: Axis, from_s: float, to_s: float) -> bool:
        track = self._history.tremor.get(axis)
        newest = track.points[-10:] if track else ()
        return any(from_s <= point.utc_s <= to_s for point in newest)

    def _measure(self, duration_s: float, source: Source, new_baseline: bool = False) -> Progress:
        self._tried_utc_s = now_s = self._node.utc_s()
        try:
            house, record = self._node.house, self._node.recent(duration_s)
            if house is None or record is None:
                raise YureError("no house is set up" if record else "there are no samples")
            result = run_apart(_analyse, house, record)
        except YureError as error:
            _log.warning("the ambient run failed: %s", error)
            self._reason = note("ambient.failed", cause=str(error)[:120])
            self._status = self._summed_up()
            return Progress("failed", warnings=(self._reason,))
        points = _points(result, now_s, source, self._temperature_c())
        self._measured({axis: float(point.frequency_hz) for axis, point in points.items()})
        with self._lock:
            history = self._history.since(now_s) if new_baseline else self._history
            for axis, point in points.items():
                # One a day, so that a windy day or a keen inspector weighs no more than others.
                if new_baseline or not self._has_point(axis, now_s - DAY_S / 2, now_s):
                    history = history.with_point(axis, point)
            missed = (n for n in result.warnings[::-1] if n.values.get("axis") not in points)
            self._reason = next(missed, None)
            self._keep(history)
        modes = {axis: found for axis, found in result.modes.items() if found}
        return Progress("done", 1.0, modes, result.warnings)

    def _take_earthquakes(self, now_s: float) -> None:
        reports = self._events.reports(limit=10)
        with self._lock:
            history = self._history
            for report in reversed(reports):
                utc_s = report.summary.start_utc_s
                if utc_s is None or utc_s < history.since_utc_s or report.awaited:
                    continue
                for axis, point in _earthquake_points(report.result, utc_s).items():
                    track = history.earthquakes.get(axis)
                    if not (track and any(known.utc_s == utc_s for known in track.points)):
                        if now_s - utc_s < _NIGHT_S:
                            point = structs.replace(point, temperature_c=self._temperature_c())
                        history = history.with_point(axis, point)
            if history is not self._history:
                self._keep(history)

    def _temperature_c(self) -> float | None:
        """The chips' mean, which follows the structure better than the board's does."""
        beat = self._node.heartbeat()
        known = [s.temperature_c for s in beat.all_sensors() if s.temperature_c is not None]
        # Each chip has an offset of its own, so a mean without one floor would be another scale.
        return statistics.fmean(known) if known and all(p.heartbeat for p in beat.peers) else None

    def _keep(self, history: History) -> None:
        if history != self._history:
            with self._state.writing():
                self._state.save(_FILE, history)
        self._history = history
        self._status = self._summed_up()

    def _summed_up(self) -> AmbientStatus | None:
        x, y = (self._history.trend(axis) for axis in AXES)
        times_s = [self._tried_utc_s, *(found.utc_s for found in (x, y) if found)]
        last_s = max((utc_s for utc_s in times_s if utc_s is not None), default=None)
        return None if last_s is None else AmbientStatus(last_s, x, y, self._reason)


def _analyse(house: House, record: Record) -> AmbientResult:
    from yure.analysis.ambient.measure import measure  # only the worker pays for this

    return measure(house.above_bearings(), record, screen=False).result


def _points(
    result: AmbientResult, utc_s: float, source: Source, temperature_c: float | None
) -> dict[Axis, Point]:
    """Always by the spectrum's fit. The transfer function's leaves out the give of the soil, so
    a change of method would look like a change of the house."""
    doubted = {n.values.get("axis") for n in result.warnings if n.code == "ambient.busy"}
    points = {}
    for axis, found in result.axes.items():
        for each in found.damping if axis not in doubted and found.amplitude_m_s2 else ():
            if (each.curve, each.method) == ("spectrum", "curve_fit") and each.frequency_hz:
                points[axis] = Point(
                    utc_s,
                    source,
                    each.frequency_hz,
                    found.amplitude_m_s2 or 0.0,
                    each.damping_ratio,
                    temperature_c,
                )
    return points


def _earthquake_points(result: Result, utc_s: float) -> dict[Axis, Point]:
    pga_m_s2 = result.ground.pga_m_s2
    if result.verdict != "green" or not pga_m_s2 or pga_m_s2 > _SMALL_M_S2:
        return {}
    return {
        axis: Point(utc_s, "earthquake", modes[0].frequency_hz, pga_m_s2, modes[0].damping_ratio)
        for axis, modes in result.modes.items()
        if modes and modes[0].damping_ratio is not None
    }
