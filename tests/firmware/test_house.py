"""house.toml as people type it."""

import pytest

from yure.errors import InputError
from yure.model.house import MAX_STOREYS, House, Sensor, Storey, load_house
from yure.model.limits import Limits

CLEAN = """name = "桜 3-12"
structure = "traditional-wood"

[[storey]]  # 一階
height_m = 2.9
mass_kg = 16000

[[storey]]
height_m = 2.7

[[sensor]]
name = "L0"
level = 0

[[sensor]]
name = "L2"
level = 2
mount = "post"
position_m = [0.5, -1]
x = "-ch2"

[limits]
drift_yellow_ratio = 0.005
"""
HOUSE = House(
    "桜 3-12",
    "traditional-wood",
    (Storey(2.9, 16000), Storey(2.7)),
    (Sensor("L0", 0), Sensor("L2", 2, "post", (0.5, -1), x="-ch2")),
    limits=Limits(drift_yellow_ratio=1 / 200),
)


@pytest.fixture
def load(tmp_path):
    def load(data):
        (tmp_path / "家.toml").write_bytes(data.encode() if isinstance(data, str) else data)
        return load_house(tmp_path / "家.toml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp932"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_however_it_was_saved(load, encoding, end):
    assert load(CLEAN.replace("\n", end).encode(encoding)) == HOUSE


@pytest.mark.parametrize("name", ["家", "A棟", "1階", "髙橋邸", "ｻｸﾗ荘", "さくら", "house山"])
def test_short_names_in_shift_jis(load, name):
    text = CLEAN.replace("桜 3-12", name).replace("一階", "")
    assert load(text.encode("cp932")).name == name


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Müller", "cp1252"), ("Ann’s", "cp1252"), ("さくら", "euc-jp"), ("Дом", "cp1251")],
)
def test_another_code_page_is_not_guessed(load, name, encoding):
    with pytest.raises(InputError, match=r"line 1: .*save it as UTF-8"):
        load(CLEAN.replace("桜 3-12", name).replace("一階", "").encode(encoding))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("height_m = 2.9", "Height_M = '2.9'"),
        ("height_m = 2.9", "ｈｅｉｇｈｔ＿ｍ　＝　２．９　＃ メモ"),
        ("height_m = 2.9", "height-m\u00a0= 2,9  # measured"),
        ("[[storey]]", "［［STOREY］］"),
        ('"traditional-wood"', "Traditional Wood"),
        ('"traditional-wood"', '"ｔｒａｄｉｔｉｏｎａｌ－ｗｏｏｄ"'),
        ('"桜 3-12"', "“桜 3-12”"),
        ('"桜 3-12"', "桜 3-12"),
        ("level = 2", "level = 2.0"),
        ("[0.5, -1]", "[０．５， −1]"),
        ("0.005", "1/200"),
        ("0.005", '"1 / 200"'),
        ("0.005", ".005"),
        (CLEAN, f"```toml\n{CLEAN}```\n"),
    ],
    ids=lambda text: text[:24],
)
def test_however_it_was_typed(load, old, new):
    assert load(CLEAN.replace(old, new)) == HOUSE


def test_mending_leaves_quoted_text_alone(load):
    text = CLEAN.replace("桜 3-12", "“Ａ” = ２ # 号").replace("2.9", "２.９")
    assert load(text).name == "“Ａ” = ２ # 号"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("height_m = 2.7", "hieght_m = 2.7", "storey 2: unknown key 'hieght_m'; did you mean"),
        ("[[sensor]]", "[[sensors]]", "did you mean 'sensor'"),
        ("level = 0", "colour = 0", "sensor 1: unknown key 'colour'; the keys are name, level"),
        ("level = 0", "roof = 'light'", "move it above the first [table]"),
        ("height_m = 2.7", "", "storey 2: height_m is missing"),
        ('structure = "traditional-wood"', "", 'add structure = "rc" or'),
        ("traditional-wood", "brick", "structure: 'brick' is not a choice"),
        ("2.7", "nan", "storey 2, height_m: must be a finite number"),
        ("0.5,", "inf,", "sensor 2, position_m 1: must be a finite number"),
        ("2.7", "270", "270 is out of range; it must be at least 0.01 and at most 150"),
        ("2.7", "2.7 m", "'2.7 m' is not a number"),
        ("2.7", "true", "is not a number"),
        ("2.7", "", "line 9, at 'height_m =': write a number"),
        ("16000", "16,000", "write 16000 or 16.000"),
        ("16000", "9" * 5000, "too long"),
        ("16000", "[" * 5000, "nested too deeply"),
        ("0.5, -1", "0.5", "position_m: has 1 entries; it needs 2"),
        ("level = 2", "level = 1.5", "whole number"),
        ("level = 2", "level = 3", "the top level is 2"),
        ("level = 2", "level = 2\nLEVEL = 1", "spelt in two ways"),
        ("level = 2", "level = 2\nlevel = 1", "line 18, at 'level =': this key is given twice"),
        ('"L2"', '"ｌ0"', "two sensors are named"),
        ('"L2"', '"L2', "line 16, at 'name =': a closing quote"),
        ('"L2"', "2", "sensor 2, name: must be text"),
        ('"L2"', '"L\\u001b[2J"', "control character"),
        ('"桜 3-12"', '" "', "name is blank"),
        ("-ch2", "-L0_x", "x of sensor 'L0' and x of sensor 'L2' both read channel 'L0_x'"),
        ("-ch2", "-", "x names no channel"),
        ("0.005", "0.1", "drift_yellow_ratio (0.1) must be below drift_red_ratio (0.0667)"),
        ("0.005", "0.005\ndrift_red_ratio = 0.004", "must be below drift_red_ratio (0.004)"),
        ("0.005", "0.83", "at most 0.2"),
        ("\n\n[[storey]]  #", "\nlatitude_deg = 35\n[[storey]] #", "and longitude_deg"),
        ("[limits]", "[[storey]]\nheight_m = 3\n" * MAX_STOREYS + "[limits]", "the limit is 200"),
        ("[limits]", "#" * 2**20, "limit of 1 MiB"),
        ("[limits]", "a" + ".a" * 5000 + "=1", "line 22: over 10000 characters"),
        (CLEAN, "\n", "the file is empty"),
    ],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_a_refusal_names_the_file_the_place_and_the_remedy(load, old, new, message):
    with pytest.raises(InputError) as caught:
        load(CLEAN.replace(old, new))
    assert message in str(caught.value)
    assert "家.toml" in str(caught.value)
