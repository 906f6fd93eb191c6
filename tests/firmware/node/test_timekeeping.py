"""Against real chronyd -x and real gpsd on loopback."""

import random
import threading
import time
from datetime import UTC, datetime

import msgspec
import pytest

from support.timeservers import (
    NtpServer,
    chrony_client,
    chrony_server,
    chronyd,
    eventually,
    gpsfake,
    nmea_log,
)
from yure.model.summary import ClockQuality
from yure.node.recording.ring import Ring
from yure.node.timekeeping import Timekeeper, TimeSettings
from yure_hal import chrony, ntp
from yure_hal.clock import SimulatedClock, SystemClock

ROLLOVER_S = 1024 * 7 * 86400


class SteppedClock(SystemClock):
    """The real clock, on which time can also be skipped or UTC stepped."""

    skipped_s = stepped_s = 0.0

    def monotonic(self):
        return super().monotonic() + self.skipped_s

    def utc_offset_s(self):
        return super().utc_offset_s() - self.skipped_s + self.stepped_s


def codes(status):
    for problem in status.problems:
        assert problem.code not in problem.text("en") + problem.text("ja")
    return [problem.code.removeprefix("time.") for problem in status.problems]


def until(keeper, condition):
    def probe():
        keeper.refresh()
        return condition(status := keeper.status()) and status

    return eventually(probe)


@pytest.fixture(scope="module")
def synchronised():
    with NtpServer() as server, chrony_client(server.port) as client:
        yield client.wait_for_lock(error_s=0.05)


def test_a_synchronised_node(synchronised):
    keeper, stop = Timekeeper(synchronised.settings(), SystemClock()), threading.Event()
    thread = threading.Thread(target=keeper.run, args=[stop])
    thread.start()
    try:
        status = eventually(lambda: keeper.status().source == "ntp" and keeper.status())
    finally:
        stop.set()
        thread.join()
    assert (status.reference, status.gps_fix, codes(status)) == ("127.0.0.1", None, [])
    assert 0 < status.reference_error_s <= status.error_s < 0.1
    assert keeper.utc_offset_s() == pytest.approx(SystemClock().utc_offset_s(), abs=0.1)
    assert keeper.quality().source == "ntp"


def test_what_chrony_has_yet_to_slew_is_added_and_bounded():
    with NtpServer(ahead_s=0.25) as server, chrony_client(server.port) as client:
        keeper = Timekeeper(client.wait_for_lock(0.27).settings(), SystemClock())
        status = until(keeper, lambda status: status.source == "ntp")
    assert keeper.utc_offset_s() - SystemClock().utc_offset_s() == pytest.approx(0.25, abs=0.03)
    assert status.error_s == pytest.approx(0.25, abs=0.05)


@pytest.mark.parametrize("stratum", [10, 3])
def test_a_server_with_only_local_time_is_not_utc(stratum):
    """At stratum 3, only the NTP check can tell."""
    with chrony_server(stratum) as server, chrony_client(server.port) as client:
        for node in (server, client):
            keeper = Timekeeper(node.wait_for_lock(0.05).settings(), SystemClock())
            status = until(keeper, lambda status: status.source == "local")
            assert keeper.quality() == ClockQuality("local", None)
            assert codes(status) == ["local_only"]
    assert status.reference == "127.0.0.1"
    assert status.reference_error_s < 0.1


def test_a_source_that_is_1024_weeks_old_is_not_utc():
    with NtpServer(ahead_s=-ROLLOVER_S) as server, chrony_client(server.port) as client:
        keeper = Timekeeper(client.settings(), SystemClock())
        status = until(keeper, lambda status: status.source != "none")
    assert (status.source, status.error_s, codes(status)) == ("local", None, ["old_date"])


def test_kiss_of_death_leaves_the_node_unsynchronised():
    with (
        NtpServer(stratum=0, leap=3, reference=b"RATE") as server,
        chrony_client(server.port) as client,
    ):
        eventually(lambda: server.requests)
        keeper = Timekeeper(client.settings(), SystemClock())
        keeper.refresh()
    assert keeper.quality() == ClockQuality("none", None)
    assert codes(keeper.status()) == ["unsynchronised", "ntp_refused"]


@pytest.mark.parametrize(("code", "requests"), [(b"RATE", 4), (b"DENY", 1), (b"RSTR", 1)])
def test_kiss_of_death_is_obeyed(code, requests):
    """RATE: at 0, 64, 192 and 448 s, where a willing server is asked every 8 s."""
    clock = SimulatedClock()
    with NtpServer(stratum=0, leap=3, reference=code) as server:
        keeper = Timekeeper(
            TimeSettings(chrony=False, ntp_server=f"127.0.0.1:{server.port}"), clock
        )
        for _ in range(900):
            keeper.refresh()
            clock.sleep(1)
    assert server.requests == requests
    assert code.decode() in keeper.status().problems[0].text()


