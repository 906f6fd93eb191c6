"""Watches the samples for an earthquake, and takes it to the card while the house shakes."""

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol, TypeAlias

from msgspec.structs import replace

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
from yure.node.storage.card_thread import CardThread
from yure.node.storage.events import EventStore, WaveformLog
from yure.node.traces.assembly import PeerTrace, Recording
from yure.node.traces.stream import Cursor, PeerStream

_BEFORE_S = 20.0  # the analysis takes offsets and noise from the quiet before
_LONGEST_RISE_S = 40.0
_PIECE_S = 0.75  # with the age of a block, a power cut then costs under 2 s
_LONGEST_MUTE_S = 1800.0
JUDGING_S = 2.0
JUDGED_S, QUIET_S = 20.0, 5.0
HARMLESS_M_S2 = 0.3  # a storey that sways at 0.5 Hz needs this much to drift 3 cm
AFTERMATH_S = 4.0  # a peak shows in the drift only once some motion has followed it
_MOST_STARTS = 1000
_MARGIN_S = 0.5  # for the interpolation of a peer's samples

# The last seconds of the open event, and some quiet from before it unless they begin with that.
SoFar: TypeAlias = Callable[[], tuple[Recording, Recording | None]]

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
    runs: Mapping[str, str] = field(default_factory=dict)  # for each of `others`, its node's run


class Listener(Protocol):
    """Must not keep the recorder waiting."""

    def shaking_began(self, event: str) -> None: ...

    def shaking_goes_on(self, event: str, so_far: SoFar) -> None: ...

    def recorded(self, event: str, recording: Recording) -> None: ...


@dataclass
class _OpenEvent:
    id: str
    log: WaveformLog
    shaking: Shaking
    start: int  # these count samples, as the ring does
    onset: int
    written: int
    judged: int = 0
    harmful: int = -(2**62)
    quiet: Recording | None = None
    cursors: dict[PeerStream, Cursor] = field(default_factory=dict)


class Recorder:
    def __init__(
        self,
        ring: Ring,
        settings: TriggerSettings,
        card: CardThread,
        events: EventStore,
        listener: Listener,
        surroundings: Callable[[], Surroundings],
        streams: Sequence[PeerStream] = (),
    ) -> None:
        self._ring = ring
        self._settings = settings
        self._card = card
        self._streams = streams
        self._events = events
        self._listener = listener
        self._surroundings = surroundings
        self._meter = ActivityMeter(ring.sensors, ring.rate_hz, settings.min_duration_s)
        self._open: _OpenEvent | None = None
        self._last_end = 0
        self._muted_until = 0
        self.activities: Sequence[Activity] = ()
        self.starts: dict[str, int] = {}  # of this run's latest events, in samples

    @property
    def open_event(self) -> str | None:
        event = self._open
        return event.id if event else None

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
        self._card.flush()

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
        opened = _OpenEvent(event, log, shaking, start, onset, written=start)
        quiet_end = onset - round(ring.rate_hz)
        if quiet_end - start >= ring.rate_hz:
            quiet_start = max(start, quiet_end - round(QUIET_S * ring.rate_hz))
            opened.quiet = self._with_peers(quiet_start, quiet_end)
        self.starts = dict([*self.starts.items(), (event, start)][-_MOST_STARTS:])
        self._listener.shaking_began(event)
        self._open = opened
        self._card.call(_log.info, "event %s began", event)

    def _follow(self, event: _OpenEvent, activities: list[Activity], around: Surroundings) -> None:
        shaking, ring = event.shaking, self._ring
        shaking.update(ring.end / ring.rate_hz, activities, around.ground)
        if shaking.too_long or (shaking.still and around.lead_onset_age_s is None):
            self._end(event)
            return
        if any(activity.recent_m_s2 >= HARMLESS_M_S2 for activity in activities):
            event.harmful = ring.end
        harmful = ring.end - event.harmful <= AFTERMATH_S * ring.rate_hz
        if harmful and ring.end - event.judged >= JUDGING_S * ring.rate_hz:
            event.judged = ring.end
            self._listener.shaking_goes_on(event.id, partial(self._so_far, event))
        if ring.end - event.written >= _PIECE_S * ring.rate_hz:
            self._write(event, cut_short=True)

    def _end(self, event: _OpenEvent) -> None:
        self._write(event, cut_short=not event.shaking.settled)
        self._card.call(self._events.end, event.id)
        self._card.call(lambda: self._listener.recorded(event.id, event.log.whole()))
        self._open, self._last_end = None, self._ring.end
        self._meter.settle()

    def _so_far(self, event: _OpenEvent) -> tuple[Recording, Recording | None]:
        rate_hz, end = self._ring.rate_hz, self._ring.end
        start = end - round(JUDGED_S * rate_hz)
        if start > event.onset - QUIET_S * rate_hz:
            return self._with_peers(start, end), event.quiet
        start = max(start, event.start)
        onset_s = (event.onset - start) / rate_hz
        return replace(self._with_peers(start, end), onset_s=onset_s), None

    def _with_peers(self, start: int, end: int) -> Recording:
        own = self._ring.trace(start, end)
        peers = (stream.after(own.start_utc_s - _MARGIN_S) for stream in self._streams)
        return Recording(own, 0.0, True, tuple(filter(None, peers)))

    def _write(self, event: _OpenEvent, cut_short: bool) -> None:
        ring = self._ring
        own = ring.trace(event.written, ring.end)
        start_utc_s = own.start_utc_s - (event.written - event.start) / ring.rate_hz
        peers: list[PeerTrace] = []
        for stream in self._streams:
            cursor = event.cursors.get(stream) or stream.at(start_utc_s - _MARGIN_S)
            if cursor and (news := stream.since(cursor)):
                peers.append(news[0])
                event.cursors[stream] = news[1]
        onset_s = (event.onset - event.start) / ring.rate_hz
        self._card.write(partial(event.log.add, Recording(own, onset_s, cut_short, tuple(peers))))
        event.written = ring.end
