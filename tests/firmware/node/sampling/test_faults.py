"""Each fault of a sensor or its bus is injected, and the sampler's answer asserted."""

import sys

import numpy as np
import pytest

from support.sampling import CIRCLE, Circle, G, Stretch, mems, servo, start
from yure.node.sampling.settings import SensorSettings
from yure_hal import chips
from yure_hal.clock import SimulatedClock
from yure_hal.emulators import ads131m04, adxl355
from yure_hal.emulators.motion import SampledMotion, Sum, at_rest
from yure_hal.emulators.spidev import FakeSpidev

SERVO = {"chip": "ads131m04", "volts_per_g": 10.0, "divider": 0.05}
BOTH = pytest.mark.parametrize("sensor", [mems("L0", 0.02), servo("L0")], ids=["mems", "servo"])


def running(*sensors, **options):
    sampler = start(*sensors, **options)
    Stretch(sampler, 4)
    return sampler, sampler.emulators[sensors[0].name]


def assert_well(sampler):
    got = Stretch(sampler, 2)
    assert not got.missing.any()
    assert got.late_s().max() < 150e-6
    assert [health.fault for health in sampler.health()] == [None] * len(sampler.names)


@pytest.fixture
def wired(monkeypatch):
    """Sensors that are not emulated as far as the sampler knows, behind a fake spidev."""

    def wire(sensors, kinds):
        clock = SimulatedClock()
        config = SensorSettings("wired", **SERVO).chip_config()
        spidev = FakeSpidev(
            {
                at: kind.Emulator(clock, CIRCLE, config, noise_ratio=0.05)
                for at, kind in kinds.items()
            }
        )
        monkeypatch.setitem(sys.modules, "spidev", spidev)
        monkeypatch.setitem(sys.modules, "gpiod", None)
        return start(*sensors, clock=clock), spidev

    return wire


def test_both_chips_through_spidev(wired):
    sensors = [SensorSettings("a", spi="1.0"), SensorSettings("b", spi="0.1", **SERVO)]
    sampler, spidev = wired(sensors, {(1, 0): adxl355, (0, 1): ads131m04})
    assert_well(sampler)
    assert [health.emulated for health in sampler.health()] == [False, False]
    spidev.failing_transfers = 2
    assert Stretch(sampler, 4).missing.any()
    assert_well(sampler)


def test_a_new_chip_is_one_new_file(wired, tmp_path, monkeypatch):
    (tmp_path / "coarse.py").write_text("""
from dataclasses import replace
from yure_hal.chips import adxl355

class Driver(adxl355.Driver):
    @staticmethod
    def describe(config):
        return replace(adxl355.Driver.describe(config), m_s2_per_code=(5 * 9.80665 / 128000,) * 3)
""")
    monkeypatch.setattr(chips, "__path__", [*chips.__path__, str(tmp_path)])
    sampler, _ = wired([SensorSettings("a", chip="coarse")], {(0, 0): adxl355})
    assert Stretch(sampler, 1).values[0, 2] == pytest.approx(5 * G, abs=0.01)
    with pytest.raises(ValueError, match="no emulator"):
        mems(chip="coarse")


def test_a_real_sensor_that_fails_is_never_replaced_by_an_emulator(wired):
    sensors = [
        SensorSettings("a"),
        SensorSettings("b", spi="1.0", **SERVO),
        SensorSettings("c", spi="0.1"),
    ]
    sampler, spidev = wired(sensors, {(1, 0): ads131m04, (0, 1): adxl355})
    spidev.chips[0, 1].unplug(0xFF)
    assert np.isnan(Stretch(sampler, 3).values).all()
    assert sampler.emulators == {}
    absent, wrong_bus, loose = (health.fault.text() for health in sampler.health())
    assert "/dev/spidev0.0: no such device" in absent
    assert "/dev/spidev1.0: SPI1 refuses mode 1" in wrong_bus
    assert "/dev/spidev0.1: read FF FF FF" in loose


