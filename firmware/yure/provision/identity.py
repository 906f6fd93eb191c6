"""A house's names and secrets. Whoever keeps them can make one more card that joins the others."""

import secrets
from typing import Annotated, Literal

import msgspec
from msgspec.structs import replace

from yure.provision.access import code_file, new_code


class Identity(msgspec.Struct, frozen=True):
    version: Literal[1]
    house: str
    house_id: Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{6}\Z")]  # in every host name
    house_key: str
    code: str
    access: str  # what a node keeps of the codes
    wiring: Literal[1, 2] = 1  # a key of site.WIRINGS
    inspector_code: str | None = None  # the first release made none

    def with_new_codes(self) -> "Identity":
        code, inspector_code = new_code(), new_code()
        access = code_file(code, inspector_code).decode()
        return replace(self, code=code, inspector_code=inspector_code, access=access)


def new_identity(house_name: str) -> Identity:
    house_id, house_key = secrets.token_hex(3), secrets.token_hex(32)
    return Identity(1, house_name, house_id, house_key, "", "", wiring=2).with_new_codes()
