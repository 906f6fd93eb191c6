"""Cuts a record to a span of time, and finds the shaking in one that is too long to analyse."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from yure.analysis.dsp.signals import blocks
from yure.arrays import Floats
from yure.errors import InputError
from yure.formats.request import Request, listed
from yure.formats.trace import ChannelTrace, Clock
from yure.wording.notes import note

LONGEST_S = 3600
_MARGIN_S = 60  # of rest kept either side; shaking that resumes within it is one earthquake
_ABOVE_NOISE = 5.0
_MOSTLY_REST_S = 900
_LISTED_RATIO = 0.02  # of the strongest shaking
_RIVAL_RATIO = 0.2
_RIVAL_M_S2 = 0.1


@dataclass(frozen=True)
class ShakenSpan:
    from_s: int
    to_s: int
    peak_m_s2: float

    def __str__(self) -> str:
        return f"--from {self.from_s} --to {self.to_s} ({100 * self.peak_m_s2:.3g} gal)"


def with_offsets(traces: Iterable[ChannelTrace]) -> Iterator[tuple[float, ChannelTrace]]:
    """Each trace, with its start in seconds after the first sample of the first file."""
    origins_s: dict[Clock, float] = {}
    for trace in traces:
        yield trace.start_s - origins_s.setdefault(trace.clock, trace.start_s), trace


def within(traces: Iterable[ChannelTrace], span_s: tuple[float, float]) -> Iterator[ChannelTrace]:
    first_s, last_s, found = math.inf, -math.inf, False
    for offset_s, trace in with_offsets(traces):
        count = len(trace.values)
        first_s, last_s = min(first_s, offset_s), max(last_s, offset_s + count / trace.rate_hz)
        start, stop = (
            math.ceil(min(max((limit_s - offset_s) * trace.rate_hz - 1e-3, 0), count))
            for limit_s in span_s
        )
        if start < stop:
            found = True
            trace = replace(
                trace,
                values=trace.values[start:stop].copy(),  # so that the rest is let go
                start_s=trace.start_s + start / trace.rate_hz,
                cut_short=trace.cut_short and stop == count,
            )
            yield trace
    if not found and first_s < last_s:
        raise InputError(note("formats.span_outside", first_s=first_s, last_s=last_s))


def shaking_span_s(
    traces: Iterable[ChannelTrace], request: Request, source: str, rivals_allowed: bool
) -> tuple[float, float]:
    """The strongest shaking, with whatever other shaking lies near enough. The rest is listed."""
    kept, *others = _shaking(traces)
    apart = []
    for other in others:
        from_s, to_s = min(kept.from_s, other.from_s), max(kept.to_s, other.to_s)
        if to_s - from_s <= LONGEST_S:
            kept = replace(kept, from_s=from_s, to_s=to_s)
        else:
            apart.append(other)
    rival_m_s2 = max(_RIVAL_RATIO * kept.peak_m_s2, _RIVAL_M_S2)
    if apart and apart[0].peak_m_s2 > rival_m_s2 and not rivals_allowed:
        raise InputError(
            note("formats.several_events", source=source, names=listed(map(str, [kept, *apart])))
        )
    request.tell("span_kept", from_s=kept.from_s, to_s=kept.to_s)
    if apart:
        request.tell("other_shaking", spans=listed(map(str, apart)))
    return kept.from_s, kept.to_s


def _shaking(traces: Iterable[ChannelTrace]) -> list[ShakenSpan]:
    """Strongest first. The strongest second always counts, even if it is only noise."""
    times: list[Floats] = []
    swings: list[Floats] = []
    for offset_s, trace in with_offsets(traces):
        length = min(max(round(trace.rate_hz), 1), len(trace.values))
        seconds = blocks(trace.values, length)
        swing = (np.fmax.reduce(seconds, axis=1) - np.fmin.reduce(seconds, axis=1)) / 2
        swing = np.nan_to_num(swing, posinf=0)
        loud = swing > _ABOVE_NOISE * np.median(swing)
        if len(swing) < _MOSTLY_REST_S:  # then the median may be shaking itself
            loud |= swing > _RIVAL_M_S2
        loud[np.argmax(swing)] |= not times
        times.append(offset_s + np.flatnonzero(loud) * length / trace.rate_hz)
        swings.append(swing[loud])
    time_s, swing = np.concatenate(times), np.concatenate(swings)
    order = np.argsort(time_s)
    order = order[swing[order] >= _LISTED_RATIO * swing.max()]
    parts = []
    for part in np.split(order, np.flatnonzero(np.diff(time_s[order]) > 2 * _MARGIN_S) + 1):
        # Shaking without a pause, as from traffic, is split to what can be analysed.
        piece = (time_s[part] - time_s[part[0]]) // (LONGEST_S - 3 * _MARGIN_S)
        parts += np.split(part, np.flatnonzero(np.diff(piece)) + 1)
    found = [
        ShakenSpan(
            math.floor(time_s[part[0]]) - _MARGIN_S,
            math.ceil(time_s[part[-1]]) + _MARGIN_S,
            float(swing[part].max()),
        )
        for part in parts
    ]
    return sorted(found, key=lambda shaking: -shaking.peak_m_s2)
