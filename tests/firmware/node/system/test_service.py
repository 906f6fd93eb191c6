"""The node and the service that runs as root, over a real socket. The radio is a stand-in."""

import contextlib
import socket
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import msgspec
import pytest

from support.timeservers import eventually
from yure.errors import InputError
from yure.model import keyfile
from yure.model.wifi import Sighting, Wifi, own_wifi, why_unseen
from yure.node.network.fallback import Host
from yure.node.network.radio import parse_failure, parse_scan
from yure.node.system.client import System
from yure.node.system.daemon import Daemon, read_duties
from yure.node.system.wifi_keeper import WifiKeeper
from yure_hal.clock import SimulatedClock

KEY = b"0123456789abcdef"
HOME = Wifi("桜;\n[x]".encode("cp932"), r" a\s #c;%d ")
CARD = "etc/NetworkManager/system-connections/yure.nmconnection"


class OneRouter:
    has_5ghz = False
    joined = None

    def ssid(self):
        return self.joined

    def scan(self, probe):
        return [Sighting(b"far", -80), Sighting(HOME.ssid, -40), Sighting(own_wifi(KEY).ssid)]

    def move(self, action):
        welcome = isinstance(action, Host) or action.wifi in (HOME, own_wifi(KEY))
        self.joined = action.wifi.ssid if welcome else None
        return None if welcome else "wrong_password"


class Board:
    def __init__(self, root, path, peers):
        self.root, self.path, self.peers, self.clock = root, path, peers, SimulatedClock()
        for folder in ("etc/yure", "boot/firmware", Path(CARD).parent):
            (root / folder).mkdir(parents=True)
        self.daemon = Daemon(self.clock)
        self.system = System(KEY, self.clock, path, root)
        self.boot()

    def boot(self):
        self.daemon.keeper = WifiKeeper(
            OneRouter(), own_wifi(KEY), self.peers, self.clock, self.root
        )

    def run(self, duration_s, on_battery=False):
        for _ in range(duration_s):
            self.system.refresh(False, [])
            self.daemon.keeper.step(self.daemon.situation, on_battery)
            self.clock.sleep(1)
        self.system.refresh(False, [])
        return self.system


@contextlib.contextmanager
def board(root, peers):
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        made, stop = Board(root, Path(folder, "socket"), peers), threading.Event()
        thread = threading.Thread(target=made.daemon.answer, args=(stop, made.path))
        thread.start()
        try:
            eventually(lambda: made.run(0).wifi)
            yield made
        finally:
            stop.set()
            made.run(0)
            thread.join()


@pytest.fixture
def lead(tmp_path):
    with board(tmp_path / "lead", 0) as lead:
        yield lead


def test_a_network_is_chosen_passed_on_and_kept_over_a_restart(lead, tmp_path):
    assert lead.run(2).network.on == "own"
    lead.system.scan()
    assert [network.name for network in lead.run(2).wifi.networks] == ["桜;\n[x]", "far"]
    lead.system.choose(Wifi(HOME.ssid, "a typing error"))
    assert lead.system.wifi.outcome == "joining"
    assert (lead.run(20).wifi.outcome, lead.system.network.on) == ("wrong_password", "own")
    assert not list((lead.root / "etc/yure").iterdir())
    lead.system.choose(HOME)
    assert (lead.run(20).wifi.outcome, lead.system.network.on) == ("joined", "router")
    assert HOME.password.encode() not in lead.system.for_peers()
    with board(tmp_path / "peer", None) as peer:
        peer.system.from_lead(lead.system.for_peers(), "10.42.0.1")
        peer.run(1)
        assert peer.daemon.situation().lead_address == "10.42.0.1"
    for node in (lead, peer):
        kept = node.root / "etc/yure/wifi.nmconnection"
        assert (keyfile.read_profile(kept), kept.stat().st_mode & 0o777) == (HOME, 0o600)
    lead.boot()
    assert lead.run(5).network.on == "router"


def test_a_router_from_another_house_or_a_damaged_one_is_not_taken(lead, tmp_path):
    lead.system.choose(HOME)
    sealed = lead.run(20).for_peers()
    with board(tmp_path / "peer", None) as peer:
        stranger = System(b"another house's key", peer.clock, peer.path)
        for system, data in ((stranger, sealed), (peer.system, sealed[:-1]), (peer.system, b"")):
            system.from_lead(data, "10.42.0.1")
            system.refresh(False, [])
            assert peer.daemon.situation().router is None


