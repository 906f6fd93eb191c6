from dataclasses import replace

import msgspec
import numpy as np
import pytest

from support.plan_houses import column, identify, key, named, plan_house, shake, with_noise
from yure.analysis.walls.least_squares import svd_denoised
from yure.model.record import Record
from yure_tools.simulator.plan_house import Weakening
from yure_tools.simulator.sensors import measure

BOX = {"x_lines_m": [0, 10], "y_lines_m": [0, 6]}
GRID = {"x_lines_m": [0, 4, 9], "y_lines_m": [0, 3, 7]}
FLEXIBLE = GRID | {"floor": "flexible"}


def peaks(histories):
    return np.abs(list(histories.values())).max(axis=1)


def stiffness(found):
    return column(found.walls + found.floors, "stiffness_n_m")


def codes(found):
    return [note.code.removeprefix("walls.") for note in found.warnings]


def only_sensors(house, keep):
    return msgspec.structs.replace(house, sensors=tuple(filter(keep, house.sensors)))


@pytest.fixture(scope="module")
def flexible():
    house = plan_house(FLEXIBLE)
    return house, shake(house)


@pytest.fixture(scope="module")
def box():
    house = plan_house(BOX)
    return house, shake(house, frequency_hz=3)


@pytest.mark.parametrize("grade", ["calibrated", "raw"])
def test_walls_and_panels_of_an_intact_house(flexible, grade):
    house, truth = flexible
    found = identify(house, truth.record, grade)
    walls = len(found.walls)
    assert stiffness(found)[:walls] == pytest.approx(truth.stiffness_n_m[:walls], rel=0.01)
    assert stiffness(found)[walls:] == pytest.approx(truth.stiffness_n_m[walls:], rel=0.04)
    assert column(found.walls, "damping_n_s_m") == pytest.approx(truth.damping_n_s_m[:walls], 0.1)
    assert column(found.walls, "peak_shear_n") == pytest.approx(peaks(truth.wall_shear_n), 0.05)
    drift = peaks(truth.wall_drift_ratio)
    assert column(found.walls, "peak_drift_ratio") == pytest.approx(drift, rel=0.07)
    assert (column(found.walls, "peak_drift_ratio_high") >= drift).all()
    assert {(wall.weakened, wall.yielded) for wall in found.walls} == {(False, False)}
    assert found.warnings == ()


def test_noise_biases_least_squares_but_not_the_default(box):
    house, truth = box
    true = truth.stiffness_n_m
    errors = {"likelihood": [], "least-squares": []}
    scores = []
    for seed in range(5):
        record = with_noise(truth.record, 0.2, seed)
        for estimator, found in errors.items():
            result = identify(house, record, "perfect", estimator=estimator)
            found.append(stiffness(result) / true - 1)
            if estimator == "likelihood":
                scores.append(found[-1] * true / column(result.walls, "stiffness_error_n_m"))
    assert abs(np.mean(errors["likelihood"])) < 0.005
    assert np.nanmean(errors["least-squares"]) < -0.02
    assert 0.3 < np.sqrt(np.mean(np.square(scores))) < 1.5


def test_the_plan_chooses_the_thesis_estimator_which_is_exact_without_noise(box):
    _, truth = box
    plain, denoised = (
        stiffness(identify(plan_house(BOX | {"estimator": name}), truth.record, "perfect"))
        for name in ("least-squares", "least-squares-svd")
    )
    assert plain == pytest.approx(truth.stiffness_n_m, rel=0.01)
    assert denoised == pytest.approx(truth.stiffness_n_m, rel=0.3)
    assert denoised != pytest.approx(plain, rel=0.001)


def test_svd_keeps_a_sine_and_drops_most_noise():
    sine = np.sin(0.21 * np.arange(6000))
    noise = 0.1 * np.random.default_rng(0).standard_normal(6000)
    assert np.std(svd_denoised(sine + noise, 30) - sine) < 0.4 * np.std(noise)


