"""node.toml. docs/node.md describes every key."""

import socket
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from msgspec import Meta, field
from msgspec.structs import replace

from yure.errors import InputError
from yure.link.settings import HubSettings
from yure.model.ambient_status import AmbientSettings
from yure.model.broker import MqttSettings
from yure.node.network.settings import NetworkSettings
from yure.node.recording.trigger import TriggerSettings
from yure.node.sampling.settings import LampSettings, SensorSettings, check_sensors
from yure.node.timekeeping import TimeSettings
from yure.parsing.settings import Settings, load_settings
from yure.parsing.textfile import read_text
from yure.provision.access import DEFAULT_PORT
from yure.wording.notes import note

_SHORTEST_KEY = 16


class HttpSettings(Settings, frozen=True):
    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = DEFAULT_PORT  # 0 picks a free one


class StoreSettings(Settings, frozen=True):
    max_mb: Annotated[float, Meta(ge=1, le=1e6)] = 1000.0


class NodeSettings(Settings, frozen=True):
    sensors: Annotated[tuple[SensorSettings, ...], Meta(min_length=1)] = field(name="sensor")
    name: Annotated[str, Meta(min_length=1, max_length=100)] = field(
        default_factory=socket.gethostname
    )
    state: str = "/var/lib/yure"
    house: str | None = None
    role: Literal["lead", "peer"] = "lead"
    peers: Annotated[tuple[str, ...], Meta(max_length=32)] = ()
    house_key_file: str | None = None
    await_commissioning: bool = False
    http: HttpSettings = HttpSettings()
    trigger: TriggerSettings = TriggerSettings()
    store: StoreSettings = StoreSettings()
    time: TimeSettings = TimeSettings()
    ambient: AmbientSettings = AmbientSettings()
    network: NetworkSettings = NetworkSettings()
    lamp: LampSettings | None = None
    hub: HubSettings | None = None
    mqtt: MqttSettings | None = None
    house_name: str | None = None  # which the page offers until the house is described

    def __post_init__(self) -> None:
        check_sensors(self.sensors)
        if self.role == "peer" and (self.peers or self.hub):
            raise ValueError(note("running.peer_as_lead"))
        if self.role == "peer" and self.mqtt:
            raise ValueError(note("running.peer_with_mqtt"))
        if (self.peers or self.role == "peer") and self.house_key_file is None:
            raise ValueError(note("running.no_house_key"))
        addresses = [peer_address(url) for url in self.peers]
        if len(set(addresses)) < len(addresses):
            raise ValueError(note("running.peer_twice"))

    def read_house_key(self) -> bytes | None:
        if self.house_key_file is None:
            return None
        key = read_text(Path(self.house_key_file)).strip()
        if len(key) < _SHORTEST_KEY:
            raise InputError(
                note("running.short_key", path=self.house_key_file, least=_SHORTEST_KEY)
            )
        return key.encode()


def peer_address(url: str) -> tuple[str, int]:
    """Host and port of "http://host:port"; the scheme and the port may be left out."""
    try:
        parts = urlsplit(url.strip() if "//" in url else f"http://{url.strip()}")
        host = parts.hostname
        if parts.scheme == "http" and host and parts.path in ("", "/") and " " not in host:
            return host.encode("idna").decode(), parts.port or DEFAULT_PORT
    except ValueError:
        pass
    raise ValueError(note("running.peer_address", url=url, port=DEFAULT_PORT))


def load_node(path: str | Path) -> NodeSettings:
    """Reads a node.toml, whose relative paths start at its own folder. Raises InputError."""
    settings = load_settings(Path(path), NodeSettings)

    def whole(name: str | None) -> str | None:
        return name and str(Path(path).absolute().parent / Path(name).expanduser())

    sensors = tuple(
        replace(sensor, emulate=replace(sensor.emulate, record=whole(sensor.emulate.record)))
        if sensor.emulate
        else sensor
        for sensor in settings.sensors
    )
    hub = settings.hub and replace(settings.hub, token_file=whole(settings.hub.token_file))
    return replace(
        settings,
        sensors=sensors,
        hub=hub,
        state=whole(settings.state or "."),
        house=whole(settings.house),
        house_key_file=whole(settings.house_key_file),
    )
