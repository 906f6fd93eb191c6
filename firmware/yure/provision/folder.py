"""A house's folder: a subfolder for each node's card, the labels, and what a next run needs."""

import hashlib
import os
import shutil
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from yure.errors import InputError
from yure.model.house import load_house
from yure.model.keyfile import read_profile
from yure.parsing.textfile import quoted, read_text
from yure.provision import labels
from yure.provision.card import card_files
from yure.provision.identity import Identity, new_identity
from yure.provision.kit import Kit
from yure.provision.labels import Labels
from yure.provision.site import Site, SiteNode, nodes_of
from yure.wording.notes import cause_of, note

IDENTITY, _LAST_RUN, _REPLACED = "identity.json", "last-run.json", "replaced"

T = TypeVar("T")


class _LastRun(msgspec.Struct, frozen=True):
    site: Site
    digests: dict[str, str]  # of each card's files as they were made, to tell edits by hand


@dataclass(frozen=True)
class Cards:
    nodes: tuple[SiteNode, ...]  # each in the subfolder of its host name
    labels: Labels
    labels_path: Path
    kept_edits: tuple[Path, ...]
    replaced_edits: tuple[Path, ...]  # where the old files now are


def has_house(folder: Path) -> bool:
    return (folder / IDENTITY).exists()


def last_site(folder: Path) -> Site | None:
    """The settings of the last run. The first release kept them only in its cards."""
    if (folder / _LAST_RUN).exists():
        return _load(folder / _LAST_RUN, _LastRun).site
    houses = list(folder.glob("yure-*/yure/settings/etc/yure/house.toml"))
    return _site_on_card(houses[0].parents[3]) if houses else None


def write_cards(site: Site, kit: Kit, folder: Path, lang: str) -> Cards:
    """The same arguments give the same files again, keys and codes included.

    A file that was edited or added by hand stays, unless this run has a new text for it.
    """
    identity = _identity_for(folder, site.house.name)
    if site.battery and identity.wiring == 1:
        raise InputError(note("provision.lamp_pins", folder=folder, identity=IDENTITY))
    nodes = nodes_of(site, identity.house_id)
    made = {
        f"{node.host}/{name}": text.encode()
        for node in nodes
        for name, text in card_files(site, identity, kit, node, nodes).items()
    }
    digests = {name: _digest(data) for name, data in made.items()}
    before = _load(folder / _LAST_RUN, _LastRun).digests if (folder / _LAST_RUN).exists() else None
    # Also those of nodes that the house no longer has, which must not end up on a card.
    old_cards = list(folder.glob(f"yure-{identity.house_id}-*/"))
    edits = {
        name: data
        for name, data in _own_files(old_cards).items()
        if _digest(data) not in ((before or {}).get(name), digests.get(name))
    }
    hosts = tuple(f"{node.host}/" for node in nodes)
    kept = {
        name: data
        for name, data in edits.items()
        if before is not None and name.startswith(hosts) and before.get(name) == digests.get(name)
    }
    replaced = {
        f"{_REPLACED}/{name}.{_digest(data)[:6]}": data
        for name, data in edits.items()
        if name not in kept
    }
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not has_house(folder):
        _write(folder / IDENTITY, msgspec.json.encode(identity) + b"\n")
    for name, data in replaced.items():
        _write(folder / name, data)
    for old in old_cards:
        shutil.rmtree(old)
    for name, data in (made | kept).items():
        _write(folder / name, data)
    _write(folder / _LAST_RUN, msgspec.json.encode(_LastRun(site, digests)) + b"\n")
    for node in nodes:
        _copy_kit(kit, folder / node.host / "yure/kit")
    sheet = Labels.of(site, identity, lang)
    _write(folder / labels.FILE, sheet.html(lang).encode())
    paths = (tuple(folder / name for name in names) for names in (kept, replaced))
    return Cards(nodes, sheet, folder / labels.FILE, *paths)


def _identity_for(folder: Path, house_name: str) -> Identity:
    if not has_house(folder):
        if folder.exists() and (not folder.is_dir() or any(folder.glob("[!.]*"))):
            raise InputError(note("provision.other_files", folder=folder))
        return new_identity(house_name)
    identity = _load(folder / IDENTITY, Identity)
    if identity.house != house_name:
        raise InputError(note("provision.other_house", folder=folder, house=quoted(identity.house)))
    return identity


def _load(path: Path, kind: type[T]) -> T:
    try:
        return msgspec.json.decode(read_text(path), type=kind)
    except msgspec.DecodeError:
        raise InputError(note("provision.damaged_identity", path=path)) from None


def _site_on_card(card: Path) -> Site:
    def text(name: str) -> str | None:
        return read_text(card / name) if (card / name).exists() else None

    etc = card / "settings/etc/yure"
    try:
        node: dict[str, Any] = tomllib.loads(read_text(etc / "node.toml"))
        env = dict(line.split("=", 1) for line in read_text(etc / "card.env").split())
    except ValueError as error:
        raise InputError(
            note("provision.unreadable_settings", folder=etc, cause=cause_of(error))
        ) from None
    token = text("secrets/hub.token")
    return Site(
        load_house(etc / "house.toml"),
        node.get("hub", {}).get("url"),
        token and token.strip(),
        read_profile(card / "secrets/yure.nmconnection"),
        env.get("country", "JP"),
        env.get("timezone", "Asia/Tokyo"),
        gps=env.get("gps") == "yes",
        one_node=len(node.get("sensor", ())) > 1,
        ssh_keys=text("settings/root/.ssh/authorized_keys"),
    )


def _own_files(cards: list[Path]) -> dict[str, bytes]:
    """All but the kit, and what file managers leave behind."""
    return {
        path.relative_to(card.parent).as_posix(): path.read_bytes()
        for card in cards
        for path in card.rglob("[!.]*")
        if path.is_file() and not path.is_relative_to(card / "yure/kit")
    }


def _copy_kit(kit: Kit, to: Path) -> None:
    for name in kit.files:
        (to / name).parent.mkdir(parents=True, exist_ok=True)
        with kit.open(name) as source, (to / name).open("wb") as copy:
            shutil.copyfileobj(source, copy)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _write(path: Path, data: bytes) -> None:
    """For its owner's eyes only."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(data)
