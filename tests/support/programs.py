"""The real programs that tests run, which `make programs` unpacks under build/system."""

import os
from pathlib import Path

SYSTEM = Path(__file__).resolve().parents[2] / "build/system"


def program(name):
    """The path of a launcher. It becomes the program, so signals reach that."""
    path = SYSTEM / "bin" / name
    assert path.exists(), f"{name} is missing; `make programs` unpacks it"
    return str(path)


def put_on_path():
    """For the product, which runs chronyc by name."""
    os.environ["PATH"] = f"{SYSTEM / 'bin'}{os.pathsep}{os.environ['PATH']}"
