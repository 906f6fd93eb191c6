"""/opt/yure, which only root writes. The node reads there how an update has gone."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec

from yure.link.releases import Release
from yure.node.storage import disk

MOST_TRIES = 3


class Setback(msgspec.Struct, frozen=True):
    offer: str  # its digest, so that a forgery cannot bar the real release of the same name
    fault: str
    detail: str
    count: int


class Ledger(msgspec.Struct, frozen=True):
    starts: dict[str, int] = {}  # of install.sh, for each verified release
    setback: Setback | None = None  # the last


class Home(NamedTuple):
    folder: Path = Path("/opt/yure")
    root: Path = Path("/etc/yure/release-root.json")
    permit: Path = Path("/run/yure/update-permit")  # the node's; making it starts the installer

    @property
    def work(self) -> Path:
        return self.folder / "updates"

    @property
    def unconfirmed(self) -> bool:
        return (self.folder / "previous").is_symlink()

    def running(self) -> Release | None:
        """None where yure was not installed from a kit."""
        current = (self.folder / "current").resolve()
        try:
            return kit_release(current, current.name)
        except (OSError, LookupError, ValueError):
            return None

    def took_back(self, release: str) -> bool:
        return (self.folder / "taken-back" / release).exists()

    def ledger(self) -> Ledger:
        try:
            return disk.read_document(self.work / "ledger", Ledger)
        except (FileNotFoundError, disk.DamagedError):
            return Ledger()

    def keep(self, ledger: Ledger) -> None:
        disk.write_document(self.work / "ledger", ledger)

    def is_installing(self) -> bool:
        try:
            with self.locked(fcntl.LOCK_SH | fcntl.LOCK_NB):
                return self.unconfirmed
        except FileNotFoundError:
            return self.unconfirmed
        except BlockingIOError:
            return True

    @contextlib.contextmanager
    def locked(self, how: int = fcntl.LOCK_EX) -> Iterator[None]:
        """The installer holds it. Unlike a mark in a file, it does not outlive a power cut."""
        descriptor = os.open(self.work, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, how)
            yield
        finally:
            os.close(descriptor)


def kit_release(folder: Path, name: str) -> Release:
    """From the kit.env in a kit or an installed release."""
    lines = (folder / "kit.env").read_text(encoding="utf-8").splitlines()
    facts = dict(line.split("=", 1) for line in lines if "=" in line)
    return Release(name, f"{facts['suite']} {facts['architecture']}", int(facts["made_s"]))
