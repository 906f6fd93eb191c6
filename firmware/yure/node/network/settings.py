"""The [network] table of node.toml."""

from yure.parsing.settings import Settings


class NetworkSettings(Settings, frozen=True):
    # Whether yure chooses the Wi-Fi. By default it does on a card from `yure provision`.
    manage: bool | None = None
