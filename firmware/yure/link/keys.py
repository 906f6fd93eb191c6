"""A node's Ed25519 key, and the name that follows from it."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from yure.errors import InputError
from yure.wording.notes import note

_FILE_HEAD = b"yure-key-1 "


class NodeKey:
    def __init__(self, seed: bytes) -> None:
        self._private = Ed25519PrivateKey.from_private_bytes(seed)
        self.public_key = self._private.public_key().public_bytes_raw()
        self.node_id = node_id(self.public_key)

    def sign(self, data: bytes, /) -> bytes:
        return self._private.sign(data)


def node_id(public_key: bytes) -> str:
    """Known before enrolment, so a node can sign summaries before it has ever met its hub."""
    return hashlib.sha256(public_key).hexdigest()[:16]


def is_signed_by(public_key: bytes, signature: bytes, message: bytes) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(public_key).verify(signature, message)
    except (InvalidSignature, ValueError):
        return False
    return True


def load_key(path: Path) -> NodeKey:
    """The key in `path`, which is made on first use."""
    if not path.exists():
        _create(path)
    content = path.read_bytes()
    if content.startswith(_FILE_HEAD):
        with suppress(ValueError):
            return NodeKey(bytes.fromhex(content.removeprefix(_FILE_HEAD).decode()))
    raise InputError(note("running.bad_key", path=path))


def _create(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent) as file:  # readable by its owner alone
        file.write(_FILE_HEAD + os.urandom(32).hex().encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())
        # Unlike a rename, a link never replaces the key that another process has just made.
        with suppress(FileExistsError):
            os.link(file.name, path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
