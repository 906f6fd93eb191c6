"""Puts traces of any rates and start times on one even time grid."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from yure.arrays import GRAVITY_M_S2, Floats
from yure.errors import InputError
from yure.formats import limits
from yure.formats.trace import CLOCK_NAMES, ChannelTrace
from yure.model.record import Record
from yure.wording.notes import note

_SAME_SAMPLE = 0.01  # of a step: nearer than this, a sample is taken as it is
_HALF_TAPS = 16
_PHASES = 2048
_SEAM_S = 2.0  # stretches of one channel may overlap by this much
_RAGGED_S = 0.5  # and channels may differ by this much at an end, whatever it holds
_QUIET_RATIO = 0.1
_MAX_PEAK_G = 100
_MAX_STEADY_G = 3


def to_record(channels: Mapping[str, Sequence[ChannelTrace]], source: str) -> Record:
    """On the grid of the fastest trace, so that nothing is lost to aliasing."""
    traces = [trace for stretches in channels.values() for trace in stretches]
    _check(channels, traces, source)
    fastest = max(traces, key=lambda trace: (trace.rate_hz, len(trace.values)))
    rate_hz, origin_s = fastest.rate_hz, fastest.start_s
    first = min(_slots(trace, origin_s, rate_hz).start for trace in traces)
    count = max(_slots(trace, origin_s, rate_hz).stop for trace in traces) - first
    _check_size(len(channels), count, rate_hz, source)
    values = np.full((len(channels), count), np.nan)
    start, stop = 0, count  # of what every channel covers
    for row, (name, stretches) in zip(values, channels.items(), strict=True):
        spans = [_place(row, name, trace, origin_s, rate_hz, first) for trace in stretches]
        start = max(start, min(span.start for span in spans))
        stop = min(stop, max(span.stop for span in spans))
        _check_level(row, name, stretches[0], rate_hz)
    if start >= stop:
        raise InputError(note("formats.no_shared_time", source=source))
    start, stop = _kept_span(values, start, stop, rate_hz)
    sync_errors_s = [trace.sync_error_s for trace in traces if trace.sync_error_s is not None]
    return Record(
        tuple(channels),
        np.ascontiguousarray(values[:, start:stop]),
        rate_hz,
        origin_s + (first + start) / rate_hz if fastest.clock == "UTC" else None,
        source=source,
        velocities=frozenset(name for name, ts in channels.items() if ts[0].velocity),
        clipped=frozenset(name for name, ts in channels.items() if any(t.clipped for t in ts)),
        cut_short=any(trace.cut_short for trace in traces),
        sync_error_s=max(sync_errors_s, default=None),
    )


def _check(
    channels: Mapping[str, Sequence[ChannelTrace]], traces: list[ChannelTrace], source: str
) -> None:
    for trace in traces:
        if not limits.MIN_RATE_HZ <= trace.rate_hz <= limits.MAX_RATE_HZ:
            raise InputError(
                note(
                    "formats.rate_outside",
                    source=trace.source,
                    rate_hz=trace.rate_hz,
                    min_rate_hz=limits.MIN_RATE_HZ,
                    max_rate_hz=limits.MAX_RATE_HZ,
                )
            )
        if trace.clock != traces[0].clock:
            raise InputError(
                note(
                    "formats.other_clocks",
                    source=traces[0].source,
                    clock=CLOCK_NAMES[traces[0].clock],
                    other=trace.source,
                    other_clock=CLOCK_NAMES[trace.clock],
                )
            )
    for name, stretches in channels.items():
        if len({trace.velocity for trace in stretches}) > 1:
            raise InputError(note("formats.both_quantities", source=source, name=name))
    span_s = max(trace.last_s for trace in traces) - min(trace.start_s for trace in traces)
    recorded_s = max(sum(len(t.values) / t.rate_hz for t in ts) for ts in channels.values())
    if span_s > 10 * recorded_s:
        raise InputError(
            note("formats.spread", source=source, recorded_s=recorded_s, span_s=span_s)
        )


def _check_size(channels: int, count: int, rate_hz: float, source: str) -> None:
    for size, limit, unit in (
        (count / rate_hz / 3600, limits.MAX_DURATION_S // 3600, note("formats.hours")),
        (channels, limits.MAX_CHANNELS, note("formats.channels")),
        (channels * count, limits.MAX_VALUES, note("formats.values")),
    ):
        if size > limit:
            raise InputError(note("formats.too_large", source=source, limit=limit, unit=unit))


def _check_level(row: Floats, name: str, trace: ChannelTrace, rate_hz: float) -> None:
    """Catches gal or counts that claim to be m/s², and a logger's mark for a missing value."""
    row[np.isinf(row)] = np.nan
    size_g = np.abs(row)
    size_g /= GRAVITY_M_S2
    if (size_g > _MAX_PEAK_G).any():
        at = int(np.argmax(size_g > _MAX_PEAK_G))
        found = note("formats.reaches", size_g=size_g[at], time_s=at / rate_hz)
    elif np.count_nonzero(size_g > _MAX_STEADY_G) > 0.9 * len(row):
        found = note("formats.stays", size_g=_MAX_STEADY_G)
    else:
        return
    raise InputError(note("formats.implausible", source=trace.source, name=name, found=found))


