import pytest

from yure.node.checks.power import check_battery
from yure.node.power.battery import Reserve
from yure.node.system.client import System
from yure_hal.clock import SimulatedClock
from yure_hal.power_supply import Supply, read_supply

GAUGE = {"type": "Battery", "status": "Unknown", "capacity": 81, "present": 1}


def supplies(sysfs, **devices):
    for name, attributes in devices.items():
        folder = sysfs / "class/power_supply" / name
        folder.mkdir(parents=True, exist_ok=True)
        for attribute, value in attributes.items():
            (folder / attribute).write_text(f"{value}\n")
    return sysfs


@pytest.mark.parametrize(
    ("devices", "supply"),
    [
        ({}, Supply()),
        ({"ac": {"type": "Mains", "online": 0}, "gauge": GAUGE}, Supply(False, 0.81)),
        ({"ac": {"online": 0}, "usb": {"type": "USB", "online": 2}}, Supply(True)),
        ({"gauge": GAUGE | {"status": "Discharging"}}, Supply(False, 0.81)),
        ({"gauge": GAUGE | {"capacity": 104}}, Supply(None, 1.0)),
        ({"ac": {"online": 1}, "b": GAUGE | {"status": "Discharging"}}, Supply(True, 0.81)),
        ({"gauge": GAUGE | {"present": 0, "capacity": 0}}, Supply()),
        ({"gauge": GAUGE | {"capacity": ""}}, Supply()),
        ({"mouse": GAUGE | {"scope": "Device", "status": "Discharging"}}, Supply()),
    ],
)
def test_what_linux_tells_of_the_supply(tmp_path, devices, supply):
    assert read_supply(supplies(tmp_path, **devices)) == supply


def test_pulling_the_plug_is_news_at_once_and_passes_commissioning(tmp_path):
    clock = SimulatedClock()
    system = System(None, clock, tmp_path / "none/socket", tmp_path)

    def look(online, after_s=1, capacity=81):
        clock.sleep(after_s)
        supplies(tmp_path, ac={"online": online}, gauge=GAUGE | {"capacity": capacity})
        news, check = system.refresh(False, []), check_battery("l0", system.power)
        assert check.finding.code not in check.finding.text("ja")
        return news, check.finding.code, [problem.code for problem in system.problems("l0")]

    assert check_battery("l0", None).state == "warn"
    assert look(1) == (False, "power.untested", [])
    assert look(0) == (True, "power.unplugged", ["power.on_battery"])
    assert look(1) == (True, "power.untested", [])
    look(0)
    assert look(0, 15, 29) == (False, "power.unplugged", ["power.on_battery", "power.low"])
    assert look(1) == (True, "power.tested", [])


def stops(readings, busy=False, reserve=None):
    """Whether the node is stopped after each reading, ten seconds apart."""
    reserve = reserve or Reserve()
    return [reserve.stops_node(Supply(*r), busy, 10.0 * n) for n, r in enumerate(readings)]


def test_the_node_stops_before_the_battery_is_empty_and_starts_with_the_mains():
    readings = [(False, 0.09)] * 3 + [(False, 0.08)] * 3 + [(False, 0.2)] * 3 + [(True, 0.02)] * 3
    assert stops(readings) == [False] * 5 + [True] * 6 + [False]


def test_an_event_is_recorded_on_half_of_the_reserve():
    assert stops([(False, 0.05)] * 9 + [(False, 0.04)] * 3, busy=True) == [False] * 11 + [True]


@pytest.mark.parametrize(
    "readings", [[(True, 0.0)], [(None, 0.0)], [(False, None)], [(False, 0.0), (False, 0.5)]]
)
def test_nothing_but_a_steady_low_charge_in_an_outage_stops_it(readings):
    assert not any(stops(readings * 20))


def test_mains_that_flicker_do_not_start_it():
    assert all(stops([(True, 0.05), (False, 0.05)] * 20, reserve=Reserve(stopped=True)))
