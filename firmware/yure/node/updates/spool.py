"""The files of one offer, as the node has fetched them. Nothing in it has been verified."""

import errno
import os
import shutil
import stat
from pathlib import Path
from typing import BinaryIO

import msgspec

from yure.link.messages import MAX_MESSAGE_BYTES, digest
from yure.link.releases import MAX_RELEASE_BYTES, PIECE_BYTES, ReleaseOffer
from yure.node.storage import disk

FOLDER = "updates"  # in the state folder
_OFFER = "offer.json"
# The kit is copied and unpacked, its wheels swell fourfold, and records must still fit.
_ROOM_RATIO = 8


def offer_digest(offer: ReleaseOffer) -> str:
    return digest(msgspec.json.encode(offer, order="sorted"))


class Spool:
    """Each file is named after its digest, so a renewal does not fetch the kit again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._ended: set[str] = set()  # the sender had less than it offered
        self.offer: ReleaseOffer | None
        try:
            with self._open(_OFFER) as file:
                self.offer = msgspec.json.decode(file.read(MAX_MESSAGE_BYTES), type=ReleaseOffer)
        except (OSError, ValueError, RecursionError, msgspec.DecodeError):
            self.offer = None

    def begin(self, offer: ReleaseOffer) -> None:
        disk.make_folder(self._folder)
        self._remove(keep={blob.digest for blob in offer.files.values()})
        disk.write_atomic(self._folder / _OFFER, msgspec.json.encode(offer))
        self.offer = offer

    def empty(self) -> None:
        self._remove(keep={_OFFER})

    def has_room(self) -> bool:
        size = self.offer.size_bytes if self.offer else 0
        free = shutil.disk_usage(self._folder).free + disk.size_bytes(self._folder)
        return size <= MAX_RELEASE_BYTES and _ROOM_RATIO * size <= free

    def need(self) -> tuple[str, int] | None:
        """The digest and offset of the next piece."""
        for blob in self.offer.files.values() if self.offer else ():
            path = self._folder / blob.digest
            size = path.stat().st_size if path.exists() else 0
            if size < blob.size_bytes and blob.digest not in self._ended:
                return blob.digest, size
        return None

    def add(self, at: tuple[str, int], piece: bytes) -> None:
        if at != self.need():
            return
        if not piece:
            self._ended.add(at[0])
        with (self._folder / at[0]).open("ab") as file:
            file.write(piece)
            file.flush()
            os.fsync(file.fileno())  # or the card's backlog would hold up an event's record

    def piece(self, at: tuple[str, int]) -> bytes:
        with self._open(at[0]) as file:
            file.seek(at[1])
            return file.read(PIECE_BYTES)

    def open(self, name: str) -> BinaryIO:
        """By its name in the repository."""
        if self.offer is None or name not in self.offer.files:
            raise FileNotFoundError(name)
        return self._open(self.offer.files[name].digest)

    def _open(self, name: str) -> BinaryIO:
        """Root reads here too, so it follows no link, and waits on no pipe or device."""
        flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
        folder = os.open(self._folder, flags | os.O_DIRECTORY)
        try:
            descriptor = os.open(name, flags, dir_fd=folder)
        finally:
            os.close(folder)
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            os.close(descriptor)
            raise OSError(errno.EINVAL, "not an ordinary file", name)
        return os.fdopen(descriptor, "rb")

    def _remove(self, keep: set[str]) -> None:
        self._ended.clear()
        for path in list(self._folder.iterdir()):
            if path.name not in keep:
                disk.remove(path)
