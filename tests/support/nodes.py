"""A node on emulated chips and a simulated clock, which a test steps through time."""

from contextlib import contextmanager
from functools import cache

from msgspec.structs import replace

from yure.model.facts import Inspection
from yure.model.summary import unpack
from yure.node.config import NodeSettings
from yure.node.lifecycle import opened
from yure.node.sampling.sampler import Sampler
from yure.node.sampling.settings import LampSettings
from yure.node.timekeeping import TimeSettings
from yure.node.worker import Worker, WorkerError
from yure_bench.soak.scene import HOUSE, QUAKE_RATE_HZ, SENSORS, Scene, by_level, earthquake
from yure_hal.clock import SimulatedClock

UTC_S = 1_800_000_000.0
MILD_M_S2, DAMAGING_M_S2 = 0.6, 9.0


@cache
def quake(pga_m_s2, duration_s=10.0, before_s=0.0):
    return earthquake(pga_m_s2, duration_s, seed=1, before_s=before_s)


def analyse_in_process(monkeypatch):
    """Spares a test the start of a worker process for each event."""

    def call(self, function, *args, timeout_s):
        try:
            return function(*args)
        except Exception as error:
            raise WorkerError(repr(error)) from error

    monkeypatch.setattr(Worker, "call", call)


class Rig:
    def __init__(self, node, scene):
        self.node, self.scene = node, scene
        self.clock, self.chips = node.sampler.clock, node.sampler.emulators

    def shake(self, pga_m_s2, in_s=8.0, duration_s=10.0):
        """Plans an earthquake, and returns the UTC of its onset. Chips look 4 s ahead."""
        start_s = self.clock.monotonic() + in_s
        self.scene.add(start_s, QUAKE_RATE_HZ, lambda: by_level(quake(pga_m_s2, duration_s)))
        return start_s + self.clock.utc_offset_s()

    def run(self, duration_s):
        end_s = self.clock.monotonic() + duration_s
        while self.clock.monotonic() < end_s:
            self.node.step(self.node.sampler.read())

    def live_through(self, pga_m_s2):
        onset_utc_s = self.shake(pga_m_s2)
        self.run(16)
        self.settle()
        return onset_utc_s

    def settle(self):
        """Runs until the open event is over and judged."""
        while self.node.recorder.onset_age_s is not None:
            self.run(1)
        self.node.wait_for_verdicts()
        self.run(0.1)

    def summaries(self):
        outbox = self.node.outbox
        return [unpack(outbox.read(entry.number)) for entry in outbox.entries()]

    def inspect(self, finding="green", **more):
        journal = self.node.journal
        journal.inspect(Inspection("", finding, journal.clock.now_s(), "A. Inspector", **more))

    def lit(self):
        """Without the short flashes by which a quiet node shows that it is alive."""
        if self.node.annunciator.sign is None:
            return []
        pins = self.node.settings.lamp
        colours = {"green": pins.green_pin, "yellow": pins.yellow_pin, "red": pins.red_pin}
        return [name for name, pin in colours.items() if self.node.lamp.pins.levels[pin]]

    def buzzing(self):
        return self.node.lamp.pins.levels[self.node.settings.lamp.buzzer_pin]


@contextmanager
def rig(state, utc_s=UTC_S, house=HOUSE, block_s=0.5, **changes):
    settings = NodeSettings(
        SENSORS, "rig", str(state), time=TimeSettings(chrony=False), lamp=LampSettings(emulate=True)
    )
    settings, scene = replace(settings, **changes), Scene()
    clock = SimulatedClock(utc_s)
    with (
        Sampler.in_process(settings.sensors, clock, scene.motions(), block_s) as sampler,
        opened(settings, sampler, house) as node,
    ):
        yield Rig(node, scene)
