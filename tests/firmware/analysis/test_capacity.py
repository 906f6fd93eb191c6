"""The score against sums done by hand, and the outlook against simulated houses."""

import numpy as np
import pytest
from msgspec.structs import replace

from support import outlook_error, tremor
from yure.analysis.capacity import hysteresis, score, wall_quantity
from yure.analysis.capacity.assessment import assess
from yure.analysis.capacity.outlook import outlook
from yure.analysis.event.analyze import analyze
from yure.errors import InputError
from yure.model.capacity import Capacity, Wall, WallAreas
from yure.model.house import Storey
from yure.model.values import as_json
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.shear_house import simulate

WEIGHT_N = 98_066.5  # of each floor of the test house


def box(storey, south=4, north=4, sides=4, strength_kn_m=5):
    """A 10 m by 6 m plan, with these lengths of wall on its four sides."""
    lines = (("x", 0, south), ("x", 6, north), ("y", 0, sides), ("y", 10, sides))
    return tuple(Wall(storey, *line, strength_kn_m) for line in lines if line[2])


def house(*walls, **settings):
    return replace(tremor.house(), capacity=Capacity(walls=sum(walls, ()), **settings))


def test_the_building_codes_factors():
    assert score.distribution_factor(0.5, 1.0) == pytest.approx(1.457, abs=5e-4)
    assert score.distribution_factor(1.0, 0.3) == 1
    assert [score.vibration_factor(t, 2) for t in (0.5, 0.9, 1.2, 2.4)] == pytest.approx(
        [1, 0.95, 0.8, 0.4]
    )
    assert score.vibration_factor(0.6, 1) == pytest.approx(0.95)
    assert [score.stiffness_factor(rs) for rs in (0.3, 0.6, 1.4)] == pytest.approx([1 / 1.5, 1, 1])
    found = [score.eccentricity_factor(re, 0.9) for re in (0.15, 0.225, 0.3, 0.45, 3)]
    assert found == pytest.approx([1, 1 / 1.25, 1 / 1.5, 0.45, 0.45])


def test_an_even_house_by_hand():
    found = assess(house(box(1), box(2), zone_factor=0.9, very_soft_ground=True))
    ai = 1 + (2**0.5 - 0.5) * 2 * 0.168 / (1 + 3 * 0.168)
    demands_n = [0.9 * 0.2 * 1.5 * 2 * WEIGHT_N, 0.9 * ai * 0.2 * 1.5 * WEIGHT_N]
    assert [storey.demand_n for storey in found.working.storeys] == pytest.approx(demands_n)
    assert [storey.y.capacity_n for storey in found.working.storeys] == [40_000, 40_000]
    assert (found.score, found.band) == (pytest.approx(40_000 / demands_n[0]), "may_collapse")


def test_an_open_south_side_by_hand():
    first = assess(house(box(1, south=2, north=6), box(2))).working.storeys[0]
    # The walls along x centre on y = 4.5, and the mass on y = 3.
    radius_m = np.sqrt((2 * 4.5**2 + 6 * 1.5**2 + 2 * 4 * 5**2) / 8)
    assert (first.x.eccentricity_m, first.x.elastic_radius_m) == pytest.approx((1.5, radius_m))
    assert first.x.capacity_n == pytest.approx(40_000 / (1 + (1.5 / radius_m - 0.15) / 0.3))
    assert first.y.capacity_n == 40_000


def test_a_set_back_upper_floor_moves_the_centre_of_the_lower_storey():
    first, second = assess(house(box(1), box(2), mass_centres_m=((5, 3), (9, 3)))).working.storeys
    assert (first.y.eccentricity_m, second.y.eccentricity_m) == pytest.approx((2, 4))


def test_a_soft_storey_by_hand():
    first, second = assess(house(box(1), box(2, strength_kn_m=20))).working.storeys
    rs = 2 / (1 + 4 * first.demand_n / second.demand_n)
    assert first.x.capacity_n == pytest.approx(40_000 / (2 - rs / 0.6))
    assert second.x.stiffness_factor == 1


def test_no_wall_along_an_axis_scores_nothing():
    found = as_json(assess(house(box(1, sides=0), box(2))))
    assert (found["score"], found["band"]) == (0, "likely_collapse")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (tremor.house(), "no walls are listed"),
        (house(box(1)), "storey 2 has no"),
        (house(box(1), box(2), box(3)), "wall 9 is in storey 3"),
        (house(box(1), box(2), mass_centres_m=((1, 1),)), "each of the 2 storeys"),
        (replace(house(box(1), box(2)), storeys=(Storey(3), Storey(3))), "mass_kg"),
        (replace(house(box(1), box(2)), structure="rc"), "for wooden houses"),
    ],
)
def test_what_is_missing_is_named(given, message):
    with pytest.raises(InputError, match=message):
        assess(given)


