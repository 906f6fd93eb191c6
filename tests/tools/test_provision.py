"""`yure provision`. tests/system/check_first_boot.py boots what it writes."""

import configparser
import json
import shutil
import subprocess
from pathlib import Path

import pytest

from support.cards import bare_kit
from yure.errors import InputError
from yure.link.token import Token
from yure.model.house import House, Sensor, Storey, load_house
from yure.model.wifi import Wifi
from yure.node.config import load_node
from yure.provision.access import parse_access
from yure.provision.folder import write_cards
from yure.provision.kit import open_kit
from yure.provision.site import Site
from yure_tools import cli

CONFIG = Path(__file__).resolve().parents[2] / "config"
HOUSE_PATH = CONFIG / "houses/two-storey-wood.toml"
HOUSE = load_house(HOUSE_PATH)
TOKEN = Token(bytes(range(15)), bytes(range(32))).text()
HUB = "https://hub.example.org"


@pytest.fixture
def kit(tmp_path):
    return bare_kit(tmp_path / "kit")


@pytest.fixture
def write(kit, tmp_path):
    def write(house=HOUSE, lang="en", **site):
        cards = write_cards(Site(house, **site), open_kit(kit), tmp_path / "out", lang)
        return cards, [tmp_path / "out" / node.host for node in cards.nodes]

    return write


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def node_settings(card):
    return load_node(card / "yure/settings/etc/yure/node.toml")


def house_of(*names, name="test"):
    sensors = tuple(Sensor(sensor, level) for level, sensor in enumerate(names))
    return House(name, "wood", (Storey(3),) * len(names), sensors)


def test_a_lead_and_a_peer_for_each_other_sensor(write):
    cards, folders = write(hub_url=HUB, token=TOKEN, gps=True)
    lead, *peers = map(node_settings, folders)
    assert [node.sensors[0].name for node in (lead, *peers)] == ["L0", "L1", "L2"]
    assert lead.peers == tuple(f"http://{peer.name}.local:8470" for peer in peers)
    assert (lead.hub.url, load_house(lead.house)) == (HUB, HOUSE)
    assert {(peer.role, peer.hub, peer.time.gpsd) for peer in peers} == {("peer", None, None)}
    assert len({(folder / "yure/secrets/house.key").read_text() for folder in folders}) == 1
    access = parse_access((folders[0] / "yure/secrets/page-access.json").read_bytes())
    assert access.accepts(cards.labels.code) and not access.accepts_inspector(cards.labels.code)
    assert access.accepts_inspector(cards.labels.inspector_code)
    assert lead.await_commissioning
    assert cards.labels.url == f"http://{lead.name}.local:8470/#{cards.labels.code}"
    assert ["pps-gpio" in (f / "yure.txt").read_text() for f in folders] == [True, False, False]
    chrony = [
        subprocess.check_output(
            ["chronyd", "-p", "-f", folder / "yure/settings/etc/chrony/chrony.conf"]
        )
        for folder in folders[:2]
    ]
    assert b"refclock PPS" in chrony[0]
    assert f"server {lead.name}.local ".encode() in chrony[1]


def test_secrets_lie_only_in_the_folder_that_the_first_boot_erases(write):
    cards, folders = write(token=TOKEN, wifi=Wifi(b"home", "hunter2hunter2"))
    key = (folders[0] / "yure/secrets/house.key").read_bytes()
    for folder in folders:
        for name, data in contents(folder).items():
            assert cards.labels.code.encode() not in data
            if not name.startswith("yure/secrets/"):
                assert not any(secret in data for secret in (TOKEN.encode(), b"hunter2", key))
    assert [(f / "yure/secrets/hub.token").exists() for f in folders] == [True, False, False]
    assert (folders[0] / "yure/secrets/hub.token").stat().st_mode & 0o077 == 0


def test_a_second_run_repeats_the_first_and_leaves_nothing_stale(write, tmp_path):
    cards, _ = write(token=TOKEN)
    first = contents(tmp_path / "out")
    write(token=TOKEN)
    assert contents(tmp_path / "out") == first
    again, (folder,) = write(one_node=True)
    assert again.labels.url == cards.labels.url
    assert [path for path in (tmp_path / "out").iterdir() if path.is_dir()] == [folder]
    assert not (folder / "yure/secrets/hub.token").exists()
    assert [sensor.spi for sensor in node_settings(folder).sensors] == ["0.0", "1.0", "0.1"]
    assert "dtoverlay=spi1-1cs" in (folder / "yure.txt").read_text()


