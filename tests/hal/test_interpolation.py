import numpy as np
import pytest

from yure_hal.emulators.motion import SampledMotion, Sum, at_rest
from yure_hal.interpolation import Interpolator


def response(step, cycles_per_sample):
    """Output over input for a complex tone, at positions that fall anywhere."""
    positions = np.random.default_rng(0).uniform(100, 300, 500)
    tone = np.exp(2j * np.pi * cycles_per_sample * np.arange(400))
    real, imaginary = Interpolator(step)(np.array([tone.real, tone.imag]), positions)
    return (real + 1j * imaginary) / np.exp(2j * np.pi * cycles_per_sample * positions)


@pytest.mark.parametrize("step", [1, 1.25, 2.5, 5])
def test_flat_without_delay_up_to_0_4_of_the_lower_rate(step):
    assert response(step, 0) == pytest.approx(1, abs=1e-12)
    for ratio in np.linspace(0.01, 0.4, 40):
        gain = response(step, ratio / step)
        assert np.abs(gain) == pytest.approx(1, abs=2e-4)
        assert np.abs(np.angle(gain)).max() < 1e-3


def test_nothing_folds_into_the_flat_band():
    worst = max(np.abs(response(2.5, hz / 250)).max() for hz in np.arange(60, 125.1, 0.25))
    assert 20 * np.log10(worst) < -76


def test_positions_too_near_an_end_are_refused():
    with pytest.raises(ValueError, match="inside"):
        Interpolator(1)(np.zeros((1, 100)), np.array([3.0]))


def test_a_waveform_is_read_between_its_samples_and_rests_outside():
    def motion(time_s):
        packet = np.exp(-((time_s - 25) ** 2) * 4) * np.sin(2 * np.pi * 30 * time_s)
        return np.array([packet, 0.5 * np.tanh(5 * (time_s - 25)), 0 * time_s])

    waveform = SampledMotion(motion(20 + np.arange(1000) / 100), 100, start_s=20)
    time_s = np.arange(0, 50, 0.00437)
    assert Sum(waveform, at_rest)(time_s) == pytest.approx(
        motion(time_s) + at_rest(time_s), abs=1e-3
    )
