"""Each format, from files made here; and how files meet each other and the house."""

import gzip
import io
import tarfile
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support import seismic_files as make
from support.seismic_files import zipped
from yure.errors import InputError
from yure.formats import read_ground, read_record, write_record
from yure.model.house import Sensor
from yure.model.record import Record

START_UTC_S = 1583280005  # 2020-03-04 09:00:05 JST
GAL = np.array([make.burst(frequency_hz=f, peak=p) for f, p in ((2, 300), (3, 200), (5, 100))])
KNET = [make.knet(gal, d) for gal, d in zip(GAL, ("N-S", "E-W", "U-D"), strict=True)]
FILES = {
    "knet": KNET,
    "jma": [make.jma(GAL)],
    "peer": [make.peer(gal, c) for gal, c in zip(GAL, ("360", "90", "UP"), strict=True)],
    "csmip": [make.csmip([("360 Deg", "", GAL[0]), ("Up", "", GAL[2]), ("90 Deg", "", GAL[1])])],
    "smc": [make.smc(gal, a) for gal, a in zip(GAL, (360, 90, None), strict=True)],
    "openeew": [make.openeew(GAL)],
    "xsens": [make.xsens(GAL / 100 + [[0], [0], [9.8]])],
    "mseed": [make.mseed(1e4 * gal, f"H_N_{c}") for gal, c in zip(GAL, "NEZ", strict=True)],
    "bare": ["".join(f"{i / 100} {x} {y} {z}\n" for i, (x, y, z) in enumerate(GAL.T)).encode()],
}
UNITS = {"mseed": "1e-4 gal", "bare": "gal"}


