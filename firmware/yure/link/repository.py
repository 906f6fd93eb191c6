"""Verifies a copy of the owner's TUF repository. The always-on process never imports this."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

import msgspec
from tuf.api import exceptions
from tuf.api.metadata import Metadata, Root, TargetFile
from tuf.ngclient import FetcherInterface, Updater

from yure.errors import InputError
from yure.link.releases import MAX_RELEASE_BYTES, PIECE_BYTES, Fault, Release
from yure.parsing.textfile import read_text
from yure.wording.notes import note

Opener = Callable[[str], BinaryIO]  # by a file's name; raises FileNotFoundError


class BadRelease(InputError):
    def __init__(self, fault: Fault, detail: str) -> None:
        super().__init__(f"the release is refused as {fault}: {detail}")
        self.fault: Fault = fault
        self.detail = detail


def read_root(path: Path) -> str:
    """The text of a release root, for a card."""
    text = read_text(path)
    try:
        root: Metadata[Root] = Metadata.from_bytes(text.encode())
        if isinstance(root.signed, Root):
            root.signed.verify_delegate(Root.type, root.signed_bytes, root.signatures)
            return text
    except exceptions.RepositoryError:
        pass
    raise InputError(note("running.not_a_root", path=path))


class Repository:
    """`memory` is a folder that keeps the newest metadata seen, so that none older can follow.

    Each method raises BadRelease.
    """

    def __init__(self, root: bytes, memory: Path, opener: Opener) -> None:
        memory = memory / hashlib.sha256(root).hexdigest()[:16]  # a new owner starts anew
        memory.mkdir(parents=True, exist_ok=True)
        with _refusing():
            fetcher = _Copy(opener)
            self._updater = Updater(str(memory), "/", None, "/", fetcher, bootstrap=root)
            self._updater.refresh()

    def release(self, file: str) -> Release:
        """As its owner signed it."""
        try:
            return msgspec.convert(self._target(file).custom, Release)
        except msgspec.ValidationError as error:
            raise BadRelease("unfit", f"{file}: {error}") from None

    def copy_kit(self, file: str, to: Path) -> None:
        """Only what was verified is written, however the source changes meanwhile."""
        target = self._target(file)
        if target.length > MAX_RELEASE_BYTES:
            raise BadRelease("oversized", f"{file} has {target.length} bytes")
        with _refusing():
            self._updater.download_target(target, str(to))

    def _target(self, file: str) -> TargetFile:
        with _refusing():
            target = self._updater.get_targetinfo(file)
        if target is None:
            raise BadRelease("forged", f"the owner has not signed {file}, or has withdrawn it")
        return target


class _Copy(FetcherInterface):
    def __init__(self, opener: Opener) -> None:
        self._opener = opener

    def _fetch(self, url: str) -> Iterator[bytes]:
        name = url.removeprefix("/")
        try:
            with self._opener(name) as file:
                yield from iter(lambda: file.read(PIECE_BYTES), b"")
        except FileNotFoundError:
            raise exceptions.DownloadHTTPError(f"{name} is missing", 404) from None


@contextlib.contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except exceptions.ExpiredMetadataError as error:
        today = f"{datetime.now(UTC):%Y-%m-%d}"
        raise BadRelease("expired", f"{error}, by a clock that says {today}") from None
    except exceptions.BadVersionNumberError as error:
        raise BadRelease("older", str(error)) from None
    except exceptions.DownloadLengthMismatchError as error:
        raise BadRelease("oversized", str(error)) from None
    except exceptions.DownloadError as error:
        raise BadRelease("truncated", str(error)) from None
    except exceptions.RepositoryError as error:
        # python-tuf has one exception for a wrong length and a wrong hash.
        is_short = str(error).startswith("Observed length")
        raise BadRelease("truncated" if is_short else "forged", str(error)) from None
