"""Each of the papers' methods against theory."""

import numpy as np
import pytest

from yure.analysis.drift.mounts import floor_drift_m, post_drift_m
from yure.analysis.dsp.banded import solve_banded
from yure.analysis.dsp.integration import integrate
from yure.analysis.dsp.signals import cubic_between_blocks, delayed, fast_length, interpolated_peak
from yure.analysis.event.intensity import ground_motion, jma_class, jma_intensity, jma_round
from yure.analysis.event.stiffness_spectrum import stiffness_spectra
from yure.analysis.mechanics.modes import earthquake_modes
from yure.analysis.mechanics.restoring_force import (
    fit_loop,
    principal_direction_deg,
    storey_shear_n,
)
from yure.model.house import House, Sensor, Storey
from yure.model.masses import storey_masses_kg
from yure_tools.simulator.motion import synthetic_motion

TIME_S = np.arange(6000) / 100
# The four-storey model of JP2016-194514, and its natural frequencies as printed there.
MASS_KG = np.array([22e3, 22e3, 22e3, 18e3])
STIFFNESS_N_M = np.array([38e6, 32e6, 24e6, 20e6])
DAMPING_N_S_M = np.array([30e3, 35e3, 40e3, 45e3])
OMEGA_RAD_S = [13.6689, 35.6420, 52.9320, 67.6712]


@pytest.fixture(scope="module")
def levels():
    """The model's exact response, solved at each frequency."""
    ground = np.fft.rfft(synthetic_motion(3.0, 30, 100, seed=4)[0], 16384)
    omega = 2 * np.pi * np.fft.rfftfreq(16384, 0.01)[:, None, None]
    to_drift = np.eye(4) - np.eye(4, k=-1)
    springs = STIFFNESS_N_M + 1j * omega * DAMPING_N_S_M
    dynamic = to_drift.T * springs @ to_drift - omega**2 * np.diag(MASS_KG)
    transfer = 1 + (omega**2 * np.linalg.solve(dynamic, MASS_KG[None, :, None]))[..., 0]
    return np.fft.irfft(np.vstack([ground, transfer.T * ground]))


@pytest.mark.parametrize("weights", ["noise", "transfer1", "transfer2", "transfer4"])
def test_spectra_give_the_springs_of_a_linear_house(levels, weights):
    spectra = stiffness_spectra(MASS_KG, levels, 100, weights)
    stiffness, damping = np.transpose([spectra.weighted(n) for n in range(4)])
    assert stiffness == pytest.approx(STIFFNESS_N_M, rel=1e-6)
    assert damping == pytest.approx(DAMPING_N_S_M, rel=1e-4)


@pytest.mark.parametrize(("weights", "power"), [("transfer1", 2), ("transfer2", 4)])
def test_the_patents_weight_is_the_squared_mean_of_its_transfer_functions(weights, power):
    # An oscillator of 2 Hz, 5 %: |H|² is (1 + 4h²)/4h² = 101 at resonance, and 1 at √2 times it.
    frequency_hz = np.fft.rfftfreq(6144, 0.01)
    spring = 1 + 0.1j * frequency_hz / 2
    both = np.fft.irfft([np.ones_like(spring), spring / (spring - (frequency_hz / 2) ** 2)])
    spectra = stiffness_spectra(MASS_KG[:1], both, 100, weights)
    at_peak, beyond = np.interp([2, 2 * 2**0.5], spectra.frequency_hz, spectra.weight[0])
    assert at_peak / beyond == pytest.approx(101 ** (power / 2), rel=0.03)


def test_default_weights_withstand_noise(levels):
    noisy = levels * np.random.default_rng(0).uniform(0.97, 1.03, levels.shape)
    spectra = stiffness_spectra(MASS_KG, noisy, 100)
    assert [spectra.weighted(n)[0] for n in range(4)] == pytest.approx(STIFFNESS_N_M, rel=0.01)


def test_pure_noise_has_no_stiffness_and_no_mode():
    noise = np.random.default_rng(0).normal(0, 0.002, (3, 6000))
    assert stiffness_spectra(MASS_KG[:2], noise, 100, noise_m_s2=0.002).weighted(0) is None
    assert earthquake_modes(noise[0], noise[1:], MASS_KG[:2], 100, 0.002) == ()


def test_modes_are_the_published_ones(levels):
    modes = earthquake_modes(levels[0], levels[1:], MASS_KG, 100, 0.0)
    assert len(modes) >= 3
    found = [2 * np.pi * mode.frequency_hz for mode in modes]
    assert found == pytest.approx(OMEGA_RAD_S[: len(modes)], rel=0.005)


def test_shear_is_the_inertia_above():
    shear = storey_shear_n(np.array([2.0, 1.0]), np.array([[1.0], [3.0]]))
    assert shear.tolist() == [[-5.0], [-3.0]]


