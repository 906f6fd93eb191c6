"""Several nodes in one house, over real HTTP on loopback."""

import math
import socket
import time
import urllib.error
import urllib.request
from contextlib import ExitStack

import msgspec
import numpy as np
import pytest

from support.nodes import MILD_M_S2, analyse_in_process, quake
from support.timeservers import chrony_client, chrony_server, eventually, free_port
from yure.analysis.event.analyze import analyze
from yure.model.summary import unpack
from yure.node.config import HttpSettings, NodeSettings
from yure.node.house_file import save_house
from yure.node.peers import wire
from yure.node.peers.client import clock_error_s
from yure.node.peers.lead import Lead
from yure.node.replay import replay
from yure.node.runtime import running
from yure.node.sampling.sampler import Sampler
from yure.node.storage.events import EventStore
from yure.node.storage.state import StateFolder
from yure.node.timekeeping import TimeSettings
from yure.node.traces.assembly import PeerTrace, Recording, assemble, event_record
from yure.node.traces.trace import ClockStamp, Trace
from yure_bench.soak.process import NodeProcess
from yure_bench.soak.scene import HOUSE, NAMES, SENSORS
from yure_hal.clock import SystemClock
from yure_hal.emulators.motion import SampledMotion, at_rest
from yure_tools import write_record

KEY = "a key for this house only"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "house.key").write_text(KEY)
    save_house(HOUSE, StateFolder(tmp_path))
    return tmp_path


@pytest.mark.e2e
def test_three_processes_with_one_peer_late_and_one_dead(folder):
    """The chips' clocks are off by 0, +2 % and -4 %, and chrony keeps the nodes' together."""
    record = quake(4.0, before_s=5.0)
    write_record(record, folder / "quake.csv")
    ports = {name: free_port(socket.SOCK_STREAM) for name in NAMES[1:]}
    with ExitStack() as stack:
        server = stack.enter_context(chrony_server())
        # Each believes itself up to 0.3 ms off, and so stamps its samples that much wrongly.
        clocks = [stack.enter_context(chrony_client(server.port, s)) for s in (0, 3e-4, -3e-4)]
        for clock in clocks:
            clock.wait_for_lock(6e-4)
        shaking = {"record": "../quake.csv", "start_utc_s": time.time() + 20}

        def start(level, emulate, **more):
            sensor = msgspec.to_builtins(SENSORS[level])
            sensor["emulate"] |= emulate
            common = {"house_key_file": "../house.key", "sensor": [sensor]}
            common["time"] = msgspec.to_builtins(clocks[level].settings())
            return stack.enter_context(NodeProcess(folder / NAMES[level], common | more))

        urls = [f"http://127.0.0.1:{port}" for port in ports.values()]
        lead = start(0, shaking, house="../house.toml", peers=urls)
        # The network is down: the peers listen where the lead does not look.
        peers = [start(level, shaking, role="peer") for level in (1, 2)]
        lead.wait_for("revision 0")
        for peer in peers:
            events = EventStore(StateFolder(peer.state), 1e9)
            eventually(lambda events=events: not events.recording(events.ids()[0]).cut_short)
            peer.process.kill()
        for level in (1, 2):
            start(level, {}, role="peer", http={"port": ports[NAMES[level]]})
            eventually(lambda n=level + 1: len(list(lead.state.glob("outbox/*.msgpack"))) == n)
        assert lead.stop() == 0

    summaries = [unpack(path.read_bytes()) for path in sorted(lead.state.glob("outbox/*.msgpack"))]
    assert [(s.number, s.revision) for s in summaries] == [(1, 0), (2, 1), (3, 2)]
    alone, one_dead, whole = summaries
    assert alone.event == one_dead.event == whole.event
    assert alone.result.largest_drift_ratio() is None
    assert one_dead.result.storeys[0].x.peak_drift_ratio > 0
    assert "green" not in (alone.result.verdict, one_dead.result.verdict)
    assert 0 < EventStore(StateFolder(lead.state), 1e9).record(whole.event).sync_error_s < math.inf
    (single,) = replay(HOUSE, record, folder / "single")
    assert whole.result.largest_drift_ratio() == pytest.approx(
        single.result.largest_drift_ratio(), rel=0.03
    )


