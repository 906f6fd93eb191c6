"""The verdict rule alone. The limits expected here are those of docs/verdict.md."""

import math

import pytest

from yure.model.limits import Limits, apply_limits
from yure.model.plan_result import WallResult
from yure.model.result import Ground, StoreyAxisResult, StoreyResult
from yure.verdict.rules import judge
from yure.verdict.thresholds import Threshold

WOOD = apply_limits("wood", Limits())
SOUND = {"peak_drift_ratio": 1 / 1000, "peak_drift_ratio_high": 1 / 900}
PLACES = [(storey, axis) for storey in (1, 2, 3) for axis in "xy"]
UNDER = 0.999


def storeys(storey=1, axis="x", **values):
    def at(*place):
        return StoreyAxisResult(**SOUND | (values if place == (storey, axis) else {}))

    return [StoreyResult(at(n, "x"), at(n, "y")) for n in (1, 2, 3)]


@pytest.mark.parametrize(("storey", "axis"), PLACES)
@pytest.mark.parametrize(
    ("values", "expected", "code"),
    [
        ({"peak_drift_ratio_high": 1 / 120}, "yellow", "drift"),
        ({"peak_drift_ratio_high": 1 / 30}, "red", "drift"),
        ({"residual_drift_ratio": 1 / 60}, "yellow", "residual"),
        ({"residual_drift_ratio": -1 / 60}, "yellow", "residual"),
        ({"residual_drift_ratio": -1 / 20}, "red", "residual"),
        ({"stiffness_loss_ratio": 0.8, "yielded": True}, "yellow", "loss"),
    ],
)
def test_every_storey_and_axis_is_judged_and_named(storey, axis, values, expected, code):
    verdict, (reason,) = judge(storeys(storey, axis, **values), (), WOOD, True)
    assert (verdict, reason.code) == (expected, f"reason.{code}")
    assert (reason.values["storey"], reason.values["axis"]) == (storey, axis)


@pytest.mark.parametrize(
    ("structure", "key", "yellow", "red"),
    [
        ("wood", "peak_drift_ratio_high", 1 / 120, 1 / 30),
        ("wood", "residual_drift_ratio", 1 / 60, 1 / 20),
        ("traditional-wood", "peak_drift_ratio_high", 1 / 120, 1 / 15),
        ("traditional-wood", "residual_drift_ratio", 1 / 60, 1 / 20),
        ("rc", "peak_drift_ratio_high", 1 / 200, 1 / 75),
        ("rc", "residual_drift_ratio", 1 / 60, 1 / 30),
        ("steel", "peak_drift_ratio_high", 1 / 200, 1 / 75),
        ("steel", "residual_drift_ratio", 1 / 200, 1 / 50),
    ],
)
def test_each_structure_changes_colour_at_its_limits(structure, key, yellow, red):
    limits = apply_limits(structure, Limits())
    values = (UNDER * yellow, yellow, UNDER * red, red)
    verdicts = [judge(storeys(**{key: value}), (), limits, True)[0] for value in values]
    assert verdicts == ["green", "yellow", "yellow", "red"]


@pytest.mark.parametrize(
    ("values", "complete", "expected"),
    [
        ({}, True, "green"),
        ({}, False, "unknown"),
        ({"peak_drift_ratio_high": math.nan}, True, "unknown"),
        ({"residual_drift_ratio": math.nan}, True, "unknown"),
        ({"peak_drift_ratio_high": 1 / 10}, False, "unknown"),
        ({"worst_wall_drift_ratio_low": 1 / 121}, False, "unknown"),
        ({"worst_wall_drift_ratio_low": 1 / 120}, False, "yellow"),
        ({"worst_wall_drift_ratio_low": 1 / 30}, False, "red"),
        ({"worst_wall_drift_ratio_high": 1 / 120}, True, "yellow"),
        ({"residual_drift_ratio": 1 / 100, "prior_lean_ratio": 1 / 100}, True, "yellow"),
        ({"residual_drift_ratio": 1 / 50, "prior_lean_ratio": -1 / 100}, True, "green"),
        ({"stiffness_loss_ratio": 0.9, "yielded": True}, False, "unknown"),
        ({"stiffness_loss_ratio": 0.9, "yielded": False}, True, "green"),
        ({"stiffness_loss_ratio": 0.99, "yielded": True}, True, "yellow"),
    ],
)
def test_green_needs_a_complete_measurement(values, complete, expected):
    assert judge(storeys(**values), (), WOOD, complete)[0] == expected


@pytest.mark.parametrize("sound", [True, False])
@pytest.mark.parametrize(
    ("base", "ground", "expected"),
    [
        ("fixed", Ground(tilt_rad=0.9 / 100), None),
        ("fixed", Ground(tilt_rad=1 / 100), "yellow"),
        ("fixed", Ground(tilt_rad=0.9 / 20), "yellow"),
        ("fixed", Ground(tilt_rad=1 / 20), "red"),
        ("fixed", Ground(tilt_rad=1 / 500, total_tilt_rad=1 / 20), "red"),
        ("isolated", Ground(slide_m=0.31), None),
        ("isolated", Ground(slide_m=0.35), "yellow"),
        ("sliding", Ground(slide_m=0.13), None),
        ("sliding", Ground(slide_m=1.5), "yellow"),
    ],
)
def test_the_ground_is_judged_too(base, ground, expected, sound):
    verdict, _ = judge(storeys(), (), apply_limits("wood", Limits(), base), sound, ground)
    assert verdict == (expected or ("green" if sound else "unknown"))


def test_only_a_sound_record_allows_for_a_chip_that_reads_a_tilt_low():
    verdicts = [judge(storeys(), (), WOOD, s, Ground(tilt_rad=0.0092))[0] for s in (True, False)]
    assert verdicts == ["yellow", "unknown"]


def test_a_spoilt_record_is_allowed_the_twist_of_a_sound_one():
    proved = dict.fromkeys(("peak_drift_ratio_low", "worst_wall_drift_ratio_low"), 1 / 40)
    verdicts = [judge(storeys(**proved, worst_wall_factor=f), (), WOOD, False)[0] for f in (1, 1.5)]
    assert verdicts == ["yellow", "red"]


def test_no_drift_at_all_is_unknown():
    assert judge([StoreyResult()], (), WOOD, True)[0] == "unknown"


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"peak_drift_ratio_high": 1 / 120}, "yellow"),
        ({"peak_drift_ratio_high": 1 / 30}, "red"),
        ({"stiffness_loss_ratio": 0.5, "weakened": True}, "yellow"),
        ({"stiffness_loss_ratio": 0.49, "weakened": True}, "green"),
        ({"stiffness_loss_ratio": 0.7, "weakened": False}, "green"),
    ],
)
def test_one_wall_decides_for_a_storey_that_is_sound_on_average(values, expected):
    wall = WallResult(storey=2, direction="y", line=1, **SOUND | values)
    assert judge(storeys(), [wall], WOOD, True)[0] == expected


def test_the_reason_for_red_comes_first():
    found = storeys(peak_drift_ratio_high=1 / 100, residual_drift_ratio=1 / 15)
    verdict, reasons = judge(found, (), WOOD, True)
    assert verdict == "red"
    assert [(r.code, r.values["limit"]) for r in reasons] == [
        ("reason.residual", 1 / 20),
        ("reason.drift", 1 / 120),
    ]


def test_a_missing_value_has_no_colour():
    assert [Threshold(1, 2).colour(v) for v in (None, math.nan, 0)] == [*["unknown"] * 2, "green"]
