"""The estimators on exact one-mass curves, and on simulated records from 0.5 to 10 % damping."""

import numpy as np
import pytest

from support import damping_bias, tremor
from yure.analysis.ambient.measure import measure
from yure.analysis.damping.frequency_domain import (
    half_power,
    inverse_fit,
    nyquist_fit,
    phase_gradient,
    resonance_fit,
    root_two,
    transfer_fit,
)
from yure.analysis.damping.pole import Pole
from yure.analysis.damping.signatures import ranked_random_decrement
from yure.analysis.damping.spectrum_fit import WhittleModel
from yure.analysis.damping.time_domain import decay_fit, log_decrement
from yure.analysis.dsp.least_squares import minimise
from yure.analysis.dsp.welch import averaged, segments

RATIOS = (0.005, 0.02, 0.1)


def one_mass(h, half_widths, count):
    frequency_hz = 3.0 * (1 + h * np.linspace(-half_widths, half_widths, count))
    return frequency_hz, 1 / (1 - (frequency_hz / 3) ** 2 + 2j * h * frequency_hz / 3)


@pytest.mark.parametrize("h", RATIOS)
def test_each_method_reads_an_exact_curve(h):
    guess, time_s = Pole(3 * (1 + h / 2), 1.5 * h), np.arange(0, 2 / (h * 6 * np.pi), 0.01)
    decay = np.exp(-h * 6 * np.pi * time_s) * np.cos(6 * np.pi * np.sqrt(1 - h**2) * time_s - 1)
    fine_hz, fine = one_mass(h, 4, 400)
    # Six points, none at the peak: the case that the circle and the inverse are meant for.
    coarse = (*one_mass(h, 1.5, 6), np.ones(6))
    found = [
        log_decrement(decay, 100),
        decay_fit(decay, 100, guess),
        half_power(fine_hz, np.abs(fine) ** 2),
        root_two(fine_hz, np.abs(fine)),
        resonance_fit(fine_hz, np.abs(fine) * fine_hz**4, guess),
        transfer_fit(fine_hz, 2j * fine + 3, np.ones(400), guess),
        phase_gradient(*coarse),
        nyquist_fit(*coarse, guess),
        inverse_fit(*coarse),
    ]
    assert [pole.damping_ratio for pole in found] == pytest.approx([h] * 9, rel=0.03)
    assert [pole.frequency_hz for pole in found] == pytest.approx([3] * 9, rel=0.015)


def test_methods_give_nothing_where_there_is_no_decay_or_peak():
    rising = np.exp(np.arange(500) / 300) * np.sin(np.arange(500) / 4)
    noise = np.random.default_rng(0).standard_normal(500)
    assert log_decrement(rising, 100) is None
    assert decay_fit(noise, 100, Pole(4, 0.03)) is None
    assert half_power(np.linspace(1, 2, 50), np.linspace(1, 9, 50)) is None


def test_a_line_fit_has_the_textbook_values_and_covariance():
    x, y = np.arange(5.0), np.array([1.0, 2.5, 5.5, 7.0, 9.0])
    rows = np.stack([np.ones(5), x], axis=1)
    point, covariance = minimise(lambda p: rows @ p - y, np.zeros(2))
    assert point == pytest.approx([0.9, 2.05], rel=1e-4)
    assert covariance == pytest.approx(np.array([[0.6, -0.2], [-0.2, 0.1]]), rel=1e-4)


def test_a_fit_that_does_not_converge_gives_nothing():
    def valley(p):  # Rosenbrock's, so narrow that the steps allowed do not reach its end
        return np.array([1e4 * (p[1] - p[0] ** 2), 1 - p[0]])

    assert minimise(valley, np.array([-30.0, 900.0])) is None
    assert minimise(lambda p: np.log(p), -np.ones(2)) is None


@pytest.mark.parametrize("peaks", [[], [(4, 0.02, 1e-3)], [(3.8, 0.004, 1e-3), (4.4, 0.1, 3e-3)]])
def test_the_spectrum_fits_jacobian_is_that_of_differences(peaks):
    noise = np.random.default_rng(0).standard_normal((1, 20_000))
    spectra = averaged(noise, 100, segments(np.ones(20_000, bool), 2000, 2000))
    model = WhittleModel(spectra, np.abs(spectra.frequency_hz - 4) < 1)
    point = np.r_[np.log(0.01), 0.5, 1.5, np.log(peaks).ravel()]
    steps = 1e-6 * np.eye(len(point))
    differences = [(model.residual(point + s) - model.residual(point - s)) / 2e-6 for s in steps]
    assert pytest.approx(np.array(differences), rel=1e-4, abs=1e-5) == model.jacobian(point).T


def test_h1_h2_h3_and_coherence_part_as_noise_on_each_side_makes_them():
    source, on_source, on_response = np.random.default_rng(0).standard_normal((3, 100_000))
    values = np.stack([source + 0.5 * on_source, 2 * source + on_response])
    spectra = averaged(values, 100, segments(np.ones(100_000, bool), 256, 256))
    means = [
        np.abs(h(0, 1)).mean() for h in (spectra.h1, spectra.h3, spectra.h2, spectra.coherence)
    ]
    assert means == pytest.approx([2 / 1.25, 2.0, 5 / 2, 4 / (1.25 * 5)], rel=0.02)
    assert spectra.power(1).mean() * 50 == pytest.approx(5, rel=0.02)


