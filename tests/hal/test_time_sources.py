import socket
import subprocess
import time

import pytest

from support.programs import program
from support.timeservers import NtpServer, chrony_server, chronyd, eventually, gpsfake
from yure_hal import ntp
from yure_hal.chrony import LOCAL_ID, parse_tracking, read_tracking
from yure_hal.errors import HardwareError
from yure_hal.gpsd import Fix, Gpsd


def ask(port, utc_s=time.time):
    return ntp.query("127.0.0.1", port, utc_s, timeout_s=20)


def test_chronys_bound_is_offset_plus_dispersion_plus_half_the_delay():
    tracking = parse_tracking(
        "C0A80102,192.168.1.2,3,1.8e9,-0.004,0,0,1,0,1,0.020,0.001,64,Normal\n"
    )
    assert (tracking.server, tracking.correction_s) == ("192.168.1.2", -0.004)
    assert tracking.error_s == pytest.approx(0.015)
    assert parse_tracking("47505300,GPS,1,1.8e9,0,0,0,1,0,1,0,0,16,Insert second").server is None


@pytest.mark.parametrize(
    "line", ["", "506 Cannot talk", "0,,1,0,nan,0,0,0,0,0,0,0,0,Normal", "0," * 20]
)
def test_an_unreadable_answer_of_chronyc(line):
    with pytest.raises(HardwareError, match="cannot read"):
        parse_tracking(line)


@pytest.mark.parametrize("name", ["lead", "peer", "gps"])
def test_chronyd_accepts_the_example_files(request, name):
    path = request.config.rootpath / f"config/chrony/{name}.conf"
    # With -p it only reads the file, prints it and ends.
    printed = subprocess.check_output([program("chronyd"), "-p", "-f", path], text=True)
    assert ("refclock PPS" if name == "gps" else "maxslewrate 500") in printed


def test_real_chronyd_absent_unsynchronised_and_local(tmp_path):
    with pytest.raises(HardwareError, match="chronyd does not answer"):
        read_tracking(str(tmp_path / "none"))
    with chronyd(serve=True) as server:
        assert not read_tracking(server.socket).synchronised
        with pytest.raises(HardwareError, match="not synchronised"):
            ask(server.port)
    with chrony_server(stratum=8) as server:
        reply = eventually(lambda: ask(server.port, lambda: time.time() - 3))
        assert (reply.stratum, reply.reference_id) == (8, LOCAL_ID)
        assert reply.offset_s == pytest.approx(3, abs=reply.delay_s / 2 + 1e-5)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"leap": 3}, "not synchronised"),
        ({"stratum": 16}, "not synchronised"),
        ({"stratum": 0, "leap": 3, "reference": b"RATE"}, "kiss-of-death RATE"),
        ({"stratum": 0, "reference": b"DENY", "origin": bytes(8)}, "not to our request"),
        ({"mode": 5}, "mode 5"),
        ({"transmit": bytes(8)}, "no time"),
        ({"held_s": 30.0}, "round trip of -"),
        ({"held_s": -30.0}, "round trip of 3"),
        ({"length": 40}, "no usable answer"),
    ],
)
def test_a_bad_ntp_reply_is_refused(fields, reason):
    with NtpServer(**fields) as server, pytest.raises(HardwareError, match=reason):
        ask(server.port)


def test_an_ntp_server_that_is_silent():
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(HardwareError, match="timed out"):
            ntp.query(*silent.getsockname(), time.time, timeout_s=0.05)


@pytest.mark.parametrize("ours_s", [-100, 100])
def test_ntp_works_across_the_end_of_its_era_in_2036(ours_s):
    ahead_s = 2_085_978_496 - time.time()
    with NtpServer(ahead_s=ahead_s + 50) as server:
        reply = eventually(lambda: ask(server.port, lambda: time.time() + ahead_s + ours_s))
    assert reply.offset_s == pytest.approx(50 - ours_s, abs=reply.delay_s / 2 + 1e-5)


def test_gpsd_lines_that_are_split_foreign_or_broken():
    with socket.create_server(("127.0.0.1", 0)) as server:
        gpsd = Gpsd(*server.getsockname())
        assert gpsd.newest() is None
        with server.accept()[0] as link:
            assert link.recv(99).startswith(b"?WATCH=")
            link.sendall(b'{"class":"TPV","mode":1,"lat":1,"lon":2}\n{"class":"TPV","mode":3,')
            assert eventually(gpsd.newest) == Fix()
            link.sendall(
                b'"lat":35.5,"lon":139.5}\n{"class":"SKY"}\n\xff[\n{"class":"TPV","lat":91}\n'
            )
            assert eventually(gpsd.newest) == Fix(None, (35.5, 139.5))
        with pytest.raises(HardwareError, match="closed"):
            for _ in range(600):
                gpsd.newest()
                time.sleep(0.1)


def test_gpsd_is_absent():
    with socket.socket() as unheard, pytest.raises(HardwareError, match="does not answer"):
        unheard.bind(("127.0.0.1", 0))
        Gpsd(*unheard.getsockname()).newest()


@pytest.mark.parametrize(
    ("log", "position_deg"),
    [
        ("neo-m8n", (44.0690, -121.3142)),
        ("bu353s4", (-37.7848, 175.3149)),
        ("quectel-l76k-nmea", (47.6620, -122.3264)),
    ],
)
def test_real_gpsd_on_real_receivers_logs(shared, log, position_deg):
    with gpsfake(shared / f"data/nmea/{log}.log") as address:
        gpsd = Gpsd("127.0.0.1", int(address.split(":")[1]))
        found = eventually(lambda: (fix := gpsd.newest()) and fix.utc_s and fix.position_deg)
        gpsd.close()
    assert found == pytest.approx(position_deg, abs=1e-3)
