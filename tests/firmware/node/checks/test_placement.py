"""Level, tap test and the offered fix, against a mount whose motion comes from mechanics."""

import itertools

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import signal
from scipy.spatial.transform import Rotation

from yure.model.house import House, Sensor, Storey
from yure.model.record import Record
from yure.node.checks.level import check_level, set_upright
from yure.node.checks.placement import Tapped, check_placement, mended, still_valid, with_tap
from yure.node.checks.taps import agreed, find_taps

G = 9.80665
UP, EAST = np.array([0.0, 0.0, G]), np.array([1.0, 0.0, 0.0])
NAMES = ("A", "B", "C")
HOUSE = House(
    "h",
    "wood",
    (Storey(3.0), Storey(3.0)),
    (Sensor("A", 0), Sensor("B", 1, "post"), Sensor("C", 2)),
)
# House axes to chip axes, for every way in which a box can be screwed on squarely.
MOUNTINGS = [turn.round() for turn in Rotation.create_group("O").as_matrix()]


def record_of(noise=0.0017, **motions):
    values = np.concatenate(list(motions.values()))
    values = values + np.random.default_rng(1).normal(0, noise, values.shape)
    return Record(tuple(f"{name}_{axis}" for name in motions for axis in "xyz"), values, 100.0)


def resting(up=UP):
    return np.repeat(np.asarray(up, float)[:, None], 600, axis=1)


def taps(mount_hz=25.0, contact_s=0.02, damping=0.1, peak=0.3, at_s=(1.0, 2.1037, 3.2062)):
    """A spring-mounted mass under half-sine pushes, sampled at 100 Hz through a sharp filter."""
    time_s = np.arange(12000) / 2000
    force = sum(np.sin(np.pi * np.clip((time_s - t) / contact_s, 0, 1)) for t in at_s)
    w = 2 * np.pi * mount_hz
    system = signal.bilinear([1, 0, 0], [1, 2 * damping * w, w * w], 2000)
    accel = signal.resample_poly(signal.lfilter(*system, force), 1, 20)
    return peak * accel / np.abs(accel).max()


def tapped_record(along=EAST, shares=(1.0, 0.2, 0.1), **tap):
    swing = np.outer(along, taps(**tap))
    return record_of(**{name: resting() + s * swing for name, s in zip(NAMES, shares, strict=True)})


def codes(checks):
    return [check.finding.code.removeprefix("checks.") for check in checks]


@pytest.mark.parametrize("mount_hz", [6, 15, 25, 40, 90, 200])
def test_first_motion_points_the_way_of_the_tap(mount_hz):
    for contact_s, damping, peak in itertools.product(
        (0.005, 0.02, 0.05), (0.1, 0.3), (0.1, 0.5, 3)
    ):
        record = tapped_record(mount_hz=mount_hz, contact_s=contact_s, damping=damping, peak=peak)
        tap = agreed(find_taps(record, NAMES))
        # A soft tap on a stiff mount may go unheard, but is never misread.
        if tap or peak == 3:
            assert tap.sensor == "A", (contact_s, damping)
            assert tap.push[0] > 0.9, (contact_s, damping)


def test_unclear_taps_decide_nothing():
    assert find_taps(record_of(A=resting(), B=resting()), NAMES) == []
    assert agreed(find_taps(tapped_record(at_s=(1.0, 2.0)), NAMES)) is None
    assert agreed(find_taps(tapped_record(shares=(1.0, 0.7, 0.1)), NAMES)) is None
    back_and_forth = np.outer(EAST, taps(at_s=(1.0, 3.0)) - taps(at_s=(2.0,)))
    found = find_taps(record_of(A=resting() + back_and_forth), NAMES)
    assert len(found) == 3
    assert agreed(found) is None


def test_a_dead_sensor_does_not_hide_the_others():
    record = record_of(A=resting() * np.nan, B=resting() + np.outer(EAST, taps()))
    assert agreed(find_taps(record, NAMES)).sensor == "B"


@pytest.mark.parametrize("turn", MOUNTINGS)
def test_every_mounting_is_caught_and_mended(turn):
    house = replace(HOUSE, sensors=HOUSE.sensors[:1])
    record = record_of(A=turn @ (resting() + np.outer(EAST, taps())))
    assert (check_level(house.sensors[0], record).state == "pass") == (turn[2, 2] == 1)
    assert check_level(set_upright(house, record).sensors[0], record).state == "pass"

    tapped = Tapped((0, None), tuple(agreed(find_taps(record, "A")).push), tuple(turn @ UP))
    before = check_placement(house.sensors[0], tapped)[1]
    assert (before.state == "pass") == np.array_equal(turn, np.eye(3))
    (sensor,) = mended(house, {"A": tapped}).sensors
    assert codes(check_placement(sensor, tapped)) == ["place_ok", "direction_ok"]
    probe = record_of(0.0, A=turn @ resting([1.0, 2.0, 3.0]))
    assert [probe.axis(sensor, axis)[0] for axis in "xyz"] == [1.0, 2.0, 3.0]


@pytest.mark.parametrize(
    ("up", "state", "code"),
    [
        (Rotation.from_euler("x", 2, degrees=True).apply(UP), "pass", "level_ok"),
        (Rotation.from_euler("x", 5, degrees=True).apply(UP), "warn", "level_tilted"),
        (Rotation.from_euler("y", 30, degrees=True).apply(UP), "fail", "level_tilted"),
        (-UP, "fail", "level_upside_down"),
        (UP / 5, "fail", "level_gravity"),  # an ADXL357 in an ADXL355's place
        (0 * UP, "warn", "level_unseen"),
        (UP * np.nan, "fail", "level_silent"),
    ],
)
def test_level(up, state, code):
    check = check_level(HOUSE.sensors[0], record_of(A=resting(up)))
    assert (check.state, codes([check])) == (state, [code])


def at(level, push=EAST):
    return Tapped((level, None), tuple(push), tuple(UP))


def test_swapped_floors_are_mended_only_once_both_are_tapped():
    half = {"A": at(0), "C": at(1)}
    assert codes(check_placement(HOUSE.sensors[2], half["C"]))[0] == "place_wrong"
    assert mended(HOUSE, half) == HOUSE
    sensors = mended(HOUSE, {**half, "B": at(2)}).sensors
    assert sensors == (Sensor("A", 0), Sensor("B", 2), Sensor("C", 1, "post"))


def test_an_askew_or_mirrored_sensor_fails():
    askew = at(0, [0.8, 0.6, 0.0])
    assert codes(check_placement(HOUSE.sensors[0], askew))[1] == "direction_askew"
    assert mended(HOUSE, {"A": askew}) == HOUSE
    assert codes(check_placement(Sensor("A", 0, y="-A_y"), at(0)))[1] == "direction_mirrored"


def test_stale_findings_give_way():
    assert with_tap(HOUSE, {"A": at(0), "B": at(1)}, "C", at(1)) == {"A": at(0), "C": at(1)}
    turned_over = record_of(A=resting(), B=resting(-UP))
    assert list(still_valid({"A": at(0), "B": at(1)}, turned_over)) == ["A"]
