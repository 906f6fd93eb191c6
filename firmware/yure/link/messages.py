"""What a node and a hub say to each other besides summaries. docs/hub-link.md describes it."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Annotated, TypeAlias, TypeVar

import msgspec
from msgspec import Meta

from yure.errors import InputError
from yure.link.keys import is_signed_by
from yure.model.facts import Account, Finding, Inspection
from yure.model.summary import Count, Name, Signer
from yure.wording.notes import cause_of, note

VERSION = 1
MEDIA_TYPE = "application/msgpack"
MAX_MESSAGE_BYTES = 64 * 1024
MAX_WAVEFORM_BYTES = 64 * 1024 * 1024
WAVEFORM_HEADER = "Yure-Waveform"
PULL_PAGE = 100
MAX_FINDINGS = 32
MAX_RANGES = 100
_INSPECTION_BYTES = 16 * 1024
_SIGNATURE_BYTES = 64

# Of summaries' numbers: the first and the last of each run, the highest run first.
Ranges: TypeAlias = Annotated[tuple[tuple[Count, Count], ...], Meta(max_length=MAX_RANGES)]


class HouseInfo(msgspec.Struct, frozen=True):
    """The house as its node knows it."""

    name: Name = ""
    latitude_deg: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude_deg: Annotated[float, Meta(ge=-180, le=180)] | None = None


class Signed(msgspec.Struct, frozen=True, kw_only=True):
    """On the wire it is msgpack, followed by the 64 bytes of its signature."""

    version: int = VERSION
    node: Annotated[str, Meta(pattern=r"^[0-9a-f]{16}\Z")]


class Enrolment(Signed, frozen=True, tag="enrolment"):
    public_key: Annotated[bytes, Meta(min_length=32, max_length=32)]
    secret: bytes
    home: HouseInfo


class SignedHeartbeat(Signed, frozen=True, tag="heartbeat"):
    # Always rising, so that a copy of an old heartbeat cannot make a fallen house look alive.
    serial: Count
    first_waiting: Count | None  # the lowest number that no hub has acknowledged
    last_number: Count
    home: HouseInfo
    software: Name
    health: bytes  # the node's own report, as msgpack
    account: Account | None = None  # None from a node of the first release
    gone: Ranges = ()  # summaries that it no longer has


class HubAccount(Signed, frozen=True, tag="hub-account"):
    """The hub's answer to a node's account. The hub's key seals it, since it can lift a red."""

    heartbeat: Name  # the digest of the one that it answers, so that a copy is useless later
    findings: tuple[Finding, ...] = ()  # all that awaits an inspection, but for silence
    inspections: tuple[Inspection, ...] = ()  # those that the node lacks
    held: dict[Name, bool] = {}  # each inspection's id: withdrawn?


class WaveformVoucher(Signed, frozen=True, tag="waveform"):
    """Vouches for a record, so that the hub need not read a stranger's upload."""

    event: Name
    digest: Name | None  # None: the node no longer has it


class HubReply(msgspec.Struct, frozen=True, omit_defaults=True):
    """The hub's answer to any message, as JSON."""

    stored: str | None = None  # the digest of what is now in the hub's database
    error: str | None = None
    serial: Count | None = None  # the heartbeat to go on from, when this one was not newer
    waveforms: tuple[Name, ...] = ()  # events whose record the hub wants
    missing: Ranges = ()  # summaries to send again
    account: bytes | None = None  # a sealed HubAccount, if the heartbeat had an account


class Page(msgspec.Struct, frozen=True):
    """A part of a node's outbox, for a hub that pulls."""

    summaries: Annotated[tuple[tuple[Count, bytes], ...], Meta(max_length=PULL_PAGE)]
    through: Count  # every number up to this one is in the page, or is gone
    last_number: Count


class Receipt(msgspec.Struct, frozen=True):
    numbers: Annotated[tuple[Count, ...], Meta(max_length=PULL_PAGE)]


M = TypeVar("M", bound=Signed)
T = TypeVar("T")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def ranges(numbers: Iterable[int]) -> Ranges:
    runs: list[tuple[int, int]] = []
    for number in sorted(set(numbers), reverse=True):
        last = runs.pop()[1] if runs and runs[-1][0] == number + 1 else number
        runs.append((number, last))
    return tuple(runs[:MAX_RANGES])


def held(inspections: Iterable[Inspection]) -> dict[str, bool]:
    return {i.id: i.withdrawn for i in sorted(inspections, key=lambda i: i.withdrawn)}


def lacking(inspections: Iterable[Inspection], theirs: Mapping[str, bool]) -> list[Inspection]:
    """What the other side lacks, latest first, as far as one message has room for it."""
    found: list[Inspection] = []
    for inspection in sorted(inspections, key=lambda i: -i.visit_utc_s):
        if inspection.id not in theirs or inspection.withdrawn > theirs[inspection.id]:
            if found and len(msgspec.msgpack.encode([*found, inspection])) > _INSPECTION_BYTES:
                break
            found.append(inspection)
    return found


def seal(message: Signed, key: Signer) -> bytes:
    body = msgspec.msgpack.encode(message)
    return body + key.sign(b"yure message\0" + body)


def read(data: bytes, kind: type[M]) -> M:
    """Reads a sealed message without checking its signature."""
    body = data[:-_SIGNATURE_BYTES]
    version = decode(body, Signed).version
    if version != VERSION:
        raise InputError(note("running.message_version", version=version, known=VERSION))
    return decode(body, kind)


def is_sealed_by(public_key: bytes, data: bytes) -> bool:
    body, signature = data[:-_SIGNATURE_BYTES], data[-_SIGNATURE_BYTES:]
    return is_signed_by(public_key, signature, b"yure message\0" + body)


def decode(data: bytes, kind: type[T]) -> T:
    try:
        return msgspec.msgpack.decode(data, type=kind)
    except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
        raise InputError(note("running.bad_message", cause=cause_of(error))) from None


def pull_request(challenge: str, method: str, target: str, body: bytes) -> bytes:
    """What a hub signs to call a node."""
    return "\0".join(["yure pull", challenge, method, target, digest(body)]).encode()
