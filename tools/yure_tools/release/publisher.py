"""Writes the TUF repository: metadata/, targets/, and root.json for cards.

The release key signs targets, snapshot and timestamp alike. An online key would let the hub vouch
that its offer is fresh, but the hub is free to offer nothing anyway.
"""

import hashlib
import zipfile
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from securesystemslib.signer import CryptoSigner
from tuf.api.exceptions import RepositoryError
from tuf.api.metadata import Metadata, MetaFile, Root, Snapshot, TargetFile, Targets, Timestamp

from yure.errors import InputError
from yure.link.releases import MAX_RELEASE_BYTES, Release
from yure.node.storage import disk
from yure.node.updates.home import kit_release
from yure.provision.kit import checked_files
from yure.wording.notes import note
from yure_tools.release.keys import load_key, make_keys

ROOT_LIFE, RELEASE_LIFE = timedelta(days=730), timedelta(days=180)
_ROOT_KEYS, _THRESHOLD = 3, 2  # so that one can be lost, or stolen
_RELEASE_ROLES = (Targets.type, Snapshot.type, Timestamp.type)

S = TypeVar("S", Root, Targets, Timestamp)


class ReleasePublisher:
    def __init__(self, folder: Path, now: datetime | None = None) -> None:
        self._folder, self._metadata = folder, folder / "metadata"
        self._now = (now or datetime.now(UTC)).replace(microsecond=0)

    def create(self, keys: Path) -> None:
        if self._folder.exists() and any(self._folder.iterdir()):
            raise InputError(note("updates.not_empty", folder=self._folder))
        root = Root(consistent_snapshot=False)
        release_key, *root_keys = self._new_keys(root, keys, root_too=True)
        disk.make_folder(self._metadata)
        disk.make_folder(self._folder / "targets")
        self._write_root(root, root_keys)
        self._publish(Targets(), release_key, 1)

    def sign(self, kit: Path, key: Path) -> Release:
        signer, targets, files = self._release_key(key), self._targets(), checked_files(kit)
        if sum((kit / name).stat().st_size for name in files) > MAX_RELEASE_BYTES - 2**20:
            raise InputError(note("updates.large_kit", kit=kit, mib=MAX_RELEASE_BYTES >> 20))
        release = _release_of(kit)
        path = self._folder / "targets" / release.file
        if release.file not in targets.targets or not path.exists():
            with zipfile.ZipFile(path, "w") as archive:
                for name in files:  # undated, so that the same kit gives the same file
                    entry = zipfile.ZipInfo(Path(name).as_posix())
                    archive.writestr(entry, (kit / name).read_bytes())
            target = TargetFile.from_file(release.file, str(path), ["sha256"])
            target.unrecognized_fields["custom"] = msgspec.to_builtins(release)
            targets.targets[release.file] = target
        self._publish(targets, signer)
        return release

    def renew(self, key: Path, withdrawn: Sequence[str] = ()) -> None:
        signer, targets = self._release_key(key), self._targets()
        for name in withdrawn:
            if targets.targets.pop(f"{name}.zip", None) is None:
                raise InputError(note("updates.no_such_release", folder=self._folder, name=name))
        self._publish(targets, signer)
        for name in withdrawn:
            (self._folder / "targets" / f"{name}.zip").unlink(missing_ok=True)

    def rotate(self, root_keys: Sequence[Path], keys: Path, root_too: bool) -> None:
        """A new release key, and a root that lasts anew. Nodes follow from any earlier root."""
        root, targets = self._root(), self._targets()
        role = root.roles[Root.type]
        signers = {signer.public_key.keyid: signer for signer in map(load_key, root_keys)}
        if not signers.keys() <= set(role.keyids) or len(signers) < role.threshold:
            raise InputError(note("updates.needs_root_keys", threshold=role.threshold))
        release_key, *new_root_keys = self._new_keys(root, keys, root_too)
        root.version += 1
        self._write_root(root, [*signers.values(), *new_root_keys])
        self._publish(targets, release_key)

    def describe(self) -> dict[str, Any]:
        targets = self._targets()
        return {
            "root": str(self._folder / "root.json"),
            "root_expires": f"{self._root().expires:%Y-%m-%d}",
            "releases_expire": f"{targets.expires:%Y-%m-%d}",
            "releases": [target.custom for target in targets.targets.values()],
        }

    def _new_keys(self, root: Root, folder: Path, root_too: bool) -> list[CryptoSigner]:
        """Puts them in `root` in place of the old. The release key comes first."""
        if folder.resolve().is_relative_to(self._folder.resolve()):
            raise InputError(note("updates.keys_in_repository", folder=folder))
        names = ["release", *(f"root-{n + 1}" for n in range(_ROOT_KEYS * root_too))]
        signers = make_keys([folder / f"{name}.pem" for name in names])
        holders = dict.fromkeys(_RELEASE_ROLES, signers[:1])
        for role, new in (holders | ({Root.type: signers[1:]} if root_too else {})).items():
            for keyid in list(root.roles[role].keyids):
                root.revoke_key(keyid, role)
            for signer in new:
                root.add_key(signer.public_key, role)
        root.roles[Root.type].threshold = _THRESHOLD
        return signers

    def _release_key(self, path: Path) -> CryptoSigner:
        root, signer = self._root(), load_key(path)
        if signer.public_key.keyid not in root.roles[Targets.type].keyids:
            raise InputError(note("updates.old_release_key", path=path, folder=self._folder))
        if root.is_expired(self._now):
            raise InputError(note("updates.root_expired", expires=root.expires))
        return signer

    def _root(self) -> Root:
        count = len(list(self._metadata.glob("[0-9]*.root.json")))
        return self._read(f"{count or 1}.root.json", Root)

    def _targets(self) -> Targets:
        return self._read("targets.json", Targets)

    def _read(self, name: str, kind: type[S]) -> S:
        path = self._metadata / name
        try:
            signed = Metadata.from_bytes(path.read_bytes()).signed
        except (FileNotFoundError, RepositoryError):
            signed = None
        if not isinstance(signed, kind):
            raise InputError(note("updates.no_repository", path=path))
        return signed

    def _write_root(self, root: Root, signers: Sequence[CryptoSigner]) -> None:
        root.expires = self._now + ROOT_LIFE
        data = self._write(f"{root.version}.root.json", Metadata(root), signers)
        disk.write_atomic(self._folder / "root.json", data)

    def _publish(self, targets: Targets, signer: CryptoSigner, version: int | None = None) -> None:
        targets.version = version = version or targets.version + 1
        targets.expires = expires = self._now + RELEASE_LIFE
        data = self._write("targets.json", Metadata(targets), [signer])
        listed = {"targets.json": MetaFile.from_data(version, data, ["sha256"])}
        snapshot = Snapshot(version, None, expires, listed)
        data = self._write("snapshot.json", Metadata(snapshot), [signer])
        timestamp = Timestamp(version, None, expires, MetaFile.from_data(version, data, ["sha256"]))
        self._write("timestamp.json", Metadata(timestamp), [signer])

    def _write(self, name: str, metadata: Metadata[Any], signers: Sequence[CryptoSigner]) -> bytes:
        for signer in signers:
            metadata.sign(signer, append=True)
        disk.write_atomic(self._metadata / name, data := metadata.to_bytes())
        return data


def _release_of(kit: Path) -> Release:
    """Under the name that install.sh gives its folder."""
    checksum = hashlib.sha256((kit / "SHA256SUMS").read_bytes()).hexdigest()[:8]
    try:
        version = (kit / "kit.env").read_text().split("version=")[1].split()[0]
        return msgspec.convert(
            msgspec.to_builtins(kit_release(kit, f"{version}-{checksum}")), Release
        )
    except (LookupError, ValueError, msgspec.ValidationError):
        raise InputError(note("updates.not_a_kit", kit=kit / "kit.env")) from None
