"""The kit for new cards, read from the database piece by piece."""

import io
import zipfile
from dataclasses import dataclass
from typing import TYPE_CHECKING

import msgspec
import sqlalchemy as sa

from yure import __version__
from yure.link.releases import Blob, Release
from yure.provision.kit import Kit
from yure_hub.releases import shelf
from yure_hub.releases.tables import releases
from yure_hub.store.database import Database

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_PLATFORM = "trixie arm64"


@dataclass(frozen=True)
class CardRelease:
    name: str
    kit: Blob
    root: str  # under which the cards will take later releases


def card_release(db: Database) -> CardRelease | None:
    """The newest that is rolled out, or else the newest added; never one that was stopped.

    It must be of the hub's own version, since the hub writes the settings that it will read.
    """
    usable = (
        releases.c.platform == _PLATFORM,
        releases.c.stopped.is_(None),
        releases.c.name.startswith(f"{__version__}-", autoescape=True),
    )
    order = (releases.c.percent > 0).desc(), releases.c.made_s.desc()
    with db.read() as connection:
        row = connection.execute(sa.select(releases).where(*usable).order_by(*order)).first()
        if row is None:
            return None
        release = msgspec.convert(row, Release, from_attributes=True)
        files = shelf.offer(connection, release).files
        newest = max(int(name.partition(".")[0]) for name in files if name.endswith(".root.json"))
        root = shelf.piece(connection, files[f"{newest}.root.json"].digest, 0)
    return CardRelease(release.name, files[release.file], root.decode())


def open_kit(db: Database, release: CardRelease) -> Kit:
    archive = zipfile.ZipFile(io.BufferedReader(_StoredFile(db, release.kit)))
    return Kit(tuple(archive.namelist()), archive.open)


class _StoredFile(io.RawIOBase):
    """It holds no connection between reads, since a download can take an hour."""

    def __init__(self, db: Database, blob: Blob) -> None:
        self._db, self._blob = db, blob
        self._at = self._piece_at = 0
        self._piece = b""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        self._at = offset + (0, self._at, self._blob.size_bytes)[whence]
        return self._at

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        if not 0 <= self._at - self._piece_at < len(self._piece):
            with self._db.read() as connection:
                self._piece = shelf.piece(connection, self._blob.digest, self._at)
            self._piece_at = self._at
        view, start = memoryview(buffer), self._at - self._piece_at
        data = self._piece[start : start + len(view)]
        view[: len(data)] = data
        self._at += len(data)
        return len(data)
