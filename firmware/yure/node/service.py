"""A node: its parts, and the step that takes one block of samples through them."""

import contextlib
import logging
import os
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

from yure.errors import InputError
from yure.link.keys import NodeKey, load_key
from yure.model.heartbeat import Heartbeat, PeerHealth
from yure.model.house import House
from yure.model.record import Record
from yure.model.result import Verdict
from yure.node import house_file
from yure.node.assessment.lamp_state import LampState
from yure.node.assessment.pipeline import EventPipeline, Stores
from yure.node.config import NodeSettings
from yure.node.jobs import Jobs
from yure.node.monitor.health import house_problems, with_problems
from yure.node.peers.client import Peer, PeerError, traces_beside
from yure.node.peers.lead import Lead
from yure.node.peers.wire import Poll, Ticket
from yure.node.recording.recorder import Recorder, Surroundings
from yure.node.recording.ring import Ring
from yure.node.sampling.sampler import Block, Sampler
from yure.node.storage.calibration import Calibration
from yure.node.storage.events import EventStore
from yure.node.storage.outbox import Outbox
from yure.node.storage.state import StateFolder
from yure.node.timekeeping import Timekeeper
from yure.node.traces.assembly import Recording, assemble
from yure.wording.notes import note
from yure_hal import board
from yure_hal.chip import SelfTest

if TYPE_CHECKING:
    from yure.link.link import Link
    from yure.node.monitor.ambient import AmbientJob

_KEY_FILE = "node.key"
_RUN_FILE = "run"
_SELF_TEST_S = 15.0

_log = logging.getLogger(__name__)


class Node:
    """One thread calls `step`; any may call the rest.

    `unwired` names channels that the house's sensors do not have, as in a record without z.
    """

    def __init__(
        self,
        settings: NodeSettings,
        sampler: Sampler,
        state: StateFolder,
        house: House | None,
        unwired: tuple[str, ...] = (),
    ) -> None:
        self.settings = settings
        self.sampler = sampler
        self.state = state
        self.house = house
        self.house_key = settings.read_house_key()
        self.key = _own_key(state)
        self.keeper = Timekeeper(settings.time, sampler.clock)
        self.ring = Ring(sampler.names, sampler.rate_hz, self.keeper)
        self.events = EventStore(state, settings.store.max_mb * 1e6)
        self.outbox = Outbox(state)
        self.lamp_state = LampState(state)
        self.calibration = Calibration(state)
        self.peers = [Peer(url, self.house_key or b"", self.utc_s) for url in settings.peers]
        self.lead = Lead() if settings.role == "peer" else None
        self.pipeline = None if self.lead else self._pipeline(unwired)
        listener = self.pipeline or _PeerListener(state, self.events)
        self.recorder = Recorder(
            self.ring, settings.trigger, state, self.events, listener, self._surroundings
        )
        self.lamp = settings.lamp.open(sampler.clock) if settings.lamp else None
        self.uptime_s = 0.0
        self.unclean_stops = 0
        # `yure.node.runtime` fills these in.
        self.link: Link | None = None
        self.ambient: AmbientJob | None = None
        self.port: int | None = None
        self._lit: Verdict | None = None

    @property
    def quiet_s(self) -> float:
        return self.recorder.quiet_s

    def utc_s(self) -> float:
        return self.sampler.clock.monotonic() + self.keeper.utc_offset_s()

    def step(self, block: Block) -> None:
        if self.lead and (word := self.lead.word) and word.muted_s:
            self.recorder.mute(min(word.muted_s, 2.0))  # renewed for as long as the lead is muted
        self.recorder.add(block)
        duration_s = block.values.shape[2] / block.rate_hz
        self.uptime_s += duration_s
        self._light(self.lamp_state.pass_time(duration_s))

    def finish(self) -> None:
        """After the last step: ends an open event, and waits for every verdict."""
        self.recorder.close()
        self.wait_for_verdicts()

    def wait_for_verdicts(self) -> None:
        """Until each event that is over has been stored and judged."""
        self.recorder.flush()
        if self.pipeline and self.house:
            self.pipeline.wait_until_idle()

    def recent(self, duration_s: float, raw: bool = False) -> Record | None:
        """The newest samples of every floor that answers, along the chips' axes."""
        end = self.ring.end
        if self.peers:
            end -= round(self.ring.rate_hz)  # the peers' newest samples are not ours
        own = self.ring.trace(end - round(duration_s * self.ring.rate_hz), end)
        if not own.count:
            return None
        traces = traces_beside(self.peers, own, fresh=True)
        return assemble(own, traces, {} if raw else self.calibration.sensors)

    def heartbeat(self) -> Heartbeat:
        try:
            free_bytes = shutil.disk_usage(self.state.root).free
        except OSError:
            free_bytes = None
        beat = Heartbeat(
            name=self.settings.name,
            uptime_s=self.uptime_s,
            unclean_stops=self.unclean_stops,
            verdict=self.lamp_state.verdict,
            event=self.lamp_state.event,
            sensors=self.sampler.health(),
            clock=self.keeper.status(),
            board_temperature_c=board.temperature_c(),
            under_voltage=board.under_voltage(),
            disk_free_bytes=free_bytes,
            disk_fault=self.state.fault,
            damaged_files=len(self.state.damaged_files()),
            waiting_summaries=len(self.outbox.waiting()),
            peers=tuple(PeerHealth(peer.url, peer.health, peer.error) for peer in self.peers),
            ambient=self.ambient.status() if self.ambient else None,
        )
        own = [] if self.lead else list(house_problems(beat, self.house))
        if self.lead and self.lead.word is None:
            own.append(note("node.lead_silent", node=beat.name))
        if self.lamp and self.lamp.fault:
            own.append(note("node.lamp_fault", node=beat.name, cause=self.lamp.fault))
        return with_problems(beat, own)

    def mute(self, duration_s: float) -> None:
        """Replaces any earlier mute, so 0 ends one."""
        self.recorder.mute(duration_s)

    def self_test(self) -> dict[str, SelfTest]:
        """Of every sensor that answers. None is run during an event, which it would spoil."""
        if self.recorder.onset_age_s is not None:
            return {}
        self.mute(max(self.recorder.muted_s, 8.0))
        own = self.sampler.self_test()
        found: dict[str, SelfTest] = {}
        with ThreadPoolExecutor(max(1, len(self.peers))) as pool:
            for test in [own, *(pool.submit(peer.self_test) for peer in self.peers)]:
                with contextlib.suppress(PeerError, TimeoutError):
                    found |= test.result(_SELF_TEST_S)
        return found

    def save_house(self, house: House) -> None:
        """Raises OSError."""
        house_file.save_house(house, self.state)
        self.house = house

    def record_inspection(self) -> None:
        _log.info("an inspection clears the verdict %s", self.lamp_state.verdict)
        self.lamp_state.record_inspection()

    def poll(self, ticket: Ticket) -> Poll:
        """What the lead tells each peer, twice a second."""
        recorder = self.recorder
        watching = self.house is not None
        return Poll(
            ticket, watching, recorder.onset_age_s, recorder.muted_s, self.lamp_state.verdict
        )

    def _pipeline(self, unwired: tuple[str, ...]) -> EventPipeline:
        return EventPipeline(
            Stores(self.state, self.events, self.outbox, self.lamp_state, self.calibration),
            self.key,
            lambda: self.house,
            self.peers,
            lambda: self.keeper.status().position_deg,
            unwired,
        )

    def _surroundings(self) -> Surroundings:
        if self.lead is not None:
            word, last = self.lead.word, self.lead.last_word
            # Cut off from its lead, a peer takes itself for the ground: a window too many is cheap.
            return Surroundings(
                ground=self.ring.sensors,
                watching=last is None or last.watching,
                led=word is not None,
                lead_onset_age_s=word.onset_age_s if word else None,
            )
        if self.house is None:
            return Surroundings(watching=False)
        others = [activity for peer in self.peers for activity in peer.activities]
        names = (*self.ring.sensors, *(activity.sensor for activity in others))
        return Surroundings(_ground_sensors(self.house, names), others)

    def _light(self, news: Verdict | None) -> None:
        if self.lamp is None:
            return
        last = self.lead and self.lead.last_word
        verdict = last.lamp if last else self.lamp_state.verdict
        if verdict != self._lit:
            self._lit = verdict
            self.lamp.show(verdict)
            if verdict is None:
                self.lamp.silence()
        if news:
            self.lamp.sound(news)
        self.lamp.tick()