def test_without_gpio_the_converter_is_polled_and_says_so_once(wired, caplog):
    sampler, _ = wired([SensorSettings("a", drdy_pin=22, **SERVO)], {(0, 0): ads131m04})
    assert_well(sampler)
    assert "cannot watch GPIO22" in sampler.health()[0].warning.text("ja")
    assert len(caplog.records) == 1


@BOTH
@pytest.mark.parametrize("reads", [0x00, 0xFF])
def test_a_loose_cable_gives_no_calm_ground_and_spares_the_other_sensor(sensor, reads):
    sampler, chip = running(sensor, mems("L1"))
    chip.unplug(reads)
    got = Stretch(sampler, 3)
    assert got.missing[0, 50:].all()
    assert not got.missing[1].any()
    assert got.error_m_s2() < 0.1
    assert f"read {reads:02X} {reads:02X}" in sampler.health()[0].fault.text()
    chip.plug()
    Stretch(sampler, 6)
    assert_well(sampler)
    health = sampler.health()[0]
    assert (health.gaps, health.restarts) == (1, 1)
    assert health.lost_samples / 250 == pytest.approx(3.8, abs=0.3)


def test_retries_back_off():
    sampler, chip = running(mems(), block_s=2)
    chip.unplug()
    Stretch(sampler, 40)
    asked, answer = [], chip.transfer
    chip.transfer = lambda sent: asked.append(sampler.clock.monotonic()) or answer(sent)
    Stretch(sampler, 60)
    assert np.diff(asked) == pytest.approx([16] * 3)


@BOTH
def test_a_chip_that_restarts_is_configured_again(sensor):
    sampler, chip = running(sensor)
    chip.power_cycle()
    got = Stretch(sampler, 4)
    assert 0.2 < got.missing_s[0] < 2.0
    assert got.error_m_s2() < 0.1
    assert_well(sampler)
    assert (sampler.health()[0].restarts, sampler.health()[0].gaps) == (1, 1)


@pytest.mark.parametrize(
    ("sensor", "standby"),
    [(mems(), "5A01"), (servo(), "002200" + "00" * 15)],
    ids=["mems", "servo"],
)
def test_a_chip_left_in_standby_is_woken(sensor, standby):
    sampler, chip = running(sensor)
    chip.transfer(bytes.fromhex(standby))
    got = Stretch(sampler, 4)
    assert 0.2 < got.missing_s[0] < 2.5
    assert got.error_m_s2() < 0.1
    assert_well(sampler)


@pytest.mark.parametrize("entries", [1, 2, 4])
def test_a_misaligned_fifo_never_swaps_axes(entries):
    sampler, chip = running(mems())
    sampler.clock.sleep(0.01)
    for _ in range(entries):
        chip.drop_entry()
    got = Stretch(sampler, 2)
    assert 0 < got.missing_s[0] <= 0.04
    assert got.error_m_s2() < 0.02
    assert sampler.health()[0].lost_samples == (entries + 2) // 3
    assert_well(sampler)


@pytest.mark.parametrize("entries", [1, 3, 8, 64])
def test_a_count_that_is_too_high_passes_on_no_empty_entry(entries):
    sampler, chip = running(mems())
    chip.phantom_entries = entries
    got = Stretch(sampler, 2)
    assert not got.missing.any()
    assert got.error_m_s2() < 0.005


