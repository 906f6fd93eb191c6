"""The owner's Ed25519 keys, as PEM files."""

import os
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from securesystemslib.signer import CryptoSigner

from yure.errors import InputError
from yure.parsing.textfile import read_text
from yure.wording.notes import note


def make_keys(paths: list[Path]) -> list[CryptoSigner]:
    for path in paths:
        if path.exists():
            raise InputError(note("updates.key_exists", path=path))
    signers = [CryptoSigner.generate_ed25519() for _ in paths]
    for path, signer in zip(paths, signers, strict=True):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(signer.private_bytes)
            file.flush()
            os.fsync(file.fileno())
    return signers


def load_key(path: Path) -> CryptoSigner:
    try:
        return CryptoSigner(serialization.load_pem_private_key(read_text(path).encode(), None))
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise InputError(note("updates.not_a_key", path=path)) from None