class _PeerListener:
    """A peer's listener to its recorder: it judges nothing, and only keeps its store in bounds."""

    def __init__(self, state: StateFolder, events: EventStore) -> None:
        self._state = state
        self._events = events

    def shaking_began(self, event: str) -> None:
        pass

    def shaking_eased(self, event: str, so_far: Recording) -> None:
        pass

    def recorded(self, event: str, recording: Recording) -> None:
        with self._state.writing():
            self._events.make_room(keep_unanalysed=False)


@contextlib.contextmanager
def opened(
    settings: NodeSettings,
    sampler: Sampler,
    house: House | None = None,
    unwired: tuple[str, ...] = (),
) -> Iterator[Node]:
    """A node that records and judges what the caller feeds to `step`, and talks to nobody."""
    state = StateFolder(Path(settings.state))
    with state.claimed(), contextlib.ExitStack() as stack:
        if house is None and settings.role == "lead":
            house = house_file.find_house(settings, state)
        node = Node(settings, sampler, state, house, unwired)
        node.unclean_stops = stack.enter_context(_counting_stops(state))
        if node.lamp:
            stack.callback(node.lamp.close)
        jobs = stack.enter_context(Jobs())
        if node.pipeline:
            jobs.start("pipeline", node.pipeline.run, wake=node.pipeline.wake)
        stack.callback(node.recorder.close)
        yield node


@contextlib.contextmanager
def _counting_stops(state: StateFolder) -> Iterator[int]:
    count, was_running = state.load(_RUN_FILE, tuple[int, bool]) or (0, False)
    if was_running:
        count += 1
        _log.warning("the last run did not stop cleanly: a power cut, a crash or the watchdog")
    with state.writing():
        state.save(_RUN_FILE, (count, True))
    yield count
    with state.writing():
        state.save(_RUN_FILE, (count, False))


def _own_key(state: StateFolder) -> NodeKey:
    """A node that has lost its key must still measure; its hub will not know the new one."""
    path = state.root / _KEY_FILE
    with state.writing():
        try:
            return load_key(path)
        except InputError:
            state.set_aside(path)
            return load_key(path)
    return NodeKey(os.urandom(32))


def _ground_sensors(house: House, names: tuple[str, ...]) -> list[str]:
    """Those of the nodes' sensors whose channels the house puts on its foundation."""
    below = (sensor.channel("x")[0] for sensor in house.sensors if sensor.level == 0)
    owners = {channel.rpartition("_")[0].casefold() for channel in below}
    return [name for name in names if name.casefold() in owners]