def test_averaging_and_smoothing_leave_the_scatter_of_the_book():
    noise = np.random.default_rng(1).standard_normal((1, 60_000))
    spectra = averaged(noise, 100, segments(np.ones(60_000, bool), 5000, 800))
    # Eq. (4.3.25). A Hann window's statistical bandwidth is 2.08 bins.
    for each, bandwidth_hz in ((spectra, 2.08 / 50), (spectra.smoothed(0.3), 0.3)):
        power = each.power(0)[20:-20]
        assert each.resolution_hz == pytest.approx(bandwidth_hz, rel=0.05)
        assert power.std() / power.mean() == pytest.approx((600 * bandwidth_hz) ** -0.5, rel=0.15)


@pytest.mark.parametrize("h", RATIOS)
def test_microtremor_by_every_method(h):
    # Ten minutes hold 2π·h·f·T independent swings; an estimate scatters by one over their root.
    scatter = (2 * np.pi * h * 4 * 600) ** -0.5
    blurred = 0.5 * (0.005 / h)  # what 50 s segments add to the width of a peak
    errors = damping_bias.errors(damping_bias.microtremor, h, range(3))
    assert len(errors) == 15
    for key, values in errors.items():
        reads_width = key[0] != "record" and key[1] not in (
            "curve_fit",
            "decay_fit",
            "log_decrement",
        )
        assert -0.12 - 2 * scatter < np.mean(values) < 0.08 + 2 * scatter + reads_width * blurred, (
            key
        )
    assert np.abs([errors["h1", "curve_fit"], errors["record", "arx"]]).max() < 0.04


@pytest.mark.parametrize("h", RATIOS)
@pytest.mark.parametrize(
    ("kind", "count", "tolerance"),
    [
        (damping_bias.decay, 3, 0.05),
        (damping_bias.sweep, 8, 0.08),
        (damping_bias.earthquake, 8, 0.2),
    ],
)
def test_decays_sweeps_and_earthquakes_by_every_method(kind, count, tolerance, h):
    errors = damping_bias.errors(kind, h, [0])
    assert errors == {key: [pytest.approx(0, abs=tolerance)] for key in errors}
    assert len(errors) == count


@pytest.mark.parametrize(("h", "steps"), [(0.01, None), (0.1, None), (0.04, 21)])
@pytest.mark.parametrize("shaker", ["shaker", None])
def test_sweeps_even_or_in_steps_with_or_without_the_force(h, steps, shaker):
    (mode,) = damping_bias.sweep(h, 0, shaker, steps).result.modes["x"]
    assert mode.frequency_hz == pytest.approx(4, rel=0.01)
    assert mode.damping_ratio == pytest.approx(h, rel=0.05)


def test_the_decay_after_a_shaker_stops():
    force = np.sin(2 * np.pi * 4 * tremor.time_s(80)) * (tremor.time_s(80) < 30)
    record = tremor.record(tremor.respond(0 * force, 0.01 * force, 4, 0.03), noise=2.5e-4)
    (mode,) = measure(tremor.house(), record, "decay").result.modes["x"]
    assert (mode.frequency_hz, mode.damping_ratio) == pytest.approx((4, 0.03), rel=0.03)


@pytest.mark.parametrize("kind", ["decay", "sweep", "earthquake"])
def test_noise_is_no_decay_sweep_or_earthquake(kind):
    for seed in range(3):
        record = tremor.record(np.zeros((3, 6000)), noise=2.5e-4, seed=seed)
        result = measure(tremor.house(), record, kind).result
        assert result.modes["x"] is None
        assert result.warnings[0].code in ("ambient.no_decay", "ambient.no_resonance")


def test_a_gap_in_the_shaking_gives_null():
    force = tremor.sweep_force(3, 5, 60)
    record = tremor.record(tremor.respond(force, 0 * force, 4, 0.03))
    assert measure(tremor.house(), record, "sweep").result.modes["x"]
    record.values[2, 3000:3200] = np.nan
    assert measure(tremor.house(), record, "sweep").result.warnings[0].code == "ambient.too_broken"


def test_ranking_shows_damping_that_grows_with_amplitude():
    # Beside 1 % of viscous damping, a drag that goes with the square of the velocity.
    omega, x, v, path = 8 * np.pi, 0.0, 0.0, []
    for force in 100 * np.random.default_rng(0).standard_normal(120_000):
        v += 0.005 * (force - omega**2 * x - 0.02 * omega * v - 0.5 * abs(v) * v)
        x += 0.005 * v
        path.append(x)
    ranks = ranked_random_decrement(np.array(path), np.ones(len(path), bool), 75)
    found = np.array([(a, decay_fit(s, 200, Pole(4, 0.03)).damping_ratio) for a, s in ranks])
    assert (np.diff(found, axis=0) > 0).all()
    # The viscous damping that takes as much energy from a cycle of the largest amplitude.
    assert found[-1, 1] == pytest.approx(0.01 + 4 * 0.5 * found[-1, 0] / (3 * np.pi), rel=0.25)