def test_two_houses_never_share_a_folder(write, tmp_path):
    write()
    with pytest.raises(InputError, match="must not share keys"):
        write(house_of("L0"))
    (tmp_path / "out/identity.json").unlink()
    with pytest.raises(InputError, match="holds other files"):
        write()


def test_names_and_passwords_stay_text(write, browser):
    house = house_of("基礎", "../$(x)", name='桜 <img src=x> "荘"')
    cards, folders = write(house, "ja", wifi=Wifi("家;\n[x]".encode(), r" a\b #c;d"))
    assert [folder.name[-2:] for folder in folders] == ["-0", "-1"]
    assert node_settings(folders[1]).sensors[0].name == "../$(x)"
    wifi = configparser.ConfigParser()
    wifi.read(folders[1] / "yure/secrets/yure.nmconnection")
    assert bytes(map(int, wifi["wifi"]["ssid"].split(";")[:-1])).decode() == "家;\n[x]"
    assert wifi["wifi-security"]["psk"] == r"\sa\\b\s#c;d"
    page = browser.new_page()
    page.goto(cards.labels_path.as_uri())
    assert page.locator("h1").all_inner_texts() == [house.name]


def test_the_command_and_the_label_as_a_phone_scans_it(yure, kit, tmp_path, browser):
    cards = yure.json("provision", HOUSE_PATH, "--kit", kit, "--out", tmp_path / "桜")
    assert list(cards["cards"].values()) == [["L0"], ["L1"], ["L2"]]
    page = browser.new_page(device_scale_factor=2)
    page.goto(Path(cards["labels"]).as_uri())
    wifi = "WIFI:T:WPA;S:{name};P:{password};;".format(**cards["own_wifi"])
    slip = cards["url"].replace(cards["code"], cards["inspector_code"])
    for label, text in {"#page": cards["url"], "#wifi": wifi, "#inspector": slip}.items():
        page.locator(label).screenshot(path=tmp_path / "label.png")
        scan = ["zbarimg", "--quiet", "--raw", "--nodbus", tmp_path / "label.png"]
        assert subprocess.check_output(scan, text=True).strip() == text


def lamp_pins(card):
    lamp = node_settings(card).lamp
    return {lamp.green_pin, lamp.yellow_pin, lamp.red_pin, lamp.buzzer_pin, lamp.button_pin}


def test_new_cards_leave_the_pins_of_battery_boards_free(write):
    """Geekworm's X728 and X120x, UPS-Lite and I²C; then both SPI buses and the GPS."""
    _, folders = write(battery="x728")
    taken = {2, 3, 4, 5, 6, 12, 13, 16, 20, 26} | {7, 8, 9, 10, 11, *range(14, 22)}
    assert not lamp_pins(folders[0]) & taken
    for folder in folders:
        overlays = (folder / "yure.txt").read_text().splitlines()
        assert "dtoverlay=gpio-charger,gpio=6,active_low=1,type=mains" in overlays
        assert "dtparam=strict_gpiod" in overlays


def test_a_house_of_the_first_release_keeps_its_wiring(write, tmp_path):
    write()
    identity = json.loads((tmp_path / "out/identity.json").read_text())
    del identity["wiring"], identity["inspector_code"]
    (tmp_path / "out/identity.json").write_text(json.dumps(identity))
    _, (folder,) = write(one_node=True)
    assert lamp_pins(folder) == {5, 6, 13, 26, None}
    assert not node_settings(folder).await_commissioning  # its lean must go on counting
    assert [sensor.spi for sensor in node_settings(folder).sensors] == ["0.0", "0.1", "1.0"]
    with pytest.raises(InputError, match="rewire"):
        write(battery="x728")


