"""A real node, set from its page, and a real mosquitto."""

import signal
import socket
import sys

import numpy as np
import pytest

from support.broker import LOGIN, Listener, mosquitto
from support.installation import SQUARE, one_node
from support.pages import Browser, damage
from support.timeservers import eventually, free_port
from yure.model.house import House, Sensor, Storey
from yure.node.mqtt.bridge import Bridge
from yure_bench.soak.process import NodeProcess

HOUSE = House("さくら", "wood", (Storey(2.9),), (Sensor("L0", 0),))


@pytest.fixture
def port():
    return free_port(socket.SOCK_STREAM)


@pytest.fixture
def house(tmp_path):
    table = {"lamp": {"emulate": True}, "inspector_code": "7K3M-9Q0D-24H1"}
    with one_node(tmp_path, table, L0=(0, SQUARE)) as (site, lead):
        lead.node.save_house(HOUSE)
        yield site, lead.node, Browser(lead, lead.code)


def connect(family, port, password=LOGIN[1]):
    broker = {"host": f"mqtt://127.0.0.1:{port}", "username": LOGIN[0], "password": password}
    assert family.post("/page/mqtt", **broker) == 303


def says(family, connection):
    eventually(lambda: family.text("/page/mqtt-mark") == connection)


def test_home_assistant_follows_the_house(house, port, tmp_path):
    site, node, family = house
    with mosquitto(tmp_path, port), Listener(port) as home:
        connect(family, port, "wrong")
        says(family, "refused")
        connect(family, port)
        home.shows(status="quiet", intensity="None", shaking="OFF", needs_care="OFF")
        connect(family, port, "")  # as when the form is saved again
        says(family, "connected")
        assert LOGIN[1] not in family.text("/page/mqtt") + family.text("/page/log")
        assert Bridge(node).settings.password == LOGIN[1]
        assert (node.state.root / "mqtt").stat().st_mode & 0o077 == 0

        damage(node, "unknown", intensity=4.6)
        home.shows(status="unjudged", intensity="4.6", must_leave="OFF")
        damage(node, "red", "00000002-0000000b", 6.2)
        damage(node, "green", "00000003-0000000c", 3.1)
        home.shows(status="red", intensity="3.1", must_leave="ON")
        assert home.entities()["advice"].startswith("Leave the house")
        site.move(np.sin(np.arange(900) / 8)[None, None] * np.array([1.0, 0, 0])[:, None])
        home.shows(shaking="ON")
        node.sampler.emulators["L0"].unplug()
        home.shows(needs_care="ON", status="red")

        assert family.post("/page/mqtt", action="off") == 303
        eventually(lambda: home.entities() == {})


def test_an_absent_or_stalled_broker_holds_up_nothing_and_then_hears_the_news(
    house, port, tmp_path
):
    _, node, family = house
    connect(family, port)
    says(family, "unreachable")
    damage(node, "yellow")
    eventually(lambda: node.lamp.pins.levels[node.settings.lamp.yellow_pin])
    with mosquitto(tmp_path, port) as broker, Listener(port) as home:
        home.shows(status="yellow")
        broker.send_signal(signal.SIGSTOP)
        damage(node, "red", "00000002-0000000b")
        eventually(lambda: node.lamp.pins.levels[node.settings.lamp.red_pin])
        assert family.shown() == ["red"]
        assert home.entities()["status"] == "yellow"
        broker.send_signal(signal.SIGCONT)
        home.shows(status="red")


def test_a_node_that_dies_is_offline_by_its_will(port, tmp_path):
    broker = {"host": "127.0.0.1", "port": port, "username": LOGIN[0], "password": LOGIN[1]}
    table = {"name": "居間", "sensor": [{"name": "L0", "emulate": {}}], "mqtt": broker}
    with mosquitto(tmp_path, port), Listener(port) as home:
        with NodeProcess(tmp_path / "node", table):
            home.shows(needs_care="ON")  # it has no house yet
        home.shows(status="unavailable")


def test_a_mistake_or_a_missing_package_is_named(house, port, monkeypatch):
    _, node, family = house
    for wrong in ({"host": ""}, {"host": "a b"}, {"port": "70000"}, {"port": "x"}):
        assert family.post("/page/mqtt", **{"host": "127.0.0.1"} | wrong) == 400
    assert Bridge(node).settings is None
    monkeypatch.setitem(sys.modules, "paho.mqtt.client", None)
    connect(family, port)
    says(family, "not_installed")
    assert "paho-mqtt" in family.text("/page/mqtt")
