"""The whole analysis on simulated houses, whose true drifts are known."""

from dataclasses import replace

import numpy as np
import pytest

from support.shaking import (
    DAMAGING,
    GENTLE,
    RATE_HZ,
    WRECKING,
    changed,
    codes,
    ground,
    house,
    measured,
    shaken,
)
from support.towers import twisting_tower
from yure.analysis.dsp.signals import delayed
from yure.analysis.event.analyze import analyze
from yure.model.limits import Limits
from yure_tools.simulator.sensors import measure
from yure_tools.simulator.shear_house import simulate
from yure_tools.simulator.springs import LAWS


def table(result, name):
    return np.array([[getattr(s.along(a), name) for s in result.storeys] for a in "xy"])


@pytest.mark.parametrize("mount", ["floor", "post"])
@pytest.mark.parametrize(
    ("pga", "verdict", "least", "most"),
    [
        (GENTLE, "green", 0, 1 / 180),
        (DAMAGING, "yellow", 1 / 120, 1 / 45),
        (WRECKING, "red", 1 / 30, 1),
    ],
)
def test_verdict_follows_the_true_drift(mount, pga, verdict, least, most):
    true = shaken(pga, mount).peak_drift_ratio
    assert least < true.max() < most
    result = analyze(house(mount), measured(pga, mount)).result
    assert result.verdict == verdict
    assert result.largest_drift_ratio() == pytest.approx(
        true.max(), rel=0.03 if mount == "post" else 0.1
    )
    assert (table(result, "peak_drift_ratio_high") >= true).all()
    assert "limit" in result.reasons[0].text()


def test_residual_drift_comes_from_a_post_and_never_from_a_floor():
    true = shaken(WRECKING, "post", law="steel", seed=1).drift_ratio[..., -200:].mean(axis=2)
    assert np.abs(true).max() > 0.003
    on_post = analyze(house("post"), measured(WRECKING, "post", law="steel", seed=1)).result
    assert table(on_post, "residual_drift_ratio") == pytest.approx(true, abs=3e-4)
    on_floor = analyze(house(), measured(WRECKING, law="steel")).result
    assert set(table(on_floor, "residual_drift_ratio").flat) == {None}
    assert "no_residual" in codes(on_floor.warnings)


def test_the_bound_is_the_peak_and_its_named_terms():
    found = analyze(house(), measured(DAMAGING)).result.storeys[0].x
    error = found.drift_error
    terms = np.array([error.low_cut, error.noise, error.gain, error.sync, error.mount])
    assert (terms > 0).all()
    assert found.peak_drift_ratio_high == pytest.approx(
        found.peak_drift_ratio + np.linalg.norm(terms)
    )


@pytest.mark.parametrize("storeys", [1, 2, 5])
def test_a_linear_house_does_not_yield_however_hard_it_is_shaken(storeys):
    truth = shaken(WRECKING, storeys=storeys, law="linear")
    result = analyze(
        house(storeys=storeys), measured(WRECKING, storeys=storeys, law="linear")
    ).result
    assert set(table(result, "yielded").flat) == {False}
    assert table(result, "stiffness_n_m") == pytest.approx(truth.stiffness_n_m, rel=0.03)
    assert np.abs(table(result, "stiffness_loss_ratio")).max() < 0.05
    assert result.modes["x"][0].damping_ratio == pytest.approx(0.03, rel=0.1)


def test_one_storey_dissipates_as_its_damper_does():
    truth = shaken(GENTLE, storeys=1, law="linear")
    found = analyze(house(storeys=1), truth.record).result.storeys[0].x
    velocity_m_s = np.diff(truth.drift_ratio[0, 0]) * 2.9 * RATE_HZ
    energy_j = truth.damping_n_s_m[0, 0] * (velocity_m_s**2).sum() / RATE_HZ
    assert found.dissipated_energy_j == pytest.approx(energy_j, rel=0.03)
    assert found.equivalent_damping_ratio == pytest.approx(0.03, rel=0.05)


