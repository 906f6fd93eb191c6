"""A house that an installer can tap and an earthquake can shake, with real nodes in it."""

import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np
import tomli_w

from support.timeservers import chrony_client, chrony_server, eventually
from yure.node.config import load_node
from yure.node.page.routes import Extras, routes
from yure.node.runtime import running
from yure.node.sampling.sampler import Sampler
from yure.node.service import Node
from yure.provision.access import CODE_FILE, code_file, label_url, new_code
from yure_hal.clock import SimulatedClock, SystemClock
from yure_hal.emulators.motion import SampledMotion
from yure_tools.report.stored import stored_report

G = 9.80665
# From the house's axes to the chip's.
SQUARE = np.eye(3)
BACKWARDS = np.diag([-1.0, -1.0, 1.0])
ON_A_POST = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])


class PacedClock(SimulatedClock):
    """Keeps up with the wall's clock at `speed`, and loses no samples on a busy machine."""

    speed = 1.0

    def sleep(self, duration_s):
        time.sleep(max(duration_s, 0) / self.speed)
        super().sleep(duration_s)


@dataclass
class Mounted:
    """A sensor where it really is; calling it gives what its chip feels."""

    site: "Site"
    level: int
    turn: np.ndarray
    gain: float | np.ndarray = 1.0
    offset_m_s2: float | np.ndarray = 0.0

    def __call__(self, time_s):
        accel = np.zeros((3, len(time_s)))
        accel[2] = G
        for level, at_s in self.site.taps[-6:]:
            age_s = np.maximum(time_s - at_s, 0)
            # A push on a springy mount: its displacement rises, and dies away.
            push = 1.5 * (1 - age_s / 0.02) * np.exp(-age_s / 0.02) * (1 - np.exp(-age_s / 0.004))
            accel[0] += push * 0.15 ** abs(level - self.level)
        for levels in self.site.motions:
            accel += levels[self.level](time_s)
        return ((self.turn @ accel).T * self.gain + self.offset_m_s2).T


@dataclass
class Running:
    node: Node
    code: str
    config: Path

    @property
    def url(self):
        return f"http://127.0.0.1:{self.node.port}"

    @property
    def label(self):
        return label_url("127.0.0.1", self.node.port, self.code)

    def routes(self):
        """The page as a restart would make it."""
        return routes(self.node, Extras(None, None, None))

    def client(self):
        return httpx.Client(base_url=self.url, timeout=60, trust_env=False)


class Site:
    def __init__(self, folder, clock, **sensors):
        """Each sensor is given as (level, turn)."""
        self.folder, self.clock = folder, clock
        self.taps, self.motions = [], []
        self.sensors = {name: Mounted(self, *where) for name, where in sensors.items()}

    @property
    def soon_s(self):
        # On a simulated clock the chips look a few seconds ahead.
        return self.clock.monotonic() + (4.5 if self.clock.simulated else 0.2)

    def tap(self, level):
        """Three taps towards +x, a second apart. Returns when the last will be."""
        start_s = self.soon_s
        self.taps += [(level, start_s + n) for n in range(3)]
        return start_s + 2

    def move(self, levels_m_s2, rate_hz=100.0):
        """Adds a motion per (level, axis, sample) without gravity. Returns when it will end."""
        start_s = self.soon_s
        padded = np.pad(levels_m_s2, ((0, 0), (0, 0), (round(rate_hz), round(rate_hz))))
        self.motions = [[SampledMotion(level, rate_hz, start_s) for level in padded]]
        return self.motions[0][0].end_s

    def wait_until(self, time_s):
        eventually(lambda: self.clock.monotonic() > time_s, 200)

    @contextmanager
    def node(self, name, sensors, inspector_code=None, **table):
        folder, code = self.folder / name, new_code()
        (folder / "state").mkdir(parents=True, exist_ok=True)
        (folder / "state" / CODE_FILE).write_bytes(code_file(code, inspector_code))
        (folder / "house.key").write_text("a key that the whole house shares")
        table = {
            "name": name,
            "state": "state",
            "house_key_file": "house.key",
            "http": {"port": 0},
            "time": {"chrony": False},
            "sensor": [
                {"name": s, "emulate": {"seed": list(self.sensors).index(s)}} for s in sensors
            ],
            **table,
        }
        config = folder / "node.toml"
        config.write_text(tomli_w.dumps(table))
        settings = load_node(config)
        motions = {sensor: self.sensors[sensor] for sensor in sensors}
        with (
            Sampler.in_process(settings.sensors, self.clock, motions) as sampler,
            running(settings, sampler, reporter=stored_report) as node,
        ):
            config.write_text(tomli_w.dumps({**table, "http": {"port": node.port}}))
            yield Running(node, code, config)


@contextmanager
def one_node(folder, table=None, **sensors):
    """One node with every sensor, on a clock that the test can hurry."""
    site = Site(folder, PacedClock(), **sensors)
    site.clock.speed = 20.0
    with site.node("lead", list(sensors), **(table or {})) as lead:
        eventually(lambda: lead.node.uptime_s > 7)
        site.clock.speed = 2.0
        yield site, lead


@contextmanager
def node_per_floor(folder, hub, **sensors):
    """A node for each sensor, the first the lead, on the real clock and real time daemons."""
    site = Site(folder, SystemClock(), **sensors)
    first, *others = sensors
    with ExitStack() as stack:
        server = stack.enter_context(chrony_server())
        client = stack.enter_context(chrony_client(server.port)).wait_for_lock(0.001)
        peer_time = {"chrony_socket": client.socket, "ntp_server": f"127.0.0.1:{server.port}"}
        peers = [
            stack.enter_context(site.node(f"node-{name}", [name], role="peer", time=peer_time))
            for name in others
        ]
        table = {"peers": [peer.url for peer in peers], "time": {"chrony_socket": server.socket}}
        table["hub"] = {"url": hub.url, "token": hub.tokens(1)[0]}
        lead = stack.enter_context(site.node(f"node-{first}", [first], **table))
        eventually(lambda: lead.node.uptime_s > 7)
        eventually(lambda: len(lead.node.heartbeat().all_sensors()) == len(sensors))
        yield site, lead, peers
