from itertools import product

import numpy as np
import pytest

from support.plan_houses import plan_house
from yure.analysis.mechanics.frame import Frame
from yure.analysis.mechanics.layout import SensorLayout, centre_weights

BOX = {"x_lines_m": [0, 10], "y_lines_m": [0, 6]}
GRID = {"x_lines_m": [0, 5, 8, 12], "y_lines_m": [0, 3, 7, 9]}


def channels(house):
    return list(product((sensor.name for sensor in house.sensors), "xy"))


def layout_of(plan, places, storeys=1):
    house = plan_house(plan, [1e4] * storeys, places)
    return SensorLayout(Frame(house), house, dict.fromkeys(channels(house), 1.0))


def test_a_panel_is_the_thesis_matrix():
    """Eq. (3.38), for a panel of 10 by 6 m."""
    frame = Frame(plan_house(BOX | {"floor": "flexible"}, [1e4]))
    row, t = frame.deformation[-1, 2:], np.array([[1, -1], [-1, 1]])
    assert np.outer(row, row) == pytest.approx(np.block([[10 / 6 * t, t], [t, 6 / 10 * t]]))


def test_a_house_that_moves_with_the_ground_does_not_deform():
    storeys = [{"floor": "flexible", "open_spans": [[3, 3]]}, {"x_lines_m": [5, 12]}]
    frame = Frame(plan_house(GRID | {"storey": storeys}))
    assert frame.deformation @ frame.carried() == pytest.approx(0, abs=1e-12)
    assert np.diag(frame.carried().T @ frame.mass_matrix_kg() @ frame.carried()) == pytest.approx(2)


def test_one_corner_sensor_gives_two_drifts_and_asks_for_the_far_corner():
    layout = layout_of(BOX, [(1, 0.1, 0.2)])
    assert layout.deformation_known.tolist() == [True, False, True, False]
    assert not layout.stiffness_known.any()
    assert [(place.level, place.position_m) for place in layout.wanted()] == [(1, (10, 6))]


def test_two_sensors_side_by_side_count_as_one():
    assert not layout_of(BOX, [(1, 5, 3), (1, 5.3, 3.2)]).deformation_known.any()


@pytest.mark.parametrize(("floor", "per_level"), [("rigid", 2), ("flexible", 4)])
def test_the_advice_is_as_few_sensors_as_the_thesis_uses_and_is_enough(floor, per_level):
    plan = GRID | {"floor": floor}
    wanted = layout_of(plan, [], storeys=2).wanted()
    assert len(wanted) == 2 * per_level
    layout = layout_of(plan, [(p.level, *p.position_m) for p in wanted], storeys=2)
    assert layout.deformation_known.all()
    assert not layout.wanted()


@pytest.mark.parametrize(
    ("x_lines", "y_lines", "known"),
    [([0, 9], [0, 6], 4), ([0, 4, 9], [0, 6], 5), ([0, 4, 9], [0, 2, 6], 0)],
)
def test_a_rigid_floor_separates_five_walls_at_most(x_lines, y_lines, known):
    """Its stiffness matrix has five independent entries."""
    layout = layout_of({"x_lines_m": x_lines, "y_lines_m": y_lines}, None)
    assert layout.stiffness_known.sum() == known
    assert [note.code for note in layout.advice()] == ([] if known else ["walls.tied"])


def test_centre_weights_follow_the_mass():
    plan = BOX | {"floor": "flexible", "storey": [{"mass_shares": [[3, 3], [1, 1]]}]}
    house = plan_house(plan, [1e4], [(1, 0, 0), (1, 10, 6)])
    weights = centre_weights(house, channels(house))
    assert weights[0, "x"] == {("G", "x"): 1}
    assert weights[1, "x"] == pytest.approx({("S0", "x"): 0.75, ("S1", "x"): 0.25})
    assert weights[1, "y"] == pytest.approx({("S0", "y"): 0.5, ("S1", "y"): 0.5})


def test_centre_weights_take_the_turn_out_of_off_centre_sensors():
    house = plan_house(BOX, [1e4], [(1, 0, 0), (1, 10, 0)])
    # A turn of 1 rad about the centre (5, 3).
    turn = {("S0", "x"): 3, ("S0", "y"): -5, ("S1", "x"): 3, ("S1", "y"): 5}
    weights = centre_weights(house, channels(house))[1, "x"]
    assert sum(weight * turn[key] for key, weight in weights.items()) == pytest.approx(0, abs=1e-9)
    assert weights["S0", "x"] + weights["S1", "x"] == pytest.approx(1)


def test_a_lone_sensor_stands_for_its_floor():
    house = plan_house(BOX, [1e4, 1e4], [(2, 0, 0)])
    weights = centre_weights(house, channels(house))
    assert weights[2, "y"] == pytest.approx({("S0", "y"): 1})
    assert (1, "x") not in weights
