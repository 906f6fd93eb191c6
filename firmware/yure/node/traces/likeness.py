"""Tells from the samples alone how strong an event was, and whether two nodes hold the same one."""

import numpy as np

from yure.analysis.dsp.signals import fast_length
from yure.arrays import GRAVITY_M_S2, Floats
from yure.node.traces.trace import Trace

_FRAME_S, _SMOOTH_S = 0.25, 0.1
_HELD_FRAMES = 4
# A house is stiff vertically, so in this band every floor moves up and down as the ground does.
_BAND_HZ = (0.5, 8.0)


def strength(trace: Trace) -> tuple[float, int]:
    """The level below 10 Hz that was held for a second, in m/s², and the sample of its peak."""
    frame, taps = round(_FRAME_S * trace.rate_hz), round(_SMOOTH_S * trace.rate_hz)
    frames = (trace.count - taps) // frame
    if frames < 1:
        return 0.0, 0
    level = np.zeros(frames * frame)
    for row in trace.values():  # one at a time, to spare a small board's memory
        sums = _centred(row[np.newaxis])[0].cumsum()
        level = np.maximum(level, np.abs(sums[taps:] - sums[:-taps])[: len(level)] / taps)
    peaks = np.sort(level.reshape(frames, frame).max(axis=1))
    return float(peaks[-min(_HELD_FRAMES, frames)]), int(level.argmax())


def likeness(known: Trace, other: Trace) -> tuple[float, float]:
    """How alike their vertical motions are, up to 1, and when `other` must start for that."""
    first, second = _vertical(known), _vertical(other)
    length = fast_length(len(first) + len(second))
    frequency_hz = np.fft.rfftfreq(length, 1 / known.rate_hz)
    band = (frequency_hz >= _BAND_HZ[0]) & (frequency_hz <= _BAND_HZ[1])
    a, b = (np.fft.rfft(motion, length) * band for motion in (first, second))
    products = np.fft.irfft(a * b.conj(), length)
    # Lin's concordance, which unlike a correlation tells a main shock from a like aftershock.
    scale = float(np.linalg.norm(a) ** 2 + np.linalg.norm(b) ** 2) / length
    best = int(products.argmax())
    shift = best if best < len(first) else best - length
    return float(products[best]) / max(scale, 1e-12), known.start_utc_s + shift / known.rate_hz


def _vertical(trace: Trace) -> Floats:
    """Of the first sensor, along gravity, since a chip may stand any way up."""
    values = trace.values()[:3]
    up = _means(values)
    axis = int(np.abs(up).argmax()) if np.abs(up).max() > GRAVITY_M_S2 / 2 else 2
    return np.asarray(_centred(values)[axis] * (1.0 if up[axis] > -GRAVITY_M_S2 / 2 else -1.0))


def _means(values: Floats) -> Floats:
    return np.asarray(np.nansum(values, axis=1) / np.maximum(np.isfinite(values).sum(axis=1), 1))


def _centred(values: Floats) -> Floats:
    return np.asarray(np.nan_to_num(values - _means(values)[:, np.newaxis]))
