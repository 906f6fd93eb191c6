import socket
import uuid

import pytest

from yure_hal import board
from yure_hal.watchdog import Watchdog


def system(folder, model="Raspberry Pi 4 Model B Rev 1.4\0", alarm="0\n"):
    files = {
        "firmware/devicetree/base/model": model,
        "class/hwmon/hwmon0/name": "cpu_thermal\n",
        "class/hwmon/hwmon1/name": "rpi_volt\n",
        "class/hwmon/hwmon1/in0_lcrit_alarm": alarm,
        "class/thermal/thermal_zone0/temp": "48312\n",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize(("alarm", "low"), [("0\n", False), ("1\n", True), ("", None)])
def test_under_voltage(tmp_path, alarm, low):
    assert board.under_voltage(system(tmp_path, alarm=alarm)) is low


def test_a_board_without_a_detector_says_unknown(tmp_path):
    assert (board.under_voltage(tmp_path), board.temperature_c(tmp_path)) == (None, None)
    assert board.under_voltage(system(tmp_path, "Raspberry Pi Zero 2 W Rev 1.0\0")) is None
    assert board.temperature_c(tmp_path) == 48.312


@pytest.mark.parametrize("abstract", [False, True])
def test_systemd_hears_each_state_and_not_too_many_pings(tmp_path, monkeypatch, abstract):
    monkeypatch.chdir(tmp_path)
    name = f"yure-{uuid.uuid4()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" * abstract + name)
        watchdog = Watchdog({"NOTIFY_SOCKET": "@" * abstract + name, "WATCHDOG_USEC": "4000000000"})
        watchdog.ready()
        watchdog.ping()
        watchdog.ping()
        watchdog.status("L0\nSTOPPING=1")
        watchdog.stopping()
        heard = [systemd.recv(99, socket.MSG_DONTWAIT) for _ in range(4)]
        assert heard == [b"READY=1", b"WATCHDOG=1", b"STATUS=L0 STOPPING=1", b"STOPPING=1"]
        for _ in range(1000):
            watchdog.ready()  # a full queue must not block
        assert systemd.recv(99) == b"READY=1"
