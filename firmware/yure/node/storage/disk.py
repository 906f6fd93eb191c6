"""Writing that survives a power cut. Every change to the state folder goes through here.

A stored file is a head (magic and format version) and then frames, each a length, a CRC-32 and
one msgpack value. A document has one frame and is replaced whole; a log grows by a frame at a
time, and a cut can only tear its last one.
"""

import contextlib
import os
import struct
import threading
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import msgspec

from yure.errors import YureError

FORMAT = 1
TEMPORARY = ".tmp"
_HEAD = b"yure" + bytes([FORMAT])
_FRAME = struct.Struct("<II")

T = TypeVar("T")


class DamagedError(YureError):
    """A stored file is not what was written."""


def write_atomic(path: Path, data: bytes, mode: int = 0o644) -> None:
    """After a power cut, `path` holds either its old bytes or all of `data`."""
    temporary = path.with_name(f"{path.name}.{threading.get_native_id()}{TEMPORARY}")
    try:
        _write(temporary, data, os.O_TRUNC, mode)
        rename(temporary, path)
    except OSError:
        with contextlib.suppress(OSError):
            temporary.unlink()
        raise


def rename(old: Path, new: Path) -> None:
    os.replace(old, new)  # noqa: PTH105  (the crash test stands in for `os`)
    _sync_folder(new.parent)
    if old.parent != new.parent:
        _sync_folder(old.parent)


def make_folder(path: Path) -> None:
    if not path.is_dir():
        make_folder(path.parent)
        with contextlib.suppress(FileExistsError):
            os.mkdir(path)  # noqa: PTH102
        _sync_folder(path.parent)


def remove(path: Path) -> None:
    """Deletes a file, or a folder with all that it holds."""
    if path.is_dir():
        # Renamed first, so that a cut leaves no half of a folder under its own name.
        doomed = path.with_name(path.name.removesuffix(TEMPORARY) + TEMPORARY)
        rename(path, doomed)
        for child in list(doomed.iterdir()):
            remove(child)
        os.rmdir(doomed)  # noqa: PTH106
    else:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(path)  # noqa: PTH108
    _sync_folder(path.parent)


def size_bytes(path: Path) -> int:
    """What a file or a folder takes on the card, in whole 4 KiB blocks."""
    try:
        if path.is_dir():
            return 4096 + sum(map(size_bytes, path.iterdir()))
        return -(-path.stat().st_size // 4096) * 4096
    except FileNotFoundError:
        return 0


def write_document(path: Path, value: object, mode: int = 0o644) -> None:
    write_atomic(path, _HEAD + _frame(value), mode)


def read_document(path: Path, kind: type[T]) -> T:
    """Raises FileNotFoundError, or DamagedError."""
    for value in read_log(path, kind):
        return value
    raise DamagedError(f"{path}: damaged, or written by a newer yure")


def append_to_log(path: Path, value: object) -> None:
    """Adds a frame to a log that `write_document` began."""
    _write(path, _frame(value), os.O_APPEND, 0o644)


def read_log(path: Path, kind: type[T]) -> Iterator[T]:
    """The frames before the first one that is torn or damaged."""
    data = memoryview(path.read_bytes())
    if data[: len(_HEAD)] != _HEAD:
        return
    at = len(_HEAD)
    while at + _FRAME.size <= len(data):
        length, checksum = _FRAME.unpack_from(data, at)
        at += _FRAME.size + length
        body = data[at - length : at]
        if len(body) != length or zlib.crc32(body) != checksum:
            return
        try:
            yield msgspec.msgpack.decode(body, type=kind)
        except msgspec.DecodeError:
            return


def _frame(value: object) -> bytes:
    body = msgspec.msgpack.encode(value, enc_hook=lambda scalar: scalar.item())
    return _FRAME.pack(len(body), zlib.crc32(body)) + body


def _write(path: Path, data: bytes, flags: int, mode: int) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | flags, mode)
    try:
        rest = memoryview(data)
        while rest:
            rest = rest[os.write(descriptor, rest) :]
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _sync_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
