"""The msgpack summary of one event. docs/summary.md describes the format."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Protocol, TypeAlias

import msgpack
import msgspec
import numpy as np
from msgspec import Meta, field
from msgspec.structs import replace

from yure.errors import InputError
from yure.model.curves import Analysis
from yure.model.house import House
from yure.model.preview import CurvePreview, sketch
from yure.model.record import Record
from yure.model.result import Result
from yure.model.values import Values
from yure.wording.notes import cause_of, note

VERSION = 1
MAX_BYTES = 256 * 1024
_MAX_DEPTH = 12
_NAME_BYTES = 120
_SIGNATURE_BYTES = 64
_SIGNATURE_HEAD = msgpack.packb("signature") + bytes([0xC4, _SIGNATURE_BYTES])
# Keeps a signature made for a summary from passing for any other message of the node.
_SIGNED_PREFIX = b"yure summary\0"

TimeSource: TypeAlias = Literal["gps", "ntp", "local", "none"]
Name = Annotated[str, Meta(max_length=200)]
Count = Annotated[int, Meta(ge=0, lt=2**53)]


class Signer(Protocol):
    def sign(self, data: bytes, /) -> bytes: ...


class ClockQuality(Values, frozen=True):
    source: TimeSource = "none"  # "local": the floors agree with each other, but not with UTC
    error_s: float | None = None


class DataQuality(Values, frozen=True):
    missing_ratio: float = field(name="missing", default=0.0)
    clipped: bool = False
    cut_short: bool = False


class Summary(Values, frozen=True):
    version: int
    house: Name
    result: Result
    node: Name = ""
    number: Count = 0  # place in the node's outbox, from 1
    event: Name = ""  # the same in every revision of one event
    revision: Count = 0
    start_utc_s: Annotated[float, Meta(ge=0, lt=2.5e11)] | None = None
    duration_s: Annotated[float, Meta(ge=0, lt=1e7)] = 0.0
    position_deg: (  # latitude, longitude
        tuple[Annotated[float, Meta(ge=-90, le=90)], Annotated[float, Meta(ge=-180, le=180)]] | None
    ) = None
    clock: ClockQuality = ClockQuality()
    quality: DataQuality = DataQuality()
    masses_known: bool = True
    sketches: tuple[CurvePreview, ...] = ()


def summarize(house: House, record: Record, analysis: Analysis) -> Summary:
    """A summary without a node's identity; a node fills that in with `replace`."""
    result = analysis.result
    storeys = tuple(
        replace(
            storey,
            x=replace(storey.x, drift_error=None, fit=None),
            y=replace(storey.y, drift_error=None, fit=None),
        )
        for storey in result.storeys
    )
    position_deg = None
    if house.latitude_deg is not None and house.longitude_deg is not None:
        position_deg = (house.latitude_deg, house.longitude_deg)
    start_utc_s = record.start_utc_s
    return Summary(
        version=VERSION,
        house=house.name.encode()[:_NAME_BYTES].decode(errors="ignore"),
        result=replace(
            result,
            storeys=storeys,
            walls=tuple(wall.brief() for wall in result.walls),
            floors=tuple(floor.brief() for floor in result.floors),
            calibration=(),
            moved=(),
        ),
        start_utc_s=start_utc_s if start_utc_s is not None and start_utc_s >= 0 else None,
        duration_s=record.duration_s,
        position_deg=position_deg,
        quality=DataQuality(
            float(np.isnan(record.values).mean()), bool(record.clipped), record.cut_short
        ),
        masses_known=analysis.masses_known,
        sketches=tuple(sketch(*key, curves) for key, curves in analysis.storeys.items()),
    )


def pack(summary: Summary, signer: Signer | None = None) -> bytes:
    """The summary's bytes. Past the size budget, its last warnings and sketches give way."""
    budget = 1024 * max(2, len(summary.result.storeys)) + 128 * len(summary.result.walls)
    for shorter in _ever_shorter(summary):
        if len(data := _pack(shorter, signed=signer is not None)) <= budget:
            break
    if signer is None:
        return data
    body = data[:-_SIGNATURE_BYTES]
    return body + signer.sign(_SIGNED_PREFIX + body)


def unpack(data: bytes) -> Summary:
    """Reads a summary without checking its signature. Raises InputError with the cause."""
    if len(data) > MAX_BYTES:
        raise InputError(note("model.large_summary", most=MAX_BYTES, count=len(data)))
    try:
        tree = msgpack.unpackb(data)
    except msgpack.StackError:
        raise InputError(note("model.deep_summary")) from None
    except (ValueError, msgpack.UnpackException) as error:
        raise InputError(note("model.not_msgpack", cause=cause_of(error))) from None
    if not isinstance(tree, dict) or type(tree.get("version")) is not int:
        raise InputError(note("model.no_version"))
    if tree["version"] != VERSION:
        raise InputError(note("model.summary_version", found=tree["version"], version=VERSION))
    _check_tree(tree)
    try:
        return msgspec.convert(tree, Summary)
    except msgspec.ValidationError as error:
        raise InputError(note("model.bad_summary", cause=cause_of(error))) from None


def signed_parts(data: bytes) -> tuple[bytes, bytes] | None:
    """(signature, the message that it signs) for Ed25519, or None for an unsigned summary."""
    body = data[:-_SIGNATURE_BYTES]
    if not body.endswith(_SIGNATURE_HEAD):
        return None
    return data[-_SIGNATURE_BYTES:], _SIGNED_PREFIX + body


def _ever_shorter(summary: Summary) -> Iterator[Summary]:
    yield summary
    result = summary.result
    for kept in reversed(range(len(result.warnings))):
        more = note("analysis.more_warnings", count=len(result.warnings) - kept)
        summary = replace(summary, result=replace(result, warnings=(*result.warnings[:kept], more)))
        yield summary
    for kept in reversed(range(len(summary.sketches))):
        yield replace(summary, sketches=summary.sketches[:kept])


def _pack(summary: Summary, signed: bool) -> bytes:
    tree = msgspec.to_builtins(summary, builtin_types=(bytes,), enc_hook=lambda x: x.item())
    if signed:
        tree["signature"] = bytes(_SIGNATURE_BYTES)
    single, double = msgpack.Packer(use_single_float=True), msgpack.Packer()
    # 32 bits would place a start time no better than two minutes.
    pairs = (
        single.pack(key) + (double if key == "start_utc_s" else single).pack(_finite(value))
        for key, value in tree.items()
    )
    return bytes(single.pack_map_header(len(tree)) + b"".join(pairs))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not abs(value) < 3e38 else value


def _check_tree(tree: dict[str, Any]) -> None:
    level: list[Any] = [tree]
    for _ in range(_MAX_DEPTH):
        deeper = []
        for branch in level:
            for item in branch.values() if type(branch) is dict else branch:
                kind = type(item)
                if kind is dict or kind is list:
                    deeper.append(item)
                elif kind is float and item - item != 0:
                    raise InputError(note("model.summary_not_finite"))
        if not deeper:
            return
        level = deeper
    raise InputError(note("model.deep_summary"))