def test_centre_of_rigidity_and_eccentricity():
    house = plan_house(BOX, [2e4])
    # Along x: 2 MN/m at y = 0 and 6 at y = 6. Along y: 4 at x = 0 and 4 at x = 10.
    truth = shake(house, stiffness_n_m=np.array([2e6, 6e6, 4e6, 4e6]))
    (twist,) = identify(house, truth.record).twist
    torsion = 2 * 4.5**2 + 6 * 1.5**2 + 8 * 5**2
    assert twist.centre_of_mass_m == (5, 3)
    assert twist.centre_of_rigidity_m == pytest.approx((5, 4.5), abs=0.03)
    assert twist.eccentricity_ratio == pytest.approx((1.5 / (torsion / 8) ** 0.5, 0), abs=0.01)
    turn = (truth.wall_drift_ratio[1, "x", 1] - truth.wall_drift_ratio[1, "x", 2]) * 2.8 / 6
    assert twist.peak_twist_rad == pytest.approx(np.abs(turn).max(), rel=0.03)


def test_storeys_of_different_outline_floor_and_mass():
    lower = {"floor": "flexible", "mass_shares": [[3, 4, 1], [5, 7, 2], [3, 4, 1]]}
    house = plan_house(GRID | {"storey": [lower, {"x_lines_m": [4, 9], "y_lines_m": [0, 7]}]})
    truth = shake(house)
    found = identify(house, truth.record)
    upper = [key(wall)[1:] for wall in found.walls if wall.storey == 2]
    assert upper == [("x", 1), ("x", 3), ("y", 2), ("y", 3)]
    assert stiffness(found) == pytest.approx(truth.stiffness_n_m, rel=0.03)


def test_mass_that_lies_elsewhere_than_the_plan_says():
    uneven = {"mass_shares": [[3, 1], [2, 1]]}
    truth = shake(plan_house(BOX | {"storey": [uneven, uneven]}))
    found = identify(plan_house(BOX), truth.record)
    assert stiffness(found) == pytest.approx(truth.stiffness_n_m, rel=0.03)


def test_unknown_masses_give_stiffness_per_mean_mass(box):
    _, truth = box
    found = identify(plan_house(BOX, [None, None]), truth.record)
    per_mass = column(found.walls, "stiffness_per_mass_1_s2")
    assert per_mass == pytest.approx(truth.stiffness_n_m / 13000, rel=0.03)
    assert {(wall.stiffness_n_m, wall.peak_shear_n) for wall in found.walls} == {(None, None)}


@pytest.mark.parametrize(("mount", "law"), [("floor", "wood"), ("post", "wood"), ("floor", "rc")])
def test_loops_of_yielding_walls(mount, law):
    house = plan_house(BOX | {"floor": "flexible"}, mount=mount)
    truth = shake(house, 6, law=law, frequency_hz=3.5)
    found = identify(house, truth.record)
    drift = peaks(truth.wall_drift_ratio)
    assert drift.max() > 1 / 150
    assert column(found.walls, "peak_shear_n") == pytest.approx(peaks(truth.wall_shear_n), 0.1)
    assert column(found.walls, "peak_drift_ratio_high").max() >= drift.max()
    assert all(wall.yielded for wall, d in zip(found.walls, drift, strict=True) if d > 1 / 250)
    assert not any(panel.yielded for panel in found.floors)
    for curves, shear in zip(found.curves.walls, truth.wall_shear_n.values(), strict=True):
        assert np.std(curves.force - shear) < 0.15 * np.std(shear)


def test_moving_windows_show_when_a_wall_softened(box):
    house, intact = box
    truth = shake(house, frequency_hz=3, weaken=[Weakening(1, "y", 2, 0.4, at_s=7)])
    found = identify(house, truth.record)
    assert named(found) == [(1, "y", 2)]
    assert found.walls[3].stiffness_loss_ratio == pytest.approx(0.4, abs=0.02)
    assert found.walls[3].softened_at_s == pytest.approx(6.75, abs=1.5)
    share = found.curves.walls[3].window_stiffness_n_m / intact.stiffness_n_m[3]
    time_s = found.curves.window_time_s
    assert share[time_s < 4.5] == pytest.approx(1, abs=0.05)
    assert share[(time_s > 9.5) & (time_s < 16)] == pytest.approx(0.6, abs=0.03)
    assert "storey 1, wall line 2 along y: 40%" in found.warnings[0].text().lower()