def tarred(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def assert_motion(record, gal=GAL):
    centred = record.values - record.values[:, :1]
    assert_allclose(centred, gal / 100, atol=1e-5)


def columns(name, values, rate_hz=100, start_s=0.0):
    rows = (f"{start_s + i / rate_hz:.6f},{value:.9g}\n" for i, value in enumerate(values))
    return f"time [s],{name} [gal]\n" + "".join(rows)


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("packing", [bytes, gzip.compress])
def test_each_format_is_known_by_its_content(save, house, kind, packing):
    paths = [save(packing(data), f"地震{i}.dat") for i, data in enumerate(FILES[kind])]
    record = read_record(paths[::-1], UNITS.get(kind), house("L0"))
    assert record.names == ("L0_x", "L0_y", "L0_z")
    assert record.rate_hz == pytest.approx(100, rel=1e-7)
    assert_motion(record)
    timed = kind not in ("peer", "xsens", "bare")
    assert record.start_utc_s == (pytest.approx(START_UTC_S, abs=1e-4) if timed else None)


@pytest.mark.parametrize("kind", ["knet", "jma", "peer", "csmip", "smc", "openeew", "xsens"])
@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_a_file_saved_again_by_an_editor(save, kind, encoding, end):
    texts = [data.decode("cp932" if kind == "jma" else "utf-8") for data in FILES[kind]]
    again = [end.join(text.splitlines()).encode(encoding) for text in texts]
    assert_motion(read_ground([save(data, f"f{i}") for i, data in enumerate(again)]))


@pytest.mark.parametrize("kind", ["knet", "peer", "csmip", "smc", "openeew"])
def test_half_a_file_is_refused(save, refusal, kind):
    data = FILES[kind][0]
    message = refusal(save(data[: len(data) * 7 // 10 - 3], "half"), UNITS.get(kind))
    assert "half" in message
    assert "cut short" in message


def test_archives_within_archives_and_their_other_files(save):
    inner = tarred({f"q.{i}": data for i, data in enumerate(KNET)} | {"q.png": b"\x89PNG\0\0\1"})
    outer = zipped({"読んで.txt": "1 2\n3 4\n", "__MACOSX/._q": b"\0\5\x16\7", "q.tar.gz": inner})
    assert_motion(read_ground(save(outer, "download")))


def test_velocity_and_displacement_files_are_passed_over(save, refusal):
    displacement = save(make.peer(GAL[0], kind="DISPLACEMENT TIME SERIES IN UNITS OF CM"), "a.DT2")
    velocity = save(make.smc(GAL[0], kind="3 VELOCITY"), "a_v.smc")
    assert "give the AT2 file" in refusal(displacement)
    assert "_a.smc" in refusal(velocity)
    assert_motion(read_record([displacement, save(FILES["peer"][0]), velocity]), GAL[:1])


def test_peer_bearings_and_a_downward_component(save):
    named = zip(GAL, ("S10W", "N80W", "DWN"), strict=True)
    record = read_ground([save(make.peer(gal, name), name) for gal, name in named])
    assert_motion(record, GAL * [[1], [1], [-1]])


def test_opposed_sensors_are_turned_to_agree(save, house):
    files = {
        "a": make.smc(GAL[0], 351),
        "b": make.smc(GAL[1], 261),
        "c": make.smc(-GAL[0], 171, "RE", "Roof"),
        "d": make.smc(-GAL[1], 81, "RE", "Roof"),
    }
    record = read_record(save(zipped(files)), house=house("be", "re"))
    assert record.names == ("be_x", "be_y", "re_x", "re_y")
    assert_motion(record, np.array([GAL[0], -GAL[1], GAL[0], -GAL[1]]))


def test_a_buildings_instruments_are_never_paired_by_chance(save, house, refusal):
    path = save(zipped({"a": make.smc(GAL[0], 0, "RE", "Roof"), "b": make.smc(GAL[1])}))
    message = refusal(path, house=house("L0", "L1"))
    assert "RE (Roof), BE (Basement)" in message
    assert_motion(read_ground(path), GAL[1:2])
    assert_motion(read_ground(path, sensor="re"), GAL[:1])


def test_channels_that_share_a_place_and_direction_go_by_number(save, house):
    channels = [("360 Deg", "Ground Floor", GAL[0])] + [("360 Deg", "Roof", g) for g in GAL[1:]]
    path = save(make.csmip(channels))
    assert read_record(path).names == ("Ground-Floor_x", "ch2", "ch3")
    record = read_record(path, house=house("ground floor", Sensor("top", 1, x="-CH3")))
    assert_motion(record, GAL[::2])


def test_files_meet_sensors_in_the_order_given_and_say_so(save, house, caplog):
    paths = [save(make.xsens(GAL * k / 100 + 5), f"dot{9 - k}.csv") for k in (1, 2)]
    record = read_record(paths, house=house(Sensor("top", 1), Sensor("base", 0)))
    assert record.names[::3] == ("top_x", "base_x")
    assert_motion(record, np.vstack([2 * GAL, GAL]))
    assert "base is dot8" in caplog.text
    assert "top is dot7" in caplog.text


def test_a_sensors_name_in_the_file_name_outranks_the_order(save, house):
    paths = [save(make.xsens(GAL * k / 100 + 5), f"run3_L{2 - k}.csv") for k in (1, 2)]
    assert_motion(read_record(paths, house=house("L0", "L1")), np.vstack([2 * GAL, GAL]))


def test_a_ground_station_leaves_the_upper_sensors_without_data(save, house):
    borehole = [make.knet(gal / 5, str(d)) for d, gal in enumerate(GAL, 1)]
    surface = [make.knet(gal, str(d)) for d, gal in enumerate(GAL, 4)]
    paths = [save(data, f"k{i}") for i, data in enumerate(borehole + surface)]
    record = read_record(paths, house=house("L0", "L1"))
    assert_allclose(record.values[:3], GAL / 100, atol=1e-4)
    assert np.isnan(record.values[3:]).all()


def test_bare_files_take_their_direction_from_their_names(save):
    rows = ["".join(f"{i / 100}\t{value}\n" for i, value in enumerate(gal)) for gal in GAL]
    names = ("kobe.NS", "kobeEW.dat", "kobe_z.txt")
    assert_motion(read_ground(list(map(save, rows, names))[::-1], "gal"))


@pytest.mark.parametrize("title", ["Time history of the ground", "Kobe NS EW UD in gal", "# 1995"])
def test_bare_columns_under_a_title(save, title):
    assert_motion(read_ground(save(f"{title}\n".encode() + FILES["bare"][0]), "gal"))


def test_different_rates_and_starts_land_on_one_grid(save):
    slow = columns("A_x", 980 + make.burst(230, 50, 12, -0.313), 50, START_UTC_S - 0.313)
    fast = columns("B_x", make.burst(1000, 250, 12), 250, START_UTC_S)
    record = read_record([save(slow, "a.csv"), save(fast, "b.csv")])
    assert (record.rate_hz, record.start_utc_s) == (250, START_UTC_S)
    assert_allclose(record.values[0] - 9.8, make.burst(1000, 250, 12) / 100, atol=5e-4)


def test_shaking_that_one_file_missed_stays_as_a_gap(save):
    whole, early = columns("A_x", GAL[0]), columns("B_x", GAL[0][:100])
    record = read_record([save(whole, "a.csv"), save(early, "b.csv")])
    assert_array_equal(np.isnan(record.values).sum(axis=1), [0, 300])


def test_files_that_follow_each_other_join(save):
    parts = [
        columns("A_x", GAL[0][a:b], 100, a / 100) for a, b in ((0, 150), (150, 250), (260, 400))
    ]
    record = read_record([save(text, f"{i}.csv") for i, text in enumerate(parts)][::-1])
    expected = np.where((np.arange(400) // 10) == 25, np.nan, GAL[0] / 100)
    assert_allclose(record.values[0], expected, atol=1e-8)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (columns("A_x", GAL[1]), "other values for the same time"),
        (columns("B_x", GAL[1], start_s=5), "share no time"),
        (columns("B_x", GAL[1], start_s=5000), "one event"),
        (columns("B_x", GAL[1], start_s=START_UTC_S), "cannot be lined up"),
    ],
    ids=lambda value: value[:12],
)
def test_files_that_do_not_belong_together(save, refusal, second, cause):
    assert cause in refusal([save(columns("A_x", GAL[0]), "a.csv"), save(second, "b.csv")])


def test_the_xsens_counter_wraps(save):
    assert_motion(read_record(save(make.xsens(GAL / 100 + 5, first_us=2**32 - 1_000_000))))


def test_openeew_order_repeats_a_lost_packet_and_a_slow_clock(save):
    order = [1, 0, 2, 2, *range(3, 9), *range(10, 20)]
    record = read_record(save(make.openeew(GAL, rate_hz=96, order=order)))
    assert record.rate_hz == pytest.approx(96, rel=5e-4)
    assert_array_equal(np.flatnonzero(np.isnan(record.values[0])), np.arange(180, 200))
    assert np.nanmax(np.abs(record.values - GAL / 100)) < 0.05


def test_miniseed_gaps_a_geophone_and_no_unit(save, refusal):
    later = make.mseed(GAL[0][300:], start="2020-03-04T00:00:08Z", version=3)
    path = save(make.mseed(GAL[0][:200]) + make.mseed(GAL[1], "E_H_N") + later)
    assert "--unit" in refusal(path)
    assert_array_equal(np.flatnonzero(np.isnan(read_record(path, "gal").values)), range(200, 300))
    geophone = read_record(path, "mm/s")
    assert geophone.velocities == {"TEST_x"}
    assert_allclose(geophone.values[0], np.rint(GAL[1]) / 1000)
    with pytest.raises(InputError, match="velocity"):
        read_ground(path, "mm/s")


@pytest.mark.parametrize("name", ["r.csv", "r.csv.gz", "r.mseed"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"start_utc_s": START_UTC_S + 0.123456, "rate_hz": 120.0},
        {"clipped": frozenset({"L0_y"}), "velocities": frozenset({"AOM008_z"})},
        {"cut_short": True, "sync_error_s": 0.00025},
        {"sync_error_s": np.inf},
        {"names": ("二階_x", '=cmd, "a"', "ch2"), "clipped": frozenset({'=cmd, "a"'})},
    ],
    ids=lambda changes: "-".join(changes),
)
def test_what_is_written_is_read_back(tmp_path, name, changes):
    values = GAL / 100
    values[1, 50:60] = values[0, :9] = values[2] = np.nan
    record = replace(Record(("L0_x", "L0_y", "AOM008_z"), values, 100.0), **changes)
    write_record(record, tmp_path / name)
    again = read_record(tmp_path / name)
    assert_allclose(again.values, record.values, rtol=1e-8)
    for field in ("names", "rate_hz", "velocities", "clipped", "cut_short", "sync_error_s"):
        assert getattr(again, field) == getattr(record, field), field
    assert again.start_utc_s == pytest.approx(record.start_utc_s, abs=1e-6)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_the_written_csv_is_plain_and_holds_no_formula(tmp_path):
    write_record(Record(("L0_x", "=1+1"), np.array([[1, 2.5], [3, 4]]), 100.0), tmp_path / "r.csv")
    expected = "time [s],L0_x [m/s2],'=1+1 [m/s2]\n0.00,1,3\n0.01,2.5,4\n"
    assert (tmp_path / "r.csv").read_text() == expected


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not a record in a format"),
        (b"Dear inspector,\nhere is the record.\n", "not a record"),
        (gzip.compress(KNET[0])[:-20], "damaged or cut short"),
        (zipped({"a": KNET[0]})[:-30], "damaged or cut short"),
        (zipped({"a": KNET[0]}, zipfile.ZIP_BZIP2), "unpack it first"),
        (zipped({"[Content_Types].xml": "<x/>"}), "save it as CSV"),
        (zipped({"readme.txt": "hello"}), "no record in a format"),
        (KNET[0].replace(b"/8388608", b"/0"), "Scale is 0"),
        (KNET[0].replace(b"     4321", b"     43?1", 1), "line 18: '43?1' is not a number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_record(save, refusal, data, cause):
    message = refusal(save(data, "given"))
    assert cause in message
    assert "given" in message


def test_a_misspelt_option_is_not_ignored(save):
    with pytest.raises(TypeError, match="synchronized"):
        read_record(save(FILES["bare"][0]), "gal", synchronized=True)


def test_floors_that_a_ground_motion_leaves_out_are_not_called_unused(save, caplog):
    rows = "".join(f"{n / 100},{n % 7},{n % 5}\n" for n in range(500))
    read_ground(save(f"time [s],L0_x [gal],L1_x [gal]\n{rows}".encode()))
    assert "For the ground motion, these were not used: L1_x." in caplog.text
