"""The record CSV as people save it."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from yure.model.house import Sensor
from yure_tools import read_record

HEAD = "time [s],L0_x [m/s2],L1_x [m/s2]"
VALUES = np.round([np.sin(np.arange(300) / 7), 2 * np.cos(np.arange(300) / 9)], 4)
WIDE = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}


def table(head=HEAD, time=lambda i: f"{i / 100:.2f}", scale=1, rows=range(300), tail=""):
    lines = (f"{time(i)},{VALUES[0, i] * scale:.9g},{VALUES[1, i] * scale:.9g}{tail}" for i in rows)
    return "\n".join([head, *lines]) + "\n"


def with_line(number, line):
    lines = CLEAN.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def clock(i, start_s=13 * 3600):
    minutes, hundredths = divmod(100 * start_s + i, 6000)
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}:{hundredths / 100:05.2f}"


CLEAN = table()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "shift_jis": ("地震の記録\n" + table("時間（秒）,L0_x（ガル）,L1_x（ガル）", scale=100)).encode(
        "cp932"
    ),
    "western code page": ("Séisme\n" + CLEAN.replace("s2", "s²")).encode("cp1252"),
    "western superscript": CLEAN.replace("s2", "s²").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "zeros after a power cut": CLEAN + "\0" * 99,
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "title": "Sakura house, test 3\n\nTime,12:00:00\nRate,100\n\n" + CLEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "numpy's header": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n1.00", "\n\n,,\n  \n# a remark\n1.00") + ",,\n\n",
    "totals": CLEAN + "Total,1,2\n,3,4\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "upper case": CLEAN.upper(),
    "words": table("Time (sec),L0 X (m/s²),l1-x (m/sec^2)"),
    "units without brackets": table("time_s,L0_x gal,L1_x_cm/s2", scale=100),
    "units row": table("time,L0_x,L1_x\ns,gal,cm/s/s", scale=100),
    "empty units row": table(HEAD + "\n,-,-", clock),
    "first row without a time": table(HEAD + "\nNaN,1,2"),
    "full width": CLEAN.translate(WIDE),
    "minus sign": CLEAN.replace("-", "−"),
    "g": table(HEAD.replace("m/s2", "G"), scale=1 / 9.80665),
    "thousands": table(HEAD.replace("m/", "mm/"), scale=1000).replace(",2000\n", ',"2,000.0"\n'),
    "other columns": table(HEAD + ",note,temp [°C],L2_x [gal]", tail=',"a, b",21,0'),
    "time last": "\n".join(",".join(s.split(",")[::-1]) for s in CLEAN.split("\n")),
    "newest first": table(rows=range(299, -1, -1)),
    "a row twice": table(rows=[*range(100), *range(99, 300)]),
    "milliseconds": table(HEAD.replace("[s]", "[ms]"), lambda i: 10 * i),
    "unix time": table(time=lambda i: f"{1.7e9 + i / 100:.2f}"),
    "clock": table(HEAD.replace(" [s]", ""), clock),
    "clock over midnight": table(time=lambda i: clock(i, 86399)),
    "clock as excel shows it": table(time=lambda i: clock(i, 3599)[3:-1]),
    "clock in whole seconds": table(time=lambda i: clock(i + 30)[:-3], rows=range(300)),
    "day first": table(time=lambda i: f"01/02/2024 {clock(i)}"),
    "date column": table("date," + HEAD, lambda i: f"2024/1/2,{clock(i)}"),
    "twelve hours": table(time=lambda i: clock(i, 3600) + " PM"),
}


@pytest.mark.parametrize("name", SAME)
def test_gives_the_clean_files_record(save, house, name):
    record = read_record(save(SAME[name], "記録 １.csv"), house=house("L0", "L1"))
    assert (record.names, record.rate_hz) == (("L0_x", "L1_x"), 100)
    assert_allclose(record.values, VALUES, atol=1e-7)
    assert not record.cut_short


@pytest.mark.parametrize(
    ("head", "form", "start_utc_s"),
    [
        ("time", "2024-01-01T{}Z", 1704114000),
        ("time", "2024-01-01 {}+05:30", 1704114000 - 19800),
        ("時刻 (JST)", "2024年1月1日 {}", 1704114000 - 32400),
        ("time", "2024/01/01 {}", None),
    ],
)
def test_the_start_is_known_only_with_a_zone(save, head, form, start_utc_s):
    text = table(HEAD.replace("time [s]", head), lambda i: form.format(clock(i)))
    record = read_record(save(text))
    assert (record.start_utc_s, record.rate_hz) == (start_utc_s, 100)


@pytest.mark.parametrize(("rate_hz", "digits"), [(120, 3), (120, 2), (250, 2), (64, 2), (128, 3)])
def test_rounded_times_make_no_gaps(save, rate_hz, digits):
    record = read_record(save(table(time=lambda i: f"{i / rate_hz:.{digits}f}")))
    assert record.rate_hz == pytest.approx(rate_hz, rel=2e-3)
    assert_array_equal(record.values, VALUES)


@pytest.mark.parametrize("lost", [[1], [150], [298], range(40, 90), range(5, 295, 10)], ids=str)
def test_lost_rows_become_missing_samples(save, lost):
    record = read_record(save(table(rows=[i for i in range(300) if i not in lost])))
    assert record.rate_hz == 100
    assert_array_equal(record.values, np.where(np.isin(range(300), lost), np.nan, VALUES))


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "-inf", "1e999", "null", "欠測"])
def test_a_cell_without_a_value_is_a_missing_sample(save, cell):
    record = read_record(save(with_line(12, f"0.10,{cell},1")))
    assert_array_equal(np.argwhere(np.isnan(record.values)), [[0, 10]])


def test_uneven_sampling_is_interpolated_and_a_long_wait_is_a_gap(save):
    time_s = np.cumsum(np.random.default_rng(1).uniform(0.007, 0.013, 600))
    time_s = time_s[(time_s < 3) | (time_s > 3.5)] - time_s[0]
    rows = "".join(f"{t:.6f},{np.sin(30 * t):.6f}\n" for t in time_s)
    record = read_record(save("t [s],L0_x [m/s2]\n" + rows))
    assert np.isnan(record.values).sum() / record.rate_hz == pytest.approx(0.5, abs=0.03)
    assert np.nanquantile(np.abs(record.values[0] - np.sin(30 * record.time_s)), 0.99) < 0.005


def test_a_file_that_ends_within_a_row_is_cut_short(save):
    record = read_record(save(CLEAN + "3.00,0.5"))
    assert record.cut_short
    assert_array_equal(record.values, VALUES)


def test_a_fault_far_down_is_given_its_own_line(save, refusal):
    rows = "".join(f"{i / 100:.2f},{'x' if i == 25_000 else 0.123456}\n\n" for i in range(30_000))
    assert "line 50002: in column 'L0_x', 'x'" in refusal(save("t,L0_x [g]\n" + rows))


def test_the_unit_option_fills_in_but_never_overrides(save):
    record = read_record(save(table("time,L0_x,L1_x [m/s2]")), "gal")
    assert_allclose(record.values, VALUES / [[100], [1]])


def test_mapped_columns_of_any_name(save, house):
    sensors = Sensor("base", 0, x="Ch 1"), Sensor("top", 1, x="－ch2")
    record = read_record(save(table("t,CH_1 [m/s2],ｃｈ２ [m/s2]")), house=house(*sensors))
    assert_array_equal([record.axis(sensor, "x") for sensor in sensors], VALUES * [[1], [-1]])


REFUSED = {
    "line 9: in column 'L1_x', '1.2 m' is not a number": with_line(9, "0.07,0,1.2 m"),
    "'1_0' is not a number": with_line(9, "0.07,0,1_0"),
    "line 9: in column 'L0_x', 1,234 can be read in two": with_line(9, '0.07,"1,234",0'),
    "1.234 can be read in two ways": EUROPEAN.replace("0,07;", "0,07;1.234;0\n0,07;"),
    "line 2: 4 cells under 3 columns; if the decimal mark": table(time=lambda i: f"0,{i:03}"),
    "line 9: only 2 of 3 cells": with_line(9, "0.07,0"),
    "line 9: 'time [s]' is not a time": with_line(9, HEAD),
    "line 9: time runs backwards": with_line(9, "0.01,0,0"),
    "line 4: The time repeats": table(time=lambda i: (i - (i % 3 == 2)) / 100 + (i > 150)),
    "line 301: time jumps": with_line(301, "299,0,0"),
    "time stands still": table(time=lambda i: 5),
    "'time [s]' or 'time [ms]'": table(time=lambda i: 10 * i),
    "unknown unit of time 'min'": table(HEAD.replace("[s]", "[min]")),
    "is not a time like the first row's": table(time=lambda i: clock(i) if i < 9 else i),
    "no column of times": "L0_x [gal],L1_x [gal]\n1,2\n3,4\n",
    "no rows of data": HEAD + "\n",
    "column 'L1_x' names no unit": table("time [s],L0_x [gal],L1_x"),
    "column 'L1_x' has the unknown unit 'mm'": table("time [s],L0_x [gal],L1_x [mm]"),
    "two columns are named 'L0 X'": table("time [s],L0_x [gal],L0 X [gal]"),
    "no column for sensor 'L1'": table(HEAD.replace("L1", "L7")),
    "the nearest is 'L1_xx'": table(HEAD.replace("L1_x", "L1_xx")),
    "L1_x reaches 1.02e+03 g after 0.07 s": with_line(9, "0.07,0,-9998"),
    "stays above 3 g": "t,L0_z [g],L1_x [g]\n0,9.8,0\n0.01,9.8,0\n",
}


@pytest.mark.parametrize("head", [HEAD, "time,L0_x,L1_x"])
@pytest.mark.parametrize(
    ("time_unit", "unit", "text"),
    [(" s", "", CLEAN), ("s", "gal", CLEAN), (" s", " m/s2", CLEAN), (" s", " g", EUROPEAN)],
    ids=["time", "tight", "spaced", "european"],
)
def test_units_in_the_cells_are_named_as_the_cause(save, refusal, head, time_unit, unit, text):
    separator = ";" if ";" in text else ","
    rows = (line.split(separator) for line in text.splitlines()[1:])
    lines = (separator.join([t + time_unit, a + unit, b + unit]) for t, a, b in rows)
    path = save("\n".join([head.replace(",", separator), *lines]))
    assert "The cells carry a unit" in refusal(path)


def test_units_in_a_column_that_is_not_read_do_no_harm(save):
    text = table("note," + HEAD, time=lambda i: f"{i} ms,{i / 100:.2f}")
    assert_array_equal(read_record(save(text)).values, VALUES)


@pytest.mark.parametrize("cause", REFUSED)
def test_is_refused_with_the_cause(save, house, refusal, cause):
    message = refusal(save(REFUSED[cause]), house=house("L0", "L1"))
    assert cause in message
    assert "record.csv" in message
