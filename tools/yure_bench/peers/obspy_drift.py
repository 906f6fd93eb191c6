"""Peak drift of each storey in metres: read, filter, integrate twice. Argument: a miniSEED file."""

import sys
from functools import partial
from typing import Any

import obspy

from yure_bench.peers import answer


def peaks_m(read: Any) -> list[list[float]]:
    stream = read.copy().detrend("demean").taper(0.02)
    for _ in range(2):
        stream.filter("highpass", freq=0.2, corners=4, zerophase=True).integrate()
    stream.filter("highpass", freq=0.2, corners=4, zerophase=True)
    levels = [[trace.data for trace in stream[n : n + 2]] for n in range(0, len(stream), 3)]
    return [
        [float(abs(upper - lower).max()) for lower, upper in zip(*levels[n : n + 2], strict=True)]
        for n in range(len(levels) - 1)
    ]


if __name__ == "__main__":
    answer(partial(peaks_m, obspy.read(sys.argv[1])))
