"""Puts the traces of a house's nodes together into the record that is analysed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import msgspec
import numpy as np
from msgspec import structs

from yure.arrays import Floats
from yure.model.house import House
from yure.model.record import Record
from yure.node.traces.trace import Trace, channel_names
from yure_hal.interpolation import Interpolator

_QUIET_BEFORE_S = 4.0  # never trimmed away
RAGGED_END_S = 2.0
_MOST_ANALYSED = 400_000  # samples of all channels; the analysis takes up to 150 bytes for each
_LEAST_ANALYSED_HZ = 50.0  # its means still hold 98 % of a sway at 5 Hz


Triple = tuple[float, float, float]


class SensorCalibration(msgspec.Struct, frozen=True):
    """Along the chip's own axes."""

    gain: Triple
    offset_m_s2: Triple

    def corrected(self, values_m_s2: Floats) -> Floats:
        return np.asarray((values_m_s2.T - self.offset_m_s2) / self.gain).T


class PeerTrace(msgspec.Struct, frozen=True):
    url: str
    trace: Trace
    clock_error_s: float  # bound between that node's clock and this one's; inf if there is none


class Recording(msgspec.Struct, frozen=True):
    """An event as one node saw it, or in the log on the card a piece of that."""

    trace: Trace
    onset_s: float  # from the start of the whole recording
    cut_short: bool = True  # only the last piece can say otherwise
    peers: tuple[PeerTrace, ...] = ()  # what had reached the lead by then


def assemble(
    own: Trace, peers: Sequence[PeerTrace], gains: Mapping[str, SensorCalibration]
) -> Record:
    """Every sensor on the sample times of `own`."""
    sensors, parts, clipped = list(own.sensors), [own.values()], set(own.clipped)
    # Each sensor's error against the lead's clock; the two worst may lie either side of it.
    errors_s = [own.clock.sampling_error_s] * min(2, len(own.sensors))
    for peer in peers:
        taken = {sensor.casefold() for sensor in sensors}
        if peer.trace.count and taken.isdisjoint(map(str.casefold, peer.trace.sensors)):
            sensors += peer.trace.sensors
            parts.append(_on_grid(peer.trace, own))
            clipped.update(peer.trace.clipped)
            wander_s = own.clock.wander_s + peer.trace.clock.wander_s
            errors_s.append(peer.clock_error_s + wander_s + peer.trace.clock.sampling_error_s)
    values = np.concatenate(parts)
    for at, sensor in enumerate(sensors):
        if sensor in gains:
            values[3 * at : 3 * at + 3] = gains[sensor].corrected(values[3 * at : 3 * at + 3])
    return Record(
        channel_names(sensors),
        values,
        own.rate_hz,
        own.start_utc_s,
        source="the node's record",
        clipped=frozenset(clipped),
        sync_error_s=sum(sorted(errors_s)[-2:]),
    )


def event_record(
    house: House,
    recording: Recording,
    peers: Sequence[PeerTrace],
    gains: Mapping[str, SensorCalibration],
    unwired: Sequence[str] = (),
    to_analyse: bool = False,
) -> Record:
    """A row for each channel of `house` but the `unwired`; NaN for one that no node gave.

    `to_analyse` lowers the rate of a long event, so that its analysis fits a small board.
    """
    own = recording.trace
    if to_analyse:
        channels = sum(len(trace.channels) for trace in (own, *(peer.trace for peer in peers)))
        fitting_hz = _MOST_ANALYSED / max(channels * own.duration_s, 1.0)
        own = _slowed(own, fitting_hz)
        peers = [structs.replace(peer, trace=_slowed(peer.trace, fitting_hz)) for peer in peers]
    record = assemble(own, peers, gains)
    first, last = _useful_span(record.values, record.rate_hz, recording.onset_s)
    given = dict(zip(map(str.casefold, record.names), record.values[:, first:last], strict=True))
    wanted = (sensor.channel(axis)[0] for sensor in house.sensors for axis in "xyz")
    names = tuple({name.casefold(): name for name in wanted if name not in unwired}.values())
    silent = np.full(last - first, np.nan)
    return replace(
        record,
        names=names,
        values=np.stack([given.get(name.casefold(), silent) for name in names]),
        start_utc_s=own.start_utc_s + first / record.rate_hz,
        cut_short=recording.cut_short,
    )


def _slowed(trace: Trace, fitting_hz: float) -> Trace:
    length = min(math.ceil(trace.rate_hz / fitting_hz), int(trace.rate_hz / _LEAST_ANALYSED_HZ))
    return trace.coarser(length) if length > 1 else trace


def _on_grid(trace: Trace, grid: Trace) -> Floats:
    lead_s = grid.start_utc_s - trace.start_utc_s
    positions = (lead_s + np.arange(grid.count) / grid.rate_hz) * trace.rate_hz
    interpolate = Interpolator(1.0)
    inside = (positions >= interpolate.reach) & (positions < trace.count - 1 - interpolate.reach)
    values = np.full((len(trace.channels), grid.count), np.nan)
    if inside.any():
        values[:, inside] = interpolate(trace.values(), positions[inside])
    return values


def _useful_span(values: Floats, rate_hz: float, onset_s: float) -> tuple[int, int]:
    """Without what would pass for a fault and is none: a ragged end, a gap or a slam before."""
    present = ~np.isnan(values)
    heard = values[present.any(axis=1)]
    whole = np.flatnonzero(~np.isnan(heard).any(axis=0))
    last = values.shape[1]
    if len(whole) and last - whole[-1] <= RAGGED_END_S * rate_hz:
        last = int(whole[-1]) + 1
    second = round(rate_hz)
    seconds = min(int(onset_s - _QUIET_BEFORE_S) + 1, last // second)
    if seconds < 2:
        return 0, last
    power = heard[:, : seconds * second].reshape(len(heard), seconds, second).var(axis=2).sum(0)
    after_gaps = int(np.flatnonzero(np.isnan(power)).max(initial=-1)) + 1
    if after_gaps == seconds:
        return (seconds - 1) * second, last
    power = power[after_gaps:]
    return (after_gaps + int(np.argmax(power <= 2 * power.min()))) * second, last
