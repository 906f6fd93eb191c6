"""Synthetic ground motions."""

import numpy as np

from yure.analysis.dsp.signals import low_cut_gain, upsample
from yure.arrays import Floats
from yure.errors import InputError
from yure.model.record import Record
from yure.wording.notes import note

_LEAST_RATE_HZ = 100.0
_MAX_DURATION_S = 1200.0


def synthetic_motion(
    pga_m_s2: float,
    duration_s: float = 30.0,
    rate_hz: float = 100.0,
    seed: int = 0,
    ground_hz: float = 2.0,
) -> Floats:
    """Acceleration (x, y, z; sample) without gravity. The larger horizontal peak is `pga_m_s2`.

    Noise under a rising and decaying envelope, shaped by the Kanai-Tajimi filter of a soil
    layer that resonates at `ground_hz`. A low cut brings the ground back to where it was.
    """
    count = round(duration_s * rate_hz)
    phase = np.arange(count) / count
    envelope = np.minimum(phase / 0.12, 1) ** 2 * np.exp(-7 * np.maximum(phase - 0.3, 0))
    noise = np.random.default_rng(seed).standard_normal((3, count)) * envelope
    frequency_hz = np.fft.rfftfreq(2 * count, 1 / rate_hz).astype(np.float64)
    ratio = 1j * frequency_hz / (ground_hz * np.array([[1], [1], [2.5]]))
    soil = (1 + 1.2 * ratio) / (1 + 1.2 * ratio + ratio**2)
    band = low_cut_gain(frequency_hz, 0.15) * (1 - low_cut_gain(frequency_hz, min(15, rate_hz / 5)))
    source = frequency_hz**2 / (frequency_hz**2 + 0.3**2)
    accel = np.fft.irfft(np.fft.rfft(noise, 2 * count) * soil * band * source)[:, :count]
    accel *= np.minimum(1, np.minimum(phase, 1 - phase) / 0.04)
    accel /= np.abs(accel).max(axis=1, keepdims=True)
    scaled: Floats = accel * pga_m_s2 * np.array([[1.0], [0.8], [0.5]])
    return scaled


def long_motion(
    pga_m_s2: float, rate_hz: float = 100.0, seed: int = 0, ground_hz: float = 2.0
) -> Floats:
    """Three minutes of a subduction earthquake: two ruptures, and a basin's waves of 3 to 8 s."""
    random, count = np.random.default_rng([seed, 1]), round(180 * rate_hz)
    accel = np.zeros((3, count))
    for start_s, duration_s, size in ((0, 100, random.uniform(0.5, 1)), (50, 130, 1.0)):
        burst = synthetic_motion(size, duration_s, rate_hz, int(random.integers(2**31)), ground_hz)
        accel[:, round(start_s * rate_hz) :][:, : burst.shape[1]] += burst
    time_s = np.arange(count) / rate_hz
    turns = time_s / random.uniform(3, 8, (2, 6, 1)) + random.random((2, 6, 1))
    accel[:2] += 0.015 * np.sin(2 * np.pi * turns).sum(axis=1) * np.sin(np.pi * time_s / 180) ** 4
    scaled: Floats = accel * pga_m_s2 / np.abs(accel[:2]).max()
    return scaled


def fault_pulse(count: int, rate_hz: float, width_s: float) -> Floats:
    """The slow pulse of a nearby fault: a Ricker wavelet of peak 1, a quarter of the way in."""
    phase = (np.arange(count) - count / 4) / rate_hz / width_s
    pulse: Floats = (1 - 2 * phase**2) * np.exp(-(phase**2))
    return pulse


def time_of_energy_s(accel_m_s2: Floats, rate_hz: float, share: float) -> float:
    """When the horizontal motion has delivered that share of its Arias intensity."""
    energy = np.cumsum(np.square(accel_m_s2[:2]).sum(axis=0))
    return float(np.searchsorted(energy, share * energy[-1]) / rate_hz)


def prepared_motion(record: Record, pga_m_s2: float | None = None) -> tuple[Floats, float]:
    """A measured ground motion as (x, y, z; sample) that starts and ends at rest, and its rate."""
    if record.duration_s > _MAX_DURATION_S:
        raise InputError(
            note("simulator.long_motion", source=record.source, most_s=_MAX_DURATION_S)
        )
    accel = np.zeros((3, record.values.shape[1]))
    for index, (name, row) in enumerate(zip(record.names, record.values, strict=True)):
        axis = "xyz".index(name[-1]) if name.endswith(("_x", "_y", "_z")) else index
        if np.isfinite(row).any():
            accel[axis] = np.nan_to_num(row - np.nanmean(row))
    peak_m_s2 = np.abs(accel[:2]).max()
    if not peak_m_s2 > 0:
        raise InputError(note("simulator.no_horizontal", source=record.source))
    factor = int(np.ceil(_LEAST_RATE_HZ / record.rate_hz))
    return upsample(accel, factor) * (pga_m_s2 or peak_m_s2) / peak_m_s2, factor * record.rate_hz


def with_rest(accel_m_s2: Floats, rate_hz: float, before_s: float, after_s: float) -> Floats:
    return np.pad(accel_m_s2, ((0, 0), (round(before_s * rate_hz), round(after_s * rate_hz))))
