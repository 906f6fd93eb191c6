"""Channels in counts that are named by SEED codes: miniSEED's, and what ObsPy reads."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from yure.arrays import Floats
from yure.formats.axes import axis_named, seed_axis
from yure.formats.request import InstrumentResponse, Request
from yure.formats.trace import ChannelTrace, SourceFile
from yure.formats.units import Unit
from yure.parsing.textfile import fold
from yure.wording.notes import note

# The second letter of a channel's code. L, once used for accelerometers, now means a seismometer.
_ACCELEROMETERS, _SEISMOMETERS, _NO_MOTION = "NG", "HP", "ABCDEFIJKMOQRSTUVW"
OWN_NETWORK = "YU"  # what yure wrote is in SI units
_EARLIEST_UTC_S = 1e7  # a record without a start time is written as starting in 1970
_LEVEL_DEG = 5.0


class SeedCodes(NamedTuple):
    network: str
    station: str
    location: str
    channel: str

    @property
    def code(self) -> str:
        return ".".join(self[1:]).lstrip(".")

    @property
    def instrument(self) -> str:
        """Empty where the channel's name is not in SEED's form."""
        return self.channel[1] if len(self.channel) == 3 and self.channel.isupper() else ""


def seed_trace(
    source: SourceFile,
    request: Request,
    codes: SeedCodes,
    counts: Floats,
    rate_hz: float,
    start_s: float,
    marked_own: bool = False,
) -> ChannelTrace | None:
    """None for a channel that measures something else. `counts` is scaled in place."""
    own = marked_own or (codes.network == OWN_NETWORK and codes.channel[-1:] in ("X", "Y", "Z"))
    if own:
        codes = codes._replace(station=codes.station + codes.location, location="")
    response = next(
        (
            response
            for response in request.responses
            if response.seed_id == ".".join(codes)
            and response.start_utc_s <= start_s <= response.end_utc_s
        ),
        None,
    )
    unit = (
        Unit(1.0, velocity=codes.instrument != "N")
        if own
        else _unit(source, request, codes, response)
    )
    if unit is None:
        return None
    counts *= unit.to_si
    station, location = codes.station, codes.location
    trace = ChannelTrace(
        counts,
        rate_hz,
        f"{station}-{location}" if location.strip("0-") else station or source.stem,
        seed_axis(codes.channel[2]) if codes.instrument else axis_named(codes.channel),
        code=codes.code,
        start_s=start_s,
        clock="UTC" if abs(start_s) > _EARLIEST_UTC_S else "no clock",
        velocity=unit.velocity,
        instrument=codes.channel[:2] if codes.instrument and not own else "",
        unit=unit.text,
    )
    return pointed(trace, response.azimuth_deg, response.dip_deg) if response else trace


def pointed(trace: ChannelTrace, azimuth_deg: float | None, dip_deg: float | None) -> ChannelTrace:
    """With the direction that a header gives; the dip is 90 degrees straight down."""
    if dip_deg is None:
        return trace
    if abs(dip_deg) > 90 - _LEVEL_DEG:
        return replace(trace, axis="z", values=-trace.values if dip_deg > 0 else trace.values)
    if abs(dip_deg) > _LEVEL_DEG:
        return replace(trace, axis=None)
    return replace(trace, azimuth_deg=azimuth_deg)


def one_instrument(traces: list[ChannelTrace], request: Request) -> list[ChannelTrace]:
    """Of a station's instruments, those that the house names, or its fastest accelerometer."""
    stations = defaultdict(list)
    for trace in traces:
        if trace.instrument:
            stations[trace.station].append(trace)
    best = {
        station: max(own, key=lambda t: (not t.velocity, t.rate_hz)).instrument
        for station, own in stations.items()
    }
    kept = []
    for trace in traces:
        if trace.instrument in ("", best.get(trace.station)):
            kept.append(trace)
        elif fold(trace.code) in request.wanted:
            kept.append(replace(trace, axis=None))
        else:
            request.leave_out(trace.code)
    return kept


def _unit(
    source: SourceFile, request: Request, codes: SeedCodes, response: InstrumentResponse | None
) -> Unit | None:
    if response:
        if response.unit is None:
            request.leave_out(codes.code)
        return response.unit
    named = request.new_name(codes.code, codes.channel) is not None
    letter, unit = codes.instrument or "?", request.unit
    if letter in _NO_MOTION and not named:
        kind = note("formats.other_sensor")
    elif unit is None:
        raise source.error(note("formats.counts", code=codes.code))
    elif named or letter not in (_ACCELEROMETERS if unit.velocity else _SEISMOMETERS):
        return unit
    else:
        kind = note("formats.accelerometer") if unit.velocity else note("formats.seismometer")
    request.leave_out(
        codes.code,
        note(
            "formats.unit_misfit",
            file=source.name,
            code=codes.code,
            kind=kind,
            channel=codes.channel,
            axis=seed_axis(codes.channel[-1:]) or "x",
        ),
    )
    return None
