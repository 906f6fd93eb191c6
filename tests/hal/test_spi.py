import errno
import sys

import numpy as np
import pytest

from yure_hal.clock import SimulatedClock
from yure_hal.emulators.adxl355 import Emulator
from yure_hal.emulators.spidev import FakeSpidev
from yure_hal.errors import HardwareError
from yure_hal.spi import SpidevBus

READ_ID, ID = b"\x01\0\0\0", b"\0\xad\x1d\xed"


@pytest.fixture
def spidev(monkeypatch):
    fake = FakeSpidev({address: Emulator(SimulatedClock()) for address in [(0, 0), (1, 0)]})
    monkeypatch.setitem(sys.modules, "spidev", fake)
    return fake


def test_the_fake_has_spidevs_quirks(spidev):
    device = spidev.SpiDev()
    for _ in range(2):
        device.open(0, 0)
        assert device.max_speed_hz == 125_000_000
        assert device.xfer2(READ_ID) != list(ID)
        device.max_speed_hz = 1_000_000
    sent = list(READ_ID)
    assert device.xfer2(sent) is sent
    assert sent == list(ID)
    assert device.xfer2((257, 0)) == (0, 0xAD)
    for wrong, error in [([], TypeError), ([np.uint8(1)], TypeError), (bytes(4097), OverflowError)]:
        with pytest.raises(error):
            device.xfer2(wrong)
    device.mode = 1
    assert device.xfer2(READ_ID) != list(ID)


def test_a_request_can_be_sent_twice(spidev):
    bus = SpidevBus(0, 0, mode=0, speed_hz=2_000_000)
    assert [bus.transfer(READ_ID), bus.transfer(READ_ID)] == [ID, ID]


def test_speed_is_set_again_after_every_open(spidev):
    bus = SpidevBus(0, 0, mode=0, speed_hz=2_000_000)
    spidev.failing_transfers = 1
    with pytest.raises(HardwareError, match="Input/output error"):
        bus.transfer(READ_ID)
    assert bus.transfer(READ_ID) == ID
    assert spidev.opens == 2


def test_spi1_takes_mode_0_but_not_mode_1(spidev):
    assert SpidevBus(1, 0, mode=0, speed_hz=2_000_000).transfer(READ_ID) == ID
    bus = SpidevBus(1, 0, mode=1, speed_hz=2_000_000)
    for _ in range(2):
        with pytest.raises(HardwareError, match="SPI1 refuses mode 1; move this chip to SPI0"):
            bus.transfer(READ_ID)


def test_each_refusal_names_its_remedy(spidev, monkeypatch):
    def refusal(*address):
        with pytest.raises(HardwareError) as caught:
            SpidevBus(*address, mode=0, speed_hz=2_000_000).transfer(READ_ID)
        return str(caught.value)

    assert "dtparam=spi=on" in refusal(0, 1)
    assert "dtoverlay=spi1-2cs" in refusal(1, 1)
    spidev.refusal = errno.EACCES
    assert "group spi" in refusal(0, 0)
    spidev.refusal = errno.EPERM
    assert "device policy" in refusal(0, 0)
    monkeypatch.setitem(sys.modules, "spidev", None)
    assert "yure[pi]" in refusal(0, 0)
