"""How near the gridded samples come to the motion that the emulated chips were given."""

import numpy as np
import pytest

from support.sampling import CIRCLE, Circle, G, Stretch, mems, servo, start
from yure_hal.clock import SimulatedClock
from yure_hal.emulators.motion import at_rest


class BusyClock(SimulatedClock):
    """A slow, loaded board: each step takes time, sleeps end late, and some very late."""

    def __init__(self, seed, hiccup_s=0.02):
        super().__init__(monotonic_s=3e8)  # ten years after boot
        self._random, self._hiccup_s = np.random.default_rng(seed), hiccup_s

    def monotonic(self):
        super().sleep(self._random.uniform(20e-6, 60e-6))
        return super().monotonic()

    def sleep(self, duration_s):
        hiccup_s = self._random.uniform(0, self._hiccup_s) * (self._random.random() < 0.1)
        super().sleep(max(duration_s, 0) + self._random.exponential(150e-6) + hiccup_s)


def off_nominal(seed):
    return [mems(f"L{level}", error, seed) for level, error in enumerate((0.02, -0.04, 0.0))]


@pytest.mark.parametrize("seed", range(8))
def test_times_are_right_from_the_first_sample_on(seed):
    sampler = start(*off_nominal(seed))
    got = Stretch(sampler, 15)
    assert got.time_s[0] < 0.3
    assert got.late_s().max() < 150e-6
    assert got.late_s()[:, 500:].max() < 30e-6
    assert [h.rate_hz for h in sampler.health()] == pytest.approx([255, 240, 250], rel=50e-6)


@pytest.mark.parametrize("seed", range(8))
def test_on_a_busy_board_times_stay_within_the_stated_bound(seed):
    got = Stretch(start(*off_nominal(seed), clock=BusyClock(seed)), 15)
    bounds_s = np.repeat([block.timing_error_s for block in got.blocks], 20, axis=0).T
    assert (got.late_s() < bounds_s).all()
    assert got.late_s().max() < 300e-6
    assert got.late_s()[:, 500:].max() < 100e-6


def test_mems_and_servo_sensors_share_one_grid():
    sensors = [mems("a", 0.02), mems("b", rate_hz=500.0), mems("c", -0.01, rate_hz=125.0)]
    sensors += [servo("d"), servo("e", drdy_pin=22), servo("f", rate_hz=500.0)]
    got = Stretch(start(*sensors), 8)
    assert got.late_s()[:, 500:].max() < 40e-6
    assert np.abs(got.against(CIRCLE)) == pytest.approx(1, abs=3e-3)
    assert got.values[:, 2] == pytest.approx(G, abs=1e-3)


@pytest.mark.parametrize("frequency_hz", [0.1, 10, 25, 37])
def test_the_grid_keeps_what_the_chips_own_filter_passes(frequency_hz):
    circle = Circle(frequency_hz)
    gain = Stretch(start(mems(clock_error=-0.04), motion=circle), 3).against(circle)
    chip_gain = 1 - (1 - 10 ** (-1.83 / 20)) * (1 - np.cos(2 * np.pi * frequency_hz / 240))
    assert np.abs(gain) == pytest.approx(chip_gain, abs=5e-4)


def test_a_fast_vibration_does_not_fold_into_the_houses_band():
    got = Stretch(start(mems(), motion=Circle(97, 5.0)), 3)
    assert np.abs(got.values[0, :2]).max() < 2e-3


def test_timing_adds_next_to_no_displacement():
    """Two sensors on one floor in 0.6 g: what jitter mixes down must not pass for drift."""
    circle = Circle(1.5, 6.0)
    got = Stretch(start(mems("a", 0.02), mems("b", -0.04), motion=circle), 45)
    apart_m_s2 = (got.values[0, 0] - got.values[1, 0])[500:]
    frequency_hz = np.fft.rfftfreq(len(apart_m_s2), 0.01)
    kept = np.fft.rfft(apart_m_s2) * (frequency_hz >= 0.1)
    apart_m = np.fft.irfft(kept / (2 * np.pi * frequency_hz.clip(0.1)) ** 2)
    assert np.abs(apart_m).max() < 1e-4  # a drift of 1/30000


def test_an_oscillator_that_warms_up_is_followed():
    sampler, worst_s = start(mems()), 0.0
    Stretch(sampler, 5)
    for second in range(60):
        sampler.emulators["L0"].set_clock_error(5e-6 * second)
        worst_s = max(worst_s, Stretch(sampler, 1).late_s().max())
    assert worst_s < 50e-6


@pytest.mark.parametrize("ratio", [500e-6, -500e-6])
def test_chrony_starts_to_slew(ratio):
    sampler = start(mems(), servo(), block_s=0.2)
    Stretch(sampler, 5)
    for chip in sampler.emulators.values():
        chip.set_clock_error(ratio)
    got = Stretch(sampler, 12)
    assert got.late_s().max() < 150e-6
    assert got.late_s()[:, 800:].max() < 50e-6


def test_a_slew_too_fast_to_follow_is_marked_and_then_measured():
    sampler = start(mems())
    Stretch(sampler, 5)
    sampler.emulators["L0"].set_clock_error(0.05)
    upset = Stretch(sampler, 3)
    assert upset.missing.any() or max(block.timing_error_s[0] for block in upset.blocks) > 1e-3
    Stretch(sampler, 10)
    assert Stretch(sampler, 2).late_s().max() < 50e-6


def test_the_length_of_a_block_does_not_matter():
    for block_s in (0.05, 5.0):
        assert Stretch(start(mems(), block_s=block_s), 15).late_s().max() < 150e-6


def test_ten_quiet_minutes_lose_nothing_and_show_the_chips_noise():
    sampler = start(mems("a", 0.02, noise=1.0), mems("b", noise=0.05), motion=at_rest, block_s=2)
    assert not Stretch(sampler, 600).missing.any()
    noisy, quiet = sampler.health()
    assert noisy.noise_m_s2 == pytest.approx(25e-6 * G * np.sqrt(50), rel=0.1)
    for health in (noisy, quiet):
        assert health.gravity_m_s2 == pytest.approx(G, abs=1e-3)
        assert (health.fault, health.gaps, health.spikes, health.bad_frames) == (None, 0, 0, 0)
