"""A node's file system in a folder, on which the real install scripts run.

Stand-ins take the place of systemd, pip and the node. A release "samples" if its wheel says so.
"""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path
from unittest import mock

from yure.node.updates.home import Home
from yure.node.updates.installer import install
from yure.node.updates.spool import Spool

INSTALL = Path(__file__).resolve().parents[2] / "config/install"
UNITS = "etc/systemd/system"
SYNCED_S = 1  # the time of modification of a file that has reached the card

_PYTHON = """#!/bin/sh
here=${0%/bin/python} package=lib/python3/site-packages/yure
case $1 in
    */pip) for wheel; do :; done; cp "$wheel" "$here/$package" ;;
    -I) ! grep -q broken "$here/$package" ;;
    *) [ -z "${QUAKE:-}" ] || rm -f "$YURE_PERMIT"
       grep -q samples "$YURE_ROOT/opt/yure/current/$package" ;;
esac
"""
_TOOLS = {
    "id": "echo 0",
    "dpkg": "echo arm64",
    "dpkg-query": "echo ii",
    "date": "echo 9999999999",
    "systemd-sysusers": ":",
    "systemctl": 'echo "$*" >> "$YURE_ROOT/../systemctl.log"',
    "python3": 'mkdir -p "$5/lib/python3/site-packages" "$5/bin"; '
    'cp "$YURE_ROOT/../py" "$5/bin/python"',
    "sync": f'find "${{1:-$YURE_ROOT}}" -type f -exec touch -d @{SYNCED_S} {{}} +',
}
_WRITERS = ("cp", "install", "ln", "mv", "rm", "touch")
_SNAPSHOT = """n=$(($(cat "$CUTS/count") + 1)); echo $n > "$CUTS/count"
{cp} -a "$YURE_ROOT" "$CUTS/$n"
PATH=${{PATH#*:}} exec {name} "$@"
"""


def make_kit(folder, made_s, wheel="samples", units=("node",), suite="trixie", padding=0):
    files = {
        "kit.env": f"version=0.{made_s}\nsuite={suite}\narchitecture=arm64\nmade_s={made_s}\n"
        'packages="chrony"\n',
        "wheels/pip-1.whl": "p" * padding,
        "wheels/yure-1.whl": wheel,
        **{f"system/{UNITS}/{unit}.service": f"{unit} of {made_s}" for unit in units},
        **{path.name: path.read_text() for path in INSTALL.iterdir() if path.is_file()},
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    sums = (f"{hashlib.sha256(text.encode()).hexdigest()}  ./{n}\n" for n, text in files.items())
    (folder / "SHA256SUMS").write_text("".join(sums))
    return folder


class Board:
    def __init__(self, folder, kit, release_root):
        self.folder, self.root = folder, folder / "root"
        for name in ("etc/yure", "run/yure", "run/systemd/system", "usr/local/bin"):
            (self.root / name).mkdir(parents=True)
        (self.root / "etc/os-release").write_text("VERSION_CODENAME=trixie\n")
        (self.root / "etc/yure/node.toml").touch()
        self.home = Home(*(self.root / path.relative_to("/") for path in Home()))
        self.spool = self.root / "var/lib/yure/updates"
        shutil.copy(release_root, self.home.root)
        _script(folder / "py", _PYTHON)
        for name, text in _TOOLS.items():
            _script(folder / "bin" / name, f"#!/bin/sh\n{text}\n")
        path = f"{folder / 'bin'}:{os.environ['PATH']}"
        self.environment = {"PATH": path, "YURE_ROOT": str(self.root)}
        assert self.sh(kit / "install.sh") == 0
        subprocess.run([folder / "bin/sync"], env=self.environment, check=True)
        (folder / "systemctl.log").unlink()

    def sh(self, script):
        return subprocess.run(["sh", script], env=self.environment, capture_output=True).returncode

    def run_installer(self, **environment):
        """As yure-update.service would."""
        with mock.patch.dict(os.environ, self.environment | environment):
            install(self.home, Spool(self.spool))

    def boot(self):
        self.home.permit.unlink(missing_ok=True)
        assert self.sh(self.home.folder / "current/boot.sh") == 0
        assert self.sh(self.home.folder / "current/confirm.sh") in (0, 3)

    @property
    def was_restarted(self):
        return (self.folder / "systemctl.log").exists()

    def releases(self):
        return [path.name for path in (self.home.folder / "releases").iterdir()]

    def units(self):
        return {path.stem: path.read_text() for path in (self.root / UNITS).glob("*.service")}

    def working_release(self):
        current = self.home.folder / "current"
        assert (current / "complete").exists() and not self.home.unconfirmed
        assert (current / "lib/python3/site-packages/yure").read_text() == "samples"
        brought = {path.stem: path.read_text() for path in (current / "system" / UNITS).iterdir()}
        assert self.units() == brought and all(brought.values())
        return self.home.running().name

    def copy_before_each_write(self):
        """Returns the folder where the copies of the file system will be."""
        cuts = self.folder / "cuts"
        for name in (*_WRITERS, "sync", "systemctl"):
            text = _SNAPSHOT.format(cp=shutil.which("cp"), name=name)
            _script(cuts / "bin" / name, f"#!/bin/sh\n{text}")
        (cuts / "count").write_text("0")
        return cuts

    def cut_power_at(self, copy):
        """At its worst: a file that was not synced has its name, and no content."""
        shutil.rmtree(self.root)
        copy.rename(self.root)
        for top in (self.home.folder / "releases", self.root / UNITS):
            for path in top.rglob("*"):
                if path.is_file() and path.stat().st_mtime != SYNCED_S:
                    path.write_bytes(b"")


def _script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)
