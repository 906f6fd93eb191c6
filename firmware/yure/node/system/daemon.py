"""yure-system.service: Wi-Fi, a peer's time source, the battery's reserve and the saved date.

It runs as root and listens on no network. It takes its settings from files that only root can
write, and carries on while the node is down.
"""

import contextlib
import logging
import os
import signal
import socket
import subprocess
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec

from yure.errors import InputError
from yure.model.wifi import Wifi, own_wifi
from yure.node.jobs import Jobs
from yure.node.network.radio import find_radio
from yure.node.network.settings import NetworkSettings
from yure.node.power.battery import Reserve
from yure.node.system import wire
from yure.node.system.wifi_keeper import WifiKeeper
from yure.node.system.wire import Situation
from yure.parsing.settings import Settings, parse_settings
from yure.parsing.textfile import fold, read_text
from yure.parsing.toml import parse_toml
from yure.wording.notes import note
from yure_hal import chrony
from yure_hal.clock import Clock, SystemClock
from yure_hal.errors import HardwareError
from yure_hal.power_supply import Supply, read_supply

_SETTINGS = Path("/etc/yure/node.toml")
_SAVED_DATE = Path("/opt/yure/date")  # its time of modification; boot.sh reads it
_STOPPED = wire.SOCKET.with_name("stopped")
_NODE_SILENT_S = 10.0
_SAVE_S, _SAVE_IN_TROUBLE_S = 600.0, 20.0
_CHRONY_S = 20.0

_log = logging.getLogger("yure.system")


class _NodePart(Settings, frozen=True):
    """What this service needs of node.toml. The node's own reader would load numpy."""

    role: str = "lead"
    peers: tuple[str, ...] = ()
    house_key_file: str | None = None
    network: NetworkSettings = NetworkSettings()


def read_duties(path: Path) -> tuple[Wifi, int | None] | None:
    """The lead's own Wi-Fi and its number of peers, or None if yure leaves the network alone."""
    table: dict[str, Any] = parse_toml(read_text(path), str(path))
    wanted = {fold(name) for name in _NodePart.__struct_fields__}
    known = {key: value for key, value in table.items() if fold(key) in wanted}
    node = parse_settings(known, _NodePart, str(path))
    manage = node.network.manage
    if not (path.with_name("card.env").exists() if manage is None else manage):
        return None
    if node.house_key_file is None:
        raise InputError(note("network.needs_key", path=str(path)))
    key = read_text(path.parent / node.house_key_file).strip().encode()
    return own_wifi(key), None if fold(node.role) == "peer" else len(node.peers)


class Daemon:
    def __init__(self, clock: Clock) -> None:
        self.keeper: WifiKeeper | None = None
        self._clock = clock
        self._told: tuple[float, Situation] | None = None
        self._supply = Supply()

    def situation(self) -> Situation | None:
        told = self._told
        return told[1] if told and self._clock.monotonic() - told[0] < _NODE_SILENT_S else None

    def answer(self, stop: threading.Event, path: Path = wire.SOCKET) -> None:
        path.unlink(missing_ok=True)
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
            listener.bind(str(path))
            path.chmod(0o660)
            listener.listen()
            listener.settimeout(1.0)
            while not stop.is_set():
                with (
                    contextlib.suppress(OSError, ValueError, InputError),
                    listener.accept()[0] as line,
                ):
                    line.settimeout(1.0)
                    message = msgspec.msgpack.decode(line.recv(wire.MAX_BYTES), type=wire.Message)
                    if isinstance(message, Situation):
                        self._told = self._clock.monotonic(), message
                    if keeper := self.keeper:
                        keeper.take(message)
                    line.send(msgspec.msgpack.encode(keeper.state() if keeper else None))

    def keep_wifi(self, stop: threading.Event, own: Wifi, peers: int | None) -> None:
        while (radio := find_radio()) is None:  # its driver may load late
            if stop.wait(5.0):
                return
        self.keeper = keeper = WifiKeeper(radio, own, peers, self._clock)
        try:
            while not stop.is_set():
                if not keeper.step(self.situation, self._supply.mains is False):
                    stop.wait(1.0)
        finally:
            radio.autoconnect(True)

    def follow_lead(self, stop: threading.Event) -> None:
        """chrony would look the lead's name up again only after minutes, or an hour."""
        followed, checked_s = None, 0.0
        while not stop.wait(1.0):
            told, now_s = self.situation(), self._clock.monotonic()
            address = told.lead_address if told else None
            if address and (address != followed or now_s - checked_s > _CHRONY_S):
                with contextlib.suppress(HardwareError):  # the node reports a dead chronyd
                    chrony.follow(address)
                    followed, checked_s = address, now_s

    def watch_power(self, stop: threading.Event) -> None:
        reserve, saved_s = Reserve(_STOPPED.exists()), float("-inf")
        while not stop.wait(2.0):
            told, now_s = self.situation(), self._clock.monotonic()
            self._supply, busy = read_supply(), told is not None and told.busy
            stopped = reserve.stops_node(self._supply, busy, now_s)
            if stopped != _STOPPED.exists():
                _switch_node(on=not stopped)
            pause_s = _SAVE_IN_TROUBLE_S if busy or self._supply.mains is False else _SAVE_S
            if not stopped and now_s - saved_s >= pause_s:
                saved_s = now_s
                _save_date()


def _switch_node(on: bool) -> None:
    if on:
        _log.warning("The mains are back; starting the node")
        subprocess.run(["systemctl", "--no-block", "start", "yure-node.service"], check=True)
        _STOPPED.unlink()
    else:
        _log.warning("The battery is nearly empty; stopping the node until the mains return")
        _STOPPED.touch()
        subprocess.run(["systemctl", "stop", "yure-node.service"], check=False)
        _save_date()
        os.sync()


def _save_date() -> None:
    with contextlib.suppress(OSError), _SAVED_DATE.open("wb") as file:
        os.utime(file.fileno())
        os.fsync(file.fileno())


def main() -> None:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    asked: list[int] = []  # a signal's handler must take no lock
    signal.signal(signal.SIGTERM, lambda caught, _: asked.append(caught))
    clock = SystemClock()
    daemon = Daemon(clock)
    work: dict[str, Callable[[threading.Event], None]] = {
        "socket": daemon.answer,
        "power": daemon.watch_power,
    }
    try:
        if duties := read_duties(_SETTINGS):
            work["wifi"] = lambda stop: daemon.keep_wifi(stop, *duties)
            work["time"] = daemon.follow_lead
    except InputError as error:
        _log.error("The network is left to the system: %s", error)
    with Jobs() as jobs:
        for name, job in work.items():
            jobs.start(name, job)
        while not asked:
            clock.sleep(1.0)
    _save_date()


if __name__ == "__main__":
    main()
