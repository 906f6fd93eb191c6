"""One node's status across events, outages, seasons and faulty sensors, on a simulated clock."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from support.homes import HOUSE, MILD, ONE_NODE, ONSET_S, TREMOR, WRECKING, Dwelling, shock
from support.nodes import MILD_M_S2, rig
from support.timeservers import eventually
from yure.arrays import GRAVITY_M_S2
from yure.model.result import Result, StoreyAxisResult, StoreyResult
from yure.model.services import PowerStatus
from yure.node.status.fact_clock import FactClock
from yure.node.status.report import read_status
from yure_bench.rehearsal.home import START_UTC_S
from yure_bench.rehearsal.year import live_a_year
from yure_bench.soak import scene


@pytest.fixture
def house(tmp_path):
    return Dwelling(tmp_path, ONE_NODE)


def reasons(house):
    """As `yure status` reads them from the card."""
    report = read_status(house.boxes[0].card)
    assert report.status == house.status
    return {reason.code for reason in report.reasons}


def shake_with_a_gap(house, pga_m_s2, from_s, to_s):
    values = shock(pga_m_s2).record.values.copy()
    values[:, round(100 * (ONSET_S + from_s)) : round(100 * (ONSET_S + to_s))] = np.nan
    house.feel.add(house.now_s, values)
    house.run(44, block_s=1.0)


def test_power_that_fails_in_the_first_second_of_shaking_leaves_a_lasting_unknown(house):
    house.shake(MILD)
    house.shake(WRECKING, until_s=0)
    house.run(0.5)
    assert house.lead.recorder.open_event is None and house.status == "quiet"
    house.cut_power()
    house.feel = type(house.feel)(3)
    house.outage()
    assert (house.status, house.lead.lamp.sounding) == ("unknown", True)
    house.shake(MILD)
    assert reasons(house) == {"status.last_motion"}


@pytest.mark.e2e
def test_a_start_in_the_coda_is_not_cleared_by_an_aftershock(tmp_path):
    house = Dwelling(tmp_path, ONE_NODE, house=scene.HOUSE)
    house.cut_power()
    house.shake(WRECKING, until_s=12)
    house.switch_on()
    house.run(30, block_s=1.0)
    house.shake(MILD)
    assert (house.verdicts(), house.status) == (["unknown", "green"], "unknown")


@pytest.mark.e2e
def test_a_gap_over_the_peak_is_not_cleared_by_an_aftershock(house):
    shake_with_a_gap(house, WRECKING, 1, 12)
    house.shake(MILD)
    assert house.lead.journal.is_bad_news and "green" not in house.verdicts()[:-1]


@pytest.mark.e2e
def test_a_sampling_process_that_hangs_in_harmless_shaking_proves_no_damage(house):
    shake_with_a_gap(house, MILD, 4, 11)
    assert house.status == "unknown" and set(house.verdicts()) == {"unknown"}


def test_an_analysis_whose_process_is_killed_in_the_shaking_is_made_by_another(tmp_path):
    with rig(tmp_path) as house:
        house.shake(MILD_M_S2)
        house.run(12)
        worker = house.node.pipeline.judge.worker
        eventually(lambda: worker._process)
        worker._process.kill()
        house.settle()
        assert [summary.result.verdict for summary in house.summaries()] == ["green"]


def test_a_quiet_lamp_asks_for_care_while_the_battery_runs_down(house):
    assert house.lead.annunciator.shown == "alive"
    house.lead.system.power = PowerStatus(False, 0.2)
    house.run(1)
    assert "power.low" in house.problems()
    assert house.lead.annunciator.shown == "care"


def test_a_foreshocks_green_is_out_within_a_second_of_the_main_shock(house):
    house.shake(MILD)
    house.shake(WRECKING, until_s=1)
    assert house.lamps() != ["green"]


@pytest.mark.parametrize(
    ("levels", "angle_rad", "expected", "reason"),
    [
        ([1], 1 / 15, "red", "status.lean"),
        ([2], -1 / 50, "yellow", "status.lean"),
        ([0, 1, 2], 1 / 80, "yellow", "status.tilt"),
        ([0, 1, 2], 1 / 18, "red", "status.tilt"),
    ],
)
def test_a_lean_from_an_outage_counts_at_once_and_in_the_next_event(
    house, levels, angle_rad, expected, reason
):
    house.cut_power()
    for level in levels:
        house.tip(level, angle_rad, axis=1)
    house.outage()
    assert (house.lamps(), reasons(house)) == ([expected], {reason})
    house.shake(TREMOR)
    assert house.verdicts() == [expected]


def test_leans_add_up_over_outages(house):
    seen = []
    for _ in range(3):
        house.cut_power()
        house.tip(1, 1 / 140)
        house.outage()
        seen.append(house.status)
    assert seen == ["quiet", "quiet", "yellow"]


@pytest.mark.e2e
def test_a_lean_that_grows_in_the_hour_after_a_shock_counts_and_one_next_day_is_reported(house):
    house.shake(MILD)
    for wait_s, expected in ((86400, "green"), (240, "yellow")):
        for _ in range(10):
            house.tip(1, 1 / 500)
            house.skip(wait_s, block_s=4.0)
        assert house.status == expected
        assert "node.slow_tilt" in house.problems()
        if expected == "green":
            house.shake(MILD)


def test_a_sensor_that_slips_in_a_watched_event_is_no_lean(house):
    values = shock(MILD).record.values.copy()
    values[6, round(100 * ONSET_S) + 400 :] -= GRAVITY_M_S2 / 15
    house.feel.add(house.now_s, values)
    house.run(50, block_s=1.0)
    house.outage()
    assert house.status in ("unknown", "quiet")
    assert "node.sensor_moved" in house.problems()


def test_only_an_inspection_that_says_so_renews_the_reference(house):
    house.cut_power()
    house.tip(1, 1 / 40)
    house.outage()
    for new_reference, expected in ((False, "yellow"), (True, "green")):
        house.inspect("green", new_reference=new_reference)
        house.run(24, block_s=4.0)
        assert house.status == "green"
        house.shake(TREMOR)
        assert house.status == expected


def test_before_commissioning_a_new_card_takes_no_handling_for_lean(tmp_path):
    house = Dwelling(tmp_path, ONE_NODE, await_commissioning=True)
    for expected in ("quiet", "red"):
        house.cut_power()
        house.tip(1, 1 / 15)
        house.outage()
        assert house.status == expected
        house.lead.still.renew(commissioned=True)
        house.run(12, block_s=4.0)


@pytest.mark.parametrize(
    ("after_hz", "outage", "expected"),
    [(2.5, True, "unknown"), (3.8, True, "green"), (2.5, False, "green")],
)
def test_a_frequency_that_fell_across_an_outage_is_a_sign(tmp_path, after_hz, outage, expected):
    house = Dwelling(tmp_path, ONE_NODE, house=scene.HOUSE)
    house.shake(0.4, frequency_hz=4.2)
    if outage:
        house.outage()
    house.shake(0.3, frequency_hz=after_hz)
    assert (house.verdicts()[-1], house.status) == (expected, expected)
    assert house.lead.journal.is_bad_news == (expected == "unknown")


def test_microtremor_must_show_a_fall_twice(house):
    house.lead.still.microtremor_measured({"x": 6.0, "y": 7.0})
    house.run(1)
    house.outage()
    seen = []
    for hz in (4.0, 6.1, 4.0):
        house.lead.still.microtremor_measured({"x": 6.0, "y": hz + 1})
        seen.append(house.status)
    house.lead.mute(2)
    house.run(3)
    house.lead.still.microtremor_measured({"x": 4.0})
    house.lead.still.microtremor_measured({"x": 4.0})
    assert (seen, house.status) == (["quiet"] * 3, "unknown")


@pytest.mark.e2e
def test_a_year_of_seasons_and_a_hundred_power_cuts_raises_no_alarm(tmp_path):
    assert live_a_year(tmp_path, HOUSE) == []


def test_a_mute_and_a_dead_sensor_each_end_a_green(house):
    house.shake(TREMOR)
    house.lead.mute(5)
    house.run(8)
    assert reasons(house) == {"status.muted"}
    house.shake(TREMOR)
    dead = house.feel(0, 1)
    dead[2] = np.nan
    house.feel.add(house.now_s, dead)
    house.run(12)
    assert reasons(house) == {"status.sensor_out"}
    house.inspect("green")
    assert house.status == "quiet"


@pytest.mark.parametrize(
    ("spoil", "problem", "status"),
    [
        (lambda v: v[[2, 1, 0]] * [[0.87], [1], [0]] + v / 2, "node.sensor_hangs", "quiet"),
        (lambda v: v / 2, "node.sensor_gain", "quiet"),
        (lambda v: v * 0.92, "node.sensor_gain", "quiet"),
        (
            lambda v: v + np.random.default_rng(0).normal(0, 0.03, v.shape),
            "node.sensor_noisy",
            "green",
        ),
        (lambda v: v + 0.1 * np.sin(np.arange(v.shape[1]) * np.pi / 4), None, "green"),
    ],
    ids=["hangs", "half the gain", "some gain", "noise", "a machine"],
)
def test_a_peers_sensor_that_fails_in_service_is_named(tmp_path, spoil, problem, status):
    house = Dwelling(tmp_path)
    house.inspect("green")
    values = house.feel(0, 5000)
    values[1] = spoil(values[1])
    house.feel.add(house.now_s, values)
    house.run(48, block_s=1.0)
    found = [p for p in house.lead.heartbeat().problems if p.values.get("sensor") == "L1"]
    assert problem in {p.code for p in found} if problem else not found
    assert house.status == status


def test_a_weak_tremor_that_cannot_be_judged_sounds_nothing_and_lapses(house):
    values = shock(TREMOR).record.values.copy()
    values[6:, round(100 * ONSET_S) + 300 : round(100 * ONSET_S) + 800] = np.nan
    house.feel.add(house.now_s, values)
    house.run(44, block_s=1.0)
    assert (house.status, house.lead.lamp.sounding) == ("unknown", False)
    house.skip(86400)
    assert house.status == "quiet"


@pytest.mark.e2e
def test_damage_after_an_inspection_and_an_emptied_events_folder_is_lit(house):
    house.shake(MILD)
    house.inspect()
    house.cut_power()
    shutil.rmtree(house.boxes[0].card / "events")
    house.outage()
    house.shake(WRECKING)
    house.outage()
    assert (house.lamps(), house.sent()[-1].event[:8]) == (["red"], "00000002")


def test_a_stale_clock_that_is_put_right_moves_this_runs_facts_with_it(house):
    house.shake(TREMOR)
    house.internet = False
    house.outage(7200)
    assert house.status == "quiet"
    back_s = START_UTC_S + house.now_s
    house.internet = True
    house.run(2)
    assert house.lead.journal.account().watched_since_utc_s == pytest.approx(back_s, abs=10)


def test_a_clock_that_was_years_ahead_keeps_the_order_of_its_facts():
    clock = FactClock(lambda: 0.0, 4e9, after_utc_s=0.0)
    assert clock.follow(1.8e9, trusted=False) is None
    dates = list(map(clock.follow(1.8e9, trusted=True), [1.7e9, 3e9, 3.5e9, 4e9]))
    assert dates == sorted(set(dates)) and (dates[0], dates[-1]) == (1.7e9, clock.now_s())


def test_a_first_releases_card_keeps_its_yellow_and_starts_its_reference_now(tmp_path, yure):
    card = tmp_path / "L0"
    shutil.copytree(Path(__file__).with_name("state-format-1"), card)
    before = sorted(card.rglob("*"))
    assert yure.json("status", "--state", card)["status"] == "yellow"
    assert "住宅の状態：黄" in yure("status", "--state", card, "--lang", "ja").stdout
    assert sorted(card.rglob("*")) == before
    house = Dwelling(tmp_path, ONE_NODE, house=replace(HOUSE, name="upgraded"))
    assert (house.lamps(), house.lead.lamp.sounding) == (["yellow"], False)
    house.inspect()
    house.cut_power()
    house.tip(1, 1 / 15)
    house.outage()
    assert house.status == "red"
    assert "not a node's state folder" in yure.refuses("status", "--state", tmp_path)


def test_a_lean_that_the_analysis_told_from_a_slip_counts_and_the_slip_does_not(house):
    storeys = (StoreyResult(StoreyAxisResult(residual_drift_ratio=1 / 50)), StoreyResult())
    house.lead.still.event_judged(HOUSE, "", Result("yellow", storeys=storeys, moved=("L1",)))
    house.tip(1, 1 / 50 + 1 / 12)
    house.run(8, block_s=4.0)
    assert house.lead.still.lean(HOUSE).of_storey(1, 0) == pytest.approx(1 / 50, rel=0.02)
    assert house.status == "yellow"