def test_a_second_server_that_disagrees_widens_the_bound(synchronised):
    with NtpServer(ahead_s=2.0) as other:
        keeper = Timekeeper(
            synchronised.settings(ntp_server=f"127.0.0.1:{other.port}"), SystemClock()
        )
        status = until(keeper, lambda status: codes(status) == ["disagree"])
    assert 1.9 < status.error_s < 2.7
    assert keeper.utc_offset_s() == pytest.approx(SystemClock().utc_offset_s(), abs=0.1)


def test_without_chronyd_the_error_grows_until_the_source_is_dropped():
    clock = SteppedClock()
    with NtpServer() as server, chrony_client(server.port) as client:
        keeper = Timekeeper(client.wait_for_lock(0.01).settings(), clock)
        until(keeper, lambda status: status.source == "ntp")
        client.process.kill()
        client.process.wait()
        server.leap = 3
        clock.skipped_s = 1000
        keeper.refresh()
        assert keeper.status().error_s == pytest.approx(0.1, abs=0.03)
        assert "no_chrony" in codes(keeper.status())
        clock.skipped_s = 4000
        keeper.refresh()
    assert keeper.quality() == ClockQuality("none", None)


def test_steps_of_an_unsynchronised_clock_are_followed_and_counted():
    clock = SimulatedClock(utc_s=1.8e9)
    keeper = Timekeeper(TimeSettings(chrony=False), clock)
    clock.sleep(1000)
    assert (keeper.status().steps, keeper.utc_offset_s()) == (0, 1.8e9)
    for count, step_s in enumerate([-600, 3600, 0.01], 1):
        clock.step_utc(step_s)
        assert keeper.utc_offset_s() == clock.utc_offset_s()
        status = keeper.status()
        assert (status.steps, status.last_step_s) == (count, pytest.approx(step_s, abs=1e-6))


def test_a_step_does_not_move_a_mapping_that_chrony_vouched_for(synchronised):
    clock = SteppedClock()
    keeper = Timekeeper(synchronised.settings(), clock)
    until(keeper, lambda status: status.source == "ntp")
    before_s = keeper.utc_offset_s()
    clock.stepped_s = 600
    assert (keeper.utc_offset_s(), keeper.status().steps) == (before_s, 1)


def test_a_reference_clock_is_gps(monkeypatch):
    """No pulse can be had without a receiver, so this line stands in for chronyc's."""
    line = "47505300,GPS,1,1.8e9,0.000001,0,0,1,0,1,0.000000001,0.00002,16,Normal"
    monkeypatch.setattr(chrony, "read_tracking", lambda _: chrony.parse_tracking(line))
    keeper = Timekeeper(TimeSettings(), SimulatedClock())
    keeper.refresh()
    assert keeper.quality() == ClockQuality("gps", pytest.approx(21e-6, rel=1e-3))


class WifiToLead:
    """A lead that is 20 ms from UTC by its own account, and truly `ahead_s` ahead of the peer."""

    def __init__(self, monkeypatch, out_s, back_s, jitter_s, loss, ahead_s=0.0):
        self.loss, self.clock, draw = loss, SimulatedClock(), random.Random(1)
        tracking = chrony.Tracking(True, 0xC0A80102, "192.168.1.2", 3, 0.0, 0.02)

        def query(*_):
            if draw.random() < self.loss:
                raise ntp.NoAnswer("timed out")
            out, back = (least + draw.expovariate(1 / jitter_s) for least in (out_s, back_s))
            return ntp.NtpReply(ahead_s + (out - back) / 2, out + back, 2, 1, 0.02)

        monkeypatch.setattr(chrony, "read_tracking", lambda _: tracking)
        monkeypatch.setattr(ntp, "query", query)
        self.keeper = Timekeeper(TimeSettings(), self.clock)

    def bounds_s(self, duration_s):
        found = []
        for _ in range(duration_s):
            self.keeper.refresh()
            found.append(self.keeper.status().reference_error_s)
            self.clock.sleep(1)
        return found


def test_lost_packets_do_not_cost_the_bound_against_the_lead(monkeypatch):
    """Two floors must stay within 10 ms of each other, so each within 5 ms of the lead."""
    bounds_s = WifiToLead(monkeypatch, 0.002, 0.002, 0.002, loss=0.1).bounds_s(3600)
    assert sum(bound_s > 0.005 for bound_s in bounds_s) < 0.01 * len(bounds_s)


