"""A storey's loop and stiffness spectrum, coarse enough for a summary."""

from typing import Annotated

import numpy as np
from msgspec import Meta, field

from yure.arrays import Floats, Ints
from yure.model.curves import StoreyCurves
from yure.model.result import Axis
from yure.model.values import Values

_LOOP_POINTS = 40
_SPECTRUM_BANDS = 20

Hertz = Annotated[float, Meta(gt=0, lt=1e6)]


class CurvePreview(Values, frozen=True):
    storey: int = field(name="s")
    axis: Axis = field(name="a")
    # Pairs of signed bytes (drift, shear); 127 stands for the two scales.
    loop: bytes = field(name="l", default=b"")
    drift_scale_ratio: float = field(name="ld", default=0.0)
    shear_scale_n: float = field(name="lq", default=0.0)
    # A byte per band, the bands even in log frequency; 255 is the scale, 0 means no value.
    spectrum: bytes = field(name="k", default=b"")
    stiffness_scale_n_m: float = field(name="ks", default=0.0)
    band_hz: tuple[Hertz, Hertz] = field(name="f", default=(1.0, 1.0))

    def loop_points(self) -> tuple[Floats, Floats]:
        """Drift ratio and shear in N, in the order of time."""
        pairs = np.frombuffer(self.loop, np.int8, len(self.loop) // 2 * 2).reshape(-1, 2) / 127
        return pairs[:, 0] * self.drift_scale_ratio, pairs[:, 1] * self.shear_scale_n

    def spectrum_points(self) -> tuple[Floats, Floats]:
        """Frequency in Hz and stiffness in N/m, of the bands that have a value."""
        codes = np.frombuffer(self.spectrum, np.uint8)
        edges_hz = np.geomspace(*self.band_hz, len(codes) + 1)
        centres_hz = np.sqrt(edges_hz[:-1] * edges_hz[1:])
        return centres_hz[codes > 0], codes[codes > 0] / 255 * self.stiffness_scale_n_m


def sketch(storey: int, axis: Axis, curves: StoreyCurves) -> CurvePreview:
    loop, drift_scale, shear_scale = _loop(curves)
    spectrum, stiffness_scale, band_hz = _spectrum(curves)
    return CurvePreview(
        storey, axis, loop, drift_scale, shear_scale, spectrum, stiffness_scale, band_hz
    )


def _loop(curves: StoreyCurves) -> tuple[bytes, float, float]:
    """The two cycles or so around the peak drift."""
    drift, shear = curves.drift_ratio, curves.shear_n
    if shear is None or not drift.any() or not shear.any():
        return b"", 0.0, 0.0
    peak = int(np.abs(drift).argmax())
    strong = np.flatnonzero(np.abs(shear) > 0.1 * np.abs(shear).max())
    reversals = strong[1:][np.diff(np.sign(shear[strong])) != 0]
    at = int(np.searchsorted(reversals, peak))
    first = reversals[at - 3] if at >= 3 else 0
    last = reversals[at + 1] if at + 1 < len(reversals) else len(drift) - 1
    path = np.stack([drift, shear], axis=1)[first : last + 1]
    scale = np.maximum(np.abs(path).max(axis=0), 1e-30)
    points = (path / scale)[_evenly_along(path / scale, peak - first)]
    return np.round(127 * points).astype(np.int8).tobytes(), float(scale[0]), float(scale[1])


def _evenly_along(path: Floats, keep: int) -> Ints:
    length = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(path, axis=0).T))])
    picks = np.searchsorted(length, np.linspace(0, length[-1], _LOOP_POINTS - 1))
    return np.unique(np.append(np.minimum(picks, len(path) - 1), keep))


def _spectrum(curves: StoreyCurves) -> tuple[bytes, float, tuple[float, float]]:
    frequency_hz, stiffness, weight = curves.frequency_hz, curves.stiffness_n_m, curves.weight
    if frequency_hz is None or stiffness is None or weight is None or not weight.any():
        return b"", 0.0, (1.0, 1.0)
    low, high = frequency_hz[np.searchsorted(np.cumsum(weight), [0.002, 0.998 * weight.sum()])]
    band_hz = (max(float(low) / 1.5, 0.01), min(float(high) * 1.5, float(frequency_hz[-1])))
    edges_hz = np.geomspace(*band_hz, _SPECTRUM_BANDS + 1)
    weighted = np.nan_to_num(weight * stiffness)
    totals = np.histogram(frequency_hz, edges_hz, weights=weight)[0]
    sums = np.histogram(frequency_hz, edges_hz, weights=weighted)[0]
    means = np.divide(sums, totals, out=np.zeros(_SPECTRUM_BANDS), where=totals > 1e-12)
    scale = 2.5 * abs(float(weighted.sum())) or 1.0
    codes = np.clip(np.round(255 * means / scale), 0, 255).astype(np.uint8)
    return codes.tobytes(), scale, band_hz
