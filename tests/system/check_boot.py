"""A house's life in a virtual machine: `make test-boot`. The tests run in order, on one card.

systemd, NetworkManager, chrony, the kernel's Wi-Fi stack and the install are real. The radios are
mac80211_hwsim, the chips and the lamp are emulated, and the battery is a folder of files. Every
time is the guest's. `guest/files/usr/local/bin/house` holds the router, the peers and the phone.
"""

import base64
import json
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import pytest
import tomli_w

from support.guest import PROJECT, Guest, make_image, write_card
from support.kits import HARMLESS, NO_SAMPLES, kit_with
from support.releases import Owner
from yure import read_summary

KIT = PROJECT / "build/kit-amd64"
HOUSE = PROJECT / "config/houses/two-storey-wood.toml"
NAME, PASSWORD = "Home", r"pass\word #1;"
ONSET_S = 11  # of the strong shaking, in the simulated record
HEALTHY = "curl -fsS -m 5 http://127.0.0.1:8470/healthz"
PID = "systemctl show --value -p MainPID yure-node"
# The disks are deleted at the end, so a failure must carry its own.
EVIDENCE = """set +e; /opt/yure/current/bin/yure status --state /var/lib/yure
for summary in /var/lib/yure/outbox/*.msgpack; do /opt/yure/current/bin/yure show $summary; done
journalctl -b -n 40 -u 'yure-*'"""
# As the page will ask: as the node's user, through the node's own client.
ORDER = """setpriv --reuid yure --regid yure --clear-groups /opt/yure/current/bin/python - <<'END'
import time
from yure.model.wifi import Wifi
from yure.node.system.client import System
from yure_hal.clock import SystemClock
system = System(None, SystemClock())
system.{}
first = system.wifi
while system.wifi.outcome == "joining" or system.wifi.scans == first.scans:
    time.sleep(2)
    system.refresh(False, [None, None])
print(system.wifi.outcome, *(network.name for network in system.wifi.networks))
END"""

pytestmark = pytest.mark.timeout(7200)


def yure_json(*arguments):
    command = [Path(sys.executable).with_name("yure"), *arguments, "--json"]
    return json.loads(subprocess.check_output(command))


def prepare(folder):
    """The ready image, a lead's card without any Wi-Fi setting, and what the tests bring along."""
    stage = folder / "stage"
    stage.mkdir()
    owner = Owner(folder)
    options = "--kit", KIT, "--out", folder / "cards", "--release-root", owner.root
    cards = yure_json("provision", HOUSE, *options)
    (folder / "cards.json").write_text(json.dumps(cards))
    for seed, card in enumerate(map(Path, cards["cards"])):
        path = card / "yure/settings/etc/yure/node.toml"
        node = tomllib.loads(path.read_text())
        node["sensor"][0]["emulate"] = {"seed": seed}
        node.get("lamp", {})["emulate"] = True
        path.write_text(tomli_w.dumps(node))
        if seed:
            shutil.copytree(card, stage / f"l{seed}", ignore=shutil.ignore_patterns("kit"))
    yure_json("simulate", HOUSE, "--pga", "1.2", "--out", stage / "quake.csv")
    for name, addition in (("broken", NO_SAMPLES), ("later", HARMLESS)):
        kit_with(KIT, folder / name, addition, f"etc/yure-{name}")
        owner.spool(owner.sign(folder / name), stage / name)
    make_image(folder, KIT)
    write_card(folder, Path(next(iter(cards["cards"]))), stage)


class Site(Guest):
    def __init__(self, folder):
        super().__init__(folder)
        self.cards = json.loads((folder / "cards.json").read_text())
        self.own = self.cards["own_wifi"]["name"]

    def now_s(self):
        return float(self.sh("date +%s.%N"))

    def within(self, limit_s, command):
        wait = f"house within {limit_s:.0f} \"$(cat <<'END'\n{command}\nEND\n)\""
        self.sh(f"{wait} || {{ {EVIDENCE}; exit 1; }}")

    def all_on(self, name, limit_s):
        self.within(limit_s, f"all_on {name}")

    def peers_follow_the_leads_time(self, limit_s):
        address = self.sh("ip -4 -br address show wlan0").split()[2].partition("/")[0]
        self.within(limit_s, f"following {address}")

    def page(self, prefix="", address="127.0.0.1"):
        """The command that fetches the household's page."""
        form = f"-d code={self.cards['code']} http://{address}:8470/page/sign-in"
        return f"{prefix} curl -fsSL -m 20 -b /dev/null {form}"

    def update(self, name):
        """As the node does once it has fetched a signed release. Returns the installer's log."""
        self.sh(
            "systemctl set-environment YURE_RESUME_S=20; rm -rf /var/lib/yure/updates\n"
            f"cp -r /stage/{name} /var/lib/yure/updates; touch /run/yure/update-permit"
        )
        self.within(20, "systemctl is-active yure-update | grep -x activating")
        self.within(600, "sleep 3; ! systemctl is-active yure-update | grep -x activating")
        return self.sh("journalctl -I -u yure-update")

    def release(self):
        return self.sh("readlink /opt/yure/current")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guest")
    maker = PROJECT / "config/install/make-kit.sh"
    subprocess.run([maker, sys.executable, KIT, "trixie", "amd64"], check=True)
    prepare(folder)
    site = Site(folder)
    yield site
    site.pull_plug()
    for disk in folder.glob("*.img"):
        disk.unlink()