def test_yielding_shows_in_the_stiffness_before_at_and_after_the_peak():
    truth = shaken(DAMAGING, "post")
    found = analyze(house("post"), measured(DAMAGING, "post")).result.storeys[0].x
    first_n_m = truth.stiffness_n_m[0, 0]
    secant_n_m = np.abs(truth.shear_n[0, 0]).max() / (2.9 * truth.peak_drift_ratio[0, 0])
    assert found.yielded
    assert found.stiffness_before_n_m == pytest.approx(first_n_m, rel=0.1)
    assert found.stiffness_at_peak_n_m == pytest.approx(secant_n_m, rel=0.1)
    # The two springs that yield by 1/300 hold 65 % of the stiffness, and 65 % of each is slack.
    assert 1 / 150 < truth.peak_drift_ratio[0, 0] < 1 / 110
    assert found.stiffness_loss_ratio == pytest.approx(0.65 * 0.65, abs=0.05)


def test_sensor_mismatch_is_measured_and_undone():
    def spoil(row):
        x, y = row("L1_x").copy(), row("L1_y").copy()
        row("L1_x")[:], row("L1_y")[:] = 1.06 * x + 0.04 * y, 0.95 * y - 0.04 * x
        for axis in "xyz":
            row(f"L1_{axis}")[:] = delayed(row(f"L1_{axis}"), 0.002, RATE_HZ)

    result = analyze(house(), changed(measured(4.0), spoil)).result
    learnt = result.calibration[0]
    assert learnt.gain == pytest.approx((1.06, 0.95), abs=0.01)
    assert learnt.rotation_rad == pytest.approx((0.04, -0.04), abs=0.01)
    assert learnt.lag_s == pytest.approx(0.002, abs=0.0007)
    assert "uncalibrated" in codes(result.warnings)
    true = shaken(4.0).peak_drift_ratio
    assert np.median(np.abs(table(result, "peak_drift_ratio") / true - 1)) <= 0.08
    assert (table(result, "peak_drift_ratio_high") >= true).all()


def test_calibration_sharpens_with_each_event_and_lets_go_of_a_replaced_sensor():
    first = analyze(house(), measured(4.0, grade="raw")).result.calibration
    weak = measured(0.1, grade="raw", seed=2)
    alone = analyze(house(), weak).result.calibration[0]
    helped = analyze(house(), weak, first).result.calibration[0]
    assert helped.gain_error[0] < alone.gain_error[0] / 2
    assert helped.gain == pytest.approx(first[0].gain, abs=0.01)
    replaced = analyze(house(), measured(4.0), first).result.calibration[0]
    assert np.abs(np.subtract(first[0].gain, 1)).max() > 0.03
    assert replaced.gain == pytest.approx((1, 1), abs=0.015)


@pytest.mark.parametrize("mount", ["floor", "post"])
@pytest.mark.parametrize(
    ("sensor", "matrix", "words"),
    [
        ("L1", [[-1, 0], [0, 1]], "x axis of sensor L1 is reversed"),
        ("L0", [[1, 0], [0, -1]], "y axis of sensor L0 is reversed"),
        ("L2", [[0, 1], [-1, 0]], "L2 is turned by 90°"),
        ("L2", [[-1, 0], [0, -1]], "L2 is turned by 180°"),
        ("L1", [[0, 1], [1, 0]], "L1 are swapped"),
    ],
)
def test_a_sensor_fixed_the_wrong_way_is_named_and_allowed_for(mount, sensor, matrix, words):
    def turn(row):
        x, y = row(f"{sensor}_x"), row(f"{sensor}_y")
        x[:], y[:] = matrix @ np.stack([x, y])

    record = measured(DAMAGING, mount)
    result = analyze(house(mount), changed(record, turn)).result
    assert sum(words in warning.text() for warning in result.warnings) == 1
    right = analyze(house(mount), record).result
    assert table(result, "peak_drift_ratio") == pytest.approx(
        table(right, "peak_drift_ratio"), rel=0.01
    )