def _slots(trace: ChannelTrace, origin_s: float, rate_hz: float) -> range:
    """The grid's samples that the trace covers, with half a step at either end."""
    first = (trace.start_s - origin_s) * rate_hz
    last = first + (len(trace.values) - 1) * rate_hz / trace.rate_hz
    margin = 0.5 * rate_hz / trace.rate_hz
    return range(math.ceil(first - margin - 1e-3), math.floor(last + margin - 1e-3) + 1)


def _place(
    row: Floats, name: str, trace: ChannelTrace, origin_s: float, rate_hz: float, first: int
) -> slice:
    slots = _slots(trace, origin_s, rate_hz)
    span = slice(slots.start - first, slots.stop - first)
    ratio = trace.rate_hz / rate_hz
    offset = (origin_s - trace.start_s) * trace.rate_hz + slots.start * ratio
    values = trace.values
    if abs(offset) + len(slots) * (1 - ratio) > _SAME_SAMPLE or len(slots) != len(values):
        values = _resampled(values, offset + np.arange(len(slots)) * ratio)
    taken = ~np.isnan(row[span])
    if taken.any():
        differing = np.count_nonzero(np.abs(row[span] - values) > 1e-9)
        if differing > min(_SEAM_S * rate_hz, 0.9 * len(values)):
            raise InputError(note("formats.conflict", source=trace.source, name=name))
    np.copyto(row[span], values, where=~taken)
    return span


def _resampled(values: Floats, positions: Floats) -> Floats:
    """Band-limited interpolation by a Kaiser-windowed sinc; `positions` count samples."""
    known = np.isfinite(values)
    if not known.any():
        return np.full(len(positions), np.nan)
    filled = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
    padded = np.pad(filled, _HALF_TAPS + 1, "reflect", reflect_type="odd")
    whole, phase = np.divmod(np.rint(positions * _PHASES).astype(np.intp), _PHASES)
    phases, phase = np.unique(phase, return_inverse=True)
    distance = np.arange(1 - _HALF_TAPS, _HALF_TAPS + 1)[:, None] - phases / _PHASES
    weights = np.sinc(distance) * np.i0(8 * np.sqrt(1 - (distance / _HALF_TAPS) ** 2))
    weights /= weights.sum(axis=0)  # or gravity would ripple
    result = np.zeros(len(positions))
    for tap, tap_weights in enumerate(weights):
        result += tap_weights[phase] * padded[whole + tap + 2]
    nearest = np.clip(np.rint(positions).astype(np.intp), 0, len(values) - 1)
    result[~known[nearest]] = np.nan
    return result


def _kept_span(values: Floats, start: int, stop: int, rate_hz: float) -> tuple[int, int]:
    """An end that only some channels cover is cut off if it is quiet, and else stays as a gap."""
    count = values.shape[1]
    if (start, stop) == (0, count):
        return start, stop
    head_quiet = tail_quiet = True
    for row in values:
        if np.isnan(row).all():
            continue
        size = np.abs(row - np.nanmedian(row))
        loud = size > _QUIET_RATIO * np.nanmax(size)
        head_quiet &= not loud[:start].any()
        tail_quiet &= not loud[stop:].any()
    ragged = _RAGGED_S * rate_hz
    return (
        start if head_quiet or start <= ragged else 0,
        stop if tail_quiet or count - stop <= ragged else count,
    )