@pytest.mark.parametrize("at_s", [4.2, 12])
def test_a_wall_that_gives_way_in_gentle_shaking(box, at_s):
    house, _ = box
    truth = shake(house, 3, frequency_hz=3, weaken=[Weakening(1, "x", 1, 0.3, at_s)])
    found = identify(house, truth.record)
    assert named(found) == [(1, "x", 1)]
    assert found.walls[0].stiffness_loss_ratio == pytest.approx(0.3, abs=0.05)


def test_small_losses_add_up_over_events_and_a_repair_is_the_new_reference(box):
    house, truth = box
    walls, losses = identify(house, truth.record).walls, []
    for seed, loss in enumerate([0.1, 0.2, -0.5, 0.0], 1):
        record = shake(house, seed=seed, frequency_hz=3, weaken=[Weakening(2, "x", 1, loss)]).record
        walls = identify(house, record, seed=seed, baseline=walls).walls
        losses.append((round(walls[4].stiffness_loss_ratio, 1), walls[4].weakened))
        assert walls[4].softened_at_s is None
    assert losses == [(0.1, False), (0.2, True), (0, False), (0.3, True)]


def test_a_rigid_floor_hides_single_walls_but_not_the_one_that_softened():
    house = plan_house(GRID)
    intact = identify(house, shake(house).record)
    assert {wall.stiffness_n_m for wall in intact.walls} == {None}
    assert codes(intact) == ["tied", "tied"]
    # The simulator's three walls are as 0.8 : 1 : 1.2.
    assert intact.twist[0].centre_of_rigidity_m == pytest.approx((14.8 / 3, 11.4 / 3), abs=0.05)
    for victim in [(1, "x", 2), (2, "y", 1)]:
        found = identify(house, shake(house, weaken=[Weakening(*victim, 0.3, 7)]).record)
        assert named(found) == [victim]
        assert 0.05 < np.nanmax(column(found.walls, "stiffness_loss_ratio")) <= 0.3


def test_too_few_sensors_give_null_and_advice_but_no_wrong_value(flexible):
    house, truth = flexible
    fewer = only_sensors(house, lambda sensor: sensor is not house.sensors[-1])
    found = identify(fewer, truth.record)
    values = stiffness(found)
    known = np.isfinite(values)
    assert 4 <= known.sum() < len(values)
    assert values[known] == pytest.approx(truth.stiffness_n_m[known], rel=0.05)
    assert np.isnan(column(found.walls, "peak_drift_ratio")).sum() == 2
    x_m, y_m = house.sensors[-1].position_m
    assert found.warnings[-1].values == {"level": 2, "x": x_m, "y": y_m}


def test_without_a_foundation_sensor_the_upper_storey_remains(box):
    house, truth = box
    found = identify(only_sensors(house, lambda sensor: sensor.level), truth.record)
    assert np.isnan(stiffness(found)[:4]).all()
    assert stiffness(found)[4:] == pytest.approx(truth.stiffness_n_m[4:], rel=0.02)
    assert "add_foundation" in codes(found)


def test_a_sensor_fixed_the_wrong_way_round(box):
    house, truth = box
    values = truth.record.values.copy()
    values[3:5] *= -1
    found = identify(house, replace(truth.record, values=values))
    assert stiffness(found) == pytest.approx(truth.stiffness_n_m, rel=0.02)


def test_a_soft_floor_called_rigid_is_noticed():
    soft = plan_house(BOX | {"floor": "flexible"}, [2e4])
    truth = shake(soft, stiffness_n_m=np.array([2e6, 6e6, 4e6, 4e6, 2e5]))
    found = identify(plan_house(BOX, [2e4]), truth.record)
    assert "not_rigid" in codes(found)
    assert (column(found.walls, "peak_drift_ratio_high") >= peaks(truth.wall_drift_ratio)).all()
    assert named(found) == []


def test_a_gap_after_the_shaking_names_no_wall(box):
    house, truth = box
    record = measure(truth.record)
    record.values[3, 1200:1500] = np.nan
    found = identify(house, record, "perfect")
    assert {wall.weakened for wall in found.walls} == {None}
    assert "spoilt" in codes(found)


def test_noise_alone_gives_no_stiffness(box):
    house, truth = box
    still = Record(truth.record.names, np.zeros_like(truth.record.values), 100.0)
    found = identify(house, still)
    assert np.isnan(stiffness(found)).all()
    assert named(found) == []
    assert "too_faint" in codes(found)
