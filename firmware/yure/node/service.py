"""A node: its parts, and the step that takes one block of samples through them."""

import contextlib
import shutil
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from yure.model.heartbeat import Heartbeat, PeerHealth
from yure.model.house import House
from yure.model.record import Record
from yure.node import house_file
from yure.node.assessment.judge import Judge
from yure.node.assessment.pipeline import EventPipeline
from yure.node.assessment.publisher import Stores
from yure.node.config import NodeSettings
from yure.node.monitor.health import house_problems, sensor_troubles, with_problems
from yure.node.monitor.sensor_watch import SensorWatch
from yure.node.peers.client import Peer, traces_beside
from yure.node.peers.lead import Lead
from yure.node.peers.line import HttpLine, PeerError
from yure.node.peers.listener import PeerListener
from yure.node.peers.wire import Poll, Ticket
from yure.node.recording.recorder import Recorder, Surroundings
from yure.node.recording.ring import Ring
from yure.node.sampling.sampler import Block, Sampler
from yure.node.status.annunciator import Annunciator
from yure.node.status.changes import ChangeLog, house_changes
from yure.node.status.journal import Alarm, Journal, sign_of
from yure.node.status.still_checks import StillChecks
from yure.node.status.watch import Watch
from yure.node.storage.calibration import Calibration
from yure.node.storage.card_thread import CardThread
from yure.node.storage.events import EventStore
from yure.node.storage.identity import own_key
from yure.node.storage.outbox import Outbox
from yure.node.storage.state import StateFolder
from yure.node.system.client import System
from yure.node.timekeeping import Timekeeper
from yure.node.traces.assembly import assemble
from yure.node.traces.trace import Trace, ground_sensors
from yure.wording.notes import Note, note
from yure_hal import board
from yure_hal.chip import SelfTest

if TYPE_CHECKING:
    from yure.link.link import Link
    from yure.node.monitor.ambient import AmbientJob

