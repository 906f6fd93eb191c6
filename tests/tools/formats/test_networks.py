"""The seismic networks' formats, in the variety that their archives hold."""

import io
import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from support import seismic_files as make
from yure.formats import read_ground, read_record
from yure.model.house import Sensor

GAL = np.array([make.burst(frequency_hz=f, peak=p) for f, p in ((2, 300), (3, 200), (5, 100))])
START_UTC_S = 1583280005
COUNT = "1e-4 gal"


def assert_motion(record, gal=GAL):
    assert record.rate_hz == approx(100)
    assert_allclose(100 * record.values, gal, atol=0.006)


def channels(codes, gal=GAL, **options):
    pairs = zip(codes.split(), gal, strict=False)
    return [make.mseed(1e4 * values, "_".join(code), **options) for code, values in pairs]


@pytest.mark.parametrize("names", ["H1 H2 Up", "Long Tran Up", "North East Vert", "20 110 UP"])
def test_csmip_horizontals_of_any_name(save, names):
    data = make.csmip([(name, "", gal) for name, gal in zip(names.split(), GAL, strict=True)])
    assert_motion(read_ground(save(data)))


def test_csmip_of_the_first_years(save):
    data = make.csmip([("360", "", GAL[0])]).upper().replace(b"STATION NO.", b"STATION ID.")
    data = data.replace(b"SEC, IN CM/SEC2. (8F10.5)", b"SEC.  (UNITS: CM/SEC/SEC)")
    assert_motion(read_record(save(data)), GAL[:1])


def test_csmip_recorders_go_by_the_stations_numbers(save, house):
    first = make.csmip([("Long", "Base", GAL[0])])
    second = make.csmip([("Long (Sta Chn: 14) ", "Roof", GAL[1])]).replace(b"-A1-", b"-B2-")
    sensors = house(Sensor("a", 0, x="ch1"), Sensor("b", 1, x="ch14"))
    record = read_record(save(make.zipped({"1": first, "2": second})), house=sensors)
    assert_motion(record, GAL[:2])
    assert record.sync_error_s is None
    to_the_minute = second.replace(b"0:00: 5.0 UTC", b"0:00 UTC")
    record = read_record(save(make.zipped({"1": first, "2": to_the_minute})), house=sensors)
    assert_motion(record, GAL[:2])
    assert record.sync_error_s == np.inf


def test_stations_that_face_different_ways(save, house, caplog):
    files = {f"a{c}": make.peer(gal / 2, c) for gal, c in zip(GAL, ("0", "90"), strict=False)}
    for gal, component in zip(GAL, ("140", "230", "UP"), strict=True):
        files[f"b{component}"] = make.peer(gal, component).replace(b"Town Hall", b"School")
    path = save(make.zipped(files))
    assert_motion(read_ground(path, sensor="school"))
    assert_motion(read_record(path, house=house("school")))
    caplog.clear()
    read_record(path, house=house("town hall", "school"))
    assert "not used: b140, b230" in caplog.text


def test_peer_event_named_by_a_number(save):
    data = make.peer(GAL[0]).replace(b"Test, 3/4", b"14383980, 3/4")
    assert_motion(read_record(save(data)), GAL[:1])


def test_smc_codes_that_end_in_the_channels_letter(save):
    files = [
        make.smc(gal, azimuth).replace(b"0999a", b"SAF0" + letter).replace(b"<SCNL>", b"")
        for gal, azimuth, letter in zip(GAL, (360, 90, None), (b"A", b"C", b"B"), strict=True)
    ]
    record = read_ground([save(data, f"f{i}") for i, data in enumerate(files)])
    assert record.names == ("SAF0_x", "SAF0_y", "SAF0_z")


