"""Real files, against the figures that their publishers give."""

import json
import zipfile
from datetime import datetime

import numpy as np
import pytest
from pytest import approx

from yure.analysis.event.intensity import ground_motion
from yure.arrays import GRAVITY_M_S2
from yure.formats import read_ground, read_record


@pytest.fixture
def files(shared):
    return lambda pattern: sorted((shared / "data").glob(pattern))


def unix(text):
    return datetime.fromisoformat(text).timestamp()


def peaks_gal(record):
    return 100 * np.abs(record.values).max(axis=1)


def displacement_cm(accel_m_s2, rate_hz):
    for _ in range(2):
        accel_m_s2 = (np.cumsum(accel_m_s2) - (accel_m_s2 + accel_m_s2[0]) / 2) / rate_hz
    return 100 * accel_m_s2


@pytest.mark.parametrize(
    ("pattern", "published_gal", "start"),
    [
        ("AOM008*", [36.185, 30.248, 18.632], "2018-01-24T19:51:21+09:00"),
        ("NGNH31*", [0.618, 0.708, 0.672], "2011-06-30T23:45:33+09:00"),
    ],
)
def test_nied_peaks(files, pattern, published_gal, start):
    record = read_ground(files(f"ground-motion/{pattern}"))
    assert peaks_gal(record) == approx(published_gal, abs=6e-4)
    assert (record.rate_hz, record.start_utc_s) == (100, unix(start))


@pytest.mark.parametrize(("name", "published"), [("AA06EA01.csv", 5.1), ("Q4149CF2.csv", 5.7)])
def test_jma_intensity(files, name, published):
    record = read_ground(files(f"ground-motion/{name}"))
    assert ground_motion(record.values, record.rate_hz).jma_intensity == published


def test_peer_acceleration_integrates_to_peers_displacement(files):
    record = read_ground(files("ground-motion/RSN1106*"))
    for values, component in zip(record.values, ("000", "090", "-UP"), strict=True):
        (path,) = files(f"ground-motion/*KJM{component}.DT2")
        published_cm = np.array(path.read_text().split("\n", 4)[4].split(), float)
        error_cm = displacement_cm(values, record.rate_hz) - published_cm
        assert np.abs(error_cm).max() < 0.01 * np.abs(published_cm).max()


@pytest.mark.parametrize(("pattern", "shape"), [("RSN6_*", (3, 5346)), ("RSN753*", (3, 7997))])
def test_peer_components_of_different_length_leave_no_gap(files, pattern, shape):
    record = read_ground(files(f"ground-motion/{pattern}"))
    assert record.values.shape == shape
    assert np.isfinite(record.values).all()


@pytest.mark.parametrize(
    ("name", "peak_gal", "at_s", "start"),
    [
        ("CE89146.V2", 77.280, 30.585, "2012-02-13T21:06:45Z"),
        ("ce89486.v2", -388.166, 35.020, "2022-12-20T10:34:01Z"),
    ],
)
def test_csmip_peaks(files, name, peak_gal, at_s, start):
    record = read_ground(files(f"ground-motion/{name}"))
    peak = np.argmax(np.abs(record.values[0]))
    assert 100 * record.values[0, peak] == approx(peak_gal, abs=6e-4)
    assert record.time_s[peak] == approx(at_s)
    assert record.start_utc_s == unix(start)
    assert [name[-1] for name in record.names] == ["x", "y", "z"]


def test_smc_peaks_equal_those_in_each_header(files):
    (path,) = files("berkeley/*.zip")
    with zipfile.ZipFile(path) as archive:
        lines = [archive.read(n).split(b"\n")[6] for n in archive.namelist() if "_a.smc" in n]
    record = read_record(path)
    assert peaks_gal(record) == approx([abs(float(s.split(b"=")[2])) for s in lines], abs=0.051)
    assert record.start_utc_s == unix("2018-01-04T10:39:00Z")


def test_berkeley_roof_moves_against_the_basement_as_usgs_found(files, house):
    """The roof's x sensor points the other way; left so, the figure would be several times this."""
    record = read_record(files("berkeley/*.zip"), house=house("BE", "RE"))
    accel = dict(zip(record.names, record.values, strict=True))
    for axis, published_cm in (("x", 0.197), ("y", 0.133)):
        relative = accel[f"RE_{axis}"] - accel[f"BE_{axis}"]
        omega = 2 * np.pi * np.fft.rfftfreq(len(relative), 1 / record.rate_hz)
        metres = np.fft.irfft(np.fft.rfft(relative) * (omega > 1) / np.maximum(omega, 1) ** 2)
        assert 100 * np.abs(metres).max() == approx(published_cm, rel=0.01)


def test_xsens_files_give_the_published_period(files, house):
    record = read_record(files("shake-table/*.gz"), house=house("L0", "L1", "L2", "L3"))
    assert record.rate_hz == approx(120, rel=1e-4)
    assert np.isfinite(record.values).all()
    assert record.values[2].mean() == approx(GRAVITY_M_S2, rel=0.01)
    base, top = (np.abs(np.fft.rfft(record.values[row])) ** 2 for row in (0, 9))
    frequency_hz = np.fft.rfftfreq(record.values.shape[1], 1 / record.rate_hz)
    ratio = np.convolve(top, np.ones(9), "same") / np.convolve(base, np.ones(9), "same")
    assert 1 / frequency_hz[np.argmax(ratio * (frequency_hz < 8))] == approx(0.273, rel=0.02)


def test_openeew_files_join_at_the_true_rate_and_end_on_the_last_stamp(files):
    paths = files("mems/2018*.jsonl")
    last = json.loads(paths[-1].read_text().splitlines()[-1])
    record = read_ground(paths)
    assert record.rate_hz == approx(30.05, abs=0.01)
    assert record.start_utc_s + record.time_s[-1] == approx(last["device_t"], abs=0.03)
    assert np.isfinite(record.values).all()
    assert peaks_gal(record) == approx([91.5, 126.6, 135.9], rel=0.15)


def test_openeew_gaps_and_packets_out_of_order(files):
    (path,) = files("mems/2020*-25.jsonl")
    record = read_ground(path)
    assert record.rate_hz == approx(31.25, rel=0.005)
    packets = {json.loads(line)["device_t"] for line in path.read_text().splitlines()}
    assert np.isfinite(record.values[0]).sum() == approx(len(packets) * 32, rel=0.005)
    assert record.duration_s == approx(300, abs=1)


def test_miniseed_at_raspberry_shakes_sensitivity_holds_gravity(files):
    record = read_ground(files("mems/*.mseed"), unit=f"{1 / 386825} m/s2")
    assert record.names == ("R24FA_x", "R24FA_y", "R24FA_z")
    assert record.start_utc_s == approx(unix("2020-01-30T08:26:50.003Z"), abs=1e-4)
    assert np.linalg.norm(record.values.mean(axis=1)) == approx(GRAVITY_M_S2, rel=0.06)


@pytest.mark.parametrize(
    ("name", "rate_hz", "peak_gal"),
    [("HACHNS.dat", 100, 225), ("takatori.NS", 100, 605.5), ("ELCNNS.OUT", 50, 341.7)],
)
def test_bare_columns(files, name, rate_hz, peak_gal):
    record = read_ground(files(f"ground-motion/{name}"), unit="gal")
    assert record.rate_hz == rate_hz
    assert peaks_gal(record) == approx([peak_gal], abs=0.06)
