"""Switches off what a dead node left on; its unit runs this after every stop.

A Pi's kernel holds an output when its process dies (raspberrypi/linux#6117). The pins come from
the node's own note of them, so this works when node.toml cannot be read.
"""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from yure_hal.errors import HardwareError
from yure_hal.gpio import open_outputs


def remember(pins: Sequence[int]) -> None:
    if path := _note():
        with contextlib.suppress(OSError):
            path.write_text(" ".join(map(str, pins)))


def darken(devices: Path = Path("/dev")) -> None:
    if (path := _note()) and path.exists():
        with contextlib.suppress(HardwareError):  # then the node could not light them either
            open_outputs([int(pin) for pin in path.read_text().split()], devices).close()


def _note() -> Path | None:
    folder = os.environ.get("RUNTIME_DIRECTORY")
    return Path(folder, "outputs") if folder else None


if __name__ == "__main__":
    darken()
