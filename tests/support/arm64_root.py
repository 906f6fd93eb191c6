"""A Debian arm64 root under qemu-user, standing in for Raspberry Pi OS Lite.

Commands run in namespaces of their own: without a network, and with the emulator registered
for them alone (Linux 6.7 or later), so nothing about the host changes. Needs root.
"""

import shutil
import subprocess
from pathlib import Path

SUITE = "trixie"
# What the stock card has and the install meets. It lacks chrony, gpsd and pip, as this root does.
# debootstrap does not find cffi by itself, behind its virtual names.
_STOCK = "python3,python3-cffi-backend,systemd,systemd-timesyncd,cloud-init,udev"
_ARM64_ELF = (
    r"\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x02\x00\xb7\x00:"
    r"\xff\xff\xff\xff\xff\xff\xff\x00\xff\xff\xff\xff\xff\xff\xff\xff\xfe\xff\xff\xff"
)
# container=lxc tells debootstrap and systemd that device files cannot be made here.
# The core is a Zero 2 W's. On qemu's default one, numpy's matrix products come out wrong.
_ENTER = """
root=$1 binfmt=$2; shift 2
mount -t binfmt_misc binfmt_misc /proc/sys/fs/binfmt_misc
printf %s "$binfmt" > /proc/sys/fs/binfmt_misc/register
ip link set lo up
mount --bind "$root" "$root"
mount -t proc proc "$root/proc"
mount -t tmpfs tmpfs "$root/run"
mount -t tmpfs -o mode=755 tmpfs "$root/dev"
for device in null zero random urandom; do
    touch "$root/dev/$device"
    mount --bind "/dev/$device" "$root/dev/$device"
done
mkdir -m 1777 "$root/dev/shm"
ln -s /proc/self/fd "$root/dev/fd"
exec chroot "$root" /usr/bin/env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin HOME=/root \\
    LANG=C.UTF-8 container=lxc QEMU_CPU=cortex-a53 "$@"
"""


def run(root, *command, timeout_s=1800):
    """Runs a command as the root's superuser; standard error is merged into the output."""
    qemu = shutil.which("qemu-aarch64-static")
    assert qemu, "qemu-aarch64-static is missing; `make test-install` installs it"
    spaces = ["--mount", "--net", "--uts", "--ipc", "--pid", "--fork", "--kill-child"]
    binfmt = f":arm64:M::{_ARM64_ELF}:{qemu}:F"
    inside = ["unshare", *spaces, "sh", "-ec", _ENTER, "sh", root, binfmt]
    # The user namespace waits until its ids are mapped, which only its parent can do.
    waiting = ["unshare", "--user", "sh", "-c", 'echo; read -r _; exec "$@"', "sh"]
    arguments = list(map(str, [*waiting, *inside, *command]))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(arguments, text=True, **pipes) as process:
        process.stdout.readline()
        for table in ("uid_map", "gid_map"):
            Path(f"/proc/{process.pid}/{table}").write_text("0 0 65536")
        try:
            output, _ = process.communicate("\n", timeout=timeout_s)
        finally:
            process.kill()
    return subprocess.CompletedProcess(command, process.returncode, output)


def _trim_index(folder):
    """debootstrap reads Debian's whole index again and again, which takes qemu an hour."""
    names = (folder / "debootstrap/debpaths").read_text().split()[::2]
    heads = {f"Package: {name}" for name in names}
    for index in folder.glob("var/lib/apt/lists/*_Packages"):
        entries = index.read_text().split("\n\n")
        index.write_text("".join(e + "\n\n" for e in entries if e.partition("\n")[0] in heads))


def stock_root(folder):
    """Builds the root in `folder`, unless it is there from an earlier run."""
    stamp = folder / ".complete"
    if not stamp.exists():
        shutil.rmtree(folder, ignore_errors=True)
        options = ["--arch=arm64", "--foreign", "--variant=minbase", f"--include={_STOCK}"]
        subprocess.run(["debootstrap", *options, SUITE, folder], check=True)
        _trim_index(folder)
        done = run(folder, "/debootstrap/debootstrap", "--second-stage", timeout_s=3600)
        assert done.returncode == 0, done.stdout
        for package in (folder / "var/cache/apt/archives").glob("*.deb"):
            package.unlink()
        stamp.touch()
    return folder
