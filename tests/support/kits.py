"""Later releases, for the checks of an upgrade."""

import os
import re
import shutil
import subprocess
import zipfile

HARMLESS = b"\n# a later release\n"
NO_SAMPLES = b"\nSampler.read = None\n"


def kit_with(kit, folder, addition, system_file=None):
    """The same kit, with `addition` at the end of the node's sampler.py."""
    shutil.copytree(kit, folder, copy_function=_link_or_copy)
    (wheel,) = folder.glob("wheels/yure-*.whl")
    wheel.unlink()
    with zipfile.ZipFile(kit / "wheels" / wheel.name) as old, zipfile.ZipFile(wheel, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name) + addition * name.endswith("sampling/sampler.py"))
    names = re.findall(r"  (.*)", (kit / "SHA256SUMS").read_text())
    if system_file:
        (folder / "system" / system_file).write_text("new\n")
        names.append(f"./system/{system_file}")
    (folder / "SHA256SUMS").unlink()
    (folder / "SHA256SUMS").write_bytes(subprocess.check_output(["sha256sum", *names], cwd=folder))


def _link_or_copy(source, target):
    try:
        os.link(source, target)
    except OSError:
        shutil.copy(source, target)
