import sys
from functools import partial
from types import SimpleNamespace

import pytest

from support.gpio_libraries import Gpiod, RpiGpio
from yure_hal import darken
from yure_hal.clock import SimulatedClock
from yure_hal.emulators.pins import MockButton, MockPins
from yure_hal.errors import HardwareError
from yure_hal.gpio import open_edges, open_outputs
from yure_hal.lamp import Lamp

WIRING = {"green": 5, "yellow": 6, "red": 13, "buzzer": 26}


@pytest.fixture
def install(monkeypatch):
    def install(gpiod=None, rpi=None):
        monkeypatch.setitem(sys.modules, "gpiod", gpiod)
        monkeypatch.setitem(sys.modules, "RPi.GPIO", rpi)
        return gpiod or rpi

    return install


@pytest.mark.parametrize(
    ("labels", "header"),
    [
        ({"gpiochip0": "gpio-brcmstb@107d508500", "gpiochip4": "pinctrl-rp1"}, "gpiochip4"),
        ({"gpiochip0": "pinctrl-rp1", "gpiochip4": "gpio-brcmstb@107d508500"}, "gpiochip0"),
        ({"gpiochip0": "raspberrypi-exp-gpio", "gpiochip1": "pinctrl-bcm2711"}, "gpiochip1"),
    ],
)
def test_the_header_is_found_whatever_its_number(install, tmp_path, labels, header):
    gpiod = install(Gpiod(tmp_path, labels))
    open_outputs([5, 6], tmp_path).write(6, True)
    assert gpiod.path == str(tmp_path / header)
    assert gpiod.values == {5: "inactive", 6: "active"}


def test_edges_give_the_newest_timestamp_once(install, tmp_path):
    gpiod = install(Gpiod(tmp_path, {"gpiochip0": "pinctrl-bcm2835"}))
    edges = open_edges(22, tmp_path)
    assert gpiod.config[22].edge_detection == "falling"
    gpiod.edges_ns = [4_000_000 * k for k in range(21)]
    assert [edges.newest_s(), edges.newest_s()] == [0.08, None]
    gpiod.broken = True
    assert edges.newest_s() is None


def test_rpi_gpio_serves_where_gpiod_is_version_1(install, tmp_path):
    rpi = RpiGpio()
    install(SimpleNamespace(Chip=None), rpi)
    open_outputs([5, 6], tmp_path).write(5, True)
    assert (rpi.numbering, rpi.levels) == (rpi.BCM, {5: True, 6: 0})
    with pytest.raises(HardwareError, match="version 1"):
        open_edges(22, tmp_path)


def test_without_usable_pins_the_lamp_says_so_once_and_recovers(install, tmp_path, caplog):
    install(Gpiod(tmp_path, {"gpiochip0": "not a Pi"}), RpiGpio(pi5=True))
    lamp = Lamp(WIRING, partial(open_outputs, devices=tmp_path), SimulatedClock())
    lamp.show("red")
    lamp.sound("red")
    assert "no GPIO chip" in lamp.fault
    assert "SOC peripheral" in lamp.fault
    assert len(caplog.records) == 1
    gpiod = install(Gpiod(tmp_path, {"gpiochip0": "pinctrl-rp1"}))
    lamp.show("red")
    assert (lamp.fault, gpiod.values[13]) == (None, "active")
    gpiod.broken = True
    lamp.show("green")
    assert "No such device" in lamp.fault


def mock_lamp():
    clock = SimulatedClock()
    return clock, Lamp(WIRING, partial(MockPins, clock=clock), clock, partial(MockButton, clock))


def pulses(clock, lamp, name, duration_s):
    for _ in range(round(duration_s / 0.2)):
        clock.sleep(0.2001)
        lamp.tick()
    return sum(high for _, pin, high in lamp.pins.changes if pin == WIRING[name])


def test_one_colour_at_a_time():
    _, lamp = mock_lamp()
    for colour in ("green", "red", "yellow", None):
        lamp.show(colour)
        assert [name for name, pin in WIRING.items() if lamp.pins.levels[pin]] == [colour][
            : bool(colour)
        ]


def test_unknown_blinks_yellow_and_never_shows_green():
    clock, lamp = mock_lamp()
    lamp.show("unknown")
    assert pulses(clock, lamp, "yellow", 9) == 5
    assert pulses(clock, lamp, "green", 9) == 0


