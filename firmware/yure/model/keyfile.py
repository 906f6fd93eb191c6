"""NetworkManager's profiles, in its keyfile format (nm-settings-keyfile(5))."""

import configparser
import re
import uuid
from pathlib import Path

from yure.errors import InputError
from yure.model.wifi import OWN_ADDRESS, Wifi


def card_profile(wifi: Wifi) -> str:
    """It joins by itself, before yure's services are up, and never gives up."""
    return _client("yure", "autoconnect-retries=0\nauth-retries=0\n", wifi, "wpa-psk")


def client_profile(name: str, wifi: Wifi, wpa3: bool) -> str:
    return _client(name, "autoconnect=false\nauth-retries=1\n", wifi, "sae" if wpa3 else "wpa-psk")


def host_profile(name: str, wifi: Wifi) -> str:
    """2.4 GHz and plain WPA2, which every Pi and phone can do."""
    return (
        f"{_head(name)}autoconnect=false\n\n[wifi]\nmode=ap\nband=bg\n{_radio(wifi)}\n"
        f"{_security(wifi, 'wpa-psk')}proto=rsn;\npairwise=ccmp;\ngroup=ccmp;\npmf=1\n\n"
        f"[ipv4]\nmethod=shared\naddress1={OWN_ADDRESS}/24\n\n[ipv6]\nmethod=disabled\n"
    )


def read_profile(path: Path) -> Wifi | None:
    """The network of a profile that this module wrote. None if it is missing or damaged."""
    profile = configparser.ConfigParser(interpolation=None)
    try:
        profile.read_string(path.read_text(encoding="utf-8"))
        ssid = profile["wifi"]["ssid"]
        password = profile.get("wifi-security", "psk", fallback="")
        listed = re.fullmatch(r"(\d+;)+", ssid)  # NetworkManager itself writes it as text
        name = bytes(map(int, ssid.split(";")[:-1])) if listed else _unescaped(ssid).encode()
        return Wifi(name, _unescaped(password))
    except (OSError, ValueError, KeyError, configparser.Error, InputError):
        return None


def _client(name: str, connection: str, wifi: Wifi, key_management: str) -> str:
    return (
        f"{_head(name)}{connection}\n[wifi]\nmode=infrastructure\nhidden=true\n{_radio(wifi)}\n"
        f"{_security(wifi, key_management) if wifi.password else ''}\n"
        "[ipv4]\nmethod=auto\nmay-fail=false\ndhcp-timeout=20\n\n[ipv6]\nmethod=auto\n"
    )


def _head(name: str) -> str:
    return f"[connection]\nid={name}\nuuid={uuid.uuid5(uuid.NAMESPACE_OID, name)}\ntype=wifi\n"


def _radio(wifi: Wifi) -> str:
    """Power saving is off, because it delays time packets."""
    return f"ssid={''.join(f'{byte};' for byte in wifi.ssid)}\npowersave=2\n"


def _security(wifi: Wifi, key_management: str) -> str:
    password = wifi.password.replace("\\", "\\\\").replace(" ", "\\s")
    return f"[wifi-security]\nkey-mgmt={key_management}\npsk={password}\n"


def _unescaped(value: str) -> str:
    return re.sub(r"\\(.)", lambda found: " " if found[1] == "s" else found[1], value)
