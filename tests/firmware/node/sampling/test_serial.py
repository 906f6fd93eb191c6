"""An M-A352 as a node's sensor."""

import numpy as np
import pytest

from support.sampling import CIRCLE, G, Stretch, mems, start
from yure.node.sampling.settings import SensorSettings, check_sensors
from yure_hal.emulators.motion import at_rest

PORT = "/dev/ttyUSB0"


def running(**settings):
    sampler = start(mems(chip="M-A352", noise=1, **{"clock_error": 5e-5} | settings))
    assert not Stretch(sampler, 3).missing.any()
    return sampler, sampler.emulators["L0"]


def assert_in_time(stretch):
    errors_s = np.repeat([block.timing_error_s[0] for block in stretch.blocks], 20)
    assert np.nanmax(stretch.late_s()[0] / errors_s) < 1
    assert np.nanmedian(stretch.late_s()) < 1e-3


@pytest.mark.parametrize(("clock_error", "rate_hz"), [(5e-5, None), (-1e-3, None), (2e-5, 500)])
def test_samples_are_timed_within_the_error_that_they_claim(clock_error, rate_hz):
    sampler, _ = running(clock_error=clock_error, rate_hz=rate_hz)
    stretch = Stretch(sampler, 25)  # the count comes round, and the USB frames slip by
    assert not stretch.missing.any()
    assert_in_time(stretch)
    assert np.median([block.timing_error_s[0] for block in stretch.blocks]) < 2e-3
    assert np.abs(stretch.against(CIRCLE)) == pytest.approx(1, abs=1e-3)


def test_a_busy_host_that_hands_packets_over_late_does_not_shift_them():
    sampler, chip = running()
    random = np.random.default_rng(0)
    for _ in range(100):
        chip.held_s = random.choice([0, random.uniform(0, 0.04)])
        stretch = Stretch(sampler, 0.2)
        assert not stretch.missing.any()
        assert stretch.late_s().max() < min(stretch.blocks[0].timing_error_s[0], 2e-3)


def test_at_rest_it_has_the_data_sheets_noise():
    stretch = Stretch(start(mems(chip="ma352", noise=1), motion=at_rest), 10)
    density_g = stretch.values[0].std(axis=1) / G / np.sqrt(50)
    assert density_g == pytest.approx(0.2e-6, rel=0.1)


@pytest.mark.parametrize("count", [1, 7, 30])
def test_lost_packets_are_a_gap_of_their_length(count):
    sampler, chip = running()
    chip.lose_packets(count)
    stretch = Stretch(sampler, 2)
    (health,) = sampler.health()
    assert (health.gaps, health.lost_samples, health.restarts) == (1, count, 0)
    assert count / 200 <= stretch.missing_s[0] <= count / 200 + 0.02
    assert_in_time(Stretch(sampler, 2))


def test_a_bad_checksum_is_a_gap_and_never_a_sample():
    sampler, chip = running()
    chip.flip_bit(axis=2, bit=22)  # a quarter of a g
    stretch = Stretch(sampler, 2)
    (health,) = sampler.health()
    assert (health.bad_frames, health.lost_samples, health.spikes) == (1, 1, 0)
    assert stretch.missing.any()
    assert np.nanmax(np.abs(stretch.values[0, 2] - G)) < 1e-3


def test_an_unplugged_cable_is_a_gap_until_it_is_back():
    sampler, chip = running()
    chip.unplug()
    Stretch(sampler, 1)
    assert Stretch(sampler, 2).missing.all()
    assert "plug the cable in" in sampler.health()[0].fault.text()
    chip.plug()
    Stretch(sampler, 6)
    after = Stretch(sampler, 3)
    assert not after.missing.any()
    assert_in_time(after)
    assert sampler.health()[0].fault is None


def test_a_sensor_that_lost_its_power_is_started_again():
    sampler, chip = running()
    chip.power_cycle()
    assert Stretch(sampler, 4).missing.any()
    assert_in_time(Stretch(sampler, 2))
    assert sampler.health()[0].restarts == 1


@pytest.mark.parametrize(("late_s", "lost"), [(0.5, False), (3, True), (16.384, True)])
def test_a_late_poll_loses_only_what_the_kernel_could_not_hold(late_s, lost):
    sampler, _ = running()
    sampler.clock.sleep(late_s)
    stretch = Stretch(sampler, late_s + 4)
    assert stretch.missing.any() == lost
    assert np.nanmedian(stretch.late_s()) < 1e-3
    assert_in_time(Stretch(sampler, 2))


def test_sampling_goes_on_after_a_self_test():
    sampler, _ = running()
    test = sampler.self_test()
    Stretch(sampler, 4)
    assert test.result(0)["L0"].passed
    assert not Stretch(sampler, 1).missing.any()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"chip": "M-A352"}, "needs its port"),
        ({"chip": "M-A352", "port": PORT, "spi": "0.1"}, "remove spi"),
        ({"chip": "M-A352", "port": PORT, "rate_hz": 250}, "use 200 or 500"),
        ({"chip": "M-A352", "port": PORT, "range_g": 4}, "remove range_g"),
        ({"port": PORT}, "remove port"),
    ],
)
def test_settings_that_do_not_fit_the_link_are_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        SensorSettings("L0", **settings)


def test_a_port_that_is_not_there_is_named(tmp_path):
    sampler = start(SensorSettings("L0", "M-A352", port=str(tmp_path / "absent")))
    assert Stretch(sampler, 1).missing.all()
    assert f"{tmp_path}/absent: no such port" in sampler.health()[0].fault.text()


def test_a_port_serves_one_sensor_and_takes_no_chip_select():
    first, second = (SensorSettings(name, "ma352", port=PORT) for name in "AB")
    check_sensors([first, SensorSettings("C")])
    with pytest.raises(ValueError, match="both have port"):
        check_sensors([first, second])
