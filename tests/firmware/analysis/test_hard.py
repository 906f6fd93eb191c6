"""Houses and sensors that are not ideal: each effect alone, on a house whose drift is known."""

from dataclasses import replace

import numpy as np
import pytest
from msgspec import structs

from support.shaking import (
    DAMAGING,
    GENTLE,
    RATE_HZ,
    WRECKING,
    changed,
    codes,
    house,
    measured,
    shaken,
)
from yure.analysis.dsp.signals import delayed
from yure.analysis.event.analyze import analyze
from yure.analysis.event.live import judge_so_far
from yure.model.house import Sensor, Storey
from yure.model.lean import PriorLean
from yure.model.plausibility import implausible
from yure.model.summary import pack, summarize, unpack
from yure_bench.realistic.cache import Cache, CaseId

G = 9.80665
MOUNTS = pytest.mark.parametrize("mount", ["floor", "post"])


def result_of(record, mount="floor", **others):
    return analyze(house(mount, **others), record).result


def largest(result, name):
    return max(getattr(s.along(a), name) or 0 for s in result.storeys for a in "xy")


def tipped(record, names, rad, at_s=16):
    def tip(row):
        for name in names:
            row(name)[round(at_s * RATE_HZ) :] -= G * rad

    return changed(record, tip)


def late(record, sensor, lag_s):
    def shift(row):
        for axis in "xyz":
            row(f"{sensor}_{axis}")[:] = delayed(row(f"{sensor}_{axis}"), lag_s, RATE_HZ)

    return changed(record, shift)


def part(record, from_s, to_s):
    return replace(record, values=record.values[:, round(from_s * RATE_HZ) : round(to_s * RATE_HZ)])


@MOUNTS
@pytest.mark.parametrize(
    ("rad", "verdict"), [(1 / 300, "green"), (1 / 80, "yellow"), (1 / 18, "red")]
)
def test_a_tilted_foundation_is_measured_and_judged(mount, rad, verdict):
    result = result_of(tipped(measured(GENTLE, mount), ("L0_y", "L1_y", "L2_y"), rad), mount)
    assert result.ground.tilt_rad == pytest.approx(rad, abs=3e-4)
    assert result.verdict == verdict


def test_a_foundation_sensor_that_slips_alone_is_no_tilt():
    result = result_of(tipped(measured(GENTLE), ["L0_x"], 1 / 50))
    assert (result.moved, result.ground.tilt_rad) == (("L0",), pytest.approx(0, abs=3e-4))
    assert result.verdict in ("green", "unknown")


def test_a_tilt_still_shows_when_the_foundation_sensor_slips_against_it():
    result = result_of(tipped(measured(GENTLE), ["L1_x", "L2_x"], 1 / 50))
    assert (result.verdict, result.ground.tilt_rad) == ("yellow", pytest.approx(1 / 50, abs=3e-4))


@pytest.mark.parametrize("rad", [0.002, -0.02])
def test_a_floor_sensor_that_tips_is_named_and_allowed_for(rad):
    result = result_of(tipped(measured(GENTLE), ["L1_x"], rad))
    assert (result.verdict, result.moved) == ("green", ("L1",))
    true = shaken(GENTLE).peak_drift_ratio[0]
    assert [s.x.peak_drift_ratio for s in result.storeys] == pytest.approx(true, rel=0.25)


@pytest.mark.parametrize("rad", [0.01, -0.06, 1.2])
def test_a_post_sensor_that_slips_or_falls_proves_nothing(rad):
    result = result_of(tipped(measured(GENTLE, "post"), ["L1_x"], rad), "post")
    assert (result.verdict, result.storeys[0].x.residual_drift_ratio) == ("unknown", None)
    assert {"slipped", "fell"} & set(codes(result.warnings))


@MOUNTS
@pytest.mark.parametrize("lag_s", [0.02, -0.9])
def test_a_late_clock_is_found_and_overrules_the_recorders_bound(mount, lag_s):
    record = replace(late(measured(GENTLE, mount), "L1", lag_s), sync_error_s=1.0)
    result = result_of(record, mount)
    assert result.verdict == "green"
    assert result.calibration[0].lag_s == pytest.approx(lag_s, abs=0.002)
    true = shaken(GENTLE, mount).peak_drift_ratio.max()
    assert result.largest_drift_ratio() == pytest.approx(true, rel=0.1)