_SELF_TEST_S = 15.0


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
        clock = sampler.clock
        gps = bool(settings.time.gpsd)
        self.lamp = settings.lamp.open(clock, settings.sensors, gps) if settings.lamp else None
        self.annunciator = Annunciator(self.lamp)
        self.house_key = settings.read_house_key()
        self.system = System(self.house_key, clock)
        self.annunciator.node_sign = lambda: self.system.sign
        self.key, self._key_is_new = own_key(state)
        self.keeper = Timekeeper(settings.time, clock)
        self.ring = Ring(sampler.names, sampler.rate_hz, self.keeper)
        self.outbox = Outbox(state)
        used = (entry.event for entry in self.outbox.entries())
        self.events = EventStore(state, settings.store.max_mb * 1e6, used)
        self.calibration = Calibration(state)
        has_hub = bool(settings.hub and settings.hub.url)  # one that only pulls may come seldom
        self.journal = Journal(state, self.events, clock.monotonic, self.utc_s(), has_hub)
        self.journal.on_change = self.outbox.added.set  # which wakes the link
        self.still = StillChecks(state, self.journal, settings.await_commissioning)
        self.changes = ChangeLog(state, self.utc_s)
        self.peers = [self._peer(url) for url in settings.peers]
        self.lead = Lead(clock.monotonic) if settings.role == "peer" else None
        self.pipeline = None if self.lead else self._pipeline(unwired)
        card, listener = CardThread(state), self.pipeline or PeerListener(state, self.events)
        streams = [peer.stream for peer in self.peers]
        self.recorder = Recorder(
            self.ring, settings.trigger, card, self.events, listener, self._surroundings, streams
        )
        self._sensor_watch = SensorWatch(self.ring)
        self._watch = Watch(self.journal, self.still, self.recorder, card, self._latest)
        self.uptime_s = 0.0
        self.unclean_stops = 0
        # `yure.node.runtime` fills these in.
        self.link: Link | None = None
        self.ambient: AmbientJob | None = None
        self.port: int | None = None

    @property
    def is_busy(self) -> bool:
        return bool(self.recorder.open_event or self.journal.facts.unjudged)

    @property
    def quiet_s(self) -> float:
        return self.recorder.quiet_s

    def utc_s(self) -> float:
        return self.sampler.clock.monotonic() + self.keeper.utc_offset_s()

    def step(self, block: Block) -> None:
        if self.lead and (word := self.lead.word) and word.muted_s:
            self.recorder.mute(min(word.muted_s, 2.0))  # renewed for as long as the lead is muted
        if not self.lead:
            self.journal.pass_time(self.utc_s(), self.keeper.status().source in ("gps", "ntp"))
        self.recorder.add(block)
        self._sensor_watch.step()
        self.uptime_s += block.values.shape[2] / block.rate_hz
        troubles = self._troubles()
        if self.lead:
            self._follow_lead(self.lead, block.end_s, bool(troubles) or self._needs_care())
            return
        self._watch.step(block.end_s, self.house, self._surroundings(), troubles)
        sign, presses = sign_of(self.journal.assessment), sum(p.presses for p in self.peers)
        care = sign is None and (bool(troubles) or self._needs_care())
        self.annunciator.step(block.end_s, sign, self.journal.alarm, care, presses)

    def close(self) -> None:
        """After the last step: ends an open event, and notes how long the house was watched."""
        self.recorder.close()
        if not self.lead:
            self._watch.close(self.house)

    def finish(self) -> None:
        """The same, and waits for every verdict."""
        self.close()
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
            verdict=None if self.lead else self.journal.verdict,
            event=None if self.lead else self.journal.event,
            status=None if self.lead else self.journal.assessment.status,
            must_leave=not self.lead and self.journal.assessment.must_leave,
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
            power=self.system.power,
            network=self.system.network,
        )
        own = [] if self.lead else list(house_problems(beat, self.house))
        if self.lead and self.lead.word is None:
            own.append(note("node.lead_silent", node=beat.name))
        if self.lamp and self.lamp.fault:
            own.append(note("node.lamp_fault", node=beat.name, cause=self.lamp.fault))
        if self.link and (trouble := list(self.link.problems())):
            refused = any(each.code == "node.hub_refuses" for each in trouble)
            own += [note("node.key_lost"), *trouble] if refused and self._key_is_new else trouble
        return with_problems(beat, [*self._troubles(), *own, *self.system.problems(beat.name)])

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

    def save_house(self, house: House, by: str = "command") -> None:
        """Raises OSError."""
        house_file.save_house(house, self.state)
        if changes := house_changes(self.house, house):
            self.changes.add(by, *changes)
        self.house = house

    def poll(self, ticket: Ticket) -> Poll:
        """What the lead tells each peer, twice a second."""
        return Poll(
            ticket,
            self.house is not None,
            self.recorder.onset_age_s,
            self.recorder.muted_s,
            self.journal.verdict,
            self.journal.assessment.must_leave,
            self.annunciator.sounding,
            router=self.system.for_peers(),
        )

    def _peer(self, url: str) -> Peer:
        line = HttpLine(url, self.house_key or b"")
        return Peer(url, line, self.sampler.clock.monotonic, self.utc_s, self.ring.stamp)

    def _pipeline(self, unwired: tuple[str, ...]) -> EventPipeline:
        def position_deg() -> tuple[float, float] | None:
            return self.keeper.status().position_deg

        return EventPipeline(
            Stores(self.state, self.events, self.outbox, self.journal, self.calibration),
            self.key,
            lambda: self.house,
            Judge(self.calibration, self.key.node_id, position_deg, unwired),
            self.still,
            self.peers,
            send_early=self.settings.hub is not None,
        )

    def _latest(self, duration_s: float) -> list[Trace]:
        own = self.ring.latest(duration_s)
        live = (peer.stream for peer in self.peers if peer.activities)
        beside = (stream.after(own.start_utc_s - 2.0) for stream in live)  # they come late
        return [own, *(peer.trace for peer in beside if peer)]

    def _needs_care(self) -> bool:
        """As far as that can be told without touching the card."""
        problems = (*self.system.problems(""), *(self.link.problems() if self.link else ()))
        undescribed = self.house is None and not self.lead
        return bool(problems or undescribed or self._watch.out or self.state.fault)

    def _troubles(self) -> list[Note]:
        beats = (peer.health for peer in self.peers)
        return sensor_troubles(self._sensor_watch.troubles, filter(None, beats), self.still.notices)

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
        runs = {a.sensor: peer.run_id for peer in self.peers for a in peer.activities}
        return Surroundings(ground_sensors(self.house, names), others, runs=runs)

    def _follow_lead(self, lead: Lead, now_s: float, care: bool) -> None:
        """Without its lead a peer keeps bad news lit, but nobody vouches for a green."""
        last, in_touch = lead.last_word, lead.word is not None
        sign: str | None = last.lamp if last and (in_touch or last.lamp != "green") else None
        if last and last.must_leave and sign != "red":
            sign = "leave"
        alarm = Alarm(*last.alarm) if last and last.alarm else None
        self.annunciator.step(now_s, sign, alarm, care or not in_touch)
