"""Watches the samples for an earthquake, and takes it to the card while the house shakes."""

import logging
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Protocol

from yure.node.recording.activity import Activity, ActivityMeter
from yure.node.recording.ring import Ring
from yure.node.recording.trigger import (
    STILL_S,
    Shaking,
    TriggerSettings,
    shaken_sensors,
    strong_sensors,
)
from yure.node.sampling.sampler import Block
from yure.node.storage.events import EventStore, WaveformLog
from yure.node.storage.state import StateFolder
from yure.node.traces.assembly import Recording

_BEFORE_S = 20.0  # the analysis takes offsets and noise from the quiet before
_LONGEST_RISE_S = 40.0
_PIECE_S = 0.75  # with the age of a block, a power cut then costs under 2 s
_LONGEST_MUTE_S = 1800.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Surroundings:
    """What the recorder cannot learn from its own sensors."""

    ground: Collection[str] = ()  # the sensors on the foundation
    others: Sequence[Activity] = ()  # the sensors of other nodes
    watching: bool = True  # false while there is no house to watch
    # On a peer in touch with its lead: the lead decides, and says how old its event is.
    led: bool = False
    lead_onset_age_s: float | None = None


class Listener(Protocol):
    """Must not keep the recorder waiting."""

    def shaking_began(self, event: str) -> None: ...

    def shaking_eased(self, event: str, so_far: Recording) -> None: ...

    def recorded(self, event: str, recording: Recording) -> None: ...


@dataclass
class _OpenEvent:
    id: str
    log: WaveformLog
    shaking: Shaking
    start: int  # these three count samples, as the ring does
    onset: int
    written: int


class Recorder:
    def __init__(
        self,
        ring: Ring,
        settings: TriggerSettings,
        state: StateFolder,
        events: EventStore,
        listener: Listener,
        surroundings: Callable[[], Surroundings],
    ) -> None:
        self._ring = ring
        self._settings = settings
        self._state = state
        self._events = events
        self._listener = listener
        self._surroundings = surroundings
        self._meter = ActivityMeter(ring.sensors, ring.rate_hz, settings.min_duration_s)
        self._card = ThreadPoolExecutor(1, "card")  # a card can stall for seconds
        self._open: _OpenEvent | None = None
        self._last_end = 0
        self._muted_until = 0
        self.activities: Sequence[Activity] = ()

    @property
    def onset_age_s(self) -> float | None:
        """How long ago the open event began, or None between events."""
        event = self._open
        return (self._ring.end - event.onset) / self._ring.rate_hz if event else None

    @property
    def muted_s(self) -> float:
        """How much longer the trigger is muted."""
        return max(0, self._muted_until - self._ring.end) / self._ring.rate_hz

    @property
    def quiet_s(self) -> float:
        """Seconds of samples since the last event, mute or start."""
        since = max(self._last_end, self._muted_until, self._ring.start)
        return 0.0 if self._open else max(0, self._ring.end - since) / self._ring.rate_hz

    def mute(self, duration_s: float) -> None:
        """While someone handles a sensor. Hard shaking of two sensors at once still triggers."""
        samples = round(min(duration_s, _LONGEST_MUTE_S) * self._ring.rate_hz)
        self._muted_until = self._ring.end + samples

    def add(self, block: Block) -> None:
        self._ring.add(block)
        if not self._meter.feed(block.values, learn=self._open is None):
            return
        self.activities = self._meter.activities()
        around = self._surroundings()
        activities = [*self.activities, *around.others]
        if self._open is None and (age_s := self._new_onset_age_s(activities, around)) is not None:
            self._begin(age_s)
        if self._open is not None:
            self._follow(self._open, activities, around)

    def close(self) -> None:
        """Ends an open event, and waits for the card."""
        if self._open is not None:
            self._end(self._open)
        self.flush()

    def flush(self) -> None:
        self._card.submit(lambda: None).result()

    def _new_onset_age_s(self, activities: list[Activity], around: Surroundings) -> float | None:
        if around.lead_onset_age_s is not None:
            return around.lead_onset_age_s
        if not around.watching:
            return None
        if self.muted_s:
            shaken = strong_sensors(activities, self._settings)
            shaken = shaken if len(shaken) > 1 else []
        elif around.led:
            shaken = strong_sensors(activities, self._settings)
        else:
            shaken = shaken_sensors(activities, around.ground, self._settings)
        return max((activity.rising_s for activity in shaken), default=None)

    def _begin(self, onset_age_s: float) -> None:
        ring = self._ring
        # The quiet end of one event may be the quiet start of the next, but no more of it.
        earliest = max(ring.start, self._last_end - round(STILL_S * ring.rate_hz))
        onset = max(earliest, ring.end - round(min(onset_age_s, _LONGEST_RISE_S) * ring.rate_hz))
        start = max(earliest, onset - round(_BEFORE_S * ring.rate_hz))
        event, log = self._events.begin()
        shaking = Shaking(ring.end / ring.rate_hz, self._settings)
        self._open = _OpenEvent(event, log, shaking, start, onset, written=start)
        self._listener.shaking_began(event)
        self._on_card(_log.info, "event %s began", event)

    def _follow(self, event: _OpenEvent, activities: list[Activity], around: Surroundings) -> None:
        shaking, ring = event.shaking, self._ring
        had_eased = shaking.eased
        shaking.update(ring.end / ring.rate_hz, activities, around.ground)
        if shaking.too_long or (shaking.still and around.lead_onset_age_s is None):
            self._end(event)
            return
        if shaking.eased and not had_eased:
            self._listener.shaking_eased(event.id, self._since(event, event.start, False))
        elif had_eased and not shaking.eased:
            self._listener.shaking_began(event.id)
        if ring.end - event.written >= _PIECE_S * ring.rate_hz:
            self._write(event, cut_short=True)

    def _end(self, event: _OpenEvent) -> None:
        self._write(event, cut_short=not event.shaking.settled)
        self._on_card(lambda: self._listener.recorded(event.id, event.log.whole()))
        self._open, self._last_end = None, self._ring.end
        self._meter.settle()

    def _since(self, event: _OpenEvent, start: int, cut_short: bool) -> Recording:
        onset_s = (event.onset - event.start) / self._ring.rate_hz
        return Recording(self._ring.trace(start, self._ring.end), onset_s, cut_short)

    def _write(self, event: _OpenEvent, cut_short: bool) -> None:
        self._on_card(self._store, event.log, self._since(event, event.written, cut_short))
        event.written = self._ring.end

    def _store(self, log: WaveformLog, piece: Recording) -> None:
        with self._state.writing():
            log.add(piece)

    def _on_card(self, function: Callable[..., None], *args: object) -> None:
        self._card.submit(function, *args).add_done_callback(_log_failure)


def _log_failure(done: Future[None]) -> None:
    if error := done.exception():
        _log.error("an event was not stored", exc_info=error)