def test_the_first_boot_takes_the_card_in_and_locks_the_root(site):
    site.switch_on()
    assert site.process.wait() == 0
    assert "done; restarting" in site.card_file("yure-log.txt")
    assert site.card_file("yure/secrets/house.key") is None
    assert "overlayroot=tmpfs" in site.card_file("cmdline.txt")


def test_on_the_read_only_root_every_unit_starts_and_the_node_samples(site):
    site.switch_on()
    site.within(120, HEALTHY)
    assert site.sh("systemctl is-system-running --wait; systemctl --failed -q") == "running"
    assert site.sh("findmnt -no FSTYPE /; findmnt -no OPTIONS /media/root-ro")[:10] == "overlay\nro"
    assert site.sh("swapon --show; systemctl show --value -p RuntimeWatchdogUSec") == "1min"
    assert site.sh("ip -br link | cut -d ' ' -f 1").split() == ["lo", "wlan0", "hwsim0"]
    assert int(site.sh("awk '/MemTotal/ {print $2}' /proc/meminfo")) < 512 * 1024
    assert "FF" in site.sh("ps -u yure -o cls=")


def test_a_boot_with_no_clock_is_no_earlier_than_the_kit(site):
    assert site.sh("cat /sys/class/rtc/rtc0/date") < "2001"
    made_s = int((KIT / "kit.env").read_text().partition("made_s=")[2].split()[0])
    assert made_s <= site.now_s() < time.time() + 3600


@pytest.mark.parametrize(("signal", "limit_s"), [("KILL", 30), ("STOP", 120)])
def test_a_killed_or_frozen_node_is_darkened_and_replaced(site, signal, limit_s):
    before = site.sh(PID)
    # The guest has no pins. A note of them that is a pipe shows that someone comes to read it.
    site.sh(f"mkfifo -m 644 /run/yure/outputs; kill -{signal} {before}")
    site.sh(f"timeout {limit_s} sh -c 'echo 23 > /run/yure/outputs'")
    site.within(30, f"{HEALTHY} && [ $({PID}) != {before} ]")


def test_chrony_comes_back_even_without_its_pulse_device(site):
    site.sh("echo 'refclock PPS /dev/pps0 refid GPS' >> /etc/chrony/chrony.conf")
    site.sh("systemctl kill --signal KILL chrony; sleep 1")
    site.within(30, "chronyc tracking")
    site.sh("sed -i /pps0/d /etc/chrony/chrony.conf")


def test_the_node_stops_before_the_battery_is_empty_and_starts_with_the_mains(site):
    supplies = "/sys/class/power_supply"
    site.sh(
        f"mount -t tmpfs battery {supplies}; cd {supplies}; mkdir mains cells; "
        "echo Battery > cells/type; echo 64 > cells/capacity; echo 0 > mains/online; sleep 3"
    )
    page = site.sh(site.page())
    assert "runs on its battery" in page
    assert "64 %" in page
    site.sh(f"echo 7 > {supplies}/cells/capacity")
    site.within(60, "systemctl is-active yure-node | grep -x inactive")
    assert site.sh("systemctl show --value -p Result yure-node") == "success"
    site.sh(f"echo 1 > {supplies}/mains/online; echo 64 > {supplies}/cells/capacity")
    site.within(60, HEALTHY)


def test_an_update_that_does_not_sample_is_taken_back(site):
    before = site.release()
    assert "sampling did not resume" in site.update("broken")
    site.sh("[ ! -e /etc/yure-broken ]; ls /opt/yure/taken-back/*")
    site.within(60, HEALTHY)
    assert site.sh("ls -d /opt/yure/releases/*") == site.release() == before


def test_an_update_that_samples_stays(site):
    before = site.release()
    assert "is installed" in site.update("later")
    site.sh(f"{HEALTHY}; systemctl is-active yure-system")
    assert site.sh("ls -d /opt/yure/releases/*") == site.release() != before


def test_cards_without_a_wifi_setting_meet_on_the_leads_own(site):
    site.sh("house floor l1; house floor l2")
    site.all_on(site.own, 120)
    site.peers_follow_the_leads_time(60)


