"""Does what the rules of `network.fallback` say, and keeps what they learn."""

import contextlib
import logging
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

from yure.model import keyfile
from yure.model.services import NetworkStatus
from yure.model.wifi import Fault, Sighting, Wifi
from yure.node.network.fallback import Host, Join, LeadRule, PeerRule, Scan, View
from yure.node.storage.disk import remove, write_atomic
from yure.node.system.wire import Ask, Choose, Situation, WifiState
from yure.wording.notes import LANGUAGES, say
from yure_hal.clock import Clock

_CARD_PROFILE = "etc/NetworkManager/system-connections/yure.nmconnection"
_CHOSEN_PROFILE = "etc/yure/wifi.nmconnection"  # on the ready image, on the data partition
_FAULT_FILE = "boot/firmware/yure-wifi.txt"
_LASTING_S = 120.0  # a router that merely restarts is not worth a write
_MOST_NETWORKS = 50

_log = logging.getLogger(__name__)


class Interface(Protocol):
    has_5ghz: bool

    def ssid(self) -> bytes | None: ...

    def scan(self, probe: Wifi | None) -> Sequence[Sighting] | None: ...

    def move(self, action: Join | Host) -> Fault | None: ...


class WifiKeeper:
    """One thread calls `step`, which can take a minute. Any may call the rest.

    `peers` is None on a peer.
    """

    def __init__(
        self, radio: Interface, own: Wifi, peers: int | None, clock: Clock, root: Path = Path("/")
    ) -> None:
        chosen = keyfile.read_profile(root / _CHOSEN_PROFILE)
        self._kept = router = chosen or keyfile.read_profile(root / _CARD_PROFILE)
        self._rule = PeerRule(own, router) if peers is None else LeadRule(own, router, peers)
        self._radio = radio
        self._clock = clock
        self._root = root
        self._lock = threading.Lock()
        self._scans = 0
        self._sound_s = clock.monotonic()  # when it last had no fault

    def state(self) -> WifiState:
        with self._lock:
            rule = self._rule
            status = NetworkStatus(rule.on, rule.fault, self._radio.has_5ghz)
            if isinstance(rule, PeerRule):
                return WifiState(status)
            others = (sighting for sighting in rule.seen if sighting.ssid != rule.own.ssid)
            networks = sorted(others, key=lambda sighting: -sighting.signal_dbm)[:_MOST_NETWORKS]
            return WifiState(status, rule.offer, rule.outcome, tuple(networks), self._scans)

    def take(self, message: Situation | Choose | Ask) -> None:
        with self._lock:
            match self._rule, message:
                case PeerRule() as peer, Situation(router=Wifi() as router):
                    peer.router = router
                case LeadRule() as lead, Choose(router=router):
                    lead.choose(router)
                case LeadRule() as lead, Ask(what=what):
                    lead.ask(what)

    def step(self, situation: Callable[[], Situation | None], on_battery: bool = False) -> bool:
        """Returns whether it did anything, in which case the next step is due at once."""
        ssid, told = self._radio.ssid(), situation()
        use_5ghz = self._radio.has_5ghz and (told is None or told.peers_have_5ghz)
        busy, heard = (told.busy, told.heard) if told else (False, None)
        with self._lock:
            action = self._rule.next(View(self._clock.monotonic(), ssid, busy, heard, use_5ghz))
        self._keep_router()
        if not (busy or on_battery):
            self._explain()
        if isinstance(action, Scan):
            seen = self._radio.scan(action.probe)
            with self._lock:
                self._rule.scanned(self._clock.monotonic(), action, seen)
                self._scans += 1
        elif action:
            fault = self._radio.move(action)
            with self._lock:
                self._rule.moved(self._clock.monotonic(), action, fault)
        return action is not None

    def _keep_router(self) -> None:
        if (router := self._rule.router) and router != self._kept:
            self._kept = router
            try:
                profile = keyfile.card_profile(router).encode()
                write_atomic(self._root / _CHOSEN_PROFILE, profile, 0o600)
            except OSError as error:
                _log.warning("The new Wi-Fi network holds only until a restart: %s", error)

    def _explain(self) -> None:
        """On the partition that any computer reads. It has no journal, so writes are rare."""
        rule, path, now_s = self._rule, self._root / _FAULT_FILE, self._clock.monotonic()
        with contextlib.suppress(OSError):
            if rule.fault is None:
                self._sound_s = now_s
                if rule.on and path.exists():
                    remove(path)
            elif now_s - self._sound_s >= _LASTING_S:
                lines = [(rule.router or rule.own).name]
                lines += [say(f"network.{rule.fault}", lang) for lang in LANGUAGES]
                text = "".join(f"{line}\r\n" for line in lines).encode("utf-8-sig")
                if not path.exists() or path.read_bytes() != text:
                    write_atomic(path, text)
