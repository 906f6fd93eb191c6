"""The text of each file on one node's boot partition, for config/install/first-boot.sh."""

import json
from typing import Any

import msgspec
import tomli_w

from yure.model.keyfile import card_profile
from yure.provision.access import DEFAULT_PORT
from yure.provision.identity import Identity
from yure.provision.kit import Kit
from yure.provision.site import BATTERIES, WIRINGS, Site, SiteNode

_SETUP_UNIT = "/boot/firmware/yure/kit/system/etc/systemd/system/yure-setup.service"
_ON_USB = {"chip": "M-A352", "port": "/dev/ttyUSB0"}
_GPSD = 'DEVICES="/dev/ttyAMA0"\nGPSD_OPTIONS="-n"\nUSBAUTO="false"\n'
_GPS_OVERLAYS = """dtoverlay=pps-gpio,gpiopin=4
enable_uart=1
# Bluetooth gives up the good UART. A Pi 5 has one to spare.
[pi3]
dtoverlay=disable-bt
[pi02]
dtoverlay=disable-bt
[pi4]
dtoverlay=disable-bt
[pi5]
dtoverlay=uart0-pi5
[all]
"""


def card_files(
    site: Site, identity: Identity, kit: Kit, node: SiteNode, nodes: tuple[SiteNode, ...]
) -> dict[str, str]:
    gps = site.gps and node.lead
    wiring = WIRINGS[identity.wiring]
    settings = {
        "etc/yure/node.toml": tomli_w.dumps(_node_table(site, identity, node, nodes)),
        "etc/yure/card.env": _card_env(site, node, gps),
        "etc/chrony/chrony.conf": _chrony(kit, node, nodes[0], gps),
    }
    secrets = {"house.key": identity.house_key + "\n", "page-access.json": identity.access}
    if node.lead and not site.sketched:
        settings["etc/yure/house.toml"] = tomli_w.dumps(msgspec.to_builtins(site.house))
    if node.lead and site.token:
        secrets["hub.token"] = site.token + "\n"
    if gps:
        settings["etc/default/gpsd"] = _GPSD
    if site.release_root:
        settings["etc/yure/release-root.json"] = site.release_root
    if site.ssh_keys:
        settings["root/.ssh/authorized_keys"] = site.ssh_keys
    if site.wifi:
        secrets["yure.nmconnection"] = card_profile(site.wifi)
    return {
        **_cloud_init(node),
        "yure.txt": _overlays(wiring.spi[: len(node.sensors)], gps, site.battery),
        **{f"yure/settings/{name}": text for name, text in settings.items()},
        **{f"yure/secrets/{name}": text for name, text in secrets.items()},
    }


def _cloud_init(node: SiteNode) -> dict[str, str]:
    """It only starts the setup service, and holds no secret. JSON is YAML too."""
    user_data = {
        "hostname": node.host,
        "users": [],
        "disable_root": False,
        "ssh_pwauth": False,
        # Unlike runcmd, these run at each boot: a power cut cannot strand the card.
        "bootcmd": [
            # The stock system would wait at the console for a first user.
            ["systemctl", "--no-block", "mask", "--now", "userconfig.service"],
            ["install", "-m", "644", _SETUP_UNIT, "/etc/systemd/system"],
            ["systemctl", "--no-block", "enable", "--now", "yure-setup.service"],
        ],
    }
    cable = {"eth0": {"dhcp4": True, "optional": True}}
    network = {"network": {"version": 2, "renderer": "NetworkManager", "ethernets": cable}}
    return {
        "user-data": f"#cloud-config\n{json.dumps(user_data, indent=1)}\n",
        "meta-data": f"dsmode: local\ninstance-id: {node.host}\n",
        "network-config": json.dumps(network) + "\n",
    }


def _node_table(
    site: Site, identity: Identity, node: SiteNode, nodes: tuple[SiteNode, ...]
) -> dict[str, Any]:
    wiring = WIRINGS[identity.wiring]
    table: dict[str, Any] = {
        "name": node.host,
        "role": "lead" if node.lead else "peer",
        "house_key_file": "house.key",
        "http": {"host": "0.0.0.0"},
        "sensor": [
            {"name": sensor.name} | (_ON_USB if site.sensor == "m-a352" else {"spi": spi})
            for sensor, spi in zip(node.sensors, wiring.spi, strict=False)
        ],
    }
    if node.lead or wiring.lamp:  # so that the lamp can be wherever the family sleeps
        table["lamp"] = wiring.lamp
    if not node.lead:
        return table
    table["peers"] = [f"http://{peer.host}.local:{DEFAULT_PORT}" for peer in nodes[1:]]
    table |= {"house_name": site.house.name} if site.sketched else {"house": "house.toml"}
    # A house from before there were two codes is in service, and may never be signed off again.
    if identity.inspector_code:
        table["await_commissioning"] = True
    if site.gps:
        table["time"] = {"gpsd": "127.0.0.1:2947"}
    if site.token:
        table["hub"] = {"token_file": "hub.token"} | ({"url": site.hub_url} if site.hub_url else {})
    return table


def _card_env(site: Site, node: SiteNode, gps: bool) -> str:
    """Read by a shell. Site has checked that no value holds more than a plain word."""
    values = {
        "format": 1,
        "host": node.host,
        "country": site.country,
        "timezone": site.timezone,
        "gps": "yes" if gps else "no",
        "ssh": "yes" if site.ssh_keys else "no",
    }
    return "".join(f"{key}={value}\n" for key, value in values.items())


def _chrony(kit: Kit, node: SiteNode, lead: SiteNode, gps: bool) -> str:
    if not node.lead:
        return kit.chrony("peer").replace("server lead.local", f"server {lead.host}.local")
    return kit.chrony("lead") + ("\n" + kit.chrony("gps") if gps else "")


def _overlays(addresses: tuple[str, ...], gps: bool, battery: str | None) -> str:
    text = "# config.txt includes this file.\ndtparam=spi=on\n"
    text += "# A pin is let go when its program dies.\ndtparam=strict_gpiod\n"
    if second := sum(address.startswith("1.") for address in addresses):
        text += f"dtoverlay=spi1-{second}cs\n"
    if battery:
        text += "dtparam=i2c_arm=on\ndtoverlay=i2c-sensor,max17040\n"
        text += f"dtoverlay=gpio-charger,gpio=6,active_low={BATTERIES[battery]:d},type=mains\n"
    return text + (_GPS_OVERLAYS if gps else "")
