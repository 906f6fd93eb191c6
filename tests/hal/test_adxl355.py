"""The emulator against the data sheet's bytes, then the driver against the emulator."""

import numpy as np
import pytest

from support.sampling import Circle, G, finish
from yure_hal.chip import ChipConfig
from yure_hal.chips.adxl355 import Driver
from yure_hal.clock import SimulatedClock
from yure_hal.emulators.adxl355 import Emulator
from yure_hal.errors import HardwareError


def steady(*accel_g):
    return lambda time_s: np.outer(accel_g, np.full(len(time_s), G))


def ask(chip, text):
    return chip.transfer(bytes.fromhex(text))[1:].hex(" ").upper()


def started(motion=None, config=None, **options):
    clock = SimulatedClock()
    chip = Emulator(clock, motion or steady(0.25, -0.5, 1), **options)
    driver = Driver(chip, clock, config or ChipConfig())
    finish(driver.start(), clock)
    return clock, chip, driver


def read_m_s2(clock, driver, polls):
    data = b""
    for _ in range(polls):
        clock.sleep(0.05)
        data += driver.poll().data
    return driver.decode(data) * driver.stream.m_s2_per_code[0]


def test_emulator_answers_the_data_sheets_bytes():
    clock = SimulatedClock()
    chip = Emulator(clock, steady(1, -1, -1 / 256_000), noise_ratio=0)
    assert ask(chip, "01 00 00 00") == "AD 1D ED"
    assert ask(chip, "51 00 00 00 00 00 00") == "00 60 00 00 81 01"
    clock.sleep(1)
    assert ask(chip, "0B 00") == "00", "standby converts nothing"
    ask(chip, "5A 00")
    clock.sleep(0.002)
    assert ask(chip, "23" + "00" * 9) == "3E 80 01 C1 80 00 FF FF F0"
    assert ask(chip, "11" + "00" * 9) == "3E 80 00 C1 80 00 FF FF F0"
    ask(chip, "5A 01")
    assert ask(chip, "23 00 00 00") == "00 00 02", "standby empties the FIFO"


def test_fifo_holds_128_ms_and_flags_an_overrun_once():
    clock, chip, _ = started()
    clock.sleep(0.118)
    assert ask(chip, "09 00 00") == "01 5A"
    clock.sleep(0.020)
    assert ask(chip, "09 00 00") == "07 60"
    assert ask(chip, "09 00 00") == "03 60"


def test_emulator_ignores_a_change_of_range_while_measuring_and_the_driver_makes_none():
    clock, chip, driver = started()
    assert ask(chip, "51 00 00 00 00 00 00") == "04 60 00 00 82 00"
    finish(driver.self_test(), clock)
    assert chip.ignored_writes == []
    ask(chip, "58 81")
    assert chip.ignored_writes == [(0x2C, 0x81)]


def test_decode():
    codes = Driver.decode(bytes.fromhex("3E8001 C18000 FFFFF0 7FFFF1 800000 000010"))
    assert codes.T.tolist() == [[256_000, -256_000, -1], [2**19 - 1, -(2**19), 1]]


@pytest.mark.parametrize("range_g", [2, 4, 8])
def test_scale_noise_and_end_of_range(range_g):
    clock, _, driver = started(steady(0.25, -9, 1), ChipConfig(range_g=range_g))
    accel_g = read_m_s2(clock, driver, 200) / G
    assert accel_g.mean(axis=1) == pytest.approx([0.25, -1.024 * range_g, 1], abs=3e-5)
    assert accel_g[0].std() == pytest.approx(25e-6 * np.sqrt(125), rel=0.05)


def test_filter_loses_1_83_db_at_a_quarter_of_the_rate():
    clock, _, driver = started(Circle(62.5, 1.0), noise_ratio=0)
    x, y, _ = read_m_s2(clock, driver, 4)
    assert 20 * np.log10(np.hypot(x, y)) == pytest.approx(-1.83, abs=0.01)


def test_filter_delays_by_6_27_ms():
    clock, _, driver = started(lambda time_s: np.tile(time_s, (3, 1)) * 100, noise_ratio=0)
    driver.poll()
    while not (data := driver.poll().data):
        clock.sleep(5e-6)
    felt_s = driver.decode(data)[0, -1] * driver.stream.m_s2_per_code[0] / 100
    assert clock.monotonic() - felt_s == pytest.approx(6.27e-3, abs=1e-5)


def test_a_count_between_two_sets_leaves_the_part_for_the_next_poll():
    clock, chip, driver = started()
    while int(ask(chip, "0B 00"), 16) % 3 == 0:
        clock.sleep(2e-6)
    reading = driver.poll()
    assert (reading.data, reading.lost, reading.complete) == (b"", False, True)
    for sample_g in read_m_s2(clock, driver, 1).T / G:
        assert sample_g == pytest.approx([0.25, -0.5, 1], abs=2e-3)


def test_a_reset_that_loads_the_trim_wrongly_is_repeated():
    clock, chip, driver = started()
    chip.bad_resets = 2
    finish(driver.start(), clock)
    assert read_m_s2(clock, driver, 4).mean(axis=1) / G == pytest.approx([0.25, -0.5, 1], abs=1e-3)
    chip.bad_resets = 99
    with pytest.raises(HardwareError, match="trim"):
        finish(driver.start(), clock)


def test_a_chip_that_is_deaf_for_as_long_as_linux_waits_after_a_reset_starts():
    clock, chip, driver = started()
    chip.deaf_s = 0.005
    finish(driver.start(), clock)
    assert read_m_s2(clock, driver, 4).mean(axis=1) / G == pytest.approx([0.25, -0.5, 1], abs=1e-3)


def test_another_part_is_refused():
    clock, chip, driver = started()
    chip._registers[2] = 0xE9  # an ADXL359
    with pytest.raises(HardwareError, match="read AD 1D E9 for the ADXL355's ID AD 1D ED"):
        finish(driver.start(), clock)


def test_temperature():
    _, chip, driver = started()
    assert ask(chip, "0D 00 00") == "07 5D"
    chip.temperature_c = -5.0
    assert driver.temperature_c() == pytest.approx(-5, abs=0.1)


@pytest.mark.parametrize(
    ("force_g", "passed"), [((0.3, 0.3, 2.9), True), ((0.3, 0.02, 1.5), False)]
)
def test_self_test(force_g, passed):
    clock, chip, driver = started()
    chip.self_test_g = force_g
    result = finish(driver.self_test(), clock)
    assert result.response == pytest.approx(force_g, abs=1e-3)
    assert result.passed is passed
