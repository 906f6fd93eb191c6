"""What hub, lead and peers say to each other about releases. docs/updates.md describes it.

None of it is trusted. It only moves files to where the installer can verify them.
"""

from typing import Annotated, Literal, TypeAlias

import msgspec
from msgspec import Meta

from yure.link.messages import Signed
from yure.model.summary import Count, Name

REPORT_PATH, PIECE_PATH = "/v1/releases/reports", "/v1/releases/pieces"
PIECE_BYTES = 1024 * 1024
MAX_RELEASE_BYTES = 512 * PIECE_BYTES
MAX_DETAIL = 300

# The version and the start of the kit's checksum, which is also its folder on a node.
ReleaseName = Annotated[str, Meta(pattern=r"^[0-9][0-9A-Za-z.+]{0,40}-[0-9a-f]{8}\Z")]
Digest = Annotated[str, Meta(pattern=r"^[0-9a-f]{64}\Z")]

# Each is a table of texts/updates.toml.
Fault: TypeAlias = Literal[
    "forged", "older", "expired", "truncated", "oversized", "unfit", "failed", "taken_back"
]
Hindrance: TypeAlias = Literal["event", "shaken", "battery"]
Stage: TypeAlias = Literal[
    "idle", "fetching", "ready", "waiting", "installing", "installed", "ahead", "given_up"
]


class Release(msgspec.Struct, frozen=True):
    name: ReleaseName
    platform: Name  # such as "trixie arm64"
    made_s: Count  # orders releases, whatever their versions and any clock say

    @property
    def file(self) -> str:
        return f"{self.name}.zip"


class Blob(msgspec.Struct, frozen=True):
    digest: Digest
    size_bytes: Count


class ReleaseOffer(msgspec.Struct, frozen=True):
    release: Release
    files: Annotated[dict[Name, Blob], Meta(max_length=300)]  # TUF's metadata, and the kit

    @property
    def size_bytes(self) -> int:
        return sum(blob.size_bytes for blob in self.files.values())


class UpdateProgress(msgspec.Struct, frozen=True):
    """How far one node is with the release that it was last offered."""

    name: Name
    stage: Name = "idle"  # a Stage, or a word of a later release
    release: Name = ""
    cause: Name = ""  # a Fault, or a Hindrance
    detail: Annotated[str, Meta(max_length=MAX_DETAIL)] = ""


class UpdateReport(Signed, frozen=True, tag="update report"):
    platform: Name
    nodes: Annotated[
        tuple[UpdateProgress, ...], Meta(min_length=1, max_length=33)
    ]  # the lead first


class Instruction(msgspec.Struct, frozen=True):
    """The hub's answer to a report. It has noted the trial before it says `install`."""

    offer: ReleaseOffer | None = None
    install: bool = False


class PieceRequest(Signed, frozen=True, tag="piece request"):
    """Answered with the file's next bytes, or with none if the hub has no more."""

    digest: Digest
    offset: Count
