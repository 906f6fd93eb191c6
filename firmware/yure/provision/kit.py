"""The folder that `make kit` fills: wheels, Debian packages and the install scripts."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from yure import __version__
from yure.errors import InputError
from yure.parsing.textfile import read_text
from yure.wording.notes import note

_SUMS = "SHA256SUMS"


@dataclass(frozen=True)
class Kit:
    files: tuple[str, ...]
    open: Callable[[str], IO[bytes]]

    def chrony(self, name: str) -> str:
        with self.open(f"chrony/{name}.conf") as file:
            return file.read().decode()


def open_kit(folder: Path) -> Kit:
    """Checks it here, where a fault is cheaper than on a card in a crawl space."""
    files = checked_files(folder)
    facts = read_text(folder / "kit.env").splitlines()
    if f"version={__version__}" not in facts:
        raise InputError(note("provision.other_release", folder=folder, version=__version__))
    if "suite=trixie" not in facts:
        raise InputError(note("provision.old_system", folder=folder))
    return Kit(
        tuple(Path(name).as_posix() for name in files), lambda name: (folder / name).open("rb")
    )


def checked_files(folder: Path) -> tuple[str, ...]:
    if not (folder / _SUMS).is_file():
        raise InputError(note("provision.no_kit", folder=folder))
    files = [_SUMS]
    for line in read_text(folder / _SUMS).splitlines():
        digest, _, name = line.partition("  ")
        path = folder / name
        if not path.resolve().is_relative_to(folder.resolve()) or _digest(path) != digest:
            raise InputError(note("provision.damaged_kit", path=path))
        files.append(name)
    return tuple(files)


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