@pytest.mark.parametrize("kind", ["cosmos", "esm", "geonet"])
def test_other_agencies(save, refusal, kind):
    files = getattr(make, kind)(GAL)
    record = read_ground([save(data, f"f{i}") for i, data in enumerate(files)])
    assert_motion(record)
    assert record.start_utc_s == (None if kind == "geonet" else START_UTC_S)
    assert "cut short" in refusal(save(files[0][: len(files[0]) * 9 // 10]))


def test_the_accelerometer_among_a_stations_files(save, caplog):
    files = channels("EHZ BHN HDF HJZ", 9 * GAL[[0, 1, 2, 2]]) + channels("HNN HNE HNZ")
    files += channels("BNN", GAL[:, ::5], rate_hz=20)
    assert_motion(read_ground([save(data, f"f{i}") for i, data in enumerate(files)], COUNT))
    assert "TEST.00.EHZ, TEST.00.BHN, TEST.00.HDF, TEST.00.HJZ, TEST.00.BNN" in caplog.text


def test_a_seismometer_is_no_accelerometer_unless_the_user_says_so(save, command):
    path = save(channels("EHN")[0])
    assert "velocity" in command.refuses("intensity", path, "--unit", COUNT)
    advice = command.advice("intensity", path, "--unit", COUNT)
    ground = command.json("intensity", path, "--unit", COUNT, *advice)
    assert ground["pga_m_s2"] == approx(np.abs(GAL[0]).max() / 100, rel=1e-3)


def test_a_third_orientation_counts_and_can_be_named(save, house):
    path = save(b"".join(channels("HN3 HN2 HNZ")))
    assert_motion(read_ground(path, COUNT))
    assert_motion(read_record(path, COUNT, house("L0"), columns="HN3=x"))


def test_miniseed_with_a_blank_a_damaged_and_a_cut_record(save, caplog):
    counts = np.random.default_rng(0).integers(-(10**6), 10**6, 800)
    data = make.mseed(counts)
    blank = read_record(save(data[:512] + b"000002" + b" " * 506 + data[512:]), COUNT)
    assert_allclose(blank.values[0], counts / 1e6)
    assert "left out" not in caplog.text
    damaged = read_record(save(data[:512] + b"?" * 512 + data[1024:]), COUNT)
    kept = np.isfinite(damaged.values[0])
    assert 90 < np.count_nonzero(~kept) < 120
    assert_allclose(damaged.values[0, kept], counts[kept] / 1e6)
    assert (blank.cut_short, damaged.cut_short) == (False, False)
    assert read_record(save(data[:-200]), COUNT).cut_short
    assert "left out (1)" in caplog.text


def stream(gal=GAL, codes=("HNN", "HNE", "HNZ")):
    import obspy

    stats = {"network": "XX", "station": "TEST", "location": "00", "sampling_rate": 100}
    stats["starttime"] = obspy.UTCDateTime(START_UTC_S)
    counts = np.rint(1e4 * gal).astype(np.int32)
    return obspy.Stream(
        [obspy.Trace(c, stats | {"channel": k}) for c, k in zip(counts, codes, strict=True)]
    )


@pytest.mark.parametrize("kind", ["SAC", "SACXY", "SLIST", "TSPAIR", "GSE2"])
def test_formats_that_obspy_reads(tmp_path, kind):
    paths = [tmp_path / f"f{i}" for i in range(3)]
    for trace, path in zip(stream(), paths, strict=True):
        trace.write(str(path), kind)
    record = read_ground(paths, COUNT)
    assert_motion(record)
    assert record.start_utc_s == START_UTC_S


def test_a_stream_with_a_gap():
    whole = stream()
    start = whole[0].stats.starttime
    record = read_record((whole.slice(None, start + 0.99) + whole.slice(start + 2)).merge(), COUNT)
    gap = np.arange(400) // 100 == 1
    assert_allclose(100 * record.values[[1, 0, 2]], np.where(gap, np.nan, GAL), atol=1e-3)


def test_channels_that_are_only_numbered_get_no_axis():
    assert read_record(stream(codes="012"), COUNT).names == tuple(f"TEST.00.{n}" for n in range(3))


def station_xml():
    from obspy.core import inventory as inv

    def channel(code, azimuth, dip, per_unit, unit):
        response = inv.Response(None, inv.InstrumentSensitivity(per_unit, 1, unit, "COUNTS"))
        return inv.Channel(code, "00", 0, 0, 0, 0, azimuth, dip, response=response)

    own = [
        channel(*c, "M/S**2")
        for c in (("HN1", 90, 0, 1e6), ("HN2", 0, 0, 2e6), ("HNZ", 0, 90, 1e6))
    ]
    station = inv.Station("TEST", 0, 0, 0, [*own, channel("HHZ", 0, -90, 1e9, "M/S")])
    buffer = io.BytesIO()
    inv.Inventory([inv.Network("XX", [station])]).write(buffer, "STATIONXML")
    return buffer.getvalue()


def test_stationxml_gives_sensitivity_and_direction(save):
    data = b"".join(channels("HN1 HN2 HNZ HHZ", [GAL[1], 2 * GAL[0], -GAL[2], GAL[0]]))
    assert_motion(read_ground([save(data, "a.mseed"), save(station_xml(), "a.xml")]))


def test_without_obspy_the_refusal_names_it(tmp_path, save, refusal, monkeypatch):
    stream()[0].write(str(tmp_path / "a.sac"), "SAC")
    xml = save(station_xml(), "a.xml")
    monkeypatch.setitem(sys.modules, "obspy", None)
    for path in (tmp_path / "a.sac", xml):
        assert "pip install 'yure[obspy]'" in refusal(path, COUNT)


def test_a_pickled_stream_is_not_opened(save, refusal):
    assert "not a record" in refusal(save(pickle.dumps(stream(), 2)), COUNT)
