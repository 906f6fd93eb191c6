"""The [hub] table of node.toml."""

from pathlib import Path

from yure.errors import InputError
from yure.link.client import check_hub_url
from yure.link.token import parse_token
from yure.parsing.settings import Settings
from yure.parsing.textfile import read_text
from yure.wording.notes import cause_of, note


class HubSettings(Settings, frozen=True):
    url: str | None = None  # without it the node never calls out, and waits for a hub that pulls
    token: str | None = None
    token_file: str | None = None  # instead of `token`, to keep it out of node.toml

    def __post_init__(self) -> None:
        if (self.token is None) == (self.token_file is None):
            raise ValueError(note("running.token_or_file"))
        try:
            if self.url is not None:
                check_hub_url(self.url)
            if self.token is not None:
                parse_token(self.token)
        except InputError as error:
            raise ValueError(cause_of(error)) from None

    def read_token(self) -> str:
        return self.token or read_text(Path(self.token_file or ""))
