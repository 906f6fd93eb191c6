"""Opens files, and the gzip, zip and tar archives around them, within the limits."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import IO

from yure.errors import InputError
from yure.formats.limits import MAX_BYTES, MAX_FILES
from yure.formats.request import Request
from yure.formats.trace import SourceFile
from yure.parsing.textfile import fold, read_bytes
from yure.wording.notes import note

MSEED_SIGN = re.compile(
    rb"MS\x03|[0-9 \0]{6}[DRQM][ \0][ -~\0]{12}(?:[\x07\x08].|.[\x07\x08])", re.DOTALL
)
# Phone apps pack a table for each of the phone's sensors, and only its name tells which.
_OTHER_SENSOR = re.compile(
    r"(gyroscope|magnetometer|magnetic_?field|gravity|orientation|compass|barometer|pressure|light"
    r"|location|microphone|pedometer|battery|proximity|annotation|metadata)(_?uncalibrated|_?gps)?"
)
# The best first: gravity shows a lean, and an app's filter for it spoils slow motion.
_ACCELERATIONS = (
    *("totalacceleration", "accelerometer", "accelerometeruncalibrated"),
    *("linear_acceleration", "linear_accelerometer"),
)
_MAX_DEPTH = 5  # NIED packs tar.gz files in a tar, and someone will zip that
_HELD_BYTES = 32 * 2**20
_CHUNK_BYTES = 2**20


class Unpacker:
    """Counts what all the files of one record unpack to, so that no bomb gets far."""

    def __init__(self) -> None:
        self._bytes_left = MAX_BYTES
        self._files_left = MAX_FILES

    def open(self, path: Path) -> Iterator[SourceFile]:
        return self._unpack(SourceFile(str(path), read_bytes(path, MAX_BYTES)), 0)

    def _unpack(self, source: SourceFile, depth: int) -> Iterator[SourceFile]:
        data = source.data
        self._files_left -= 1
        if self._files_left < -MAX_FILES:  # each file may come in a gzip of its own
            raise _too_many(source)
        if data.startswith(b"\x1f\x8b"):
            members = self._gunzip(source)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            members = self._unzip(source)
        elif data[257:262] == b"ustar":
            members = self._untar(source)
        else:
            self._check_size(source, len(data))
            self._bytes_left -= len(data)
            yield source
            return
        if depth == _MAX_DEPTH:
            raise source.error(note("formats.nested", most=_MAX_DEPTH))
        for member in members:
            # What an archive wraps around its files counts too, or padding could make a bomb.
            before = self._bytes_left
            yield from self._unpack(member, depth + 1)
            self._bytes_left = min(self._bytes_left, before - len(member.data))

    def _gunzip(self, source: SourceFile) -> Iterator[SourceFile]:
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(source.data)) as file:
                data = self._inflate(source, file)
        except (OSError, EOFError, zlib.error):
            raise _damaged(source, "gzip") from None
        yield SourceFile(source.name, data, source.packed)

    def _unzip(self, source: SourceFile) -> Iterator[SourceFile]:
        import zipfile

        if source.data.count(b"PK\x01\x02") > MAX_FILES:  # before the slow reading of the index
            raise _too_many(source)
        try:
            with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
                members = [member for member in archive.infolist() if not member.is_dir()]
                if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    raise source.error(note("formats.workbook"))
                self._check_size(source, sum(member.file_size for member in members))
                for member in members:
                    # zipfile does not bound what its other methods unpack at one go.
                    usual = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
                    if member.flag_bits & 1 or not usual:
                        raise source.error(note("formats.encrypted"))
                    with archive.open(member) as file:
                        data = file.read(member.file_size)
                    yield SourceFile(f"{source.name}/{member.filename}", data, packed=True)
        except (zipfile.BadZipFile, NotImplementedError, EOFError, ValueError, zlib.error):
            raise _damaged(source, "zip") from None

    def _untar(self, source: SourceFile) -> Iterator[SourceFile]:
        import tarfile

        try:
            with tarfile.open(fileobj=io.BytesIO(source.data), mode="r:") as archive:
                for count, member in enumerate(archive):
                    if count == MAX_FILES:
                        raise _too_many(source)
                    self._check_size(source, member.size)
                    if member.isfile() and (file := archive.extractfile(member)):
                        yield SourceFile(f"{source.name}/{member.name}", file.read(), packed=True)
        except (tarfile.TarError, ValueError):
            raise _damaged(source, "tar") from None

    def _inflate(self, source: SourceFile, file: IO[bytes] | gzip.GzipFile) -> bytes:
        """A large file is measured before it is kept, so that a bomb takes little memory."""
        chunks: list[bytes] = []
        size = 0
        while chunk := file.read(_CHUNK_BYTES):
            size += len(chunk)
            self._check_size(source, size)
            if size <= _HELD_BYTES:
                chunks.append(chunk)
        if size <= _HELD_BYTES:
            return b"".join(chunks)
        chunks.clear()
        file.seek(0)
        return file.read(size)

    def _check_size(self, source: SourceFile, size: int) -> None:
        if size > self._bytes_left:
            raise source.error(note("formats.unpacks_large", mib=MAX_BYTES >> 20))


def without_app_extras(files: list[SourceFile], request: Request) -> list[SourceFile]:
    """Of the tables in each folder of a phone app's archive, the best of acceleration."""
    present = {(PurePath(file.name).parent, fold(file.stem)) for file in files}
    kept = []
    for file in files:
        path, stem = PurePath(file.name), fold(file.stem)
        better = _ACCELERATIONS[: _ACCELERATIONS.index(stem)] if stem in _ACCELERATIONS else ()
        outdone = any((path.parent, other) in present for other in better)
        if file.packed and (outdone or _OTHER_SENSOR.fullmatch(stem)):
            request.leave_out(path.name)
        else:
            kept.append(file)
    return kept


def _too_many(source: SourceFile) -> InputError:
    return source.error(note("formats.too_many_files", most=MAX_FILES))


def _damaged(source: SourceFile, kind: str) -> InputError:
    return source.error(note("formats.archive_damaged", kind=kind))
