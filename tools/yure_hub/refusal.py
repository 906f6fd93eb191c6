"""A request that the hub will not carry out."""

from yure.errors import InputError
from yure.wording.notes import Note


class Refusal(InputError):
    """`status` is the HTTP status; a plain InputError is answered with 400."""

    def __init__(self, status: int, reason: Note | str, serial: int | None = None) -> None:
        super().__init__(reason)
        self.status = status
        self.serial = serial
