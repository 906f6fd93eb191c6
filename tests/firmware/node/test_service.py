"""`yure node` as systemd runs it."""

import configparser
import os
import socket
import time
import urllib.error
import urllib.request
from pathlib import Path

import pytest

from support.nodes import MILD_M_S2, quake
from support.timeservers import eventually
from yure.errors import InputError
from yure.model.summary import unpack
from yure.node.config import load_node
from yure.node.house_file import save_house
from yure.node.storage.state import StateFolder
from yure_bench.soak.process import NodeProcess
from yure_bench.soak.scene import HOUSE, NAMES
from yure_tools import write_record
from yure_tools.local_hub import LocalHub

CONFIG = Path(__file__).parents[3] / "config"
SENSOR = '[[sensor]]\nname = "L0"\nemulate = {}\n'


def table(folder, record=None):
    save_house(HOUSE, StateFolder(folder))
    if record:
        write_record(record, folder / "quake.csv")
    emulate = {"record": "quake.csv"} if record else {}
    sensors = [{"name": name, "emulate": emulate | {"seed": n}} for n, name in enumerate(NAMES)]
    return {"house": "house.toml", "sensor": sensors}


def status(port, path="/healthz"):
    try:
        return urllib.request.urlopen(f"http://127.0.0.1:{port}{path}", timeout=30).status
    except urllib.error.HTTPError as error:
        return error.code


def test_a_node_killed_in_the_shaking_reports_it_to_the_hub_when_it_is_back(tmp_path):
    with NodeProcess(tmp_path, table(tmp_path, quake(MILD_M_S2, 40.0, 4.0))) as node:
        event = node.wait_for(r"event (\S+) began")[1][1]
        eventually(lambda: (node.state / "events" / event / "waveform").exists())
    with LocalHub(tmp_path / "hub") as hub:
        link = {"hub": {"url": hub.url, "token": hub.tokens(1)[0]}}
        with NodeProcess(tmp_path, table(tmp_path) | link) as node:
            node.wait_for("did not stop cleanly")
            (sent,) = eventually(lambda: list(node.state.glob("outbox/*.stored.msgpack")))
        assert [house["name"] for house in hub.houses()] == [HOUSE.name]
    summary = unpack(sent.read_bytes())
    assert (summary.event, summary.result.verdict) == (event, "unknown")
    assert summary.quality.cut_short


def test_it_tells_systemd_how_it_is_and_stops_cleanly_in_an_event(tmp_path):
    name = f"yure-test-{os.getpid()}-{time.monotonic_ns()}"
    environment = os.environ | {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "1000000"}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        systemd.settimeout(60)
        settings = table(tmp_path, quake(MILD_M_S2, 40.0, 1.0))
        with NodeProcess(tmp_path, settings, environment) as node:
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", *[b"WATCHDOG=1"] * 2]
            eventually(lambda: status(node.port) == 200)
            while not list(node.state.glob("events/*")):
                systemd.recv(99)
            node.process.terminate()
            while systemd.recv(99) != b"STOPPING=1":
                pass
            assert node.process.wait(60) == 0
    assert "Traceback" not in str(node.lines)
    assert StateFolder(node.state).load("run", tuple[int, bool]) == (0, False)
    assert len(list(node.state.glob("events/*/waveform"))) == 1


def test_without_a_house_or_a_chip_it_serves_its_page_and_emulates_nothing(tmp_path):
    with NodeProcess(tmp_path, {"sensor": [{"name": "L0", "spi": "98.7"}]}) as node:
        assert status(node.port, "/") == 401  # the page, asking for the label's code
        node.wait_for("spidev")
        assert status(node.port) == 503
        assert node.stop() == 0


def test_a_port_in_use_and_a_missing_sensor_get_one_line(tmp_path, yure):
    config = tmp_path / "node.toml"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        config.write_text(f'state = "s"\nhttp.port = {taken.getsockname()[1]}\n{SENSOR}')
        assert "cannot listen" in yure.refuses("node", "--config", config)
    table(tmp_path)
    config.write_text(f'state = "s"\nhouse = "house.toml"\nhttp.port = 0\n{SENSOR}')
    assert "sensor 'L1'" in yure.refuses("node", "--config", config)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('peers = ["upstairs.local"]', "house_key_file"),
        ('role = "peer"', "house_key_file"),
        ('house_key_file = "k"\npeers = ["https://upstairs"]', "not an address"),
        ('house_key_file = "k"\npeers = ["upstairs:99999"]', "not an address"),
        ('house_key_file = "k"\npeers = ["up", "http://UP:8470/"]', "twice"),
        ('house_key_file = "k"\npeers = ["up"]\nrole = "peer"', "only the lead"),
        ('house_key_file = "k"\nrole = "peer"', "at least 16"),
        ("trigger.threshold_m_s2 = 5", "threshold_m_s2"),
        ("trigger.treshold_m_s2 = 0.01", "treshold_m_s2"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, text, cause):
    (tmp_path / "k").write_text("short")
    (tmp_path / "node.toml").write_text(f"{text}\n{SENSOR}")
    with pytest.raises(InputError, match=cause):
        load_node(tmp_path / "node.toml").read_house_key()


def test_a_house_key_is_the_same_however_it_was_saved(tmp_path):
    (tmp_path / "k").write_bytes(b"\xef\xbb\xbf0123456789abcdef \r\n")
    (tmp_path / "node.toml").write_text(f'role = "peer"\nhouse_key_file = "k"\n{SENSOR}')
    assert load_node(tmp_path / "node.toml").read_house_key() == b"0123456789abcdef"


def test_the_example_settings_load():
    roles = {path.stem: load_node(path).role for path in CONFIG.glob("nodes/*.toml")}
    assert roles == {"lead": "lead", "peer": "peer", "emulated": "lead"}


def test_the_unit_is_watched_and_is_not_root():
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(CONFIG / "systemd" / "yure-node.service")
    service = unit["Service"]
    assert (service["Type"], service["Restart"], service["User"]) == ("notify", "always", "yure")
    assert service.getint("WatchdogSec") > 0
    assert (service["ProtectSystem"], service["CapabilityBoundingSet"]) == ("strict", "")
