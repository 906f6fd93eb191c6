"""miniSEED 2 and 3, read and written through libmseed.

miniSEED names no unit. What yure writes is known again by network YU with the orientations X, Y
and Z, or by an extra header, and is in SI units; other files need --unit or StationXML.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymseed import DataEncoding, MS3Record, PymseedError, clear_error_messages, configure_logging

from yure.analysis.dsp.signals import runs
from yure.formats.axes import split_channel
from yure.formats.limits import MAX_VALUES
from yure.formats.request import Request
from yure.formats.seed import OWN_NETWORK, SeedCodes, seed_trace
from yure.formats.sources import MSEED_SIGN
from yure.formats.trace import ChannelTrace, SourceFile
from yure.model.record import Record
from yure.wording.notes import note

_FORMAT = 1
_LONGEST_SEGMENT = 2**20  # samples, so that a day is never unpacked at once
_MOST_COUNTS = 3 * MAX_VALUES  # packed as they come; only a span of so many is ever kept


@dataclass(eq=False)
class _Segment:
    """Records of one channel that follow each other without a gap."""

    start_s: float
    rate_hz: float
    extra: dict[str, Any]
    parts: list[NDArray[Any]]
    count: int = 0

    def continues_at(self, start_s: float, rate_hz: float) -> bool:
        late_samples = (start_s - self.start_s) * self.rate_hz - self.count
        return (
            abs(late_samples) < 0.5
            and abs(rate_hz / self.rate_hz - 1) < 1e-4
            and self.count < _LONGEST_SEGMENT
        )


def read(source: SourceFile, request: Request) -> Iterator[ChannelTrace]:
    configure_logging()  # keeps the library's own words off standard error
    try:
        channels, cut_short = _segments(source, request)
    finally:
        clear_error_messages()
    for identifier, segments in channels.items():
        while segments:
            if trace := _trace(source, request, identifier, segments.pop(0)):
                yield replace(trace, cut_short=True) if cut_short else trace


def _segments(source: SourceFile, request: Request) -> tuple[dict[str, list[_Segment]], bool]:
    """Per channel; and whether the file ends within a record. A damaged record becomes a gap."""
    channels: dict[str, list[_Segment]] = {}
    data, count, offset, lost = source.data, 0, 0, 0
    while True:
        try:
            for record in MS3Record.from_buffer(memoryview(data)[offset:]):
                count += record.samplecnt
                if count > _MOST_COUNTS:
                    raise source.error(note("formats.split_values", most=_MOST_COUNTS))
                _add(channels, record)
                offset += record.reclen
        except (PymseedError, ValueError):
            pass
        following = MSEED_SIGN.search(data, offset + 1)
        end = following.start() if following else len(data)
        # A blank record has only its sequence number.
        flawed = bool(data[offset:end].strip(b"\0 0123456789"))
        lost += flawed
        if not following:
            break
        offset = end
    if lost and not channels:
        raise source.error(note("formats.mseed_damaged"))
    if lost:
        request.tell("lost_records", file=source.name, count=lost)
    return channels, flawed


def _add(channels: dict[str, list[_Segment]], record: Any) -> None:
    if record.encoding == DataEncoding.TEXT or not record.samplecnt or record.samprate < 1:
        return  # a log, or the station's state of health
    record.unpack_data()
    start_s, rate_hz, samples = record.starttime_seconds, record.samprate, record.np_datasamples
    extra = json.loads(record.extra) if record.extralength else None
    segments = channels.setdefault(record.sourceid, [])
    if not segments or not segments[-1].continues_at(start_s, rate_hz):
        segments.append(_Segment(start_s, rate_hz, {}, []))
    segments[-1].parts.append(samples.copy())
    segments[-1].count += record.numsamples
    if isinstance(extra, dict):
        segments[-1].extra |= extra


def _trace(
    source: SourceFile, request: Request, identifier: str, segment: _Segment
) -> ChannelTrace | None:
    network, station, location, *letters = identifier.removeprefix("FDSN:").split("_") + [""] * 3
    codes = SeedCodes(network, station, location, "".join(letters))
    own = segment.extra.get("yure")
    own = own if isinstance(own, dict) else {}
    counts = np.concatenate(segment.parts, dtype=float)
    trace = seed_trace(source, request, codes, counts, segment.rate_hz, segment.start_s, bool(own))
    if trace is None:
        return None
    trace = replace(
        trace,
        clipped=bool(re.search(r"(Clipping|Saturation)': True", str(segment.extra))),
        cut_short=own.get("cut_short") is True,
    )
    if isinstance(name := own.get("name"), str):
        station, axis = split_channel(name)
        trace = replace(trace, code=name, station=station, axis=axis if station else None)
    if isinstance(error_s := own.get("sync_error_s"), str):
        trace = replace(trace, sync_error_s=float(error_s) if _is_number(error_s) else np.inf)
    return trace


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]+(\.[0-9]+)?(e-[0-9]+)?", text))


def encode(record: Record) -> Iterator[bytes]:
    """Version 2, which every program reads, unless the record says more than that can hold."""
    names_fit = all(re.fullmatch("[A-Za-z0-9]{1,7}_[xyz]", name) for name in record.names)
    plain = names_fit and not record.cut_short and record.sync_error_s is None
    for number, (name, values) in enumerate(zip(record.names, record.values, strict=True), 1):
        station, axis = split_channel(name) if names_fit else (f"C{number}", "x")
        band = "H" if record.rate_hz >= 80 else "B"
        instrument = "H" if name in record.velocities else "N"
        codes = (OWN_NETWORK, station[:5], station[5:], band, instrument, axis or "")
        extra: dict[str, Any] = {}
        if name in record.clipped:
            extra["FDSN"] = {"Flags": {"DigitizerClipping": True}}
        if not plain:
            error_s = None if record.sync_error_s is None else str(record.sync_error_s)
            own = {"name": name, "cut_short": record.cut_short, "sync_error_s": error_s}
            extra["yure"] = {"format": _FORMAT, **own}
        header = MS3Record(reclen=4096, encoding=DataEncoding.FLOAT64)
        header.formatversion = 2 if plain else 3
        header.sourceid = "FDSN:" + "_".join(codes).upper()
        header.samprate = record.rate_hz
        if extra:
            header.extra = json.dumps(extra)
        # The two ends are always written, so that a channel that was dead there stays dead.
        written = np.isfinite(values)
        written[[0, -1]] = True
        for start, end in zip(*runs(written), strict=True):
            header.starttime_seconds = (record.start_utc_s or 0.0) + float(start) / record.rate_hz
            yield from header.generate(np.ascontiguousarray(values[start:end]), "d")
