"""A virtual machine that stands in for a Pi: Debian trixie on amd64, with no outside network.

Its clock counts instructions, one a nanosecond, so it is as quick as about one core of a Zero 2 W
however slow the host is; only a busy host can wake it late. It stands still between commands. Needs
root, for chroot.
"""

import base64
import json
import shutil
import socket
import subprocess
import time
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
FILES = PROJECT / "tests/system/guest"
_STAGE = PROJECT / "config/image/stage-yure/00-yure"
# The second line only spares the emulator: code at a random address is translated anew.
_CMDLINE = (
    "root=/dev/vda console=ttyS0 net.ifnames=0 quiet "
    "norandmaps mitigations=off init_on_alloc=0 cryptomgr.notests\n"
)
_MACHINE = """
-accel tcg -icount shift=0 -cpu Nehalem -m 512 -nic none -display none -vga none -no-reboot
-rtc base=2000-01-01,clock=vm -device i6300esb -device virtio-rng-pci
-kernel vmlinuz -initrd initrd.img -serial file:console.log -qmp unix:control,server=on,wait=off
-device virtio-serial-pci -chardev socket,id=shell,path=shell,server=on,wait=off
-device virtserialport,chardev=shell,name=shell
"""
# Debian would wait for these, or spend the guest's time on them.
_MASKED = (
    "systemd-networkd.socket systemd-networkd.service systemd-networkd-wait-online.service "
    "NetworkManager-wait-online.service systemd-firstboot.service hostapd.service timers.target "
    "getty.target serial-getty@ttyS0.service console-getty.service e2scrub_reap.service"
)
_AS_A_PI = f"""
systemctl mask {_MASKED}
systemctl enable test-shell.service test-radios.service
mkdir /boot/firmware /stage
echo uninitialized > /etc/machine-id
"""


def _run(*command, **options):
    subprocess.run(list(map(str, command)), check=True, **options)


def _chroot(root, script):
    """With no network, and nothing that it starts outlives it."""
    environment = {"PATH": "/usr/sbin:/usr/bin", "SYSTEMD_OFFLINE": "1", "LANG": "C.UTF-8"}
    inside = "unshare", "--net", "--pid", "--fork", "chroot", root, "bash", "-e"
    _run(*inside, input=script.encode(), env=environment)


def make_image(folder, kit):
    """The root and the data partition, by the scripts that make the ready image."""
    stock, root = PROJECT / "build/amd64-root", folder / "root"
    if not (stock / ".complete").exists():
        _run(FILES / "make-root.sh", stock)
    _run("cp", "-a", stock, root)
    shutil.copytree(FILES / "files", root, dirs_exist_ok=True)
    _chroot(root, _AS_A_PI)
    (root / "boot/firmware/cmdline.txt").write_text(_CMDLINE)
    no_services = root / "usr/sbin/policy-rc.d"
    no_services.write_text("#!/bin/sh\nexit 101\n")
    no_services.chmod(0o755)
    stage = {"ROOTFS_DIR": root, "YURE_KIT": kit, "YURE_DATA": folder / "data.img"}
    stage["PATH"] = "/usr/sbin:/usr/bin"
    _run(_STAGE / "01-run.sh", env=stage)
    _chroot(root, (_STAGE / "02-run-chroot.sh").read_text())
    _run(_STAGE / "03-run.sh", env=stage)
    no_services.unlink()
    for name in ("vmlinuz", "initrd.img"):
        shutil.copy(next(root.glob(f"boot/{name}-*")), folder / name)
    _run("mkfs.ext4", "-q", "-d", root, folder / "root.img", "2G")
    shutil.rmtree(root)


def write_card(folder, card, stage):
    """`card` goes on the boot partition, and `stage` on a disk for the test, at /stage."""
    (card / "cmdline.txt").write_text(_CMDLINE)
    (card / "config.txt").write_text("")
    _run("mkfs.vfat", "-n", "bootfs", "-C", folder / "boot.img", 512 * 1024)
    _run("mcopy", "-s", "-m", "-i", folder / "boot.img", *card.iterdir(), "::")
    _run("mkfs.ext4", "-q", "-L", "stage", "-d", stage, folder / "stage.img", "1G")


class Guest:
    def __init__(self, folder):
        self.folder = folder
        self.process = None

    def card_file(self, name):
        """From the boot partition, as a laptop would read it."""
        command = ["mtype", "-i", self.folder / "boot.img", f"::{name}"]
        done = subprocess.run(command, capture_output=True, text=True)
        return None if done.returncode else done.stdout

    def switch_on(self):
        options = _MACHINE.split()
        for disk in ("root", "boot", "data", "stage"):
            options += ["-drive", f"file={disk}.img,if=virtio,format=raw,cache=unsafe"]
        for name in ("control", "shell"):
            (self.folder / name).unlink(missing_ok=True)
        command = ["qemu-system-x86_64", *options, "-append", self.card_file("cmdline.txt").strip()]
        self.process = subprocess.Popen(command, cwd=self.folder, stdin=subprocess.DEVNULL)
        while not all((self.folder / name).exists() for name in ("control", "shell")):
            assert self.process.poll() is None, "qemu did not start"
            time.sleep(0.1)

    def pull_plug(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def sh(self, script, status=0):
        """Runs it as root, and returns its output. After `switch_on` it waits for the boot."""
        with self._connected("shell") as shell:
            self._control("cont")
            try:
                shell.write(base64.b64encode(script.encode()) + b"\n")
                shell.flush()
                answer = shell.readline()
                assert answer, (self.folder / "console.log").read_text(errors="replace")[-3000:]
            finally:
                self._control("stop")
        code, _, output = answer.partition(b" ")
        text = base64.b64decode(output).decode(errors="replace").strip()
        assert status is None or int(code) == status, f"{script}\n{text}"
        return text

    def _control(self, command):
        with self._connected("control") as control:
            for name in ("qmp_capabilities", command):
                control.write(json.dumps({"execute": name}).encode())
                control.flush()
                while "return" not in json.loads(control.readline()):
                    pass

    def _connected(self, name):
        with socket.socket(socket.AF_UNIX) as line:
            line.connect(str(self.folder / name))
            return line.makefile("rwb")