@pytest.mark.parametrize("by_sets", [True, False])
@pytest.mark.parametrize("stall_s", [0.14, 0.5, 3.0, 40.0])
def test_an_overrun_leaves_a_gap_of_the_right_length(stall_s, by_sets):
    sampler, chip = running(mems(clock_error=-0.04))
    chip.overruns_by_sets = by_sets
    sampler.clock.sleep(stall_s)
    got = Stretch(sampler, stall_s + 4)
    health = sampler.health()[0]
    assert health.gaps == 1
    # The FIFO saves 133 ms of the stall, less what it held when the stall began.
    assert stall_s - 0.14 < health.lost_samples / 240 < stall_s + 0.06
    assert got.missing_s[0] >= health.lost_samples / 240
    assert got.missing_s[0] < stall_s + (0.1 if stall_s < 10 else 1.5)
    assert got.error_m_s2() < 0.1
    assert_well(sampler)


def test_a_stall_between_the_count_and_the_burst_misplaces_no_sample():
    sampler, chip = running(mems())
    answer, stalls_s = chip.transfer, [0.3]

    def transfer(sent):
        if sent[0] == 0x23 and stalls_s:
            sampler.clock.sleep(stalls_s.pop())
        return answer(sent)

    chip.transfer = transfer
    got = Stretch(sampler, 2)
    assert 0.2 < got.missing_s[0] < 0.4
    assert got.error_m_s2() < 0.1


@BOTH
def test_stalls_at_any_point_of_a_poll_misplace_no_sample(sensor):
    sampler, chip = running(sensor)
    answer, random = chip.transfer, np.random.default_rng(0)
    chance = 0.005 if sensor.chip == "ads131m04" else 0.05

    def transfer(sent):
        sampler.clock.sleep(random.uniform(0, 0.15) * (random.random() < chance))
        return answer(sent)

    chip.transfer = transfer
    got = Stretch(sampler, 30)
    assert 0 < got.missing_s[0] < 15
    assert got.error_m_s2() < 0.15  # a sample out of place by one would be 0.3 off


def test_one_flipped_bit_in_a_register_costs_no_sample():
    sampler, chip = running(mems())
    answer, wrong = chip.transfer, [b"\0\xad\x1d\xec"]
    chip.transfer = lambda sent: wrong.pop() if sent[0] == 0x01 and wrong else answer(sent)
    assert_well(sampler)
    assert sampler.health()[0].bad_frames == 1


def test_a_stall_shorter_than_the_fifo_loses_nothing():
    sampler, _ = running(mems())
    for _ in range(20):
        sampler.clock.sleep(0.07)
        assert not Stretch(sampler, 0.4).missing.any()


@pytest.mark.parametrize("keeps_newest", [True, False])
@pytest.mark.parametrize("drdy_pin", [None, 22])
def test_the_converter_misses_samples(keeps_newest, drdy_pin):
    sampler, chip = running(servo(drdy_pin=drdy_pin))
    chip.keeps_newest = keeps_newest
    for stall_s in np.arange(0.002, 0.03, 0.0007):
        before = sampler.health()[0].gaps
        chip.swallowed_edges = 1
        sampler.clock.sleep(stall_s)
        got = Stretch(sampler, 0.8)
        gaps = sampler.health()[0].gaps - before
        assert gaps == got.missing.any()
        assert gaps == (stall_s > 0.012) or 0.007 < stall_s < 0.012
        assert got.missing_s[0] < stall_s + 0.03
        assert got.error_m_s2() < 0.03


@pytest.mark.parametrize("motion", [at_rest, CIRCLE], ids=["still", "shaking"])
def test_bit_errors_of_the_mems_chip_are_mended_and_counted(motion):
    sampler, chip = running(mems(noise=1.0), motion=motion)
    for bit in range(13, 24):
        chip.flip_bit(axis=bit % 3, bit=bit)
        got = Stretch(sampler, 0.8)
        assert got.error_m_s2(motion) < 0.025
        assert not got.missing.any()
        assert not any(block.clipped.any() for block in got.blocks)
    assert sampler.health()[0].spikes >= 9


def test_a_bit_error_in_a_marker_costs_one_sample():
    sampler, chip = running(mems())
    chip.flip_bit(axis=1, bit=0)
    assert Stretch(sampler, 2).error_m_s2() < 0.02
    assert (sampler.health()[0].lost_samples, sampler.health()[0].bad_frames) == (1, 1)


