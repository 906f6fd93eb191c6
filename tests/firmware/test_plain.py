import re

import pytest

from yure.display.plain import direction, floor_name, plainly
from yure.model.house import House, Sensor, Storey
from yure.wording.notes import note


def house(bearing_deg):
    storeys = (Storey(3.0), Storey(2.4))
    return House("a", "wood", storeys, (Sensor("L0", 0),), x_bearing_deg=bearing_deg)


@pytest.mark.parametrize(
    ("bearing_deg", "x", "y"),
    [
        (None, "x", "y"),
        (0, "南北", "東西"),
        (350, "南北", "東西"),
        (270, "東西", "南北"),
        (45, "北東–南西", "北西–南東"),
        (140, "北西–南東", "北東–南西"),
    ],
)
def test_directions(bearing_deg, x, y):
    assert [direction(axis, house(bearing_deg), "ja") for axis in "xy"] == [x, y]


def test_floors():
    assert [floor_name(level, 2, "ja") for level in range(3)] == ["基礎", "2階床", "小屋梁"]


def test_a_ratio_becomes_centimetres_of_its_own_storey():
    reason = note("reason.drift", storey=2, axis="y", value=1 / 40, high=1 / 24, limit=1 / 30)
    assert plainly(reason, house(90), "en").text("en") == (
        "Storey 2 swayed about 6.0 cm along the north–south line. Allowing for error that is up "
        "to 10.0 cm, which is past the limit of 8.0 cm."
    )


def test_a_tilt_is_a_fall_in_one_metre():
    said = plainly(note("reason.tilt", value=1 / 40, limit=1 / 100), None, "ja").text("ja")
    assert said == "基礎が1 mにつき2.5 cm傾いたままで、目安の1.0 cmを超えています。"


def test_a_tilt_that_passes_only_with_its_allowance_says_so():
    reason = note("reason.tilt", value=0.0094, high=0.01034, limit=0.01)
    assert plainly(reason, None, "en").text("en") == (
        "The foundation is left sloping by about 0.9 cm in each metre. Allowing for error that is "
        "up to 1.1 cm, which is past the limit of 1.0 cm."
    )


@pytest.mark.parametrize("lang", ["en", "ja"])
@pytest.mark.parametrize(
    ("code", "measured", "allowance", "limit"),
    [
        ("reason.drift", "value", 1.6, 1 / 120),
        ("reason.wall_drift", "value", 1.1, 1 / 120),
        ("reason.proved", "low", 1.46, 1 / 120),
        ("reason.proved", "low", 1, 1 / 30),
        ("reason.tilt", "value", 1.1, 1 / 100),
        ("reason.tilt", "value", 1, 1 / 100),
        ("reason.slide", "value", 1.1, 0.15),
        ("reason.residual", "value", None, 1 / 60),
        ("status.lean", "value", None, 1 / 200),
        ("status.tilt", "value", None, 1 / 100),
    ],
)
def test_what_is_past_a_limit_reads_as_larger_than_it(code, measured, allowance, limit, lang):
    for over in (1, 1.001, 1.04, 1.09, 1.3, 3):
        figures = {measured: over * limit / (allowance or 1), "limit": limit}
        figures |= {"high": over * limit} if allowance else {}
        said = plainly(note(code, storey=1, axis="x", **figures), house(None), lang).text(lang)
        *_, judged_cm, limit_cm = map(float, re.findall(r"([\d.]+) cm", said))
        assert judged_cm > limit_cm, said


def test_a_reason_that_cannot_be_restated_stays_as_it_is():
    wall = note("reason.wall_loss", storey=1, axis="x", line=2, value=0.6, limit=0.5)
    gone = note("reason.residual", storey=3, axis="x", value=0.05, limit=0.01)
    assert (plainly(wall, house(0), "en"), plainly(gone, house(None), "en")) == (wall, gone)