class OffClock(SystemClock):
    def __init__(self, ahead_s):
        self.ahead_s = ahead_s

    def utc_offset_s(self):
        return super().utc_offset_s() + self.ahead_s


@pytest.fixture
def start(folder, monkeypatch):
    """Starts nodes in this process; `start.motions` says how their sensors move."""
    analyse_in_process(monkeypatch)
    stack, motions = ExitStack(), {}

    def start(levels, ahead_s=0.0, key="house.key", peers=()):
        sensors = tuple(SENSORS[level] for level in levels)
        settings = NodeSettings(
            sensors,
            name=sensors[0].name,
            state=str(folder / sensors[0].name),
            house=str(folder / "house.toml"),
            role="lead" if peers else "peer",
            peers=tuple(f"127.0.0.1:{peer.port}" for peer in peers),
            house_key_file=str(folder / key),
            http=HttpSettings(port=0),
            time=TimeSettings(chrony=False),
        )
        moved = {s.name: lambda t, name=s.name: motions.get(name, at_rest)(t) for s in sensors}
        sampler = stack.enter_context(Sampler.in_process(sensors, OffClock(ahead_s), moved))
        return stack.enter_context(running(settings, sampler))

    start.motions = motions
    with stack:
        yield start


@pytest.mark.e2e
def test_peers_in_touch_record_on_the_leads_word_and_lost_sync_is_never_green(start):
    """The foundation is on the peer here, whose clock is ten minutes behind."""
    peer = start([0], ahead_s=-600.0)
    lead = start([1, 2], peers=[peer])
    eventually(lambda: lead.peers[0].health and lead.quiet_s > 3 and peer.quiet_s > 3)
    assert [sensor.name for sensor in lead.heartbeat().all_sensors()] == ["L1", "L2", "L0"]
    assert lead.recent(1).names[6:] == ("L0_x", "L0_y", "L0_z")
    record, start_s = quake(0.15, 6.0), time.monotonic() + 2
    for level, name in enumerate(NAMES):
        start.motions[name] = SampledMotion(
            record.values[3 * level : 3 * level + 3], 100.0, start_s
        )
    (report,) = eventually(lead.events.reports, 120)
    assert len(peer.events.ids()) == 1
    assert lead.events.record(report.event).sync_error_s == math.inf
    assert report.result.verdict == "unknown"
    assert report.result.ground.pga_m_s2 == pytest.approx(0.15, rel=0.1)
    eventually(lambda: peer.recorder.onset_age_s is None)
    assert {name for name, test in lead.self_test().items() if test.passed} == set(NAMES)


def test_a_peer_answers_only_to_the_house_key(start, folder):
    (folder / "other.key").write_text("the key of the house next door")
    peer = start([1], key="other.key")
    lead = start([0], peers=[peer])
    assert "another house key" in eventually(lambda: lead.peers[0].error)
    assert "node.peer_silent" in {problem.code for problem in lead.heartbeat().problems}
    assert peer.lead.last_word is None

    def status(body, key=None):
        mac = wire.request_mac(key, "trace", "", body) if key else ""
        url = f"http://127.0.0.1:{peer.port}{wire.PREFIX}trace"
        with pytest.raises(urllib.error.HTTPError) as refusal:
            urllib.request.urlopen(
                urllib.request.Request(url, body, {wire.MAC_HEADER: mac}), None, 30
            )
        return refusal.value.code

    assert status(msgspec.msgpack.encode(wire.Window(0, 1))) == 401
    assert status(bytes(5000)) == 413
    assert status(msgspec.msgpack.encode(wire.Window(0, 1e9)), peer.house_key) == 400


def test_a_peer_that_boots_with_a_stale_clock_gives_the_event_and_not_its_quiet(start, folder):
    shaken = trace("L1", time.time() - 600, np.ones((3, 20000)))
    _, log = EventStore(StateFolder(folder / "L1"), 1e9).begin()
    log.add(Recording(shaken, 20.0))
    peer = start([1], ahead_s=-600.0)
    lead = start([0], peers=[peer])
    eventually(lambda: lead.peers[0].reachable and peer.quiet_s > 3)
    own = peer.ring.latest(1.0)
    assert lead.peers[0].trace_beside(own, fresh=False).trace.values().mean() == 1


