"""The [mqtt] table of node.toml, which the page can replace."""

import re
from typing import Annotated, Literal

from msgspec import Meta

from yure.parsing.settings import Settings
from yure.wording.notes import note

Text = Annotated[str, Meta(max_length=200)]


class MqttSettings(Settings, frozen=True):
    host: Text
    port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    username: Text = ""
    password: Text = ""
    tls: bool = False
    lang: Literal["en", "ja"] = "en"

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-fA-F:.]+", self.host, re.ASCII):
            raise ValueError(note("provision.broker_host"))

    def __repr__(self) -> str:
        return f"MqttSettings({self.host!r})"  # no password in a log

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.tls else 1883)
