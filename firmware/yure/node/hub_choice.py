"""Which hub a lead reports to: its card's, or the one that was since chosen on its page."""

import contextlib
import hashlib
from pathlib import Path

import msgspec
from msgspec.structs import replace

from yure.errors import InputError
from yure.link.link import Link
from yure.link.settings import HubSettings
from yure.node.config import NodeSettings
from yure.node.jobs import Jobs
from yure.node.service import Node
from yure.node.storage.state import StateFolder

_FILE = "hub"


class _Choice(msgspec.Struct, frozen=True):
    hub: HubSettings
    instead_of: str  # a card that brings another hub or token is newer than this choice


def with_chosen_hub(card: NodeSettings) -> NodeSettings:
    choice = StateFolder(Path(card.state), read_only=True).load(_FILE, _Choice)
    return replace(card, hub=choice.hub) if choice and choice.instead_of == _mark(card) else card


class HubChoice:
    def __init__(self, node: Node, jobs: Jobs, card: NodeSettings) -> None:
        self._node, self._jobs, self._card = node, jobs, card
        if hub := node.settings.hub:
            self._start(self._link(hub))

    def move(self, hub: HubSettings) -> None:
        """Changes nothing unless that hub admits this node. Raises YureError and OSError."""
        node, link = self._node, self._link(hub)
        link.enrol()
        node.state.save(_FILE, _Choice(hub, _mark(self._card)), 0o600)
        node.settings = replace(node.settings, hub=hub)
        if node.link:
            node.link.move(hub.read_token(), hub.url)
        else:
            self._start(link)

    def _link(self, hub: HubSettings) -> Link:
        return Link(self._node.key, self._node, hub.read_token(), hub.url, facts=self._node.journal)

    def _start(self, link: Link) -> None:
        self._node.link = link
        self._jobs.start("link", link.run, wake=self._node.outbox.added.set)


def _mark(card: NodeSettings) -> str:
    text = ""
    with contextlib.suppress(InputError):
        text = f"{card.hub.url} {card.hub.read_token().strip()}" if card.hub else ""
    return hashlib.sha256(text.encode()).hexdigest()
