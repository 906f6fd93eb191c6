"""The Wi-Fi interface, through NetworkManager and iw. It needs root."""

import fcntl
import logging
import math
import os
import re
import socket
import struct
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from yure.model import keyfile
from yure.model.wifi import Fault, Sighting, Wifi
from yure.node.network.fallback import Host, Join
from yure.node.storage.disk import write_atomic
from yure_hal.board import attribute
from yure_hal.errors import HardwareError

_INTERFACES = Path("/sys/class/net")
_PROFILES = Path("/run/NetworkManager/system-connections")  # in RAM: the root may be read-only
_JOIN_S = 45
_SCAN_TRIES = 8  # a second apart
_SIOCGIFADDR = 0x8915

_log = logging.getLogger(__name__)


def find_radio() -> "Radio | None":
    names = sorted(path.parent.name for path in _INTERFACES.glob("*/phy80211"))
    return Radio(names[0]) if names else None


class Radio:
    def __init__(self, interface: str) -> None:
        self._interface = interface
        phy = attribute(_INTERFACES / interface / "phy80211/name") or ""
        self.has_5ghz = bool(re.search(r"\* 5\d{3}(\.0)? MHz", _run("iw", "phy", phy, "info")[1]))
        self._link: tuple[str | None, bytes | None] = None, None  # a count of changes, and the name
        _run("nmcli", "radio", "wifi", "on")  # Raspberry Pi OS starts with it off

    def ssid(self) -> bytes | None:
        """Of the network that it has joined or opened, once it has an address there."""
        state = attribute(_INTERFACES / self._interface / "operstate")
        if state is None:
            raise HardwareError(f"{self._interface} is gone")  # udev may have renamed it
        if state != "up":
            return None
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            try:
                fcntl.ioctl(probe, _SIOCGIFADDR, struct.pack("40s", self._interface.encode()))
            except OSError:
                return None
        # Asking only after a change spares the battery a process every second.
        changes = attribute(_INTERFACES / self._interface / "carrier_changes")
        if changes != self._link[0] or None in self._link:
            info = _run("iw", "dev", self._interface, "info")[1]
            found = re.search(r"^\tssid (.+)$", info, re.M)
            self._link = changes, _unescaped(found[1]) if found else None
        return self._link[1]

    def scan(self, probe: Wifi | None) -> list[Sighting] | None:
        """By iw, because NetworkManager does not scan while it is an access point."""
        names = ["ssid", os.fsdecode(probe.ssid), ""] if probe and 0 not in probe.ssid else []
        for _ in range(_SCAN_TRIES):
            done, text = _run("iw", "dev", self._interface, "scan", "flush", "ap-force", *names)
            if done and not text.startswith("scan aborted"):
                return list(parse_scan(text))
            time.sleep(1)
        if "busy" in text:  # wpa_supplicant scans without a pause for a network that it has lost
            dump = _run("iw", "dev", self._interface, "scan", "dump")[1]
            return list(parse_scan(dump, within_s=_SCAN_TRIES))
        _log.warning("The scan failed: %s", text.strip())
        return None

    def move(self, action: Join | Host) -> Fault | None:
        if isinstance(action, Host):
            name, wpa3 = "yure-own", False
            profile = keyfile.host_profile(name, action.wifi)
        else:
            name, wpa3 = "yure-client", action.wpa3
            profile = keyfile.client_profile(name, action.wifi, wpa3)
        self._link = None, None
        path = _PROFILES / f"{name}.nmconnection"
        write_atomic(path, profile.encode(), 0o600)
        # Or NetworkManager would go back to the card's network whenever it liked.
        self.autoconnect(False)
        _run("nmcli", "connection", "load", str(path))
        up = ("connection", "up", "id", name, "ifname", self._interface)
        done, text = _run("nmcli", "--wait", str(_JOIN_S), *up)
        _log.info("%s: %s", action, text.strip())
        if done:
            return None
        _run("nmcli", "--wait", "5", "connection", "down", "id", name)
        return "only_wpa3" if wpa3 else parse_failure(text)

    def autoconnect(self, allowed: bool) -> None:
        _run("nmcli", "device", "set", self._interface, "autoconnect", "yes" if allowed else "no")


def parse_scan(text: str, within_s: float = math.inf) -> Iterator[Sighting]:
    for entry in re.split(r"^BSS ", text, flags=re.M)[1:]:
        age = re.search(r"^\tlast seen: (\d+) ms ago", entry, re.M)
        if age and int(age[1]) > 1000 * within_s:
            continue
        name = re.search(r"^\tSSID: (.+)$", entry, re.M)
        frequency = re.search(r"^\tfreq: (\d+)", entry, re.M)
        signal = re.search(r"^\tsignal: (-?[\d.]+) dBm", entry, re.M)
        if name and frequency and (ssid := _unescaped(name[1])).strip(b"\0"):
            signal_dbm = float(signal[1]) if signal else -100.0
            yield Sighting(ssid, signal_dbm, int(frequency[1]) > 3000, _security(entry))


def parse_failure(text: str) -> Fault:
    if "Secrets were required" in text:
        return "wrong_password"
    if "IP configuration could not be reserved" in text:
        return "no_address"
    return "not_found" if "network could not be found" in text else "failed"


def _security(entry: str) -> Literal["open", "wpa2", "wpa3", "other"]:
    suites = " ".join(re.findall(r"^\t\t \* Authentication suites: (.*)", entry, re.M))
    if "PSK" in suites:
        return "wpa2"
    if "SAE" in suites:
        return "wpa3"
    return "other" if re.search(r"^\tcapability:.* Privacy", entry, re.M) else "open"


def _unescaped(text: str) -> bytes:
    return re.sub(rb"\\x([0-9a-f]{2})", lambda found: bytes([int(found[1], 16)]), text.encode())


def _run(*command: str) -> tuple[bool, str]:
    """Whether it succeeded, and what it said."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {"LC_ALL": "C"},
            timeout=_JOIN_S + 15,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    return done.returncode == 0, done.stdout.decode(errors="replace")