def test_sharp_real_motion_is_not_taken_for_bit_errors():
    knocks = np.zeros((3, 1000))
    knocks[:, 50::37] = np.random.default_rng(1).normal(0, 5, (3, 26))
    sampler = start(mems(noise=1.0), motion=Sum(at_rest, SampledMotion(knocks, 100, 1.0)))
    assert np.abs(Stretch(sampler, 12).values[0, 0]).max() > 5
    assert sampler.health()[0].spikes == 0


def test_a_bad_crc_drops_one_sample():
    sampler, chip = running(servo())
    chip.flip_bit()
    got = Stretch(sampler, 2)
    assert 0 < got.missing_s[0] <= 0.02
    assert got.error_m_s2() < 0.02
    health = sampler.health()[0]
    assert (health.bad_frames, health.gaps, health.lost_samples) == (1, 1, 1)


@BOTH
def test_a_channel_without_noise_is_dead(sensor):
    sampler, chip = running(sensor)
    chip.stick(axis=1)
    got = Stretch(sampler, 2)
    assert np.isnan(got.values[0, 1, 40:]).all()
    assert np.isfinite(got.values[0, ::2]).all()
    assert got.error_m_s2() < 0.1
    assert "along y" in sampler.health()[0].fault.text()


@pytest.mark.parametrize(
    "sensor", [mems(range_g=2.0), servo(), servo(range_g=1.5)], ids=["mems", "converter", "servo"]
)
def test_clipping_is_flagged_on_its_axis_and_is_no_gap(sensor):
    def pulse(time_s):
        return at_rest(time_s) + np.outer([0, -3 * G, 0], np.exp(-(((time_s - 3) / 0.4) ** 2)))

    sampler = start(sensor, motion=pulse)
    got = Stretch(sampler, 5)
    flagged = [block for block in got.blocks if block.clipped.any()]
    assert all(block.clipped.tolist() == [[False, True, False]] for block in flagged)
    assert 2.4 < flagged[0].start_s < 2.9 < 3.1 < flagged[-1].end_s < 3.6
    assert not got.missing.any()
    assert sampler.health()[0].clipped_samples > 80


def test_temperature_is_reported_beside_the_offset_that_it_causes():
    sampler, chip = running(mems(), motion=at_rest)
    chip.offset_g_per_c, chip.temperature_c = 0.15e-3, 35.0
    Stretch(sampler, 5)
    assert Stretch(sampler, 2).values[0, 0].mean() == pytest.approx(1.5e-3 * G, rel=0.02)
    assert sampler.health()[0].temperature_c == pytest.approx(35, abs=0.1)


@BOTH
def test_a_hole_in_the_motion_comes_out_as_a_gap(sensor):
    circle = Circle()

    def holed(time_s):
        return np.where(np.abs(time_s - 5) < 0.05, np.nan, circle(time_s))

    got = Stretch(start(sensor, motion=holed), 9)
    assert got.missing[0, np.abs(got.time_s - 5) < 0.05].all()
    assert got.missing_s[0] < 1.5
    assert got.error_m_s2() < 0.1


def test_self_test_of_a_running_sampler_shows_no_false_motion():
    sampler, _ = running(mems("a"), servo("b"), mems("c"), mems("d"))
    sampler.emulators["c"].self_test_g = (0.3, 0.3, 0.0)
    sampler.emulators["d"].unplug()
    test = sampler.self_test()
    assert Stretch(sampler, 4).error_m_s2() < 0.1
    results = test.result(timeout=0)
    assert [result.passed for result in results.values()] == [True, True, False, False]
    assert "nothing answers" in results["d"].error
    assert not Stretch(sampler, 1).missing[:3].any()
    assert [health.gaps for health in sampler.health()[:3]] == [0, 0, 0]
