"""Compares the house at rest with its reference, across events and time not watched."""

import math
import threading
from collections.abc import Iterable, Mapping

import msgspec
import numpy as np
from msgspec.structs import replace

from yure.model.house import House, Sensor
from yure.model.lean import PriorLean
from yure.model.result import Axis, Result
from yure.node.status.frequency import Frequencies
from yure.node.status.journal import Journal
from yure.node.status.plumb import Between, Plumb, channels
from yure.node.storage.state import StateFolder
from yure.node.traces.trace import Trace
from yure.wording.notes import Note

REST_S = 3.0
_FILE = "reference"
_PARTS = 6
_STILL_M_S2 = 0.02  # between the means of half seconds; 2 mrad
_HOUR_S = 3600.0
_FELT_INTENSITY = 3.0  # less leaves no lean


class _Reference(msgspec.Struct, frozen=True):
    plumb: Plumb = Plumb()
    frequencies: Frequencies = Frequencies()
    commissioned: bool = False
    renewed_by: tuple[str, ...] = ()  # inspections that have had their new reference


class StillChecks:
    """Any thread may call. With `await_commissioning`, handling counts for nothing before it."""

    def __init__(self, state: StateFolder, journal: Journal, await_commissioning: bool) -> None:
        self._state, self._journal = state, journal
        self._awaits = await_commissioning
        self._lock = threading.RLock()
        self._kept = self._saved = state.load(_FILE, _Reference) or _Reference()
        self._since_reading: dict[str, Between] = {}  # by sensor, if anything happened
        self._hour: tuple[Between, float] = ("nothing", 0.0)  # and until when
        self._after_event: dict[str, dict[str, float]] = {}  # readings that await its verdict
        self._fell_once = False
        self.notices: tuple[Note, ...] = ()

    @property
    def is_due(self) -> bool:
        """Whether something has happened since the last reading."""
        return bool(self._since_reading or self._journal.facts.unjudged)

    @property
    def needs_saving(self) -> bool:
        kept, saved = self._kept, self._saved
        return kept.plumb.differs_from(saved.plumb) or replace(kept, plumb=saved.plumb) != saved

    def save(self) -> None:
        """Raises OSError."""
        kept = self._kept
        self._journal.save()  # first, since this file says that its findings have been told
        self._state.save(_FILE, kept)
        self._saved = kept

    def lean(self, house: House) -> PriorLean:
        return self._kept.plumb.lean(house)

    def unwatched(self, sensors: Iterable[str]) -> None:
        with self._lock:
            for name in sensors:
                if self._since_reading.get(name) in (None, "slip"):
                    self._since_reading[name] = "unwatched"
            if self._awaits and not self._kept.commissioned:
                self.renew()
            self._kept = replace(self._kept, frequencies=self._kept.frequencies.unwatched())

    def read(self, house: House, traces: Iterable[Trace]) -> None:
        """Takes the last seconds of each node. A sensor that moves in them is left out."""
        rest_m_s2 = {name: value for trace in traces for name, value in _at_rest(trace).items()}
        with self._lock:
            self._obey_inspections()
            if unjudged := self._journal.facts.unjudged:
                self._after_event.setdefault(max(unjudged), {}).update(rest_m_s2)
            else:
                self._book(house, rest_m_s2)

    def event_judged(self, house: House, event: str, result: Result) -> Result:
        """Books what the event left. Returns its result, which a fallen frequency makes unknown."""
        intensity = result.ground.jma_intensity
        felt = bool(result.peak_missed) or intensity is None or intensity >= _FELT_INTENSITY
        with self._lock:
            for sensor in house.sensors:
                if sensor.name in result.moved:
                    if self._since_reading.setdefault(sensor.name, "slip") == "slip":
                        plumb = self._kept.plumb.with_lean(sensor, _own_lean(sensor, result))
                        self._kept = replace(self._kept, plumb=plumb)
                elif felt:
                    self._since_reading[sensor.name] = "shaking"
            if felt:
                self._hour = "shaking", self._journal.clock.now_s() + _HOUR_S
            self._book(house, self._after_event.pop(event, {}))
            fall = self._compare_event(result, felt)
        if fall and result.verdict == "green":
            return replace(result, verdict="unknown", reasons=(fall,))
        return result

    def microtremor_measured(self, found_hz: Mapping[Axis, float]) -> None:
        """One night's peak may be a machine's, so a fall must show twice."""
        with self._lock:
            fall = self._kept.frequencies.fall(found_hz, 0.0)
            if found_hz and (fall is None or self._fell_once):
                self._take_frequencies(found_hz, 0.0, fall)
            self._fell_once = fall is not None and not self._fell_once

    def renew(self, commissioned: bool = False) -> None:
        """The next readings of gravity are the reference."""
        with self._lock:
            done = commissioned or self._kept.commissioned
            self._kept = replace(self._kept, plumb=Plumb(), commissioned=done)
            self._after_event.clear()
            self.notices = ()

    def _obey_inspections(self) -> None:
        for inspection in self._journal.facts.inspections:
            if inspection.new_reference and inspection.id not in self._kept.renewed_by:
                self._kept = replace(self._kept, renewed_by=(*self._kept.renewed_by, inspection.id))
                # What came after the visit is no part of the house that the inspector saw.
                if not (inspection.withdrawn or self._journal.assessment.unanswered):
                    self._kept = replace(self._kept, frequencies=Frequencies())
                    self.renew()

    def _book(self, house: House, rest_m_s2: Mapping[str, float]) -> None:
        plumb, now_s = self._kept.plumb, self._journal.clock.now_s()
        usual = self._hour[0] if now_s < self._hour[1] else "nothing"
        for sensor in house.sensors:
            if all(name in rest_m_s2 for name in channels(sensor)):
                between = self._since_reading.pop(sensor.name, usual)
                plumb = plumb.booked(sensor, rest_m_s2, between)
                if between == "unwatched" and usual != "shaking":
                    self._hour = "warming", now_s + _HOUR_S
        for excess in plumb.news(house):
            self._journal.find(excess.kind, excess.status, excess.reason)
            plumb = plumb.told(excess)
        self._kept = replace(self._kept, plumb=plumb)
        self.notices = tuple(plumb.notices(house))

    def _compare_event(self, result: Result, felt: bool) -> Note | None:
        drift_ratio = result.largest_drift_ratio() if result.sound else None
        if not drift_ratio:
            if felt and result.verdict != "green":
                self._take_frequencies({}, math.inf, None)
            return None
        found_hz = {
            axis: float(modes[0].frequency_hz)
            for axis, modes in result.modes.items()
            if modes and modes[0].damping_ratio is not None
        }
        green = result.verdict == "green"
        fall = self._kept.frequencies.fall(found_hz, drift_ratio) if green else None
        self._take_frequencies(found_hz, float(drift_ratio), fall)
        return fall

    def _take_frequencies(
        self, found_hz: Mapping[Axis, float], drift_ratio: float, fall: Note | None
    ) -> None:
        if fall:
            self._journal.find("frequency", "unknown", fall)
        known = Frequencies() if fall else self._kept.frequencies
        self._kept = replace(self._kept, frequencies=known.followed(found_hz, drift_ratio))


def _own_lean(sensor: Sensor, result: Result) -> tuple[float, float]:
    if sensor.mount != "post" or not 0 < sensor.level <= len(result.storeys):
        return 0.0, 0.0
    storey = result.storeys[sensor.level - 1]
    return float(storey.x.residual_drift_ratio or 0.0), float(storey.y.residual_drift_ratio or 0.0)


def _at_rest(trace: Trace) -> dict[str, float]:
    """The mean of each channel whose sensor was still for the last REST_S."""
    count = round(REST_S * trace.rate_hz) // _PARTS * _PARTS
    if trace.count < count:
        return {}
    parts = trace.values()[:, -count:].reshape(len(trace.sensors), 3, _PARTS, -1).mean(axis=3)
    still = np.repeat((np.ptp(parts, axis=2) < _STILL_M_S2).all(axis=1), 3)  # NaN is not still
    means = zip(trace.channels, parts.mean(axis=2).ravel().tolist(), still, strict=True)
    return {name.casefold(): mean for name, mean, is_still in means if is_still}
