"""Keeps the broker up to date. It only reads the node, which never waits for it."""

import contextlib
import threading
import time
from typing import TYPE_CHECKING, Literal, TypeAlias

import msgspec

from yure.model.broker import MqttSettings
from yure.node.mqtt.messages import HouseState, Topics, house_state
from yure.node.service import Node
from yure.wording.notes import Note

if TYPE_CHECKING:
    from paho.mqtt.client import Client
    from paho.mqtt.reasoncodes import ReasonCode

_FILE = "mqtt"
_LOOK_S, _HEALTH_S, _REPEAT_S = 0.2, 5.0, 30.0
_KEEPALIVE_S = 20  # the broker publishes the will after one and a half of these

# Each is a table of texts/mqtt.toml.
Connection: TypeAlias = Literal[
    "off", "connecting", "connected", "refused", "unreachable", "not_installed"
]


class _BrokerChoice(msgspec.Struct, frozen=True):
    broker: MqttSettings | None


class Bridge:
    """One thread calls `run`; any may call the rest."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.topics = Topics(node.settings.name)
        self.settings = (
            node.state.load(_FILE, _BrokerChoice) or _BrokerChoice(node.settings.mqtt)
        ).broker
        self._news: tuple[MqttSettings | None, Connection] = None, "off"
        self._sessions = 0

    @property
    def connection(self) -> Connection:
        about, connection = self._news
        if self.settings is None:
            return "off"
        return connection if about is self.settings else "connecting"

    def choose(self, settings: MqttSettings | None) -> None:
        """Raises OSError."""
        self._node.state.save(_FILE, _BrokerChoice(settings), 0o600)
        self.settings = settings

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(_LOOK_S):
            if (settings := self.settings) and self.connection != "not_installed":
                try:
                    client = self._client(settings)
                except ImportError:
                    self._news = settings, "not_installed"
                    continue
                try:
                    self._publish(client, settings, stop)
                finally:
                    self._leave(client, for_good=self.settings is None)

    def _client(self, settings: MqttSettings) -> "Client":
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        def answered(
            _: object, __: object, ___: object, reason: "ReasonCode", *rest: object
        ) -> None:
            self._sessions += 1
            self._news = settings, "refused" if reason.is_failure else "connected"

        def lost(*_: object) -> None:
            if self._news != (settings, "refused"):  # the broker hangs up after a refusal
                self._news = settings, "unreachable"

        self._news = settings, "connecting"
        client = Client(CallbackAPIVersion.VERSION2, f"yure-{self.topics.name}")
        client.on_connect, client.on_connect_fail, client.on_disconnect = answered, lost, lost
        if settings.username:
            client.username_pw_set(settings.username, settings.password)
        if settings.tls:
            client.tls_set()
        client.will_set(self.topics.availability, "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, 15)
        client.connect_async(*settings.address, keepalive=_KEEPALIVE_S)
        client.loop_start()
        return client

    def _publish(self, client: "Client", settings: MqttSettings, stop: threading.Event) -> None:
        """Nothing is queued while the broker is away: old news must never follow as new."""
        node, topics = self._node, self.topics
        announced: tuple[int, str] | None = None
        told: HouseState | None = None
        problems: tuple[Note, ...] = ()
        told_s = health_s = -_REPEAT_S
        while self.settings is settings and not stop.wait(_LOOK_S):
            if not client.is_connected() or not node.uptime_s:
                continue
            now_s = time.monotonic()
            if now_s - health_s >= _HEALTH_S:
                problems, health_s = node.heartbeat().problems, now_s
            session = self._sessions, self._house_name()
            state = house_state(node, problems, settings.lang)
            if (session, state) != (announced, told) or now_s - told_s >= _REPEAT_S:
                client.publish(topics.state, msgspec.json.encode(state), retain=True)
                told, told_s = state, now_s
            # After the state, or the one kept from before a power cut would count for a moment.
            if session != announced:
                for topic, config in topics.discovery(session[1], settings.lang).items():
                    client.publish(topic, config, retain=True)
                client.publish(topics.availability, "online", retain=True)
                announced = session

    def _leave(self, client: "Client", for_good: bool) -> None:
        """A broker publishes no will for a client that says goodbye."""
        topics = self.topics
        for topic in (*topics.discovery("", "en"), topics.state) if for_good else ():
            client.publish(topic, b"", retain=True)
        with contextlib.suppress(RuntimeError):  # not connected
            client.publish(topics.availability, "offline", qos=1, retain=True).wait_for_publish(2.0)
        client.on_disconnect = client.on_connect_fail = client.on_connect = None
        client.disconnect()
        client.loop_stop()

    def _house_name(self) -> str:
        house = self._node.house
        return house.name if house else self._node.settings.name
