"""The emulator against the data sheet's frames, then the driver against the emulator."""

from binascii import crc_hqx

import numpy as np
import pytest

from support.sampling import G, finish
from yure_hal.chip import ChipConfig
from yure_hal.chips.ads131m04 import Driver
from yure_hal.clock import SimulatedClock
from yure_hal.emulators.ads131m04 import Emulator
from yure_hal.errors import HardwareError

SERVO = ChipConfig(volts_per_g=(10, 10, 10), divider=(0.05, 0.05, 0.05))


def steady(*accel_g):
    return lambda time_s: np.outer(accel_g, np.full(len(time_s), G))


def frame(chip, *words):
    return chip.transfer(b"".join((w << 8).to_bytes(3) for w in words).ljust(18, b"\0"))


def reply_to(chip, *words):
    frame(chip, *words)
    return int.from_bytes(frame(chip)[:2])


def started(motion=None, config=SERVO, **options):
    clock = SimulatedClock()
    chip = Emulator(clock, motion or steady(0.25, -0.5, 1), config, **options)
    driver = Driver(chip, clock, config)
    finish(driver.start(), clock)
    return clock, chip, driver


def read_g(clock, driver, polls):
    data = b""
    for _ in range(polls):
        clock.sleep(0.003)
        data += driver.poll().data
    return driver.decode(data) * np.array(driver.stream.m_s2_per_code)[:, None] / G


def test_emulator_answers_the_data_sheets_commands():
    chip = Emulator(SimulatedClock())
    assert reply_to(chip, 0x0011) == 0xFF24
    assert reply_to(chip, 0x0000) == 0x0500
    assert reply_to(chip, 0xA000) >> 8 == 0x24
    assert reply_to(chip, 0x6180, 0x0F1E) == 0x4180
    assert reply_to(chip, 0x0555) == 0x0555
    assert reply_to(chip, 0x6180, 0x0F0E) == 0x8500, "locked"
    assert reply_to(chip, 0x0655) == 0x0655
    frame(chip, 0xA101)
    assert frame(chip)[:9].hex() == "e10100" + "051000" + "0f1e00"
    chip.transfer(bytes.fromhex("001100"))
    assert frame(chip)[:2].hex() == "0011", "a short frame does not reset"
    assert reply_to(chip, 0xA180) == 0x0F1E


def test_a_wrong_input_crc_blocks_a_command_but_not_a_write():
    chip = Emulator(SimulatedClock())
    frame(chip, 0x6100, 0x1110)
    assert reply_to(chip, 0x0022, 0xBAD) == 0x1100
    assert reply_to(chip, 0x6180, 0x0F1E, 0xBAD) == 0x1100
    assert reply_to(chip, 0xA180, crc_hqx(bytes.fromhex("A18000"), 0xFFFF)) == 0x0F1E


def test_frame_layout_and_crc():
    lsb_g = 1.2 / 2**23
    clock = SimulatedClock()
    config = ChipConfig(channels=(0, 1, 2), volts_per_g=(1, 1, 1))
    chip = Emulator(clock, steady(lsb_g, -lsb_g, 5), config, noise_ratio=0)
    frame(chip, 0x6000 | 0x18 << 7, 3)  # the negative test signal on channel 3
    frame(chip)
    clock.sleep(0.001)
    sent = frame(chip)
    assert sent[:15].hex(" ", 3) == "050f00 000001 ffffff 7fffff eeeeef"
    assert crc_hqx(bytes.fromhex("050F00 000001 FFFFFF 7FFFFF 800000"), 0xFFFF) == 0x986F
    assert sent[15:] == (crc_hqx(sent[:15], 0xFFFF) << 8).to_bytes(3)


def test_start_leaves_250_samples_a_second_and_a_clean_status():
    clock, chip, driver = started()
    assert read_g(clock, driver, 400).shape[1] == pytest.approx(300, abs=1)
    clock.sleep(0.004)
    assert frame(chip)[:2].hex() == "010f"


def test_each_channel_has_its_own_input_sensitivity_and_divider():
    config = ChipConfig(channels=(3, 0, 2), volts_per_g=(10, 80, 2), divider=(0.05, 0.02, 0.5))
    clock, chip, driver = started(config=config)
    assert read_g(clock, driver, 50).mean(axis=1) == pytest.approx([0.25, -0.5, 1], abs=1e-5)
    clock.sleep(0.004)
    words = frame(chip)[3:15]
    volts = [int.from_bytes(words[at : at + 3], signed=True) * 1.2 / 2**23 for at in (0, 3, 6, 9)]
    assert volts == pytest.approx([-0.8, 0, 1.0, 0.125], abs=1e-4)


def test_noise_is_3_8_micro_g():
    clock, _, driver = started()
    assert read_g(clock, driver, 2000).std(axis=1) == pytest.approx([3.8e-6] * 3, rel=0.07)


def test_checking_registers_loses_no_sample():
    clock, _, driver = started(lambda time_s: np.tile(time_s, (3, 1)), noise_ratio=0)
    data = b""
    for _ in range(100):
        clock.sleep(0.0031)
        driver.check()
        data += driver.poll().data
    times_s = driver.decode(data)[0] * driver.stream.m_s2_per_code[0]
    assert len(times_s) > 70
    assert np.diff(times_s) == pytest.approx(0.004, abs=1e-5)


def test_a_frame_with_a_wrong_crc_gives_no_sample():
    clock, chip, driver = started()
    chip.flip_bit(bit=0)
    clock.sleep(0.004)
    reading = driver.poll()
    assert (reading.data, reading.lost, reading.bad_frames) == (b"", True, 1)


def test_a_restart_shows_in_the_next_frame():
    _, chip, driver = started()
    chip.power_cycle()
    with pytest.raises(HardwareError, match="restarted"):
        driver.poll()


def test_self_test_sees_two_fifteenths_of_full_scale():
    clock, _, driver = started()
    result = finish(driver.self_test(), clock)
    assert result.passed
    assert result.response == pytest.approx([0.16] * 3, rel=1e-4)
