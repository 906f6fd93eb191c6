"""Puts traces of any rates and start times on one even time grid."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from yure.arrays import GRAVITY_M_S2, Floats
from yure.errors import InputError
from yure.formats import limits
from yure.formats.trace import ChannelTrace
from yure.model.record import Record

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
        raise InputError(f"{source}: the channels share no time; give the files of one event")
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
                f"{trace.source}: {trace.rate_hz:.4g} samples a second is outside the limits of "
                f"{limits.MIN_RATE_HZ:g} to {limits.MAX_RATE_HZ:g}"
            )
        if trace.clock != traces[0].clock:
            raise InputError(
                f"{traces[0].source} keeps {traces[0].clock} and {trace.source} keeps "
                f"{trace.clock}, so they cannot be lined up. If they begin at the same instant, "
                "give --synchronised."
            )
    for name, stretches in channels.items():
        if len({trace.velocity for trace in stretches}) > 1:
            raise InputError(f"{source}: {name} comes as velocity and as acceleration; give one")
    span_s = max(trace.last_s for trace in traces) - min(trace.start_s for trace in traces)
    recorded_s = max(sum(len(t.values) / t.rate_hz for t in ts) for ts in channels.values())
    if span_s > 10 * recorded_s:
        raise InputError(
            f"{source}: {recorded_s:.4g} s of data lie spread over {span_s:.4g} s; "
            "give the files of one event"
        )


def _check_size(channels: int, count: int, rate_hz: float, source: str) -> None:
    for size, limit, unit in (
        (count / rate_hz / 3600, limits.MAX_DURATION_S // 3600, "hours"),
        (channels, limits.MAX_CHANNELS, "channels"),
        (channels * count, limits.MAX_VALUES, "values"),
    ):
        if size > limit:
            raise InputError(
                f"{source}: The record has more than the limit of {limit:,} {unit}. Give fewer "
                "files, or choose a part in seconds, as in --from 0 --to 600."
            )


def _check_level(row: Floats, name: str, trace: ChannelTrace, rate_hz: float) -> None:
    """Catches gal or counts that claim to be m/s², and a logger's mark for a missing value."""
    row[np.isinf(row)] = np.nan
    size_g = np.abs(row)
    size_g /= GRAVITY_M_S2
    if (size_g > _MAX_PEAK_G).any():
        at = int(np.argmax(size_g > _MAX_PEAK_G))
        found = f"reaches {size_g[at]:.3g} g after {at / rate_hz:.2f} s"
    elif np.count_nonzero(size_g > _MAX_STEADY_G) > 0.9 * len(row):
        found = f"stays above {_MAX_STEADY_G} g"
    else:
        return
    raise InputError(f"{trace.source}: {name} {found}, as no building does; check the unit")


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
            raise InputError(
                f"{trace.source}: another file gives {name} other values for the same time; "
                "name each sensor's files or columns apart, or leave one file out"
            )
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
