"""Tables as loggers, phone apps and networks write them, and the flags that say otherwise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from support.seismic_files import burst, rows, zipped
from yure.formats import read_ground, read_record

GAL = np.array([burst(frequency_hz=f, peak=p) for f, p in ((2, 300), (3, 200), (5, 100))])
X, Y, Z = GAL
SIZE = np.linalg.norm(GAL, axis=0)
SPIN = 7 * GAL[::-1]
G = GAL / 980.665


def second(i):
    return f"2024/05/01 10:00:{i // 100:02}"


def untimed(i):
    return ""


def assert_motion(record, gal=GAL):
    assert record.rate_hz == approx(100, rel=2e-3)
    assert_allclose(100 * record.values, gal, atol=2e-3)


TABLES = {
    "up first, under any time": rows("Zeit,Z,N,E", [Z, X, Y]),
    "up first, in Japanese": rows("経過秒,UD,NS,EW", [Z, X, Y]),
    "up first, with spaces": rows("clock U-D E-W N-S", [Z, Y, X], separator="  "),
    "no heading over the time": rows("UD EW NS", [Z, Y, X], separator=" "),
    "an empty heading over the time": rows(",Z,Y,X", [Z, Y, X]),
    "the order in a remark": rows("#Sequence: Time U(+); N(+); E(+)", [Z, X, Y], separator=" "),
    "words": rows("t,Vertical,East,North", [Z, Y, X]),
    "the structure's axes": rows("t,Vert,Tran,Long", [Z, Y, X]),
    "whole words": rows("Zeit Up-Down East-West North-South", [Z, Y, X], separator=" "),
    "a remark for each column": rows(
        "# 2: vertical\n# 3: north\n# 4: east", [Z, X, Y], separator=" "
    ),
    "units in the names": rows("t,ud_g,ns_g,ew_g", G[[2, 0, 1]]),
    "no names under settings": rows(
        "Mode,raw\nUnits,gal", GAL, lambda i: f"{second(i)}.{i % 100:02}"
    ),
    "channel codes": rows("t,HNZ,HNE,HNN", [Z, Y, X]),
    "axis first": rows("t,z_acc,y_acc,x_acc", [Z, Y, X]),
    "axis in the middle": rows("t,acc_z_raw,acc_y_raw,acc_x_raw", [Z, Y, X]),
    "the word axis": rows("t,Z-axis,Y-axis,X-axis", [Z, Y, X]),
    "components": rows("時間,NS成分,EW成分,UD成分,合成", [*GAL, SIZE]),
    "physics toolbox": rows("time,gFx,gFy,gFz,TgF", [*GAL, SIZE]),
    "a gyroscope beside": rows("t,gx,gy,gz,ax,ay,az", [*SPIN, *GAL]),
    "phyphox": rows(
        '"Time (s)",'
        + "".join(f'"Acceleration {axis} (m/s^2)",' for axis in "xyz")
        + '"Absolute acceleration (m/s^2)"',
        np.array([*GAL, SIZE]) / 100,
    ),
    "a range for a unit": rows('timestamp,"X (40g)","Y (40g)","Z (40g)"', G),
    "unix nanoseconds": rows("time,z,y,x", [Z, Y, X], lambda i: f"{17 * 10**17 + i * 10**7}"),
    "unix milliseconds": rows("timestamp,x,y,z", GAL, lambda i: f"{17 * 10**11 + i * 10}"),
    "milliseconds after a colon": rows("time,x,y,z", GAL, lambda i: f"{second(i)}:{i % 100}0"),
    "a time for each sensor": rows(
        "loggingTime(txt),locationTimestamp_since1970(s),locationSpeed(m/s),"
        "accelerometerTimestamp_sinceReboot(s),"
        + ",".join(f"accelerometerAcceleration{axis}(G)" for axis in "XYZ"),
        G,
        lambda i: f"{second(i)},1714557600,0,{500 + i / 100}",
    ),
    "packets by radio": rows(
        "Time,Device name,Acceleration X(g),Acceleration Y(g),Acceleration Z(g),Angle X(°)",
        [*G, X],
        lambda i: f"10:00:{(i // 4 * 40 + i // 4 * 7 % 13 + i % 4 // 2) / 1000:06.3f},WT901",
    ),
    "labelled rows": rows(
        '"試験日時","2024/05/01","10:00:00"\n"CH名称","UD","NS","EW"\n"CH No","CH1","CH2","CH3"\n'
        '"レンジ",50,50,50\n"単位","m/s2","m/s2","m/s2"',
        np.array([Z, X, Y]) / 100,
    ),
    "settings above": rows("Setting,Value\nStart Time,10:00:00\nRange,8\nsec,z,x,y", [Z, X, Y]),
    "milliseconds apart": rows(
        "Number,Date&Time,ms,CH1,CH2,CH3\nNO.,Time,ms,gal,gal,gal",
        GAL,
        lambda i: f"{i + 1},{second(i)},{i % 100 * 10}",
    ).replace(",-", ",- "),
    "microseconds apart": rows(
        "#BeginHeader,3\n単位,,g,g,g\n#EndHeader,日時(μs),(1)HA-V01,(1)HA-V02,(1)HA-V03",
        G,
        lambda i: f"{second(i)},{i % 100 * 10000}",
    )
    + "#BeginMark,3\nマーク1,1,2\n#EndMark\n",
    "the interval above": rows(
        "SAMPLING INTERVAL (sec): 0.01\nU-D N-S E-W", [Z, X, Y], untimed, " "
    ),
    "the rate above": rows("Sample rate,100 Hz\nNo,x,y,z", GAL, lambda i: f"{i + 1}"),
    "a stamp that is repeated": rows("t,x,y,z", GAL, lambda i: f"{(i - (i == 200)) / 100}"),
    "borehole and surface": rows(
        "#K-NET CSV\n#Code,Latitude\n#TSTH01,36.1\n#Time,RelativeTime(s),"
        + ",".join(f"{n}(gal)" for n in range(1, 7)),
        [*SPIN, *GAL],
        lambda i: f"{second(i)}.{i % 100:02},{i / 100}",
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_each_column_gets_the_axis_that_the_file_gives_it(save, name):
    assert_motion(read_ground(save(TABLES[name]), "gal"))


def test_what_was_understood_and_left_out_is_said(save, house, caplog):
    read_record(save(rows("elapsed,Z,N,E,temp", [Z, X, Y, SIZE])), "gal", house("L0"))
    assert "N → L0_x, E → L0_y, Z → L0_z (gal, 100 Hz)" in caplog.text
    assert "not used: temp" in caplog.text
    caplog.clear()
    read_record(save(rows("time [s],L0_x [gal]", [X])), house=house("L0"))
    assert not caplog.text
    read_record(save(rows("", GAL)), "gal", house("L0"), lang="ja")
    assert "ch1 → L0_x, ch2 → L0_y, ch3 → L0_z として" in caplog.text


def test_a_start_and_a_unit_above_the_table(save):
    head = "#StartTime(GMT+08): 2024/05/01-10:00:00.500\n#AmplitudeUnit:  gal. DCoffset(corr)"
    record = read_record(save(rows(head, GAL, separator=" ")))
    assert_motion(record)
    assert record.start_utc_s == 1714528800.5


def test_names_that_are_not_understood_are_not_overruled_by_position(save, house, refusal):
    path = save(rows("Zeit Hoch Nord Ost", [Z, X, Y], separator=" "))
    assert "The record has Hoch, Nord, Ost" in refusal(path, "gal", house("L0"))


def test_a_table_of_something_else_in_an_archive(save):
    spectrum = rows("t,Sa,Sv", [X, Y], lambda i: f"{1.1**i}")
    assert_motion(read_record(save(zipped({"s.csv": spectrum, "a.dat": rows("", GAL)})), "gal"))


def test_floors_are_not_summed_as_components(save, command):
    path = save(rows("時間(s),1F(gal),2F(gal),RF(gal)", GAL))
    assert "--sensor from 1F, 2F, RF" in command.refuses("intensity", path)
    assert "--sensor from" in command.refuses("intensity", path, "--sensor", "3F")
    assert_motion(read_ground(path, sensor="2F"), [Y])


@pytest.mark.parametrize(("label", "names"), [("sensor", "AB"), ("id?", "AB"), ("device_id", "17")])
def test_a_row_for_each_sensor(save, label, names):
    mixed = np.stack([GAL, SPIN], axis=2).reshape(3, -1)
    text = rows(f"time,{label},x,y,z", mixed, lambda i: f"{i // 2 / 100},{names[i % 2]}")
    record = read_record(save(text), "gal")
    assert record.names == tuple(f"{name}_{axis}" for name in names for axis in "xyz")
    assert_motion(record, [*GAL, *SPIN])


def test_a_row_for_each_channel(save):
    text = rows(
        "t,channel,value [gal]", [GAL.T.ravel()], lambda i: f"{i // 3 / 100},L0_{'xyz'[i % 3]}"
    )
    assert_motion(read_ground(save(text)))


@pytest.mark.parametrize("mark", [-9999, 99999, -999.9])
def test_a_mark_for_no_reading_is_a_gap(save, caplog, mark):
    marked = GAL.copy()
    marked[:, 190:194] = mark
    assert_motion(
        read_record(save(rows("t,x,y,z", marked)), "gal"), np.where(marked == mark, np.nan, GAL)
    )
    assert "missing samples (12)" in caplog.text


def test_motion_that_passes_through_a_marks_value_is_kept(save):
    gal = np.rint(burst(peak=999 / burst(peak=1).max()))
    assert_motion(read_record(save(rows("t,x", [gal])), "gal"), [gal])


def test_zeros_are_no_reading_only_beside_gravity(save):
    padded = np.pad(np.array([X, Y, Z + 980]), ((0, 0), (3, 50)))
    padded[:, 103] = 0
    expected = np.where(np.arange(400) == 100, np.nan, padded[:, 3:403])
    assert_motion(read_record(save(rows("t,x,y,z", padded)), "gal"), expected)
    rest = np.pad([980 * np.sin(np.arange(50) * np.pi / 50)] * 3, ((0, 0), (3, 50)))
    assert_motion(read_record(save(rows("t,x,y,z", rest)), "gal"), rest)


def test_intensity_warns_of_wild_and_clipped_samples(save, capsys):
    from yure_tools import cli

    for gal, words in ((np.where(np.arange(400) == 30, 900, X), "wild"), (X.clip(-99, 99), "clip")):
        assert cli.main(["intensity", str(save(rows("t,x [gal]", [gal])))]) == 0
        assert words in capsys.readouterr().err


def test_a_phones_archive_gives_its_accelerometer(save, house, caplog):
    def phone(gal):
        tables = {"Gyroscope": SPIN, "Accelerometer": gal / 2, "TotalAcceleration": gal}
        files = {f"{name}.csv": rows("seconds_elapsed,x,y,z", v) for name, v in tables.items()}
        return zipped(files | {"tags.csv": "tag\nnone\n", "meta/time.csv": "event,t\nSTART,0\n"})

    paths = [save(phone(2 * GAL), "run_L1.zip"), save(phone(GAL), "run_L0.zip")]
    assert_motion(read_record(paths, "gal", house("L0", "L1")), [*GAL, *(2 * GAL)])
    assert "not used: Gyroscope.csv, Accelerometer.csv, tags.csv" in caplog.text


def test_a_damaged_table_in_an_archive_is_not_passed_over(save, refusal):
    files = {"a.csv": rows("t,A_x [gal]", [X]), "b.csv": rows("t,B_x [gal]", [X]) + "4.00,?\n"}
    assert "b.csv, line 402" in refusal(save(zipped(files)))


def test_files_of_one_name_in_a_folder_for_each_floor(tmp_path, house):
    paths = [tmp_path / floor / "data.csv" for floor in ("top", "base")]
    for path, gal in zip(paths, (2 * GAL, GAL), strict=True):
        path.parent.mkdir()
        path.write_text(rows("t,Acceleration x,Acceleration y,Acceleration z", gal))
    assert_motion(read_record(paths, "gal", house("base", "top")), [*GAL, *(2 * GAL)])


@pytest.mark.parametrize(
    "columns",
    [
        "time,L0_z,-,L0_x,L0_y",
        ["time [s]", "L0_z [gal]", "-", "L0_x", "L0_y"],
        "A=L0_z, C=L0_x, D=L0_y",
        {"2": "L0_z", "c": "L0_x", "5": "L0_y"},
    ],
    ids=str,
)
@pytest.mark.parametrize("head", ["when,A,B,C,D", "t,A,B,C,D"])
def test_the_user_names_the_columns(save, house, columns, head):
    path = save(rows(head, [Z, SIZE, X, Y]))
    assert_motion(read_record(path, "gal", house("L0"), columns=columns))


def test_the_user_overrules_names_units_and_times(save):
    path = save(rows("time [ms],x [V],y [V],z [g]", [Z / 50, X / 50, Y], lambda i: "0"))
    record = read_ground(path, columns="-,z [50 gal],x [50 gal],y [gal]", rate_hz=100)
    assert_motion(record)


def test_a_span_of_time(save):
    path = save(rows("t,x,y,z", GAL, lambda i: f"{1.7e9 + i / 100:.2f}") + "1700000004.00,1")
    record = read_record(path, "gal", from_s=1.5, to_s=3)
    assert_motion(record, GAL[:, 150:300])
    assert (record.start_utc_s, record.cut_short) == (1.7e9 + 1.5, False)
    assert read_record(path, "gal", from_s=1.5).cut_short


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": "time,x"}, "has 4 columns, and --columns names 2"),
        ({"columns": "q=L0_x"}, "names 'q', which is not in the record"),
        ({"columns": "time,a=b"}, "Name every column"),
        ({"columns": 3}, "Name every column"),
        ({"rate_hz": float("nan")}, "--rate must be"),
        ({"rate_hz": "fast"}, "--rate must be"),
        ({"from_s": 3, "to_s": 2}, "--from must be the smaller"),
        ({"from_s": 9}, "from 0 to 4 s"),
        ({"lang": "fr"}, "en or ja"),
        ({"house": "house.toml"}, "load_house"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_options_that_cannot_be_followed(save, refusal, options, cause):
    assert cause in refusal(save(rows("t,x,y,z", GAL)), "gal", **options)


@pytest.mark.parametrize(
    "text",
    [
        rows("x [gal],y [gal],z [gal]", GAL, untimed),
        rows("t,x [gal]", [X], lambda i: "0"),
        rows("t,x [gal]", [X], lambda i: f"{10 * i}"),
        rows("t,x [gal]", [X], lambda i: f"{i // 50 + (i > 199)}"),
        rows("t,x [V]", [X / 490.3325]),
        rows("", GAL),
        rows("t,in A [gal],in B [gal],in C [gal],in D [gal]", [*GAL, 9 * X]),
    ],
    ids=["no time", "no digits", "no unit of time", "few digits", "volts", "no unit", "no axes"],
)
def test_the_advice_in_a_refusal_works(save, command, text):
    path = save(text)
    ground = command.json("intensity", path, *command.advice("intensity", path))
    assert ground["pga_m_s2"] == approx(np.abs(X).max() / 100, rel=1e-3)


def test_the_advice_for_a_file_per_floor_without_axes_works(save, command):
    house = 'name = "a"\nstructure = "wood"\nstorey = [{height_m = 3}]\n'
    house += 'sensor = [{name = "L0", level = 0}, {name = "L1", level = 1}]\n'
    paths = [save(rows("t,A,B,C", k * GAL), f"{k}.csv") for k in (1, 2)]
    out = paths[0].with_name("out.csv")
    args = "convert", *paths, "--unit", "gal", "--house", save(house, "h.toml"), "--out", out
    command.json(*args, *command.advice(*args))
    assert_motion(read_record(out), [*GAL, *(2 * GAL)])


def test_one_column_without_times(save):
    record = read_record(save(rows("", [X], untimed), "quake.EW"), "gal", rate_hz=100)
    assert_array_equal(record.names, ["quake_y"])
    assert_motion(record, [X])
