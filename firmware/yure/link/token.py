"""The one-time token with which a node and a hub come to trust each other."""

import base64
import hashlib
import unicodedata
from typing import NamedTuple

from yure.errors import InputError
from yure.wording.notes import note

SECRET_BYTES = 15
_HEAD = "yure1-"
_CHECK_BYTES = 3


class Token(NamedTuple):
    secret: bytes  # shows the hub that the node is expected
    hub_key: bytes  # shows the node which hub may pull from it

    def text(self) -> str:
        content = self.secret + self.hub_key
        check = hashlib.sha256(content).digest()[:_CHECK_BYTES]
        return _HEAD + base64.b32encode(content + check).decode().lower()


def parse_token(text: str) -> Token:
    """Reads a token, also after a mail program has wrapped it or changed its case or width."""
    plain = "".join(unicodedata.normalize("NFKC", text).lstrip("\ufeff").split()).lower()
    try:
        content = base64.b32decode(plain.removeprefix(_HEAD), casefold=True)[:-_CHECK_BYTES]
    except ValueError:
        content = b""
    token = Token(content[:SECRET_BYTES], content[SECRET_BYTES:])
    if len(token.hub_key) != 32 or token.text() != plain:
        raise InputError(note("running.bad_token"))
    return token
