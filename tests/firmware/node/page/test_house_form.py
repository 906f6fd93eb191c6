import pytest

from yure.model.house import House, Sensor, Storey
from yure.model.limits import Limits
from yure.node.page.house_form import HouseForm

NAMES = ["L0", "L1"]
FILLED = {
    "name": "さくら 3-12",
    "structure": "wood",
    "roof": "heavy",
    "storeys": "2",
    "height_m1": "2.9",
    "height_m2": " ２．７ ",
    "mass_kg1": "15,000",
    "mass_kg2": "9000",
    "level1": "0",
    "mount1": "floor",
    "level2": "2",
    "mount2": "post",
}


def test_a_filled_form_gives_the_house():
    assert HouseForm(FILLED, NAMES).house(None) == House(
        "さくら 3-12",
        "wood",
        (Storey(2.9, 15000), Storey(2.7, 9000)),
        (Sensor("L0", 0), Sensor("L1", 2, "post")),
        roof="heavy",
    )


def test_saving_unchanged_loses_nothing():
    house = House(
        "model",
        "steel",
        (Storey(2.35, 12.5),),
        (
            Sensor("L0", 0),
            Sensor("L1", 1, position_m=(1.0, 2.0), x="-L1_x", y="-L1_y", weakest_wall="x"),
        ),
        latitude_deg=35.123456789,
        longitude_deg=-0.00001,
        base="isolated",
        wall_balance="open-front",
        limits=Limits(drift_yellow_ratio=0.004),
    )
    assert HouseForm.showing(house, NAMES).house(house) == house


@pytest.mark.parametrize(
    ("key", "value", "marked"),
    [
        ("name", " ", "name"),
        ("name", "a\x1b[2J", "name"),
        ("structure", "straw", "structure"),
        *(
            ("height_m1", text, "height_m1")
            for text in ("", "290", "29", "2,9", "nan", "1_0", "-3")
        ),
        ("mass_kg1", "15", "mass_kg1"),
        ("mass_kg2", "", "mass_kg2"),
        ("latitude_deg", "35.1", "longitude_deg"),
        ("level2", "3", "level2"),
        ("level1", "1", ""),
        ("mount1", "post", "mount1"),
        ("mount1", "ground", "mount1"),
        ("base", "rafts", "base"),
    ],
)
def test_a_mistake_is_marked_at_its_field(key, value, marked):
    form = HouseForm({**FILLED, key: value}, NAMES)
    assert form.house(None) is None
    assert list(form.errors) == [marked]
    assert not form.errors[marked].text("ja").startswith("page.")
