import pytest

from yure.errors import InputError
from yure.model.house import load_house

HOUSE = """
name = "h"
structure = "wood"
storey = [{height_m = 3}, {height_m = 3}]
sensor = [{name = "G", level = 0}, {name = "A", level = 2, position_m = [%s]}]
[plan]
"""
GRID = "x_lines_m = [0, 4, 8]\ny_lines_m = [0, 3, 6]\n"


def load(tmp_path, plan, position="0, 0"):
    path = tmp_path / "house.toml"
    path.write_text((HOUSE % position + plan).replace(", position_m = []", ""))
    return load_house(path)


def test_a_floor_has_the_lines_of_the_walls_below_and_above(tmp_path):
    storeys = "storey = [{x_lines_m = [0, 8]}, {x_lines_m = [0, 4], open_spans = []}]"
    plan = load(tmp_path, GRID + storeys).plan
    assert plan.wall_lines_m(1)[0] == (0, 8)
    assert plan.floor_lines_m(1)[0] == (0, 4, 8)
    assert plan.floor_lines_m(2)[0] == (0, 4)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ("x_lines_m = [0]\ny_lines_m = [0, 3]", "x_lines_m needs 2 to 12 wall lines, not 1"),
        ("x_lines_m = [0, 4]\ny_lines_m = [3, 0]", "y_lines_m must rise"),
        ("x_lines_m = [0, 4, 4]\ny_lines_m = [0, 3]", "4 follows 4"),
        ("x_lines_m = [0, 9100]\ny_lines_m = [0, 3]", "in metres"),
        ("x_lines_m = [0, nan]\ny_lines_m = [0, 3]", "x_lines_m"),
        (GRID + 'floor = "soft"', "floor"),
        (GRID + "storey = [{}]", "2 [[storey]] but 1 [[plan.storey]]"),
        (GRID + "storey = [{}, {x_lines_m = [0, 5]}]", "line at 5 m that [plan] lacks"),
        (GRID + "storey = [{}, {x_lines_m = []}]", "storey 2 needs 2 to 12"),
        (GRID + "storey = [{mass_shares = [[1, 1, 1]]}, {}]", "needs 3 rows"),
        (GRID + "storey = [{mass_shares = [[0,1,1], [0,1,1], [0,1,1]]}, {}]", "without mass"),
        (GRID + "storey = [{open_spans = [[3, 1]]}, {}]", "from [1, 1] to [2, 2]"),
        (GRID + "storey = [{open_spans = [[1, 1], [1, 2]]}, {}]", "leaves no floor"),
        (
            f'x_lines_m = {list(range(12))}\ny_lines_m = {list(range(12))}\nfloor = "flexible"',
            "takes 150 at most",
        ),
    ],
)
def test_an_inconsistent_plan_is_refused_in_words(tmp_path, plan, words):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, plan)
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("position", "words"), [("", "needs position_m"), ("8, 0", "reaches from 0 to 4 m")]
)
def test_a_sensor_must_be_on_its_floor(tmp_path, position, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, GRID + "storey = [{}, {x_lines_m = [0, 4]}]", position)