def test_the_resonance_curve_and_its_response_to_a_steady_motion():
    found = wall_quantity.from_wall_area(20)
    assert (found.frequency_hz, found.damping_ratio) == pytest.approx((5.32, 0.04554), rel=1e-3)
    gain = 1 / (2 * found.damping_ratio)
    assert wall_quantity.resonance_curve(found, np.array([5.32, 1e4])) == pytest.approx(
        [0.0067 * gain, 0.0067]
    )
    ground = 0.1 * np.sin(2 * np.pi * 5.32 * tremor.time_s(20))
    bungalow = replace(
        house(wall_area_m2=WallAreas(x=20)),
        storeys=(Storey(3),),
        sensors=tremor.house((0,)).sensors,
    )
    result = assess(bungalow, ({"x": ground}, 100.0))
    response = result.wall_quantity["x"]
    assert response.peak_accel_m_s2 == pytest.approx(0.1 * np.hypot(1, gain), rel=0.01)
    assert response.peak_drift_ratio == pytest.approx(
        0.1 * gain / (2 * np.pi * 5.32) ** 2 / 3, rel=0.01
    )
    assert (result.score, [note.code for note in result.warnings]) == (None, ["capacity.no_walls"])


@pytest.mark.parametrize(
    ("law", "mount", "tolerance"),
    [(outlook_error.springs, "post", 0.1), (outlook_error.bouc_wen, "floor", 0.3)],
)
def test_the_outlook_of_a_damaged_house_in_a_repeat(law, mount, tolerance):
    motion = synthetic_motion(7, 12, seed=21)
    found, true = outlook_error.trial(law, mount, motion, motion)
    first = found.storeys[0]
    assert first["x"].seen_drift_ratio > 1 / 150
    assert [first[axis].peak_drift_ratio for axis in "xy"] == pytest.approx(
        true[:, 0], rel=tolerance
    )
    assert (np.array([first[axis].peak_drift_ratio_high for axis in "xy"]) > true[:, 0]).all()


def test_the_outlook_starts_from_the_damage():
    strong, aftershock = (
        synthetic_motion(9, 12, seed=22),
        synthetic_motion(1, 12, seed=23, ground_hz=1.2),
    )
    found, true = outlook_error.trial(outlook_error.springs, "post", strong, aftershock, 5.5)
    fresh = outlook_error.springs("post", with_rest(aftershock, 100, 0, 3), 5.5)[1]
    assert true[0, 0] > 1.5 * np.abs(fresh[0, 0]).max()
    assert found.storeys[0]["x"].peak_drift_ratio == pytest.approx(true[0, 0], rel=0.2)


@pytest.mark.parametrize("case", ["timber13-post", "timber20-post"])
def test_the_model_replays_houses_from_another_program(shared, case):
    for estimate, high, _ in outlook_error.replayed(shared / "cases" / case):
        assert estimate == pytest.approx(1, abs=0.2)
        assert high > 1


def test_a_weak_record_says_nothing_of_strength():
    weak, strong = (synthetic_motion(pga_m_s2, 12, seed=24) for pga_m_s2 in (0.5, 9))
    found, _ = outlook_error.trial(outlook_error.springs, "floor", weak, strong)
    for each in (found.storeys[0]["x"], found.storeys[1]["y"]):
        assert each.peak_drift_ratio is each.peak_drift_ratio_high is None
        assert each.no_weaker_drift_ratio > 5 * each.seen_drift_ratio
    assert "says nothing of its strength" in found.warnings[-1].text()


def test_a_level_without_a_sensor_gives_no_outlook():
    sparse, motion = tremor.house((0, 2)), with_rest(synthetic_motion(2, 8), 100, 3, 5)
    analysis = analyze(sparse, simulate(sparse, motion, 100).record)
    found = outlook(sparse, analysis, {"x": motion[0], "y": motion[1]}, 100)
    assert found.storeys[0]["x"].no_weaker_drift_ratio is None
    assert found.warnings[-1].code == "capacity.no_loops"


def test_a_fit_that_does_not_converge_gives_no_outlook(monkeypatch):
    monkeypatch.setattr(hysteresis, "_MOST_ITERATIONS", 1)
    whole, motion = tremor.house(), with_rest(synthetic_motion(2, 8), 100, 3, 5)
    analysis = analyze(whole, simulate(whole, motion, 100).record)
    found = outlook(whole, analysis, {"x": motion[0], "y": motion[1]}, 100)
    assert found.storeys[0]["x"].no_weaker_drift_ratio is None
    assert found.warnings[-1].code == "capacity.poor_fit"
