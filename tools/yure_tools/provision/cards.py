"""Writes a house's folder: a subfolder for each node's card, and the labels."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import msgspec
import segno
import segno.helpers
from markupsafe import Markup

from yure.display.environment import environment
from yure.errors import InputError
from yure.node.config import DEFAULT_PORT
from yure.node.network.wifi import OWN_ADDRESS, Wifi, own_wifi
from yure.node.page.access import label_url
from yure_tools.provision import identity as identities
from yure_tools.provision.card import card_files
from yure_tools.provision.kit import Kit
from yure_tools.provision.site import WIRINGS, Site, SiteNode, nodes_of


@dataclass(frozen=True)
class Cards:
    nodes: tuple[SiteNode, ...]  # each in the subfolder of its host name
    labels: Path
    url: str  # of the lead's page, with the code
    code: str
    own_wifi: Wifi


def write_cards(site: Site, kit: Kit, folder: Path, lang: str) -> Cards:
    """The same arguments give the same files again, keys and code included."""
    identity = identities.identity_for(folder, site.house.name)
    if site.battery and identity.wiring == 1:
        raise InputError(
            f"{folder}: this house's lamp is on pins that battery boards use; rewire it as "
            f'docs/wiring.md says, and add "wiring": 2 to {identities.FILE}'
        )
    nodes = nodes_of(site, identity.house_id)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not (folder / identities.FILE).exists():
        _write(folder / identities.FILE, msgspec.json.encode(identity).decode() + "\n")
    # Also those of nodes that the house no longer has, which must not end up on a card.
    for old in folder.glob(f"yure-{identity.house_id}-*/"):
        shutil.rmtree(old)
    for node in nodes:
        for name, text in card_files(site, identity, kit, node, nodes).items():
            _write(folder / node.host / name, text)
        for name in kit.files:
            copy = folder / node.host / "yure/kit" / name
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(kit.folder / name, copy)
    url = label_url(f"{nodes[0].host}.local", DEFAULT_PORT, identity.code)
    own = own_wifi(identity.house_key.encode())
    cards = Cards(nodes, folder / "labels.html", url, identity.code, own)
    _write(cards.labels, _labels(site, cards, WIRINGS[identity.wiring].spi, lang))
    return cards


def qr_code(url: str) -> segno.QRCode:
    return segno.make_qr(url, error="m")


def _labels(site: Site, cards: Cards, addresses: tuple[str, ...], lang: str) -> str:
    template = environment(Path(__file__).with_name("templates"), lang).get_template("labels.html")
    own = cards.own_wifi
    texts = cards.url, segno.helpers.make_wifi_data(own.name, own.password, "WPA")
    qr, wifi_qr = (Markup(qr_code(text).svg_inline(omitsize=True, light="#fff")) for text in texts)
    own_url = f"http://{OWN_ADDRESS}:{DEFAULT_PORT}"
    return template.render(
        site=site, cards=cards, qr=qr, wifi_qr=wifi_qr, own_url=own_url, addresses=addresses
    )


def _write(path: Path, text: str) -> None:
    """For its owner's eyes only, and with Unix line ends on any system."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text.encode())
