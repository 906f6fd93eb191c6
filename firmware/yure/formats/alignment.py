"""How well sensors that were recorded apart are in step. Unknown timing is never taken as exact.

Nothing is moved here to fit the motion: the analysis finds a lag, and is told the bound.
"""

import math
from collections import defaultdict
from dataclasses import replace

from yure.formats.channels import Channels
from yure.formats.request import Request, listed
from yure.formats.trace import ChannelTrace


def lined_up(channels: Channels, request: Request) -> Channels:
    """With starts on one clock where that can be had, and the error between the recorders."""
    channels = _on_one_clock(channels, request)
    traces = _traces(channels)
    error_s = max(trace.start_error_s for trace in traces)
    if request.synchronised or not error_s or _is_one_recorder(traces):
        return channels
    sensors = listed(trace.station for trace in traces)
    if math.isinf(error_s):
        request.tell("no_common_clock", sensors=sensors)
    else:
        request.tell("coarse_times", sensors=sensors, ms=1000 * error_s)
    return {
        name: [replace(t, sync_error_s=error_s + (t.sync_error_s or 0)) for t in stretches]
        for name, stretches in channels.items()
    }


def _on_one_clock(channels: Channels, request: Request) -> Channels:
    """Within an archive, or on the user's word, files of another clock begin with the first."""
    traces = _traces(channels)
    lead = min(traces, key=lambda trace: (trace.clock != "UTC", trace.start_s))
    together = request.synchronised or len({trace.argument for trace in traces}) == 1
    origins_s = {t.clock: t.start_s for t in sorted(traces, key=lambda t: -t.start_s)}

    def moved(trace: ChannelTrace) -> ChannelTrace:
        if together and trace.clock != lead.clock:
            start_s = lead.start_s + trace.start_s - origins_s[trace.clock]
            return replace(trace, start_s=start_s, clock=lead.clock, start_error_s=math.inf)
        return replace(trace, start_error_s=math.inf) if trace.clock == "no clock" else trace

    return {name: list(map(moved, stretches)) for name, stretches in channels.items()}


def _is_one_recorder(traces: list[ChannelTrace]) -> bool:
    """Stations that come in the same files were sampled together."""
    timebases = defaultdict(set)
    for trace in traces:
        timebases[trace.station].add(trace.timebase or trace.source)
    return len(set(map(frozenset, timebases.values()))) == 1


def _traces(channels: Channels) -> list[ChannelTrace]:
    return [trace for stretches in channels.values() for trace in stretches]