@pytest.mark.parametrize(
    ("site", "cause"),
    [
        (lambda: {"hub_url": HUB}, "needs --token"),
        (lambda: {"hub_url": "http://hub.example.org", "token": TOKEN}, "https"),
        (lambda: {"token": TOKEN[:-3]}, "token"),
        (lambda: {"wifi": Wifi(b"home", "short")}, "8 to 63"),
        (lambda: {"wifi": Wifi("家".encode() * 11, "")}, "32 bytes"),
        (lambda: {"battery": "x72"}, "x728 or x120x"),
        (lambda: {"battery": "x728", "one_node": True}, "GPIO20"),
        (lambda: {"sensor": "m-a352", "one_node": True}, "swap floors"),
        (lambda: {"sensor": "adxl345"}, "adxl355 or m-a352"),
        (lambda: {"country": "JP;"}, "--country"),
        (lambda: {"timezone": "Asia/Tokio"}, "--timezone"),
        (lambda: {"ssh_keys": "-----BEGIN OPENSSH PRIVATE KEY-----"}, "not a public key"),
        (lambda: {"house": house_of(*"abcdef"), "one_node": True}, "one Pi can have 5"),
        (lambda: {"house": House("a", "rc", (Storey(3),), (Sensor("a", 1),))}, "foundation"),
        (lambda: {"house": House("a", "rc", (Storey(3),), (Sensor("a", 0, x="ch2"),))}, "mapped"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(write, tmp_path, site, cause):
    with pytest.raises(InputError, match=cause):
        write(**site())
    assert not (tmp_path / "out").exists()


def test_a_missing_or_damaged_kit(yure, kit, tmp_path):
    command = "provision", HOUSE_PATH, "--out", tmp_path / "out", "--kit"
    assert "'make kit'" in yure.refuses(*command, tmp_path / "none")
    (kit / "chrony/lead.conf").write_text("")
    assert "lead.conf: damaged" in yure.refuses(*command, kit)


def test_every_card_gets_the_release_root(write):
    path = "yure/settings/etc/yure/release-root.json"
    assert [(card / path).read_text() for card in write(release_root="root")[1]] == ["root"] * 3
    assert not any((card / path).exists() for card in write()[1])


@pytest.fixture
def run(kit, tmp_path, capsys):
    """Gives the lead's card, and what the installer was told."""

    def run(*options, status=0):
        command = ["provision", "--kit", kit, "--out", tmp_path / "桜", "--json", *options]
        assert cli.main(list(map(str, command))) == status
        out, told = capsys.readouterr()
        return out and Path(next(iter(json.loads(out)["cards"]))), told

    return run


def test_the_number_of_storeys_is_enough(run):
    assert "--storeys" in run(status=2)[1]
    assert "1 to 32" in run("--storeys", 33, status=2)[1]
    assert "leave out" in run(HOUSE_PATH, "--storeys", 2, status=2)[1]
    card, _ = run("--storeys", 3)
    lead = node_settings(card)
    assert (lead.house, lead.house_name, len(lead.peers)) == (None, "桜", 3)
    assert not list(card.rglob("house.toml"))  # no made-up height may ever scale a verdict
    assert len(node_settings(run()[0]).peers) == 3


def test_cards_for_the_quiet_sensor(run):
    (sensor,) = node_settings(run("--storeys", 1, "--sensor", "M-A352")[0]).sensors
    assert (sensor.chip, sensor.port) == ("MA352", "/dev/ttyUSB0")


EVERYTHING = ("--hub", HUB, "--token", TOKEN, "--gps", "--country", "us", "--one-node")


@pytest.mark.parametrize("lost", [None, "last-run.json", "yure-*"])
def test_a_new_wifi_keeps_every_other_setting(run, lost):
    """Without last-run.json, as the first release left it; or with the cards moved away."""
    card, _ = run(HOUSE_PATH, *EVERYTHING, "--wifi", "Old", "--wifi-password", "12345678")
    before = contents(card)
    for path in card.parent.glob(lost or "none"):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    _, told = run("--wifi", "New", "--wifi-password", "87654321")
    after = contents(card)
    assert {n for n in before | after if before.get(n) != after.get(n)} == {
        "yure/secrets/yure.nmconnection"
    }
    assert "--hub, --token, --country, --gps, --one-node" in told
    run("--forget", "hub", "--forget", "token")
    assert node_settings(card).hub is None
    assert "87654321" in (card / "yure/secrets/yure.nmconnection").read_text()


def test_settings_that_are_nowhere_to_be_found_are_said_to_be_gone(run):
    card, _ = run(HOUSE_PATH, *EVERYTHING)
    shutil.rmtree(card)
    (card.parent / "last-run.json").unlink()
    assert "settings are gone" in run(HOUSE_PATH)[1]


def test_an_edit_by_hand_stays_or_is_set_aside_by_name(run):
    card, _ = run("--storeys", 1)
    added, edited = (
        card / "yure/secrets/lte.nmconnection",
        card / "yure/settings/etc/yure/node.toml",
    )
    added.write_text("[connection]\n")
    edited.write_text(edited.read_text() + "[store]\nmax_mb = 77\n")
    _, told = run("--timezone", "Asia/Seoul")
    assert node_settings(card).store.max_mb == 77 and str(edited) in told
    _, told = run("--gps")
    (old,) = (path for path in card.parent.glob("replaced/**/*") if path.is_file())
    assert "max_mb = 77" in old.read_text() and str(old) in told
    assert node_settings(card).time.gpsd and added.exists()
