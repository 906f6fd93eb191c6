"""A house's cards and labels as one zip file, made while it is being sent."""

import io
import time
import zipfile
from collections.abc import Collection, Iterator
from typing import IO, TYPE_CHECKING

from yure.provision import labels
from yure.provision.card import card_files
from yure.provision.identity import Identity
from yure.provision.kit import Kit
from yure.provision.site import Site, nodes_of

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_PIECE_BYTES = 1024 * 1024


class _Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self.pieces: list[bytes] = []

    def write(self, data: "ReadableBuffer", /) -> int:
        self.pieces.append(piece := bytes(data))
        return len(piece)

    def drain(self) -> bytes:
        pieces, self.pieces = self.pieces, []
        return b"".join(pieces)


def zipped(
    site: Site, identity: Identity, kit: Kit, hosts: Collection[str], lang: str
) -> Iterator[bytes]:
    """A folder for each of `hosts`, as `yure provision` writes it."""
    pipe, now = _Pipe(), time.localtime()[:6]  # a node takes its first date from its card's files
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, source in _files(site, identity, kit, hosts, lang):
            entry = zipfile.ZipInfo(name, now)
            with source, archive.open(entry, "w") as target:
                while piece := source.read(_PIECE_BYTES):
                    target.write(piece)
                    yield pipe.drain()
    yield pipe.drain()


def _files(
    site: Site, identity: Identity, kit: Kit, hosts: Collection[str], lang: str
) -> Iterator[tuple[str, IO[bytes]]]:
    yield labels.FILE, io.BytesIO(labels.Labels.of(site, identity, lang).html(lang).encode())
    nodes = nodes_of(site, identity.house_id)
    for node in (node for node in nodes if node.host in hosts):
        for name, text in card_files(site, identity, kit, node, nodes).items():
            yield f"{node.host}/{name}", io.BytesIO(text.encode())
        for name in kit.files:
            yield f"{node.host}/yure/kit/{name}", kit.open(name)
