"""A card's life in a Debian arm64 root under qemu-user, with no network: `make test-install`.

cloud-init, apt, pip and the node are the real ones. systemd cannot run here, so the script
`systemctl` beside this file starts the node, and the tests start the setup service's command.
The tests run in order, on one card.
"""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from support import arm64_root
from support.kits import HARMLESS, NO_SAMPLES, kit_with
from yure.link.token import Token

PROJECT = Path(__file__).resolve().parents[2]
KIT = PROJECT / "build/kit"
HOUSE = PROJECT / "config/houses/two-storey-wood.toml"
PASSWORD = r" pass\word #1;"
TOKEN = Token(bytes(range(15)), bytes(range(32))).text()
CMDLINE = "console=serial0,115200 console=tty1 root=PARTUUID=1-02 rootwait resize\n"
NO_CLOUD = """datasource_list: [NoCloud, None]
datasource: {NoCloud: {seedfrom: "file:///boot/firmware/"}}
"""
EMULATED = '[[sensor]]\nname = "L0"\n[sensor.emulate]\n[time]\nchrony = false\n'
SETUP = "$(sed -n 's/^ExecStart=//p' /etc/systemd/system/yure-setup.service)"
RUNNING = "mkdir -p /run/systemd/system; systemctl restart yure-node.service;"
SAMPLING = "/opt/yure/current/bin/python /opt/yure/current/sampling.py sampling 300"

pytestmark = pytest.mark.timeout(3600)


class Pi:
    def __init__(self, root):
        self.root = root
        self.boot = root / "boot/firmware"
        subprocess.run(["cp", "-a", arm64_root.stock_root(PROJECT / "build/arm64-root"), root])
        self.boot.mkdir(parents=True)
        (self.boot / "cmdline.txt").write_text(CMDLINE)
        (self.boot / "config.txt").write_text("[pi5]\ndtoverlay=nospi10\n")
        (root / "etc/cloud/cloud.cfg.d/99_raspberry-pi.cfg").write_text(NO_CLOUD)
        shutil.copy(Path(__file__).with_name("systemctl"), root / "usr/local/bin")

    def sh(self, script, status=0):
        """One time of being switched on: whatever it starts ends with it."""
        done = arm64_root.run(self.root, "sh", "-ec", script)
        logs = (self.boot / "yure-log.txt", self.root / "node.log")
        told = "".join(log.read_text()[-3000:] for log in logs if log.exists())
        assert done.returncode == status, done.stdout + told
        return done.stdout

    def read(self, name):
        return (self.root / name).read_text()

    def release(self):
        return (self.root / "opt/yure/current").readlink().name


@pytest.fixture(scope="module")
def cards(yure, tmp_path_factory):
    options = ["--wifi", "桜 home", "--wifi-password", PASSWORD, "--gps", "--token", TOKEN]
    return yure.json(
        "provision", HOUSE, "--kit", KIT, "--out", tmp_path_factory.mktemp("cards"), *options
    )


@pytest.fixture(scope="module")
def pi(tmp_path_factory):
    pi = Pi(tmp_path_factory.mktemp("pi") / "root")
    yield pi
    shutil.rmtree(pi.root)


def test_cloud_init_accepts_the_card_and_enables_the_setup(pi, cards):
    shutil.copytree(next(iter(cards["cards"])), pi.boot, dirs_exist_ok=True)
    assert pi.sh("uname -m; tail -n +3 /proc/net/dev | cut -d: -f1").split()[:2] == [
        "aarch64",
        "lo",
    ]
    for kind, name in (("cloud-config", "user-data"), ("network-config", "network-config")):
        said = pi.sh(f"cloud-init schema --schema-type {kind} --config-file /boot/firmware/{name}")
        assert "Valid schema" in said
    pi.sh("cloud-init init --local; cloud-init single --name bootcmd")
    assert pi.sh("systemctl is-enabled yure-setup.service").strip() == "enabled"


def test_a_damaged_kit_installs_nothing_but_the_secrets_still_leave(pi):
    (wheel,) = pi.boot.glob("yure/kit/wheels/click-*")
    wheel.write_bytes(wheel.read_bytes()[:-1])
    pi.sh(SETUP, status=1)
    assert "the kit is damaged" in pi.read("boot/firmware/yure-log.txt")
    assert not (pi.root / "opt/yure").exists()
    assert not (pi.root / "reboots").exists()
    assert not (pi.boot / "yure/secrets").exists()
    shutil.copy(KIT / "wheels" / wheel.name, wheel)


def test_the_next_boot_installs_everything(pi, cards):
    pi.sh(SETUP)
    assert pi.read("reboots") == "reboot\n"
    assert not (pi.boot / "yure").exists()
    assert pi.read("etc/hostname").strip() == Path(next(iter(cards["cards"]))).name
    assert pi.read("boot/firmware/cmdline.txt") == CMDLINE.removeprefix("console=serial0,115200 ")
    assert pi.read("boot/firmware/config.txt").endswith("[all]\ninclude yure.txt\n")
    assert "refclock PPS" in pi.sh("chronyd -p")
    assert not (pi.root / "usr/lib/systemd/systemd-timesyncd").exists()
    assert pi.sh("systemctl is-enabled yure-node chrony gpsd").split() == ["enabled"] * 3
    unmet = pi.sh("/opt/yure/current/bin/pip check || true").splitlines()
    ours = {wheel.name.partition("-")[0] for wheel in KIT.glob("wheels/*")}
    assert [line for line in unmet if line.split()[0].replace("-", "_") in ours] == []
    pi.sh("/opt/yure/current/bin/python -c 'import gpiod, spidev, pymseed'")