def test_a_network_that_cannot_be_joined_is_named_and_the_leads_wifi_returns(site):
    site.sh(f"house router {NAME} '{PASSWORD}' 192.168.1; sleep 2")
    assert site.sh(ORDER.format("scan()")) == f"None {NAME}"
    assert site.sh(ORDER.format("choose(Wifi(b'Hone', ''))")).split()[0] == "not_found"
    wrong = f"choose(Wifi(b'{NAME}', 'a typing error'))"
    assert site.sh(ORDER.format(wrong)).split()[0] == "wrong_password"
    site.all_on(site.own, 60)


def test_the_peers_follow_the_lead_to_a_chosen_network(site):
    site.peers_follow_the_leads_time(60)
    right = f"choose(Wifi(b'{NAME}', {PASSWORD!r}))"
    assert site.sh(ORDER.format(right)).split()[0] == "joined"
    site.all_on(NAME, 60)
    site.peers_follow_the_leads_time(30)


def test_a_router_that_dies_in_the_shaking_costs_neither_the_verdict_nor_the_page(site):
    """A green, because it alone needs every floor's samples, whole and in step."""
    start_s = round(site.now_s()) + 30
    site.sh(
        f"""sed -i 's|seed =|record = "/stage/quake.csv", start_utc_s = {start_s}, &|' """
        "/etc/yure/node.toml /data/floors/*/settings/node.toml\n"
        "for on in '' 'house on l1' 'house on l2'; do $on systemctl stop yure-node; done\n"
        # The record's sensors sit otherwise than those at rest, which would count as a lean.
        "find /var/lib/yure /data/floors/*/state -mindepth 1 ! -name page-access.json -delete\n"
        "for on in '' 'house on l1' 'house on l2'; do\n"
        "$on systemctl --no-block start yure-node; done"
    )
    dead_s = start_s + ONSET_S + 5
    site.sh(f"sleep $(({dead_s} - $(date +%s))); house router")
    site.all_on(site.own, 120)
    print(f"\nall on the lead's Wi-Fi after {site.now_s() - dead_s:.0f} s")
    site.peers_follow_the_leads_time(30)
    print(f"the peers have its time after {site.now_s() - dead_s:.0f} s")
    site.sh("house phone {name} {password}".format(**site.cards["own_wifi"]))
    page = site.page("ip netns exec phone", "10.42.0.1")
    site.within(180, f"sleep 3; {page} > /run/page && grep -q 'No damage detected' /run/page")
    print(f"the phone shows the verdict after {(took_s := site.now_s() - dead_s):.0f} s")
    assert took_s < 180
    assert "this date is a guess" in site.sh("cat /run/page")
    sent = site.sh("base64 -w 0 $(ls /var/lib/yure/outbox/*.msgpack | tail -n 1)")
    there = read_summary(base64.b64decode(sent))
    here = yure_json("analyze", HOUSE, site.folder / "stage/quake.csv")
    assert there["verdict"] == here["verdict"] == "green"
    drifts = [[s["x"]["peak_drift_ratio"] for s in result["storeys"]] for result in (there, here)]
    print(f"drifts there and here: {drifts}")
    assert drifts[0] == pytest.approx(drifts[1], rel=0.1)


def test_the_card_says_why_and_all_go_back_when_the_router_returns(site):
    site.within(180, "grep 'was not found' /boot/firmware/yure-wifi.txt")
    back_s = float(site.sh(f"house router {NAME} '{PASSWORD}' 192.168.7; date +%s"))
    site.all_on(NAME, 150)
    print(f"\nall on the router after {site.now_s() - back_s:.0f} s")
    site.peers_follow_the_leads_time(30)
    site.sh("[ ! -e /boot/firmware/yure-wifi.txt ]")
    assert site.sh("dmesg | grep -ci 'out of memory'", status=None) == "0"


def test_after_a_power_cut_the_date_the_update_and_the_chosen_network_are_kept(site):
    cut_s, release = site.now_s(), site.release()
    site.sh("touch /etc/forgotten")
    site.pull_plug()
    site.switch_on()
    site.within(120, HEALTHY)
    # Raspberry Pi OS starts with Wi-Fi off, and in one kernel that blocks the router's radio too.
    site.within(30, "nmcli radio wifi | grep -x enabled")
    site.sh(f"house router {NAME} '{PASSWORD}' 192.168.7; [ ! -e /etc/forgotten ]")
    assert site.now_s() > cut_s - 600
    assert (site.release(), site.sh("cat /etc/yure-later")) == (release, "new")
    site.sh("house floor l1; house floor l2")
    site.all_on(NAME, 300)
    site.peers_follow_the_leads_time(60)
