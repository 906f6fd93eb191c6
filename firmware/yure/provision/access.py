"""The household's code, on the node's label, and the inspector's, which is kept apart."""

import hashlib
import hmac
import re
import secrets
import unicodedata
from typing import Literal

import msgspec
from msgspec.structs import replace

from yure.errors import InputError
from yure.wording.notes import cause_of, note

CODE_FILE = "page-access.json"  # in the node's state folder
DEFAULT_PORT = 8470

# Crockford's base 32 has no letters that are mistaken for each other. Twelve of them hold 60
# bits: enough against guessing that a slow hash, which a Pi Zero would feel, is not needed.
_ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
_LOOKALIKES = str.maketrans("OIL", "011")


class Access(msgspec.Struct, frozen=True):
    """What the node keeps. The codes themselves are only on paper."""

    version: Literal[1]
    salt: bytes
    digest: bytes
    key: bytes  # signs sessions, so a new code ends every old one
    inspector: bytes = b""  # the second digest; without it the first code does everything

    @property
    def has_inspector(self) -> bool:
        return bool(self.inspector)

    def with_inspector(self, code: str) -> "Access":
        return replace(self, inspector=_digest(code, self.salt))

    def with_household(self, code: str) -> "Access":
        return replace(self, digest=_digest(code, self.salt), key=secrets.token_bytes(32))

    def accepts_inspector(self, code: str) -> bool:
        return hmac.compare_digest(self.inspector, _digest(code, self.salt))

    def accepts(self, code: str) -> bool:
        return hmac.compare_digest(self.digest, _digest(code, self.salt))

    def sign(self, purpose: str, text: str = "") -> str:
        message = f"{purpose}\0{text}".encode(errors="replace")
        return hmac.new(self.key, message, hashlib.sha256).hexdigest()

    def bearer(self) -> str:
        """The Authorization header with which a command on the node reaches the service."""
        return f"Bearer {self.sign('tool')}"


def new_code() -> str:
    return "-".join("".join(secrets.choice(_ALPHABET) for _ in range(4)) for _ in range(3))


def is_code(text: str) -> bool:
    return re.fullmatch("-".join([f"[{_ALPHABET}]{{4}}"] * 3), text) is not None


def code_file(code: str, inspector_code: str | None = None) -> bytes:
    """The content of CODE_FILE for a label that carries `code`. It is a secret."""
    salt = secrets.token_bytes(16)
    access = Access(1, salt, _digest(code, salt), secrets.token_bytes(32))
    return msgspec.json.encode(access.with_inspector(inspector_code) if inspector_code else access)


def parse_access(content: bytes) -> Access:
    try:
        return msgspec.json.decode(content, type=Access)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(
            note("provision.damaged_codes", file=CODE_FILE, cause=cause_of(error))
        ) from None


def label_url(host: str, port: int, code: str) -> str:
    """What the QR code holds. A browser sends no fragment, so the code is in no log."""
    return f"http://{host}{'' if port == 80 else f':{port}'}/#{code}"


def _digest(code: str, salt: bytes) -> bytes:
    # Japanese keyboards type full-width letters, and a long-vowel mark for the hyphen.
    typed = unicodedata.normalize("NFKC", code).upper().translate(_LOOKALIKES)
    plain = "".join(letter for letter in typed if letter.isascii() and letter.isalnum())
    return hmac.new(salt, plain.encode(), hashlib.sha256).digest()