def test_secrets_have_left_the_boot_partition_for_files_that_only_their_users_read(pi):
    left = b"".join(path.read_bytes() for path in pi.boot.rglob("*") if path.is_file())
    for secret in (TOKEN, "word", pi.read("etc/yure/house.key").strip()):
        assert secret.encode() not in left
    assert pi.read("etc/yure/hub.token").strip() == TOKEN
    modes = pi.sh(
        "stat -c '%a %U %G' /etc/yure/house.key /etc/yure/hub.token "
        "/var/lib/yure/page-access.json /etc/NetworkManager/system-connections/*"
    )
    assert modes.splitlines() == ["640 root yure"] * 2 + ["600 yure yure", "600 root root"]


def test_the_units_pass_systemds_own_check(pi):
    assert pi.sh("systemd-analyze verify --man=no /etc/systemd/system/yure-*.service") == ""


def test_replay_works_there(pi, yure):
    yure("simulate", HOUSE, "--out", pi.root / "tmp/quake.csv")
    here = yure.json("analyze", HOUSE, pi.root / "tmp/quake.csv")
    said = pi.sh(
        "cd /tmp; yure replay /etc/yure/house.toml quake.csv --state s --json 2> /node.log"
    )
    (there,) = json.loads(said)
    assert there["verdict"] == here["verdict"], there["reasons"] + there["warnings"]
    drifts = [result["storeys"][0]["x"]["peak_drift_ratio"] for result in (here, there)]
    assert drifts[1] == pytest.approx(drifts[0], rel=0.03)


def test_without_a_chip_the_node_starts_and_says_that_it_is_not_sampling(pi):
    check = "/opt/yure/current/bin/python /opt/yure/current/sampling.py"
    pi.sh(f"{RUNNING} {check} answering 300; if {check} sampling 1; then exit 1; fi")


def test_an_upgrade_that_does_not_sample_is_taken_back(pi):
    (pi.root / "etc/yure/node.toml").write_text(EMULATED)
    before = pi.release()
    kit_with(KIT, pi.root / "broken", NO_SAMPLES)
    said = pi.sh(
        f"{RUNNING} {SAMPLING}; YURE_RESUME_S=90 sh /broken/install.sh || echo $?; {SAMPLING}"
    )
    assert said.endswith(f"so {before} is back; see journalctl -u yure-node\n3\n")
    assert [path.name for path in pi.root.glob("opt/yure/releases/*")] == [pi.release()] == [before]


def test_an_upgrade_from_the_card_keeps_settings_and_data(pi):
    kept = {name: (pi.root / name).read_bytes() for name in ("var/lib/yure/node.key", "etc/hosts")}
    before = pi.release()
    kit_with(KIT, pi.boot / "yure/kit", HARMLESS)
    pi.sh(f"{RUNNING} {SETUP}; {SAMPLING}")
    assert [path.name for path in pi.root.glob("opt/yure/releases/*")] == [pi.release()] != [before]
    assert {name: (pi.root / name).read_bytes() for name in kept} == kept
    assert pi.read("etc/yure/node.toml") == EMULATED
    assert not (pi.root / "opt/yure/previous").is_symlink()


def test_the_image_stage_moves_all_that_changes_to_the_data_partition(pi, tmp_path):
    """The stage's own scripts, without pi-gen around them."""
    stage = PROJECT / "config/image/stage-yure/00-yure"
    data, image = tmp_path / "data.ext4", tmp_path / "card.img"
    folders = {"ROOTFS_DIR": pi.root, "YURE_KIT": tmp_path / "kit", "YURE_DATA": data}
    kit_with(KIT, tmp_path / "kit", HARMLESS)
    release = pi.release()
    subprocess.run([stage / "01-run.sh"], env=folders, check=True)
    shutil.copy(stage / "02-run-chroot.sh", pi.root / "tmp")
    pi.sh("bash < /tmp/02-run-chroot.sh")
    assert "resize" not in pi.read("boot/firmware/cmdline.txt")
    assert "aarch64" in pi.sh("mount -a -t none; yure --version; uname -m")
    subprocess.run([stage / "03-run.sh"], env=folders | {"PATH": "/usr/sbin:/usr/bin"}, check=True)
    image.write_bytes(bytes(9_000_000 // 512 * 512))
    subprocess.run(["sfdisk", "-q", image], input=b",1M,c\n,,83\n", check=True)
    subprocess.run([PROJECT / "config/image/add-partition.sh", image, data], check=True)
    table = json.loads(subprocess.check_output(["sfdisk", "--json", image]))["partitiontable"]
    third = table["partitions"][2]
    assert third["size"] * 512 == data.stat().st_size
    inside = f"{image}?offset={third['start'] * 512}"
    subprocess.run(["e2fsck", "-fn", inside], check=True)
    listing = subprocess.check_output(["debugfs", "-R", "ls /opt/yure/releases", inside], text=True)
    assert release in listing
    image.unlink()
    data.unlink()
