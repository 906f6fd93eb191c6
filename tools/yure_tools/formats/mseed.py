"""miniSEED 2 and 3, read and written through libmseed.

miniSEED names no unit. What yure writes is known again by network YU with the orientations X, Y
and Z, or by an extra header, and is in SI units; other files need --unit.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pymseed import DataEncoding, MS3Record, PymseedError, clear_error_messages, configure_logging

from yure.analysis.dsp.signals import runs
from yure.arrays import Floats
from yure.model.record import Record
from yure_tools.formats.limits import MAX_VALUES
from yure_tools.formats.trace import ChannelTrace, Request, SourceFile, split_channel
from yure_tools.formats.units import Unit

_NETWORK = "YU"
_FORMAT = 1
_AXES = {"N": "x", "1": "x", "X": "x", "E": "y", "2": "y", "Y": "y", "Z": "z"}
_ACCELEROMETERS = ("N", "L", "G")  # instrument codes; L and G in older strong-motion networks
_EARLIEST_UTC_S = 1e7  # a record without a start time is written as starting in 1970


@dataclass(eq=False)
class _Segment:
    """Records of one channel that follow each other without a gap."""

    start_s: float
    rate_hz: float
    extra: dict[str, Any]
    parts: list[Floats]
    count: int = 0

    def continues_at(self, start_s: float, rate_hz: float) -> bool:
        late_samples = (start_s - self.start_s) * self.rate_hz - self.count
        return abs(late_samples) < 0.5 and abs(rate_hz / self.rate_hz - 1) < 1e-4


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    configure_logging()  # keeps the library's own words off standard error
    try:
        channels = _stretches(source)
    except (PymseedError, ValueError):
        raise source.error("the miniSEED file is damaged or cut short; get it again") from None
    finally:
        clear_error_messages()
    traces = []
    for identifier, stretches in channels.items():
        for stretch in stretches:
            traces.append(_trace(source, identifier, stretch, request.unit))
    # A station often has a geophone beside its accelerometer; the unit says which is meant.
    return [trace for trace, fits in traces if fits] or [trace for trace, _ in traces]


def _stretches(source: SourceFile) -> dict[str, list[_Segment]]:
    channels: dict[str, list[_Segment]] = {}
    count = size = 0
    for record in MS3Record.from_buffer(source.data):
        size += record.reclen
        count += record.samplecnt
        if count > MAX_VALUES:
            raise source.error(f"more than the limit of {MAX_VALUES:,} values; cut the record")
        if record.encoding == DataEncoding.TEXT or not record.samplecnt or record.samprate < 1:
            continue  # a log, or the station's state of health
        record.unpack_data()
        stretches = channels.setdefault(record.sourceid, [])
        start_s, rate_hz = record.starttime_seconds, record.samprate
        if not stretches or not stretches[-1].continues_at(start_s, rate_hz):
            stretches.append(_Segment(start_s, rate_hz, {}, []))
        stretches[-1].parts.append(record.np_datasamples.astype(float))
        stretches[-1].count += record.numsamples
        if record.extralength and isinstance(extra := json.loads(record.extra), dict):
            stretches[-1].extra |= extra
    if source.data[size:].strip(b"\0 "):
        raise ValueError("bytes after the last whole record")
    return channels


def _trace(
    source: SourceFile, identifier: str, stretch: _Segment, unit: Unit | None
) -> tuple[ChannelTrace, bool]:
    """The trace, and whether its instrument is of the kind that the unit is for."""
    codes = (identifier.removeprefix("FDSN:").split("_") + [""] * 6)[:6]
    network, station, location, band, instrument, orientation = codes
    own = stretch.extra.get("yure")
    own = own if isinstance(own, dict) else {}
    accelerometer = instrument in _ACCELEROMETERS
    if own or (network == _NETWORK and orientation in ("X", "Y", "Z")):
        unit, station, location = Unit(1.0, velocity=not accelerometer), station + location, ""
    if unit is None:
        raise source.error(
            "miniSEED names no unit; give the size of one count, as in --unit '2.6e-6 m/s2'"
        )
    trace = ChannelTrace(
        np.concatenate(stretch.parts) * unit.to_si,
        stretch.rate_hz,
        f"{station}-{location}" if location.strip("0-") else station or source.stem,
        _AXES.get(orientation),
        code=f"{station}.{location}.{band}{instrument}{orientation}",
        start_s=stretch.start_s,
        clock="UTC" if abs(stretch.start_s) > _EARLIEST_UTC_S else "no clock",
        velocity=unit.velocity,
        clipped=bool(re.search(r"(Clipping|Saturation)': True", str(stretch.extra))),
        cut_short=own.get("cut_short") is True,
    )
    if isinstance(name := own.get("name"), str):
        station, axis = split_channel(name)
        trace = replace(trace, code=name, station=station, axis=axis if station else None)
    if isinstance(error_s := own.get("sync_error_s"), str):
        trace = replace(trace, sync_error_s=float(error_s) if _is_number(error_s) else np.inf)
    return trace, accelerometer != unit.velocity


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
        codes = (_NETWORK, station[:5], station[5:], band, instrument, axis or "")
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
