"""The M-A352's driver and emulator, each held against Epson's own library."""

import struct
import time

import numpy as np
import pytest
from esensorlib.model import ma352ad10
from esensorlib.sensor_device import SensorDevice

from support.sampling import G, finish
from yure_hal.chip import ChipConfig
from yure_hal.chips import ma352
from yure_hal.clock import SimulatedClock, SystemClock
from yure_hal.emulators.ma352 import Emulator
from yure_hal.emulators.terminal import PseudoTerminal
from yure_hal.errors import HardwareError
from yure_hal.uart import SerialBus

TILTED_G = np.array([0.25, -0.5, 0.75])
CONFIG = ChipConfig(200.0)


def tilted(time_s):
    return np.outer(G * TILTED_G, np.ones(len(time_s)))


def started(**changes):
    clock = SimulatedClock()
    chip = Emulator(clock, tilted)
    vars(chip).update(changes)
    driver = ma352.Driver(chip, clock, CONFIG)
    finish(driver.start(), clock)
    return clock, chip, driver


@pytest.mark.parametrize("unasked", [True, False])
def test_epsons_library_accepts_the_emulator(tmp_path, monkeypatch, unasked):
    monkeypatch.setattr(ma352ad10, "SELFTEST_SENSAXIS_DELAY_S", 0.2)
    with PseudoTerminal(Emulator(SystemClock(), tilted), tmp_path / "port"):
        device = SensorDevice(str(tmp_path / "port"))
        assert device.info["prod_id"] == "A352AD10"
        device.init_check()
        device.do_selftest()
        device.set_config(dout_rate=200, tempc=True, counter=True, chksm=True, uart_auto=unasked)
        device.goto("sampling")
        samples = np.array([device.read_sample() for _ in range(20)])
        device.goto("config")
        assert device.get_mode() == 1
        device.port_io.close()
    assert device.burst_fields == ("tempc", "acclx", "accly", "acclz", "counter", "chksm")
    assert samples[:, 0] == pytest.approx(25, abs=0.01)
    assert samples[:, 1:4].mean(axis=0) == pytest.approx(1000 * TILTED_G, abs=0.01)


def test_the_drivers_registers_and_scales_are_epsons():
    for name in ("MODE_CTRL", "DIAG_STAT", "SIG_CTRL", "MSC_CTRL", "SMPL_CTRL", "FILTER_CTRL"):
        assert getattr(ma352, name) == ma352ad10.Reg[name].value[:2]
    for name in ("UART_CTRL", "GLOB_CMD", "BURST_CTRL", "LONGFILT_CTRL"):
        assert getattr(ma352, name) == ma352ad10.Reg[name].value[:2]
    for rate_hz, low_pass in ((200, "K512_FC60"), (500, "K512_FC210")):
        codes = ma352ad10.DOUT_RATE[rate_hz], ma352ad10.FILTER_SEL[low_pass]
        assert ma352._RATES[rate_hz] == codes
    scale = ma352.Driver.describe(CONFIG).m_s2_per_code[0]
    assert scale == pytest.approx(ma352ad10.SF_ACCL * G / 1000)
    codes = ma352.Driver.decode(struct.pack(">3i", 1, -2, 2**24))
    assert codes.tolist() == [[1], [-2], [2**24]]


def test_the_driver_reads_a_port_that_goes_and_comes_back(tmp_path):
    clock, port = SystemClock(), tmp_path / "port"
    bus = SerialBus(str(port), ma352.Driver.baud)
    driver = ma352.Driver(bus, clock, CONFIG)

    def measured_g():
        for patience in reversed(range(10)):  # a busy machine can hold the emulator up
            try:
                finish(driver.start(), clock)
                time.sleep(0.3)
                return driver.decode(driver.poll().data)[:, 0] / 2**24
            except (HardwareError, IndexError):
                if not patience:
                    raise

    with PseudoTerminal(Emulator(clock, tilted), port) as cable:
        assert measured_g() == pytest.approx(TILTED_G, abs=1e-4)
        with pytest.raises(HardwareError, match="another program"):
            SerialBus(str(port), ma352.Driver.baud).transfer(b"")
        cable.unplug()
        with pytest.raises(HardwareError, match="check the cable"):
            driver.poll()
        with pytest.raises(HardwareError, match="no such port"):
            finish(driver.start(), clock)
        cable.plug()
        assert measured_g() == pytest.approx(TILTED_G, abs=1e-4)
        bus.close()


@pytest.mark.parametrize("cut", [b"", b"\xfe", b"\xfe\x01"])
def test_it_starts_a_sensor_that_was_left_sending_and_amid_a_command(cut):
    clock, chip, driver = started()
    chip.transfer(cut)
    clock.sleep(3)
    finish(driver.start(), clock)
    clock.sleep(0.1)
    assert driver.decode(driver.poll().data).shape == (3, 20)
    assert driver.temperature_c() == pytest.approx(25, abs=0.01)


def test_another_model_is_refused_by_name():
    with pytest.raises(HardwareError, match="calls itself 'G370'"):
        started(product=b"G370PDF1")


@pytest.mark.parametrize(("diagnosis", "passed"), [(0x0000, True), (0x1002, False)])
def test_the_self_test_is_the_sensors_own(diagnosis, passed):
    clock, _, driver = started(failed_tests=diagnosis)
    assert finish(driver.self_test(), clock).passed is passed