@pytest.mark.parametrize("ahead_s", [-0.004, 0.0, 0.002, 0.015])
def test_the_bound_holds_on_a_lopsided_link(monkeypatch, ahead_s):
    wifi = WifiToLead(monkeypatch, 0.003, 0.0001, 0.005, loss=0.3, ahead_s=ahead_s)
    assert min(wifi.bounds_s(1000)) >= abs(ahead_s)


def test_when_the_router_dies_the_bound_grows_slowly_from_where_it_was(monkeypatch):
    wifi = WifiToLead(monkeypatch, 0.001, 0.001, 1e-6, loss=0.0)
    wifi.bounds_s(1)
    wifi.loss = 1.0
    bounds_s = wifi.bounds_s(4000)
    assert bounds_s[99] == pytest.approx(0.001 + 100 * 10e-6, rel=0.01)
    assert bounds_s[-1] >= 0.02


def test_a_peer_follows_its_lead_also_while_chrony_has_the_old_address(monkeypatch):
    wifi = WifiToLead(monkeypatch, 0.001, 0.001, 1e-6, loss=0.0)
    wifi.bounds_s(1)
    ring = Ring(("L1",), 100.0, wifi.keeper)
    follows = [ring.stamp().follows_lead]
    for address in ("192.168.1.2", "10.42.0.1"):
        ring.lead_addresses.add(address)
        follows.append(ring.stamp().follows_lead)
    assert follows == [False, True, True]


def test_a_peer_takes_the_leads_new_address_at_once():
    with NtpServer() as lead, chronyd("server 127.0.0.9 port 9 iburst") as peer:
        options = f"port {lead.port} iburst minpoll -2 maxpoll -2"
        for _ in range(2):
            chrony.follow("127.0.0.1", peer.socket, options)
            assert eventually(lambda: chrony.read_tracking(peer.socket).server) == "127.0.0.1"


def test_sources_that_someone_chose_by_hand_are_left_alone():
    with NtpServer() as lead:
        source = f"port {lead.port} iburst minpoll -2 maxpoll -2"
        with chronyd(f"server 127.0.0.1 {source}", "server 127.0.0.9 port 9") as peer:
            chrony.follow("127.0.0.8", peer.socket, "port 9")
            assert eventually(lambda: chrony.read_tracking(peer.socket).server) == "127.0.0.1"


def with_gps(tmp_path, settings, condition, *log, **log_options):
    with gpsfake(nmea_log(tmp_path / "gps.log", *log, **log_options)) as address:
        keeper = Timekeeper(msgspec.structs.replace(settings, gpsd=address), SystemClock())
        status = until(keeper, condition)
    after = until(keeper, lambda status: "no_gpsd" in codes(status))
    assert (after.gps_fix, after.position_deg) == (False, status.position_deg)
    return status


def test_gps_gives_the_position(tmp_path):
    status = with_gps(tmp_path, TimeSettings(chrony=False), lambda s: s.gps_fix, time.time())
    assert status.position_deg == pytest.approx((35 + 40.874 / 60, 139 + 46.028 / 60))
    assert (status.source, codes(status)) == ("none", [])


def test_gps_without_a_fix(tmp_path):
    def no_fix(status):
        return codes(status) == ["no_fix"]

    status = with_gps(tmp_path, TimeSettings(chrony=False), no_fix, time.time(), valid=False)
    assert (status.gps_fix, status.position_deg) == (False, None)


def test_a_gps_date_1024_weeks_old_is_refused(tmp_path, synchronised):
    """As at the rollover of 2038. gpsd itself mends the dates before 2017."""
    rolled_s = datetime(2038, 11, 22, tzinfo=UTC).timestamp() - ROLLOVER_S
    status = with_gps(tmp_path, synchronised.settings(), lambda s: s.gps_fix, rolled_s)
    assert codes(status) == ["rollover"]
    assert "2019-04-08" in status.problems[0].text()
    assert status.source == "ntp"
    assert status.error_s < 0.1


def test_a_gps_that_disagrees_widens_the_bound(tmp_path, synchronised):
    def disagrees(status):
        return codes(status) == ["disagree"]

    status = with_gps(tmp_path, synchronised.settings(), disagrees, time.time() + 86400)
    assert status.error_s == pytest.approx(86400, abs=400)


@pytest.mark.parametrize("address", ["", "host:port", "host:70000", "ntp://host", "a/b", "[::1"])
def test_a_wrong_address_is_refused(address):
    with pytest.raises(ValueError, match="not an address"):
        TimeSettings(gpsd=address)
