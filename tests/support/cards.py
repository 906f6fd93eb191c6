"""What the tests of cards share."""

import hashlib
import shutil
from pathlib import Path

from yure import __version__

CONFIG = Path(__file__).resolve().parents[2] / "config"


def bare_kit(folder, version=__version__, made_s=1_700_000_000):
    """A kit without the wheels and packages, which have to be downloaded."""
    shutil.copytree(CONFIG / "chrony", folder / "chrony")
    facts = f"version={version}\nsuite=trixie\narchitecture=arm64\nmade_s={made_s}\n"
    (folder / "kit.env").write_text(facts)
    (folder / "large").write_bytes(bytes(range(251)) * 10_000)  # more than two of the hub's pieces
    files = {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
    sums = (f"{hashlib.sha256(data).hexdigest()}  ./{name}\n" for name, data in files.items())
    (folder / "SHA256SUMS").write_text("".join(sums))
    return folder