def test_a_lag_that_the_record_cannot_show_is_not_reported():
    assert result_of(part(measured(GENTLE), 0, 9)).calibration[0].lag_s is None


@MOUNTS
@pytest.mark.parametrize("span_s", [(0, 13.2), (0, 16.7), (14.4, 40)])
def test_a_cut_record_proves_no_more_than_happened(mount, span_s):
    result = result_of(part(measured(4.0, mount), *span_s), mount)
    assert (result.verdict, result.sound, result.peak_missed) == ("unknown", False, True)
    assert largest(result, "peak_drift_ratio_low") <= shaken(4.0, mount).peak_drift_ratio.max()


def test_a_gap_upstairs_does_not_hide_the_grounds_peak():
    def gap(name):
        return changed(measured(GENTLE), lambda row: row(name)[1500:1600].fill(np.nan))

    assert [result_of(gap(name)).peak_missed for name in ("L2_x", "L0_x")] == [False, True]


@MOUNTS
def test_the_verdict_during_the_shaking_proves_damage_within_two_seconds(mount):
    truth, record = shaken(WRECKING, mount), measured(WRECKING, mount)
    passed_s = np.argmax(np.abs(truth.drift_ratio).max(axis=(0, 1)) > 1.25 / 120) / RATE_HZ
    assert judge_so_far(house(mount), part(record, 0, 10.5)).verdict == "unknown"
    assert judge_so_far(house(mount), part(record, 0, passed_s + 2)).verdict in ("yellow", "red")
    assert judge_so_far(house(mount), part(record, 12, 32), part(record, 0, 5)).verdict == "red"
    gentle = measured(4.0, mount)
    for end_s in (13, 17, 21):
        so_far = judge_so_far(house(mount), part(gentle, end_s - 2.5, end_s), part(gentle, 0, 5))
        assert so_far.verdict == "unknown"


def test_a_posts_sensor_that_slid_before_the_last_seconds_proves_no_damage():
    def slide(row):  # by 2.4°, in two seconds
        row("L2_x")[:] += 0.41 * np.clip((np.arange(len(row("L2_x"))) - 1050) / 200, 0, 1)

    record = changed(measured(4.0, "post"), slide)
    for end_s in (17, 21, 25):
        so_far = judge_so_far(house("post"), part(record, 13, end_s), part(record, 0, 5))
        assert so_far.verdict == "unknown"


def test_what_is_known_of_the_plan_sets_the_allowance_for_twist():
    def factor(**declared):
        weakest = declared.pop("weakest_wall", None)
        plain = house("post", **declared)
        sensors = tuple(structs.replace(s, weakest_wall=weakest) for s in plain.sensors)
        found = analyze(structs.replace(plain, sensors=sensors), measured(GENTLE, "post"))
        return largest(found.result, "worst_wall_drift_ratio_high") / true

    true = shaken(GENTLE, "post").peak_drift_ratio.max()
    assert 1 < factor(weakest_wall="xy") < 1.2 < factor(wall_balance="balanced") < 1.4
    assert 1.4 < factor() < 1.55 < 2 < factor(wall_balance="open-front")


def test_each_sensor_of_a_floor_that_twists_is_judged_by_itself():
    # The walls drift 1.5 and 0.5 times as far as the centre, so their mean hides the twist.
    record = measured(GENTLE, storeys=1)
    base, top = record.values[:3], record.values[3:]
    values = np.vstack([base, base + 0.5 * (top - base), base + 1.5 * (top - base)])
    names = (*record.names, "far_x", "far_y", "far_z")
    plain = house(storeys=1)
    both = structs.replace(plain, sensors=(*plain.sensors, Sensor("far", 1)))
    result = analyze(both, replace(record, names=names, values=values)).result
    worst = 1.5 * shaken(GENTLE, storeys=1).peak_drift_ratio.max()
    assert result.largest_drift_ratio() == pytest.approx(worst, rel=0.05)