def test_an_order_needs_a_recent_ticket_of_this_run():
    def poll(ticket):
        return wire.Poll(ticket, True, None, 60.0, None)

    lead = Lead()
    ticket = lead.hear(poll(Lead().hear(poll(wire.Ticket()))))
    lead.hear(poll(wire.Ticket(ticket.run, ticket.issued_s - 60)))
    assert lead.word is None
    lead.hear(poll(ticket))
    assert lead.word.muted_s == 60


@pytest.mark.parametrize(
    ("lead", "peer", "expected_s"),
    [
        (("ntp", 0.02, "pool", 0.02), ("ntp", 0.0204, "lead", 4e-4), 4e-4),
        (("local", None, None, 0.0), ("local", None, "lead", 4e-4), 4e-4),
        (("ntp", 0.02, "peer", 3e-4), ("gps", 1e-6, None, 1e-6), 3e-4),
        (("ntp", 0.02, "router", 3e-4), ("ntp", 0.02, "router", 2e-4), 5e-4),
        (("gps", 1e-5, None, 1e-5), ("gps", 2e-5, None, 2e-5), 3e-5),
        (("local", None, None, 0.0), ("local", None, None, 0.0), math.inf),
        (("ntp", 0.001, "pool", 0.001), ("none", None, None, None), math.inf),
    ],
)
def test_the_bound_between_two_clocks(lead, peer, expected_s):
    found_s = clock_error_s(ClockStamp(*lead), ClockStamp(*peer), "lead", "peer")
    assert found_s == pytest.approx(expected_s)


def trace(name, start_utc_s, values):
    return Trace((name,), 100.0, start_utc_s, values.T.astype("<f4").tobytes())


def test_a_peers_samples_are_moved_onto_the_leads_times():
    def tone(name, start_s, count):
        wave = np.sin(2 * np.pi * 7 * (start_s + np.arange(count) / 100))
        return trace(name, 1.8e9 + start_s, np.stack([wave] * 3))

    peers = [PeerTrace("p", tone("L1", -0.5037, 600), 4e-4), PeerTrace("q", tone("l0", 0, 9), 1)]
    record = assemble(tone("L0", 0, 500), peers, {})
    assert len(record.names) == 6
    assert record.values[3] == pytest.approx(record.values[0], abs=2e-3)
    assert record.sync_error_s == 4e-4


def test_a_peer_whose_window_is_a_little_shorter_is_no_fault():
    noisy = quake(MILD_M_S2, before_s=20.0).values
    noisy = noisy + np.random.default_rng(0).normal(0, 0.002, noisy.shape)
    peers = [
        PeerTrace(name, trace(name, 3.0, noisy[3 * level : 3 * level + 3, 300:-100]), 1e-4)
        for level, name in enumerate(NAMES)
        if level
    ]
    record = event_record(HOUSE, Recording(trace("L0", 0.0, noisy[:3]), 20.0, False), peers, {})
    assert analyze(HOUSE, record).result.verdict == "green"


def test_a_long_event_is_analysed_at_a_lower_rate_with_its_floors_still_in_step():
    def sway(name, start_s, count):
        time_s = start_s + np.arange(count) / 250.0
        values = np.tile(np.sin(2 * np.pi * 2.0 * time_s), (3, 1))
        return Trace((name,), 250.0, start_s, values.T.astype("<f4").tobytes())

    def record(duration_s):
        count = 250 * duration_s
        peers = [PeerTrace(n, sway(n, -1.0013, count + 500), 1e-4) for n in NAMES[1:]]
        own = Recording(sway("L0", 0.0, count), 0.0, False)
        return event_record(HOUSE, own, peers, {}, to_analyse=True)

    assert record(60).rate_hz == 250
    long = record(540)
    assert 50 <= long.rate_hz < 250
    assert long.values.size <= 400_000
    true = np.sin(2 * np.pi * 2.0 * (long.start_utc_s + long.time_s))
    assert np.abs(long.values - true).max() < 0.002
