"""Zero-phase filters, applied through the FFT."""

from collections.abc import Sequence

import numpy as np

from yure.analysis.dsp.signals import fast_length
from yure.arrays import Bools, Floats

Band = tuple[float, float]


def ramp(frequency_hz: Floats, zero_hz: float, one_hz: float) -> Floats:
    """A gain that goes smoothly from 0 at one frequency to 1 at the other."""
    position = np.clip((frequency_hz - zero_hz) / (one_hz - zero_hz), 0, 1)
    return np.sin(np.pi / 2 * position) ** 2


def free_of(tones_hz: Sequence[Band], frequency_hz: Floats) -> Bools:
    """True at the frequencies that lie in none of the bands."""
    low_hz, high_hz = np.reshape(tones_hz, (-1, 2)).T[..., None]
    return np.asarray(((frequency_hz < low_hz) | (frequency_hz > high_hz)).all(axis=0))


def isolate(
    values: Floats, rate_hz: float, natural_hz: float, band_hz: Band, tones_hz: Sequence[Band] = ()
) -> Floats:
    """One mode's motion. The gain is flat over the inner half of the band, so that the peak
    keeps its shape, and nil outside the band and on tones."""
    length = fast_length(values.shape[-1] + round(10 * rate_hz))
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz).astype(np.float64)
    gain = free_of(tones_hz, frequency_hz).astype(np.float64)
    for edge_hz in band_hz:
        gain *= ramp(frequency_hz, edge_hz, (edge_hz + natural_hz) / 2)
    return np.fft.irfft(np.fft.rfft(values, length) * gain)[..., : values.shape[-1]]


def butterworth_band(values: Floats, rate_hz: float, band_hz: Band) -> Floats:
    """A second-order Butterworth band-pass, as if run forwards and then backwards."""
    low_hz, high_hz = band_hz
    ringing_s = 10 / min(low_hz, high_hz - low_hz)
    length = fast_length(values.shape[-1] + min(values.shape[-1], round(ringing_s * rate_hz)))
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    inside = np.square((frequency_hz * (high_hz - low_hz)) ** 2)
    gain = inside / (inside + np.square((frequency_hz**2 - low_hz * high_hz) ** 2))
    return np.fft.irfft(np.fft.rfft(values, length) * gain)[..., : values.shape[-1]]