@pytest.mark.parametrize("height_m", [29.0, 6.0, 0.29])
def test_a_mistyped_height_is_never_green_nor_an_alarm_of_its_own(height_m):
    typed = structs.replace(house(), storeys=(Storey(height_m, 15e3), Storey(2.8, 13e3)))
    assert codes(implausible(typed)) == ["odd_height"]
    assert analyze(typed, measured(GENTLE)).result.verdict == "unknown"


def test_a_height_must_agree_with_the_frequency():
    hall = structs.replace(house(structure="steel"), storeys=(Storey(11.0),) * 2)
    assert (implausible(hall, 2.0), codes(implausible(hall, 9.0))) == ((), ["too_tall"])
    tower = structs.replace(house(structure="rc", storeys=1), storeys=(Storey(40.0),))
    assert [codes(implausible(tower, hz)) for hz in (1.2, 4.0)] == [[], ["odd_height"]]


def test_gravity_shows_a_wrong_gain_that_all_sensors_share():
    record = measured(DAMAGING)
    values = record.values - record.values[:, :500].mean(axis=1, keepdims=True)
    halved = replace(record, values=(values + np.tile([0, 0, G], 3)[:, None]) / 2)
    result = result_of(halved)
    assert (result.verdict, codes(result.warnings)[0]) == ("unknown", "wrong_gain")


def test_a_floor_sensor_declared_on_a_post_is_found_out(realistic):
    case = realistic["wrong-mount"]
    result = analyze(case.house, case.record).result
    assert "not_on_post" in codes(result.warnings)
    assert result.storeys[0].x.residual_drift_ratio is None
    assert "not_on_post" not in codes(result_of(measured(WRECKING, "post"), "post").warnings)


@pytest.mark.parametrize(
    ("prior", "verdict"),
    [
        (PriorLean({1: (1 / 2000, 0)}, (0, 1 / 500)), "green"),
        (PriorLean({1: (0, -1 / 19)}), "red"),
        (PriorLean(tilt_rad=(0.008, 0.008)), "yellow"),
    ],
)
def test_an_earlier_lean_counts_even_in_a_spoilt_record(prior, verdict):
    record = measured(GENTLE, "post")
    assert analyze(house("post"), record, prior=prior).result.verdict == verdict
    cut = analyze(house("post"), part(record, 0, 14), prior=prior).result
    assert cut.verdict == ("unknown" if verdict == "green" else verdict)


@pytest.fixture(scope="module")
def realistic(tmp_path_factory):
    cache = Cache(tmp_path_factory.mktemp("houses"))
    keys = [
        CaseId(1, *key)
        for key in (("isolated", 6), ("open-front", 0), ("modern", 0), ("wrong-mount", 12))
    ]
    cache.fill(keys)
    return {key.family: cache.load(key) for key in keys}


def test_a_slide_on_isolators_is_measured_apart_from_the_drift(realistic):
    case = realistic["isolated"]
    analysis = analyze(case.house, case.record)
    assert analysis.result.ground.slide_m == pytest.approx(case.truth.base_slide_m, rel=0.1)
    assert codes(analysis.result.reasons)[0] == "slide"
    data = pack(summarize(case.house, case.record, analysis))
    assert len(data) <= 2048 - 80  # room for the signature
    assert unpack(data).result.ground.slide_m == pytest.approx(analysis.result.ground.slide_m)


def test_one_sensor_hears_an_open_front_twist(realistic):
    case = realistic["open-front"]
    found, wall = analyze(case.house, case.record).result.storeys[0].x, case.truth.wall_drift_ratio
    assert 1.5 * found.peak_drift_ratio < wall[0, 0] < found.worst_wall_drift_ratio_high


def test_a_sound_modern_house_has_not_yielded_and_has_no_absurd_damping(realistic):
    case = realistic["modern"]
    result = analyze(case.house, case.record).result
    assert {s.along(a).yielded for s in result.storeys for a in "xy"} == {False}
    assert all((m.damping_ratio or 1) > 0.005 for modes in result.modes.values() for m in modes)
