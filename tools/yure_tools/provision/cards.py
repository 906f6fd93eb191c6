"""Writes a house's folder: a subfolder for each node's card, and the labels."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import msgspec
import segno
from markupsafe import Markup

from yure.display.environment import environment
from yure.node.config import DEFAULT_PORT
from yure.node.page.access import label_url
from yure_tools.provision import identity as identities
from yure_tools.provision.card import card_files
from yure_tools.provision.kit import Kit
from yure_tools.provision.site import SPI_ADDRESSES, Site, SiteNode, nodes_of


@dataclass(frozen=True)
class Cards:
    nodes: tuple[SiteNode, ...]  # each in the subfolder of its host name
    labels: Path
    url: str  # of the lead's page, with the code
    code: str


def write_cards(site: Site, kit: Kit, folder: Path, lang: str) -> Cards:
    """The same arguments give the same files again, keys and code included."""
    identity = identities.identity_for(folder, site.house.name)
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
    cards = Cards(nodes, folder / "labels.html", url, identity.code)
    _write(cards.labels, _labels(site, cards, lang))
    return cards


def qr_code(url: str) -> segno.QRCode:
    return segno.make_qr(url, error="m")


def _labels(site: Site, cards: Cards, lang: str) -> str:
    template = environment(Path(__file__).with_name("templates"), lang).get_template("labels.html")
    svg = qr_code(cards.url).svg_inline(omitsize=True, light="#fff")
    return template.render(site=site, cards=cards, qr=Markup(svg), addresses=SPI_ADDRESSES)


def _write(path: Path, text: str) -> None:
    """For its owner's eyes only, and with Unix line ends on any system."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text.encode())
