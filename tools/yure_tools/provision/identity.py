"""A house's names and secrets. They stay beside its cards, so that a second run repeats them."""

import secrets
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from yure.errors import InputError
from yure.node.page.access import code_file, new_code
from yure.parsing.textfile import quoted, read_text

FILE = "identity.json"


class Identity(msgspec.Struct, frozen=True):
    version: Literal[1]
    house: str
    house_id: Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{6}\Z")]  # in every host name
    house_key: str
    code: str
    access: str  # what a node keeps of the code
    wiring: Literal[1, 2] = 1  # a key of site.WIRINGS


def identity_for(folder: Path, house_name: str) -> Identity:
    path = folder / FILE
    if not path.exists():
        if folder.exists() and (not folder.is_dir() or any(folder.glob("[!.]*"))):
            raise InputError(f"{folder}: holds other files; give --out a new folder for this house")
        code = new_code()
        key = secrets.token_hex(32)
        access = code_file(code).decode()
        return Identity(1, house_name, secrets.token_hex(3), key, code, access, wiring=2)
    try:
        identity = msgspec.json.decode(read_text(path), type=Identity)
    except msgspec.DecodeError:
        raise InputError(
            f"{path}: damaged, or from a newer yure; restore it, or make all cards anew elsewhere"
        ) from None
    if identity.house != house_name:
        raise InputError(
            f"{folder}: holds the cards of {quoted(identity.house)}, and two houses must not share "
            "keys; give --out another folder"
        )
    return identity