def test_a_wrong_password_is_told_on_the_lamp_and_the_card_until_it_is_mended(lead):
    (lead.root / CARD).write_text(keyfile.card_profile(Wifi(HOME.ssid, "a typing error")))
    lead.boot()
    note = lead.root / "boot/firmware/yure-wifi.txt"
    assert lead.run(130, on_battery=True).sign == "wifi_password"
    assert not note.exists()
    said = " ".join(problem.text() for problem in lead.run(1).problems("l0"))
    assert "refused the Wi-Fi password" in said
    assert "パスワードが違います" in note.read_text(encoding="utf-8-sig")
    lead.system.choose(HOME)
    assert (lead.run(20).sign, note.exists()) == (None, False)


@pytest.mark.parametrize(
    "message",
    [
        b"",
        b"\xc1",
        {"type": "Situation", "lead_address": "10.0.0.1 port 1"},
        {"type": "Situation", "lead_address": "fe80::1%x port 1"},
        {"type": "Choose", "router": {"ssid": b"a", "password": "password\n[ipv4]"}},
    ],
)
def test_the_service_refuses_a_bad_message_and_carries_on(lead, message):
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as line:
        line.connect(str(lead.path))
        line.send(message if isinstance(message, bytes) else msgspec.msgpack.encode(message))
        assert line.recv(100) == b""
    assert lead.run(2).wifi.outcome is None


def test_without_the_service_the_node_says_so(tmp_path):
    system = System(KEY, SimulatedClock(), tmp_path / "socket", tmp_path)
    assert (system.refresh(False, []), system.network, system.for_peers()) == (False, None, b"")
    with pytest.raises(InputError, match=r"\[network\]"):
        system.choose(HOME)


def test_only_a_provisioned_card_or_a_setting_hands_the_network_to_yure(tmp_path):
    settings = tmp_path / "node.toml"
    (tmp_path / "house.key").write_bytes(KEY + b"\r\n")
    lead = 'house_key_file = "house.key"\npeers = ["a", "b"]\n[lamp]\n'
    settings.write_text(lead)
    assert read_duties(settings) is None
    settings.write_text(lead + "[network]\nmanage = true\n")
    assert read_duties(settings) == (own_wifi(KEY), 2)
    (tmp_path / "card.env").touch()
    settings.write_text('Role = "Peer"\nhouse_key_file = "house.key"\n', encoding="utf-16")
    assert read_duties(settings) == (own_wifi(KEY), None)
    settings.write_text(lead + "[network]\nmanage = false\n")
    assert read_duties(settings) is None


def test_the_service_is_small():
    code = "import sys, yure.node.system.daemon; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_each_house_has_its_own_wifi():
    ours, theirs = own_wifi(KEY), own_wifi(KEY[::-1])
    assert ours.ssid != theirs.ssid
    assert ours.password != theirs.password


def test_the_profile_on_a_card_of_the_first_release_is_read(tmp_path):
    (tmp_path / "card").write_text(
        "[connection]\nid=yure\ntype=wifi\n\n[wifi]\nmode=infrastructure\nssid=229;174;182;\n"
        "powersave=2\n\n[wifi-security]\nkey-mgmt=wpa-psk\npsk=\\sa\\\\s\\s#c;d\n\n[ipv4]\n"
    )
    assert keyfile.read_profile(tmp_path / "card") == Wifi("家".encode(), r" a\s #c;d")


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("Buffalo-G-1F20", None),
        ("Buffalo-A-1F20", "only_5ghz"),
        ("home_5G", "only_5ghz"),
        ("aterm-3c1-a", "not_found"),
        ("Buffalo-G-1F21", "not_found"),
    ],
)
def test_a_board_without_5_ghz_knows_such_a_network_by_its_sibling(name, fault):
    seen = [Sighting(b"Buffalo-G-1F20"), Sighting(b"home")]
    assert why_unseen(Wifi(name.encode(), ""), seen, use_5ghz=False) == fault


def test_a_scan_as_iw_prints_it():
    def entry(mhz, name, privacy="Privacy ", suites=None):
        rsn = f"\tRSN:\t * Version: 1\n\t\t * Authentication suites: {suites}\n" if suites else ""
        return (
            f"BSS 02:00:00:00:01:00(on wlan0)\n\tfreq: {mhz}\n\tcapability: ESS {privacy}(0x0411)\n"
            f"\tsignal: -30.00 dBm\n\tlast seen: 9000 ms ago\n\tSSID: {name}\n{rsn}"
        )

    text = entry("2412.0", r"\xe5\xae\xb6 \x5c", suites="PSK SAE") + entry(5180, "a", suites="SAE")
    text += entry(2437, r"\x00\x00") + entry(2437, "") + entry(2462, "b", "") + entry(2462, "c")
    assert list(parse_scan(text)) == [
        Sighting("家 \\".encode(), -30),
        Sighting(b"a", -30, True, "wpa3"),
        Sighting(b"b", -30, False, "open"),
        Sighting(b"c", -30, False, "other"),
    ]
    assert list(parse_scan(text, within_s=8)) == []
    assert parse_failure("Error: Timeout expired (45 seconds)") == "failed"
