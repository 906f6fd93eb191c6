"""`yure intensity` and `yure convert`, and the one line that bad input gets from `analyze`."""

import numpy as np
import pytest

from support import seismic_files as make
from yure_tools import read_record

HOUSE = """name = "test"
structure = "wood"
storey = [{height_m = 3}]
sensor = [{name = "L0", level = 0}, {name = "L1", level = 1}]
"""
RECORD = "time [s],L0_x [gal],L1_x [gal]\n" + "".join(
    f"{i / 100},{gal:.4f},{1.1 * gal:.4f}\n" for i, gal in enumerate(make.burst())
)


@pytest.fixture
def knet(tmp_path):
    """A steady circle of 100 gal at 1 Hz."""
    phase = 2 * np.pi * np.arange(1000) / 100
    motion = {"N-S": 100 * np.cos(phase), "E-W": 100 * np.sin(phase), "U-D": 0 * phase}
    for direction, gal in motion.items():
        (tmp_path / f"q.{direction}").write_bytes(make.knet(gal, direction))
    return sorted(tmp_path.glob("q.*"))


def test_intensity_of_a_known_motion(yure, knet):
    # JMA's filters pass 0.9964 at 1 Hz, and 2 log10(99.64) + 0.94 = 4.94.
    ground = yure.json("intensity", *knet)
    assert ground == {"pga_m_s2": pytest.approx(1, abs=1e-5), "jma_intensity": 4.9}
    done = yure("intensity", *knet[:2], "--lang", "ja")
    assert "4.9（震度5弱相当）" in done.stdout
    assert "2成分しかありません" in done.stderr


def test_a_ground_station_alone_gives_intensity_and_no_verdict(yure, knet, tmp_path):
    (tmp_path / "house.toml").write_text(HOUSE)
    result = yure.json("analyze", tmp_path / "house.toml", *knet)
    assert (result["verdict"], result["ground"]["jma_intensity"]) == ("unknown", 4.9)


def test_convert_through_miniseed_and_back(yure, knet, tmp_path):
    facts = yure.json("convert", *knet, "--out", tmp_path / "q.mseed")
    assert sorted(facts["channels"]) == ["TST001_x", "TST001_y", "TST001_z"]
    yure("convert", tmp_path / "q.mseed", "--out", tmp_path / "q.csv")
    again, first = read_record(tmp_path / "q.csv"), read_record(knet)
    assert (again.names, again.start_utc_s) == (first.names, first.start_utc_s)
    np.testing.assert_allclose(again.values, first.values, atol=1e-8)


def test_convert_spares_the_original(yure, tmp_path):
    path = tmp_path / "record.csv"
    path.write_text(RECORD)
    assert "overwrite the original" in yure.refuses("convert", path, "--out", path)
    assert ".mseed" in yure.refuses("convert", path, "--out", tmp_path / "r.xlsx")
    assert "no/r.csv: cannot be" in yure.refuses("convert", path, "--out", tmp_path / "no/r.csv")
    assert path.read_text() == RECORD


@pytest.mark.parametrize(
    ("house", "record", "options", "words"),
    [
        (None, RECORD, [], "house.toml: no such file"),
        (HOUSE, None, [], "record.csv: no such file"),
        (RECORD, HOUSE, [], "house.toml, line 1"),
        (HOUSE, HOUSE, [], "record.csv: This is not a record"),
        (HOUSE.replace("height_m", "heigth"), RECORD, [], "did you mean 'height_m'"),
        (HOUSE.replace(", level = 1", ""), RECORD, [], "sensor 2: level is missing"),
        (HOUSE, RECORD.replace("L1_x", "L2_x"), [], "no column for sensor 'L1'"),
        (HOUSE.replace("= 1}", '= 1, y = "ch9"}'), RECORD, [], "no column 'ch9'"),
        (HOUSE, RECORD.replace("gal", "furlong"), [], "unknown unit 'furlong'"),
        (HOUSE, RECORD.replace(" [gal]", ""), [], "names no unit"),
        (HOUSE, RECORD, ["--unit", "kg"], "--unit: unknown unit 'kg'"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) and "\n" not in value else "",
)
def test_a_wrong_or_missing_file_key_column_or_unit(yure, tmp_path, house, record, options, words):
    for name, text in (("house.toml", house), ("record.csv", record)):
        if text:
            (tmp_path / name).write_text(text)
    assert words in yure.refuses("analyze", "house.toml", "record.csv", *options, cwd=tmp_path)
