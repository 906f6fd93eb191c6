"""An ambient analysis's curves as named columns, each with its unit in its name."""

import numpy as np

from yure.analysis.ambient.curves import AmbientAnalysis, AxisCurves
from yure.model.curves import Columns


def curve_tables(analysis: AmbientAnalysis) -> dict[str, Columns]:
    """Such as `spectrum_x` and `transfer_y`. docs/ambient.md lists them."""
    return {
        f"{name}_{axis}": columns
        for axis, curves in analysis.curves.items()
        for name, columns in _tables(curves).items()
    }


def _tables(curves: AxisCurves) -> dict[str, Columns]:
    spectra = curves.spectra
    names = ["shaker" if level is None else f"level{level}" for level in curves.levels]
    spectrum = {"frequency_hz": spectra.frequency_hz}
    spectrum |= {f"{name}_psd_m2_s4_hz": spectra.power(row) for row, name in enumerate(names)}
    for name, model in zip(names, curves.mem, strict=False):
        spectrum[f"{name}_mem_psd_m2_s4_hz"] = model.power(spectra.frequency_hz)
    tables = {"spectrum": spectrum}
    if curves.has_source:
        h1 = spectra.h1(0, -1)
        tables["transfer"] = {
            "frequency_hz": spectra.frequency_hz,
            "h1_ratio": np.abs(h1),
            "h1_phase_rad": np.angle(h1),
        }
        if spectra.is_averaged:  # else H1, H2 and H3 are one curve, and the coherence is 1
            tables["transfer"] |= {
                "h2_ratio": np.abs(spectra.h2(0, -1)),
                "h3_ratio": spectra.h3(0, -1),
                "coherence": spectra.coherence(0, -1),
            }
    if curves.resonance:
        frequency_hz, amplitude_m_s2 = curves.resonance
        tables["resonance"] = {"frequency_hz": frequency_hz, "amplitude_m_s2": amplitude_m_s2}
    for curve, decay in curves.decays.items():
        tables[curve] = {"time_s": decay.time_s, "measured": decay.values, "fitted": decay.fitted}
    return tables