def test_a_slow_building_is_not_taken_for_a_reversed_sensor():
    tower = house(storeys=1)
    truth = simulate(
        tower, ground(1.0), RATE_HZ, frequency_hz=0.4, damping_ratio=0.15, law=LAWS["linear"]
    )
    result = analyze(tower, measure(truth.record)).result
    assert not {"reversed", "turned", "half_turned", "swapped"} & set(codes(result.warnings))
    assert table(result, "peak_drift_ratio") == pytest.approx(truth.peak_drift_ratio, rel=0.1)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_slow_building_that_twists_is_not_blamed_on_its_perfect_sensors(seed):
    tower, record, peaks = twisting_tower(0.4, seed, storeys=5)
    result = analyze(tower, record).result
    assert result.sound
    assert not {"zero_moved", "slipped", "disagree"} & set(codes(result.warnings))
    assert (table(result, "peak_drift_ratio_low") < peaks).all()
    assert (peaks < table(result, "peak_drift_ratio_high")).all()


@pytest.mark.parametrize("mount", ["floor", "post"])
def test_a_span_gives_its_average_and_a_bound_for_its_worst_storey(mount):
    truth = shaken(DAMAGING, mount)
    result = analyze(house(mount, levels=(0, 2)), measured(DAMAGING, mount)).result
    average = np.abs(np.array([2.9, 2.8]) @ truth.drift_ratio[0]).max() / 5.7
    for storey in result.storeys:
        assert storey.x.span == (1, 2)
        assert storey.x.peak_drift_ratio == pytest.approx(average, rel=0.15)
        assert storey.x.peak_drift_ratio_high > truth.peak_drift_ratio[0].max()
        assert storey.x.yielded
        assert storey.x.stiffness_n_m is None
    assert "span" in codes(result.warnings)


def test_a_ground_sensor_alone_gives_intensity_and_no_verdict():
    result = analyze(house(levels=(0,)), measured(GENTLE)).result
    assert result.verdict == "unknown"
    assert result.ground.pga_m_s2 == pytest.approx(GENTLE, rel=0.01)
    assert result.ground.jma_intensity is not None
    assert result.largest_drift_ratio() is None


def test_unknown_masses_give_stiffness_per_mass_and_no_newtons():
    result = analyze(
        house(storeys=1, masses=False), measured(GENTLE, storeys=1, law="linear")
    ).result
    true = shaken(GENTLE, storeys=1, law="linear").stiffness_n_m[0, 0] / 15e3
    assert result.storeys[0].x.stiffness_per_mass_1_s2 == pytest.approx(true, rel=0.01)
    assert result.storeys[0].x.stiffness_n_m is None
    assert result.storeys[0].x.peak_shear_n is None


@pytest.mark.parametrize(
    ("limits", "verdict", "reason"),
    [
        (Limits(drift_yellow_ratio=0.1, drift_red_ratio=0.2), "green", "within"),
        (Limits(drift_yellow_ratio=0.001, drift_red_ratio=0.002), "red", "drift"),
        (Limits(0.1, 0.2, 1e-5, 2e-5), "red", "residual"),
        (Limits(0.1, 0.2, stiffness_loss_yellow_ratio=0.2), "yellow", "loss"),
    ],
)
def test_each_limit_can_be_overridden(limits, verdict, reason):
    result = analyze(house("post", limits=limits), measured(DAMAGING, "post")).result
    assert (result.verdict, codes(result.reasons)[0]) == (verdict, reason)


def test_the_structure_picks_the_limits():
    record = measured(DAMAGING, "post")
    assert 1 / 120 < shaken(DAMAGING, "post").peak_drift_ratio.max() < 1 / 30
    found = {
        structure: analyze(house("post", structure=structure), record).result.limits
        for structure in ("wood", "traditional-wood", "rc", "steel")
    }
    ratios = [(1 / v.drift_yellow_ratio, 1 / v.drift_red_ratio) for v in found.values()]
    assert np.array(ratios) == pytest.approx(np.array([(120, 30), (120, 15), (200, 75), (200, 75)]))


def test_the_record_is_left_as_it_was():
    record = measured(GENTLE)
    frozen = replace(record, values=record.values.copy())
    frozen.values.flags.writeable = False
    assert analyze(house(), frozen).result == analyze(house(), record).result
