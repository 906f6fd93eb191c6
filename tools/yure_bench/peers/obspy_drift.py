"""Peak drift of each storey in metres, as JSON: read, filter, integrate twice."""

import json
import sys

import obspy

stream = obspy.read(sys.argv[1])
stream.detrend("demean").taper(0.02)
for _ in range(2):
    stream.filter("highpass", freq=0.2, corners=4, zerophase=True).integrate()
stream.filter("highpass", freq=0.2, corners=4, zerophase=True)
levels = [[trace.data for trace in stream[first : first + 2]] for first in range(0, len(stream), 3)]
peaks = [
    [float(abs(upper - lower).max()) for lower, upper in zip(*levels[n : n + 2], strict=True)]
    for n in range(len(levels) - 1)
]
print(json.dumps(peaks))
