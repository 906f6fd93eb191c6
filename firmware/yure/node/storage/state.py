"""The folder in which a node keeps all that must outlive it. docs/node.md lists its files."""

import contextlib
import logging
import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

from yure.errors import InputError
from yure.node.storage import disk
from yure.wording.notes import note

_LEFTOVER = re.compile(r".+\.[0-9]+" + re.escape(disk.TEMPORARY))

_log = logging.getLogger(__name__)

T = TypeVar("T")


class StateFolder:
    def __init__(self, root: Path, read_only: bool = False) -> None:
        self.root = root = root.absolute()
        self._read_only = read_only
        self.events = root / "events"
        self.outbox = root / "outbox"
        self.damaged = root / "damaged"
        self.fault: str | None = None  # why the last write failed, until one succeeds

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Makes the folder ready, and keeps a second node out of it."""
        import fcntl  # here, so that Windows can read a folder

        if self.root.exists() and not self.root.is_dir():
            raise InputError(note("running.state_is_file", root=self.root))
        disk.make_folder(self.root)
        descriptor = os.open(self.root, os.O_RDONLY)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(note("running.state_in_use", root=self.root)) from None
            self.check_format()
            with self.writing():
                self._prepare()
            yield
        finally:
            os.close(descriptor)

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """A full or read-only card ends the block and is reported; the node goes on."""
        try:
            yield
        except OSError as error:
            if self.fault != error.strerror:
                _log.error("cannot write to %s: %s", self.root, error)
            self.fault = error.strerror or str(error)
        else:
            self.fault = None

    def save(self, name: str, value: object, mode: int = 0o644) -> None:
        """Keeps a msgspec value under `name`. Raises OSError."""
        disk.write_document(self.root / name, value, mode)

    def load(self, name: str | Path, kind: type[T]) -> T | None:
        """What `save` kept, or None; a damaged file is set aside."""
        try:
            return disk.read_document(self.root / name, kind)
        except FileNotFoundError:
            return None
        except (disk.DamagedError, OSError):
            self.set_aside(self.root / name)
            return None

    def set_aside(self, path: Path) -> None:
        if self._read_only:
            return
        _log.warning("%s is damaged; moving it to %s", path, self.damaged)
        with self.writing():
            disk.make_folder(self.damaged)
            name = "-".join(path.relative_to(self.root).parts)
            disk.rename(path, self.damaged / f"{name}.{secrets.token_hex(3)}")

    def damaged_files(self) -> list[Path]:
        return sorted(self.damaged.glob("*"))

    def check_format(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            found = (self.root / "format").read_bytes().strip()
            if found.isdigit() and int(found) > disk.FORMAT:
                raise InputError(
                    note("running.newer_state", root=self.root, found=int(found), known=disk.FORMAT)
                )

    def _prepare(self) -> None:
        if not (self.root / "format").exists():
            disk.write_atomic(self.root / "format", b"%d\n" % disk.FORMAT)
        for folder in (self.events, self.outbox):
            disk.make_folder(folder)
        # Only the node's own leftovers: the folder may be one that holds a user's files too.
        own = [path for path in self.root.iterdir() if _LEFTOVER.fullmatch(path.name)]
        for pattern in ("outbox/*", "events/*/*", "events/*"):
            own += self.root.glob(pattern + disk.TEMPORARY)
        for leftover in own:
            disk.remove(leftover)
