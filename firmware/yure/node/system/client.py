"""The node's view of its power and Wi-Fi, and its line to the service that runs as root."""

import contextlib
import hmac
import os
import socket
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import msgspec
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from yure.errors import InputError
from yure.model.services import NetworkStatus, PowerStatus
from yure.model.wifi import Wifi, own_wifi
from yure.node.power.battery import Outages, power_problems
from yure.node.system import wire
from yure.node.system.wire import Ask, Choose, Situation, WifiState
from yure.wording.notes import Note, note
from yure_hal.clock import Clock
from yure_hal.power_supply import read_supply

_AFTER_EVENT_S = 30.0  # the verdict is made and sent meanwhile
_LEAD_SILENT_S = 6.0
_NONCE_BYTES = 12
_SIGNS = {
    "not_found": "wifi_missing",
    "only_5ghz": "wifi_missing",
    "wrong_password": "wifi_password",
}


class System:
    """One thread calls `run`; any may call the rest. It works without the service too."""

    def __init__(
        self,
        house_key: bytes | None,
        clock: Clock,
        socket_path: Path = wire.SOCKET,
        sysfs: Path = Path("/sys"),
    ) -> None:
        self.power: PowerStatus | None = None
        self.wifi: WifiState | None = None  # None where yure does not choose the Wi-Fi
        self.own_wifi = own_wifi(house_key) if house_key else None
        self._cipher = ChaCha20Poly1305(hmac.digest(house_key or b"", b"yure router", "sha256"))
        self._clock = clock
        self._socket_path = socket_path
        self._sysfs = sysfs
        self._outages = Outages()
        self._telling = threading.Lock()
        self._busy_s = float("-inf")
        self._lead: tuple[float, str, bytes] | None = None

    @property
    def network(self) -> NetworkStatus | None:
        return wifi.status if (wifi := self.wifi) else None

    @property
    def sign(self) -> str | None:
        """The lamp's sign for a Wi-Fi fault."""
        network = self.network
        return _SIGNS.get(network.fault, "wifi_failed") if network and network.fault else None

    def problems(self, node: str) -> Iterator[Note]:
        yield from power_problems(self.power, node)
        if (network := self.network) and network.fault:
            yield from (note("network.off_router", node=node), note(f"network.{network.fault}"))
            yield from [note("network.own")] if network.on == "own" else []

    def run(
        self,
        stop: threading.Event,
        busy: Callable[[], bool],
        peers: Callable[[], Sequence[NetworkStatus | None]],
        news: Callable[[], object],
    ) -> None:
        """Calls `news` when the mains go or return, and when the network has changed."""
        while not stop.is_set():
            if self.refresh(busy(), peers()):
                news()
            stop.wait(1.0)

    def refresh(self, busy: bool, peers: Sequence[NetworkStatus | None]) -> bool:
        """`peers` is from the heartbeat of each that answers. Returns whether there is news."""
        now_s, before = self._clock.monotonic(), self._headline()
        self.power = self._outages.status(read_supply(self._sysfs), now_s)
        self._busy_s = now_s if busy else self._busy_s
        busy = now_s - self._busy_s < _AFTER_EVENT_S
        if (lead := self._lead) and now_s - lead[0] < _LEAD_SILENT_S:
            situation = Situation(busy, 1, lead_address=lead[1], router=self._unsealed(lead[2]))
        else:
            have_5ghz = all(peer and peer.has_5ghz for peer in peers)
            situation = Situation(busy, len(peers), have_5ghz)
        self._tell(situation)
        return self._headline() != before

    def for_peers(self) -> bytes:
        """The router's name and password for a poll, sealed, since anyone could pose as a peer."""
        if not (wifi := self.wifi) or wifi.router is None:
            return b""
        nonce = os.urandom(_NONCE_BYTES)
        return nonce + self._cipher.encrypt(nonce, msgspec.msgpack.encode(wifi.router), None)

    def from_lead(self, sealed: bytes, address: str) -> None:
        """For each poll whose ticket is honoured, with the address that it came from."""
        self._lead = self._clock.monotonic(), address.partition("%")[0], sealed

    def scan(self) -> None:
        """`wifi.scans` counts up when it is done. These three raise InputError."""
        self._order(Ask("scan"))

    def choose(self, router: Wifi) -> None:
        """`wifi.outcome` tells how it goes. It waits for the end of an earthquake."""
        self._order(Choose(router))

    def gather(self) -> None:
        """Opens the lead's Wi-Fi for five minutes, where a new peer learns of the router."""
        self._order(Ask("gather"))

    def _order(self, message: wire.Message) -> None:
        if self._tell(message) is None:
            raise InputError(note("network.unmanaged"))

    def _tell(self, message: wire.Message) -> WifiState | None:
        with self._telling:  # or an older answer could overwrite a newer one
            self.wifi = self._exchange(message)
            return self.wifi

    def _headline(self) -> tuple[bool, str | None]:
        power, network = self.power, self.network
        return power is not None and power.mains is False, network.on if network else None

    def _unsealed(self, sealed: bytes) -> Wifi | None:
        with contextlib.suppress(InvalidTag, ValueError, InputError):
            plain = self._cipher.decrypt(sealed[:_NONCE_BYTES], sealed[_NONCE_BYTES:], None)
            return msgspec.msgpack.decode(plain, type=Wifi)
        return None

    def _exchange(self, message: wire.Message) -> WifiState | None:
        if not self._socket_path.parent.is_dir():  # as on any system but an installed node
            return None
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as line:
                line.settimeout(3.0)
                line.connect(str(self._socket_path))
                line.send(msgspec.msgpack.encode(message))
                answer = line.recv(wire.MAX_BYTES)
            state: WifiState | None = msgspec.msgpack.decode(answer, type=WifiState | None)
        except (OSError, msgspec.DecodeError):
            return None
        return state
