"""The folder that `make kit` fills: wheels, Debian packages and the install scripts."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from yure import __version__
from yure.errors import InputError
from yure.parsing.textfile import read_text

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
        raise InputError(f"{folder}: a kit of another release than {__version__}; run 'make kit'")
    if "suite=trixie" not in facts:
        raise InputError(f"{folder}: new cards need a kit for trixie; run 'make kit'")
    return Kit(
        tuple(Path(name).as_posix() for name in files), lambda name: (folder / name).open("rb")
    )


def checked_files(folder: Path) -> tuple[str, ...]:
    if not (folder / _SUMS).is_file():
        raise InputError(f"{folder}: no kit here; 'make kit' makes one, and --kit names its folder")
    files = [_SUMS]
    for line in read_text(folder / _SUMS).splitlines():
        digest, _, name = line.partition("  ")
        path = folder / name
        if not path.resolve().is_relative_to(folder.resolve()) or _digest(path) != digest:
            raise InputError(f"{path}: damaged or missing; make or copy the kit again")
        files.append(name)
    return tuple(files)


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
