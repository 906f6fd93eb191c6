"""How well sensors that were recorded apart are in step. Unknown timing is never taken as exact."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from yure.analysis.dsp.signals import fast_length
from yure_tools.formats.channels import Channels
from yure_tools.formats.request import Request, listed
from yure_tools.formats.trace import ChannelTrace

_ALIKE = 0.8  # correlation of two floors' vertical motion
_NEXT_BEST = 0.9  # of the best correlation; above it, the motion repeats itself
# A frame carries vertical motion up within this time, so two floors' can be matched no better.
_MATCH_ERROR_S = 0.01
_MOST_SAMPLES = 1_000_000


def lined_up(channels: Channels, request: Request) -> Channels:
    """With starts on one clock where that can be had, and the error between the recorders."""
    traces = [trace for stretches in channels.values() for trace in stretches]
    moved = _on_one_clock(traces, request)
    recorders = _recorders([moved[id(trace)] for trace in traces])
    changes: dict[int, ChannelTrace] = {}
    if len(recorders) > 1 and not request.synchronised:
        changes = _matched(recorders, request)
    return {
        name: [changes.get(id(moved[id(trace)]), moved[id(trace)]) for trace in stretches]
        for name, stretches in channels.items()
    }


def _on_one_clock(traces: list[ChannelTrace], request: Request) -> dict[int, ChannelTrace]:
    """Within an archive, or on the user's word, files of another clock begin with the first."""
    lead = min(traces, key=lambda trace: (trace.clock != "UTC", trace.start_s))
    together = request.synchronised or len({trace.argument for trace in traces}) == 1
    origins_s = {t.clock: t.start_s for t in sorted(traces, key=lambda t: -t.start_s)}
    moved = {}
    for trace in traces:
        own = replace(trace, start_error_s=math.inf) if trace.clock == "no clock" else trace
        if together and trace.clock != lead.clock:
            start_s = lead.start_s + trace.start_s - origins_s[trace.clock]
            own = replace(trace, start_s=start_s, clock=lead.clock, start_error_s=math.inf)
        moved[id(trace)] = own
    return moved


def _recorders(traces: list[ChannelTrace]) -> list[list[ChannelTrace]]:
    """Stations that come in the same files were sampled together."""
    timebases = defaultdict(set)
    for trace in traces:
        timebases[trace.station].add(trace.timebase or trace.source)
    recorders = defaultdict(list)
    for trace in traces:
        recorders[frozenset(timebases[trace.station])].append(trace)
    return list(recorders.values())


def _matched(recorders: list[list[ChannelTrace]], request: Request) -> dict[int, ChannelTrace]:
    lead, *others = recorders
    changes = {}
    unknown = []
    for own in others:
        error_s = max(trace.start_error_s for trace in lead + own)
        if not error_s:
            continue
        late_s = _late_s(lead, own) if error_s > _MATCH_ERROR_S else None
        shift_s = 0.0
        if math.isinf(error_s):
            # A match alone might be chance, so it mends the drift but earns no green.
            unknown.append(own[0].station)
            shift_s = late_s if late_s is not None and abs(late_s) > 2 * _MATCH_ERROR_S else 0.0
        elif late_s is not None and abs(late_s) <= error_s:
            shift_s, error_s = late_s, _MATCH_ERROR_S
        else:
            request.tell("coarse_times", sensor=own[0].station, ms=1000 * error_s)
        if abs(shift_s) >= 0.0005:
            request.tell("moved", sensor=own[0].station, s=-shift_s, lead=lead[0].station)
        for trace in own:
            sync_error_s = max(round(error_s, 6), trace.sync_error_s or 0)
            start_s = trace.start_s - shift_s
            changes[id(trace)] = replace(trace, start_s=start_s, sync_error_s=sync_error_s)
    if unknown:
        request.tell("no_common_clock", sensors=listed([lead[0].station, *unknown]))
    return changes


def _late_s(lead: list[ChannelTrace], other: list[ChannelTrace]) -> float | None:
    """How much later the same vertical motion comes in `other`, if any is plainly the same."""
    first, second = (
        max((t for t in own if t.axis == "z"), key=lambda t: len(t.values), default=None)
        for own in (lead, other)
    )
    if first is None or second is None:
        return None
    rate_hz = max(first.rate_hz, second.rate_hz)
    rows = []
    for trace in (first, second):
        known = np.flatnonzero(np.isfinite(trace.values))
        count = len(trace.values) * rate_hz / trace.rate_hz
        if len(known) < 3 or not count <= _MOST_SAMPLES:
            return None
        row = np.interp(np.arange(count) * trace.rate_hz / rate_hz, known, trace.values[known])
        rows.append(row - row.mean())
    length = fast_length(len(rows[0]) + len(rows[1]))
    spectrum = np.fft.rfft(rows[1], length) * np.fft.rfft(rows[0], length).conj()
    likeness = np.roll(np.fft.irfft(spectrum, length), len(rows[0]))
    likeness /= np.linalg.norm(rows[0]) * np.linalg.norm(rows[1])
    inner = likeness[1:-1]
    tops = np.flatnonzero((inner > likeness[:-2]) & (inner >= likeness[2:])) + 1
    tops = tops[np.argsort(-likeness[tops])[:2]]
    if len(tops) < 2 or likeness[tops[0]] < max(_ALIKE, likeness[tops[1]] / _NEXT_BEST):
        return None
    before, top, after = likeness[tops[0] - 1 : tops[0] + 2]
    samples = tops[0] - len(rows[0]) + (before - after) / (2 * (before - 2 * top + after))
    return float(second.start_s - first.start_s + samples / rate_hz)
