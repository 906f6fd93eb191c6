"""Maximum-entropy spectra, against processes whose spectra are known in closed form."""

import numpy as np
import pytest
from scipy.signal import lfilter

from support import tremor
from yure import ambient
from yure.analysis.damping.frequency_domain import half_power
from yure.analysis.dsp.burg import burg
from yure.errors import InputError

RATE_HZ = 100.0


def one_mass(frequency_hz, damping_ratio, count, seed=0):
    """The second-order process with a one-mass pole, under white noise of variance 1."""
    root = 2 * np.pi * frequency_hz * complex(-damping_ratio, np.sqrt(1 - damping_ratio**2))
    coefficients = np.poly(np.exp(np.array([root, root.conjugate()]) / RATE_HZ)).real
    noise = np.random.default_rng(seed).standard_normal(count + 2000)
    return lfilter([1], coefficients, noise)[2000:], coefficients


def test_it_recovers_a_known_process_and_its_order():
    values, coefficients = one_mass(4, 0.03, 60_000)
    model = burg([values], RATE_HZ, 2, choose=False)
    assert model.coefficients == pytest.approx(coefficients, abs=0.003)
    assert model.variance == pytest.approx(1, rel=0.02)
    assert 2 <= burg([values], RATE_HZ, 100, choose=True).order <= 8


def test_the_spectrums_area_is_the_variance():
    values, _ = one_mass(7, 0.02, 3000)
    frequency_hz = np.linspace(0, RATE_HZ / 2, 20_001)
    power = burg([values], RATE_HZ, 30, choose=False).power(frequency_hz)
    assert np.trapezoid(power, frequency_hz) == pytest.approx(np.mean(values**2), rel=1e-4)


def test_short_runs_together_show_a_peak_narrower_than_any_one_resolves():
    runs = [one_mass(4, 0.02, 100, seed)[0] for seed in range(600)]  # 1 s each, for 0.16 Hz
    frequency_hz = np.linspace(3, 5, 2000)
    pole = half_power(frequency_hz, burg(runs, RATE_HZ, 2, choose=False).power(frequency_hz))
    assert pole.frequency_hz == pytest.approx(4, rel=0.005)
    assert pole.damping_ratio == pytest.approx(0.02, rel=0.15)


def test_a_houses_frequency_and_curves_by_maximum_entropy():
    record = tremor.record(tremor.tremor(4, 0.03))
    result = ambient(tremor.house(structure="steel"), record, spectrum="mem", curves=True)
    (found,) = (each for each in result["axes"]["x"]["damping"] if each["curve"] == "mem")
    assert found["frequency_hz"] == pytest.approx(4, rel=0.01)
    spectrum = result["curves"]["spectrum_x"]
    band = np.abs(spectrum["frequency_hz"] - 4) < 1
    areas = [spectrum[f"level2_{name}psd_m2_s4_hz"][band].sum() for name in ("", "mem_")]
    assert areas[1] == pytest.approx(areas[0], rel=0.05)


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"spectrum": "fft"}, "choose welch, mem"),
        ({"kind": "wind"}, "choose microtremor"),
        ({"order": 20}, "only with the spectrum mem"),
        ({"spectrum": "mem", "order": 0}, "from 2 to 500"),
        ({"spectrum": "mem", "kind": "decay"}, "is for microtremor"),
        ({"shaker": "mass", "kind": "decay"}, "only with the kind sweep"),
    ],
)
def test_choices_that_do_not_go_together_are_refused(choices, words):
    with pytest.raises(InputError, match=words):
        ambient(tremor.house(), tremor.record(tremor.tremor(4, 0.03, duration_s=30)), **choices)
