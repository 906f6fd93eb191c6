"""Each check can fail, and says so in both languages."""

import math
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import yure
from yure.link.link import LinkStatus
from yure.link.settings import HubSettings
from yure.model.heartbeat import Heartbeat, PeerHealth, SensorHealth, TimeStatus
from yure.model.record import Record
from yure.node.checks.sensors import check_noise, check_self_test, check_signal
from yure.node.checks.system import check_clock, check_hub, check_nodes
from yure.wording.notes import note
from yure_hal.chip import SelfTest

PACKAGE = Path(yure.__file__).parent
NAMES = ("A_x", "A_y", "A_z")


def states(checks):
    for check in (checks := list(checks)):
        assert (check.remedy is None) == (check.state == "pass")
        for said in filter(None, (check.finding, check.remedy)):
            assert not said.text("ja").startswith(said.code)
    return [(check.topic, check.state) for check in checks]


@pytest.mark.parametrize(("density_ug", "state"), [(25, "pass"), (100, "warn"), (400, "fail")])
def test_noise_is_a_density_that_footsteps_do_not_raise(density_ug, state):
    rms_m_s2 = density_ug * 9.80665e-6 * math.sqrt(50)
    values = np.random.default_rng(0).normal(0, rms_m_s2, (3, 600))
    values[:, [50, 150, 350]] += 0.5
    check = check_noise("A", Record(NAMES, values, 100.0))
    assert states([check]) == [("noise", state)]
    assert check.finding.values["ug"] == pytest.approx(density_ug, rel=0.1)


def test_sensor_checks():
    limits = {"low": (0.1, 0.1, 0.5), "high": (0.6, 0.6, 3.0), "unit": "g"}
    tests = [SelfTest((0.3, 0.3, z), **limits) for z in (1.5, 0.1)] + [SelfTest(error="x"), None]
    found = states(check_self_test("A", test) for test in tests)
    assert [state for _, state in found] == ["pass", "fail", "fail", "fail"]
    healths = [{}, {"bad_frames": 50}, {"fault": note("sensor.silent")}]
    found = states(check_signal(SensorHealth("A", "adxl355", rate_hz=251.0, **h)) for h in healths)
    assert [state for _, state in found] == ["pass", "warn", "fail"]


@pytest.mark.parametrize(
    ("error_s", "state"), [(0.0003, "pass"), (0.003, "warn"), (0.02, "fail"), (math.inf, "fail")]
)
def test_floors_must_be_in_step_whatever_utc_is(error_s, state):
    beat = Heartbeat(clock=TimeStatus("local"), peers=(PeerHealth("up", Heartbeat()),))
    record = Record(NAMES, np.zeros((3, 9)), 100.0, sync_error_s=error_s)
    assert states(check_clock(beat, record)) == [("clock", "warn"), ("sync", state)]
    assert states(check_clock(Heartbeat(clock=TimeStatus("gps", 1e-5)), None)) == [
        ("clock", "pass")
    ]


def test_peers_and_boards():
    peers = (PeerHealth("up", Heartbeat("up")), PeerHealth("roof", error="refused"))
    assert states(check_nodes(Heartbeat(peers=peers))) == [
        ("peer", "pass"),
        ("peer", "fail"),
        ("board", "pass"),
    ]
    low = Heartbeat(problems=(note("node.under_voltage", node="up"),))
    assert states(check_nodes(low)) == [("board", "fail")]


def test_hub():
    hub = HubSettings(url="https://hub.example", token_file="token")
    statuses = [(True, 3.0, None, 0), (True, 3.0, "refused", 2), (False, None, None, 0)]
    checks = [check_hub(None, None), *(check_hub(hub, LinkStatus(*s)) for s in statuses)]
    assert [state for _, state in states(checks)] == ["warn", "pass", "fail", "fail"]


@pytest.mark.parametrize("area", ["checks", "mqtt", "page", "plain", "report", "sheet"])
def test_no_page_promises_safety(area):
    for code, text in tomllib.loads((PACKAGE / f"wording/texts/{area}.toml").read_text()).items():
        assert not re.search(r"\bsafe\b|安全", text["en"] + text["ja"]), code