def test_loop_fits_of_an_ellipse():
    drift, velocity = np.sin(2 * np.pi * TIME_S), 2 * np.pi * np.cos(2 * np.pi * TIME_S)
    fit = fit_loop(drift, velocity, 4 * drift + 3 / (2 * np.pi) * velocity)
    assert (fit.k_stiffness_n_m, fit.k_relative_error) == pytest.approx((4, 3 / 5))
    assert (fit.kc_stiffness_n_m, fit.kc_damping_n_s_m) == pytest.approx((4, 3 / (2 * np.pi)))
    assert fit.kc_relative_error < 1e-6


@pytest.mark.parametrize("angle_deg", [0, 30, 90, 135])
def test_principal_direction(angle_deg):
    wave, angle = -np.abs(np.sin(TIME_S)), np.radians(angle_deg)
    found = principal_direction_deg(wave * np.cos(angle), wave * np.sin(angle))
    assert found == pytest.approx(angle_deg, abs=1e-6)


def test_each_mount_recovers_a_lasting_drift_that_a_low_cut_loses():
    step = np.tanh(3 * (TIME_S - 30))
    drift_m, accel_m_s2 = 0.01 * (1 + step), -0.18 * step * (1 - step**2)
    assert floor_drift_m(accel_m_s2, 100) == pytest.approx(drift_m, abs=1e-6)
    on_post = accel_m_s2 - 9.80665 * drift_m / 2.8
    assert post_drift_m(on_post, 100, 2.8) == pytest.approx(drift_m, abs=2e-5)
    assert abs(integrate(accel_m_s2, 100)[-1]) < 1e-5


def test_intensity_of_a_sine():
    # The three gains multiply to 0.996369 at 1 Hz, and I = 2 log10(99.6369) + 0.94.
    sine = np.sin(2 * np.pi * TIME_S)[None]
    assert jma_intensity(sine, 100) == pytest.approx(4.93684, abs=1e-5)
    ground = ground_motion(sine + 9.8, 100)
    assert (ground.pga_m_s2, ground.jma_intensity) == pytest.approx((1.0, 4.9))


def test_intensity_is_rounded_and_named_as_jma_does():
    assert [jma_round(value) for value in (4.494, 4.496, 5.154)] == [4.4, 4.5, 5.1]
    assert [jma_class(value, "ja") for value in (0.4, 4.4, 4.5, 6.0, 6.5)] == [
        *"04",
        "5弱",
        "6強",
        "7",
    ]


def test_masses_from_area_and_roof():
    def masses_kn(roof, *areas_m2):
        storeys = tuple(Storey(2.8, floor_area_m2=area) for area in areas_m2)
        found = storey_masses_kg(House("h", "wood", storeys, (Sensor("L0", 0),), roof=roof))
        return None if found is None else found * 9.80665 / 1000

    # The diagnosis table's weights per m² at the upper floor and at the roof.
    assert masses_kn("light", 50, 50) / 50 == pytest.approx([2.15, 1.43], abs=0.006)
    assert masses_kn("very-heavy", 50, 50) / 50 == pytest.approx([2.85, 3.23], abs=0.006)
    assert masses_kn("heavy", 70, 40) == pytest.approx([40 * 2.6 + 30 * 2.0, 40 * 2.0])
    assert masses_kn(None, 50, 50) is None


@pytest.mark.parametrize("size", [5, 112, 113, 128, 1931])
def test_band_solver_agrees_with_the_dense_one(size):
    random = np.random.default_rng(size)
    bands = random.uniform(-1, 1, (5, size))
    bands[0] = 9
    for offset in range(1, 5):
        bands[offset, -offset:] = 0
    upper = sum(np.diag(bands[k, : size - k], k) for k in range(1, 5))
    dense, right = upper + upper.T + 9 * np.eye(size), random.normal(size=(size, 3))
    solution, log_determinant = solve_banded(bands, right)
    assert solution == pytest.approx(np.linalg.solve(dense, right))
    assert log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])


@pytest.mark.parametrize("length", [4, 5])
def test_cubic_curve_keeps_a_parabola(length):
    middles = np.arange(10) * length + (length - 1) / 2
    curve = cubic_between_blocks(middles**2 + length**2 / 12, length, 11 * length - 1)
    assert curve == pytest.approx(np.arange(11 * length - 1.0) ** 2, abs=1e-9)


def test_signal_helpers():
    bell = lambda t: np.exp(-((t - 30.004) ** 2) * 50)  # noqa: E731
    assert interpolated_peak(bell(TIME_S)) == pytest.approx(1, abs=2e-5)
    assert delayed(bell(TIME_S), 0.003, 100) == pytest.approx(bell(TIME_S - 0.003), abs=1e-9)
    assert [fast_length(n) for n in (1, 4096, 4097, 6001)] == [2, 4096, 4320, 6144]