@pytest.mark.parametrize(
    ("verdict", "beeps"), [("green", 1), ("yellow", 10), ("red", 30), ("leave", 30)]
)
def test_a_sound_ends_by_itself(verdict, beeps):
    clock, lamp = mock_lamp()
    lamp.sound(verdict)
    assert pulses(clock, lamp, "buzzer", 120) == beeps
    assert not lamp.pins.levels[WIRING["buzzer"]]


def test_closing_leaves_every_pin_low():
    _, lamp = mock_lamp()
    lamp.show("red")
    lamp.sound("red")
    assert sum(lamp.pins.levels.values()) == 2
    lamp.close()
    assert not any(lamp.pins.levels.values())


def lit(lamp):
    return [name for name, pin in WIRING.items() if lamp.pins.levels[pin]]


def film(clock, lamp, duration_s):
    """What is on, each fifth of a second."""
    frames = []
    for _ in range(round(duration_s / 0.2)):
        clock.sleep(0.2001)
        lamp.tick()
        frames.append("+".join(lit(lamp)))
    return frames


def test_leave_takes_turns_between_red_and_yellow():
    clock, lamp = mock_lamp()
    lamp.show("leave")
    assert set(film(clock, lamp, 10)) == {"red", "yellow"}


def test_a_live_node_flashes_too_briefly_to_be_read_as_green():
    clock, lamp = mock_lamp()
    lamp.show("alive")
    frames = film(clock, lamp, 59)
    assert pulses(clock, lamp, "green", 0) == 12
    assert set(frames) == {"", "green"}
    assert frames.count("green") < 0.1 * len(frames)


@pytest.mark.parametrize(
    ("sign", "count"),
    [("care", 1), ("wifi_missing", 2), ("wifi_password", 3), ("wifi_failed", 4)],
)
def test_a_fault_is_counted_out_in_yellow_flashes(sign, count):
    clock, lamp = mock_lamp()
    lamp.show(sign)
    marks = "".join(frame[:1] or " " for frame in film(clock, lamp, 60))
    groups = marks.split(" " * 10)[1:-1]
    assert set(marks) == {"y", " "}
    assert {len(group.split()) for group in groups if group.strip()} == {count}


def test_the_lamp_test_goes_through_each_output_and_gives_way_to_a_warning():
    clock, lamp = mock_lamp()
    assert lamp.test()
    assert list(dict.fromkeys(film(clock, lamp, 5))) == ["green", "yellow", "red", "buzzer", ""]
    lamp.test()
    lamp.show("red")
    assert not lamp.test()
    assert set(film(clock, lamp, 5)) == {"red"}


def test_a_bouncing_button_mutes_once_and_leaves_the_light():
    clock, lamp = mock_lamp()
    lamp.show("red")
    lamp.sound("red")
    for _ in range(3):
        lamp.button.press()
        assert film(clock, lamp, 0.2) == ["red"]
    assert (lamp.presses, lamp.sounding) == (1, False)
    lamp.sound("red")
    assert lit(lamp) == ["red", "buzzer"]


def test_with_nothing_to_mute_the_button_tests_the_lamp():
    clock, lamp = mock_lamp()
    lamp.button.press()
    assert "buzzer" in film(clock, lamp, 5)


def test_the_kernel_pulls_the_button_up_and_debounces_it(install, tmp_path):
    gpiod = install(Gpiod(tmp_path, {"gpiochip0": "pinctrl-bcm2835"}))
    open_edges(22, tmp_path, button=True)
    assert gpiod.config[22].bias == "pull-up"
    assert 0.01 <= gpiod.config[22].debounce_period.total_seconds() <= 0.05


def test_a_pin_that_a_battery_board_holds_costs_only_its_colour(install, tmp_path):
    gpiod = install(Gpiod(tmp_path, {"gpiochip0": "pinctrl-bcm2835"}))
    gpiod.busy = {6}
    lamp = Lamp(WIRING, partial(open_outputs, devices=tmp_path), SimulatedClock())
    lamp.show("red")
    assert gpiod.values[13] == "active"
    assert "GPIO6" in lamp.fault


def test_without_a_library_the_packages_are_named(install, tmp_path):
    install()
    with pytest.raises(HardwareError, match=r"install yure\[pi\].*install python3-rpi-lgpio"):
        open_outputs([5], tmp_path)


def test_what_a_killed_node_left_on_is_switched_off(install, tmp_path, monkeypatch):
    gpiod = install(Gpiod(tmp_path, {"gpiochip0": "pinctrl-bcm2835"}))
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    darken.remember([5, 26])
    gpiod.values = {5: "active", 26: "active", 6: "active"}
    darken.darken(tmp_path)
    assert gpiod.values == {5: "inactive", 26: "inactive", 6: "active"}
