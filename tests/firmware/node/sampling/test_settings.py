import numpy as np
import pytest

from support.sampling import G
from yure.errors import InputError
from yure.model.record import Record
from yure.node.sampling import settings
from yure.node.sampling.playback import load_motions, record_motion
from yure.node.sampling.settings import Emulation, LampSettings, SensorSettings, check_sensors
from yure.parsing.settings import parse_settings
from yure_hal.clock import SimulatedClock
from yure_hal.emulators.pins import MockPins

SERVO = {"chip": "ads131m04", "volts_per_g": 10}


def sensor(**table):
    return parse_settings({"name": "L0"} | table, SensorSettings, "node.toml")


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        ({"chip": "adxl345"}, "ads131m04, adxl355"),
        ({"chip": "../clock"}, "unknown chip"),
        ({"range_g": 16}, "2, 4 or 8"),
        ({"rate_hz": 100}, "125, 250 or 500"),
        ({"spi": "spi0"}, '"0.1"'),
        ({"volts_per_g": 10}, "set `chip`"),
        ({"chip": "ads131m04"}, "needs volts_per_g"),
        (SERVO | {"channels": [0, 1, 1]}, "three different inputs"),
        (SERVO | {"channels": [1, 2, 4]}, "three different inputs"),
        (SERVO | {"divider": 20}, "divider"),
        ({"drdy_pin": 25}, "needs no drdy_pin"),
        (SERVO | {"drdy_pin": 8}, "belongs to SPI0"),
        ({"emulate": {"noise_ratio": 0}}, "noise_ratio"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_remedy(table, remedy):
    with pytest.raises(InputError, match=remedy):
        sensor(**table)


@pytest.mark.parametrize("spi", ["1.0", 1.0, "spidev1.0", "/dev/spidev1.0"])
def test_the_ways_to_write_a_bus(spi):
    assert sensor(spi=spi, chip="ADXL355").spi_address() == (1, 0)


def test_one_value_or_three_per_converter():
    config = sensor(**SERVO, divider=[0.1, 0.2, 0.3]).chip_config()
    assert (config.volts_per_g, config.divider) == ((10, 10, 10), (0.1, 0.2, 0.3))


def test_sensors_share_no_name_bus_or_pin():
    check_sensors([sensor(emulate={}), sensor(name="L1", emulate={}), sensor(name="L2")])
    for second, shared in [
        (sensor(name="l0", spi="0.1"), "name"),
        (sensor(name="L1"), "spi"),
        (sensor(name="L1", spi="0.1", drdy_pin=22, **SERVO), "drdy_pin"),
    ]:
        with pytest.raises(ValueError, match=shared):
            check_sensors([sensor(drdy_pin=22, **SERVO), second])


def test_the_lamp():
    with pytest.raises(ValueError, match="same"):
        LampSettings(red_pin=5)
    lamp = LampSettings(red_pin=12, emulate=True).open(SimulatedClock())
    lamp.show("red")
    assert lamp.pins.levels == {5: False, 6: False, 12: True, 26: False}


@pytest.mark.parametrize(
    ("levels", "felt"),
    [((0.1, 0), (0.1, 0, G)), ((0.1, -G), (0.1, 0, -G)), ((G, 0.1), (G, 0, 0.1))],
)
def test_a_record_gets_gravity_unless_it_has_it(levels, felt):
    record = Record(("a_x", "a_z"), np.outer(levels, np.ones(300)), 100.0)
    motion = record_motion(record, ["A_x", "A_y", "A_z"], start_s=10.0)
    assert pytest.approx(np.tile(felt, (3, 1))) == motion(np.array([0.0, 11.234, 99.0])).T


def test_a_record_faster_than_the_chip_does_not_fold_back():
    time_s = np.arange(4000) / 1000
    values = np.array([np.sin(2 * np.pi * 5 * time_s) + np.sin(2 * np.pi * 247 * time_s)])
    motion = record_motion(Record(("x",), values, 1000.0), "xyz", start_s=0.0)
    asked_s = np.arange(1, 3, 0.004)
    assert motion(asked_s)[0] == pytest.approx(np.sin(2 * np.pi * 5 * asked_s), abs=1e-3)


def test_nodes_that_booted_at_different_times_shake_together():
    record = Record(("L0_x",), np.ones((1, 100)), 100.0, source="quake.csv")
    emulate = Emulation(record="quake.csv", start_utc_s=1.8e9 + 30)
    for uptime_s in (5.0, 7000.0):
        clock = SimulatedClock(utc_s=1.8e9, monotonic_s=uptime_s)
        motions = load_motions([SensorSettings("L0", emulate=emulate)], lambda _: record, clock)
        assert motions["L0"].start_s == uptime_s + 30
    with pytest.raises(InputError, match=r"quake\.csv: sensor 'L9' needs a column named L9_x"):
        load_motions([SensorSettings("L9", emulate=emulate)], lambda _: record, clock)


def test_a_velocity_cannot_be_played():
    record = Record(("x",), np.ones((1, 9)), 100.0, velocities=frozenset("x"))
    with pytest.raises(InputError, match="velocity"):
        record_motion(record, "xyz", 0.0)


@pytest.mark.parametrize(
    ("pins", "owner"),
    [({"red_pin": 20}, "sensor L0"), ({"button_pin": 18}, "sensor L0"), ({"red_pin": 4}, "GPS")],
)
def test_the_lamp_leaves_the_pins_of_other_parts_alone(pins, owner, monkeypatch):
    clock = SimulatedClock()
    monkeypatch.setattr(settings, "open_outputs", lambda pins: MockPins(pins, clock))
    lamp = LampSettings(**pins).open(clock, [sensor(spi="1.0")], gps=True)
    lamp.show("green")
    assert owner in lamp.fault
    assert lamp.pins.levels[5]
    assert not lamp.pins.levels.keys() & set(pins.values())
