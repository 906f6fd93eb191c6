"""Natural frequencies in Hz. Arguments: package, record CSV, rate, picks.

Neither package picks the structure's modes by itself, so both are given the published ones.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from yure_bench.peers import answer


def _mdof(values: np.ndarray, rate_hz: float, picks_hz: list[float]) -> list[float]:
    """SRIM with its defaults, from the ground to the floors."""
    import mdof

    values = values - values.mean(axis=1, keepdims=True)
    found_hz = 1 / np.array(mdof.modes(values[:1], values[1:], 1 / rate_hz, verbose=False)[0])
    return [float(found_hz[np.abs(found_hz - pick).argmin()]) for pick in picks_hz]


def _pyoma2(values: np.ndarray, rate_hz: float, picks_hz: list[float]) -> list[float]:
    """Covariance-driven SSI with uncertainties, set as in the example that published the values."""
    from pyoma2.algorithms import SSI
    from pyoma2.setup import SingleSetup

    setup = SingleSetup(values.T, fs=rate_hz)
    setup.filter_data(Wn=0.1, order=8, btype="highpass")
    setup.decimate_data(q=5)
    method = SSI(name="ssi", method="cov", br=30, ordmax=30, calc_unc=True)
    setup.add_algorithms(method)
    setup.run_by_name("ssi")
    setup.mpe("ssi", sel_freq=picks_hz, order_in=20)
    return [float(frequency_hz) for frequency_hz in method.result.Fn]


if __name__ == "__main__":
    package, path, rate, *picks = sys.argv[1:]
    find = {"mdof": _mdof, "pyOMA2": _pyoma2}[package]
    with Path(path).open(encoding="utf-8") as file:
        values = np.loadtxt((row for row in file if row[0] in "-0123456789"), delimiter=",").T[1:]
    answer(partial(find, values, float(rate), [float(pick) for pick in picks]))
