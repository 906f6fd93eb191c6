"""The hub's copy of the owner's repository. It is in the database, which every worker reaches."""

import hashlib
import io
import re
import tempfile
import time
from pathlib import Path
from typing import BinaryIO

import msgspec
import sqlalchemy as sa
from sqlalchemy import Connection

from yure.errors import InputError
from yure.link.releases import PIECE_BYTES, Blob, Release, ReleaseOffer
from yure.wording.notes import note
from yure_hub.releases.tables import release_files, release_pieces, release_trials, releases
from yure_hub.store.database import Database, lock

_ROOT = re.compile(r"[0-9]+\.root\.json")
_RELEASE_ROLES = ("timestamp.json", "snapshot.json", "targets.json")


def stock(db: Database, folder: Path) -> None:
    """Verifies the repository as a node would, and takes it in place of the last copy.

    That only spares the nodes an honest mistake. They do not rely on it.
    """
    from yure.link.repository import Repository

    if not (folder / "metadata/1.root.json").is_file():
        raise InputError(note("hub_commands.no_repository", folder=folder))
    names = [p.name for p in (folder / "metadata").iterdir() if _ROOT.fullmatch(p.name)]
    signed = {name: (folder / "metadata" / name).read_bytes() for name in (*names, *_RELEASE_ROLES)}

    def opener(name: str) -> BinaryIO:
        return (
            io.BytesIO(signed[name]) if name in signed else (folder / "targets" / name).open("rb")
        )

    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        repository = Repository(signed["1.root.json"], work, opener)
        listed = msgspec.json.decode(signed["targets.json"])["signed"]["targets"]
        found = [repository.release(file) for file in listed]
        for release in found:  # nodes would ever after refuse the real date's kits as older
            if release.made_s > time.time() + 86400:
                raise InputError(note("hub_commands.future_release", release=release.name))
        with db.read() as connection:
            _check_succession(connection, signed)
            kept = _files(connection)
        files = {name: _store(db, io.BytesIO(data)) for name, data in signed.items()}
        for file, target in listed.items():
            if file in kept and kept[file].digest == target["hashes"].get("sha256"):
                files[file] = kept[file]
                continue
            repository.copy_kit(file, work / "kit")
            with (work / "kit").open("rb") as kit:
                files[file] = _store(db, kit)
    with db.write() as connection:
        lock(connection, "releases")
        _replace(connection, files, found)


def offer(connection: Connection, release: Release) -> ReleaseOffer:
    files = _files(connection).items()
    wanted = {name: blob for name, blob in files if name.endswith(".json") or name == release.file}
    return ReleaseOffer(release, wanted)


def piece(connection: Connection, digest: str, offset: int) -> bytes:
    number, within = divmod(offset, PIECE_BYTES)
    query = sa.select(release_pieces.c.data).filter_by(digest=digest, number=min(number, 2**30))
    return bytes(connection.scalar(query) or b"")[within:]


def _files(connection: Connection) -> dict[str, Blob]:
    rows = connection.execute(release_files.select())
    return {row.name: Blob(row.digest, row.size_bytes) for row in rows}


def _check_succession(connection: Connection, signed: dict[str, bytes]) -> None:
    def version(data: bytes) -> int:
        return int(msgspec.json.decode(data)["signed"]["version"])

    for name, blob in _files(connection).items():
        if _ROOT.fullmatch(name) and signed.get(name) != piece(connection, blob.digest, 0):
            raise InputError(note("hub_commands.other_repository", name=name))
        if name == "targets.json" and version(signed[name]) < version(
            piece(connection, blob.digest, 0)
        ):
            raise InputError(note("hub_commands.older_repository"))


def _store(db: Database, file: io.BufferedIOBase) -> Blob:
    """A transaction for each piece, so that summaries never wait for a whole kit."""
    digest = hashlib.file_digest(file, "sha256").hexdigest()
    file.seek(0)
    for number, data in enumerate(iter(lambda: file.read(PIECE_BYTES), b"")):
        with db.write() as connection:
            at = {"digest": digest, "number": number}
            if connection.scalar(sa.select(release_pieces.c.number).filter_by(**at)) is None:
                connection.execute(release_pieces.insert(), at | {"data": data})
    return Blob(digest, file.tell())


def _replace(connection: Connection, files: dict[str, Blob], found: list[Release]) -> None:
    connection.execute(release_files.delete())
    rows = [{"name": name, **msgspec.structs.asdict(blob)} for name, blob in files.items()]
    connection.execute(release_files.insert(), rows)
    in_use = sa.select(release_files.c.digest)
    connection.execute(release_pieces.delete().where(release_pieces.c.digest.not_in(in_use)))
    names = [release.name for release in found]
    connection.execute(releases.delete().where(releases.c.name.not_in(names)))
    connection.execute(release_trials.delete().where(release_trials.c.release.not_in(names)))
    known = set(connection.scalars(sa.select(releases.c.name)))
    held = dict.fromkeys(("percent", "resumed_s", "reviewed_s", "places"), 0)
    for release in found:
        if release.name not in known:
            connection.execute(releases.insert(), msgspec.structs.asdict(release) | held)
