"""One node, from emulated chips to lamp and outbox."""

import errno
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from support.nodes import DAMAGING_M_S2, MILD_M_S2, UTC_S, analyse_in_process, quake, rig
from support.timeservers import eventually
from yure.analysis.event.analyze import analyze
from yure.link.keys import is_signed_by
from yure.model.result import Alignment
from yure.model.summary import signed_parts
from yure.node.assessment import tasks
from yure.node.config import StoreSettings
from yure.node.storage import disk
from yure_bench.soak import household
from yure_bench.soak.scene import HOUSE, SENSORS

DAMAGED = ("yellow", "red")


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    analyse_in_process(monkeypatch)


def codes(notes):
    return {note.code for note in notes}


def test_an_earthquake_becomes_a_signed_summary_and_a_green_lamp(tmp_path):
    with rig(tmp_path) as house:
        house.run(30)
        onset_utc_s = house.live_through(MILD_M_S2)
        (summary,) = house.summaries()
        assert is_signed_by(house.node.key.public_key, *signed_parts(house.node.outbox.read(1)))
        assert (house.lit(), house.buzzing()) == (["green"], False)
        record = house.node.events.record(summary.event)
    assert (summary.number, summary.revision, summary.result.verdict) == (1, 0, "green")
    assert 15 < onset_utc_s - summary.start_utc_s < 21
    assert summary.clock.source == "none"
    assert not (record.cut_short or record.clipped or np.isnan(record.values).any())
    assert 0 < record.sync_error_s < 0.001
    direct = analyze(HOUSE, quake(MILD_M_S2, before_s=20.0)).result
    assert summary.result.largest_drift_ratio() == pytest.approx(
        direct.largest_drift_ratio(), rel=0.03
    )


def test_five_gal_and_its_aftershock_give_an_event_each_with_its_onset(tmp_path):
    with rig(tmp_path) as house:
        onsets_utc_s = [house.shake(0.05, in_s=5.0), house.shake(0.05, in_s=125.0)]
        house.run(140)
        house.settle()
        summaries = house.summaries()
    assert [summary.result.verdict for summary in summaries] == ["green", "green"]
    for summary, onset_utc_s in zip(summaries, onsets_utc_s, strict=True):
        assert summary.start_utc_s + 3 < onset_utc_s < summary.start_utc_s + summary.duration_s - 8


def test_household_noise_and_bit_errors_write_nothing(tmp_path):
    def files():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}

    rng = np.random.default_rng(0)
    with rig(tmp_path, block_s=1.0) as house:
        house.run(8)  # in which the node takes its reference
        house.node.recorder.flush()
        before = files()
        house.scene.add(10, household.RATE_HZ, lambda: household.door_slam(0, rng))
        house.scene.add(20, household.RATE_HZ, lambda: household.running_feet(1, rng))
        house.scene.add(40, household.RATE_HZ, lambda: household.washing_machine(0, rng))
        for _ in range(8):
            house.run(20)
            house.chips["L0"].flip_bit()
        house.settle()
        assert files() == before


def test_damage_is_lit_while_the_ground_shakes_and_green_waits_until_the_house_is_still(tmp_path):
    with rig(tmp_path) as house:
        house.live_through(MILD_M_S2)
        for pga_m_s2, expected in ((MILD_M_S2, {()}), (14.0, {("yellow",), ("red",)})):
            house.shake(pga_m_s2, duration_s=30.0)
            house.run(11)
            seen = set()
            for _ in range(16):
                house.run(1)
                house.node.wait_for_verdicts()
                seen.add(tuple(house.lit()))
            assert ("green",) not in seen and tuple(house.lit()) in expected
            assert house.node.recorder.open_event
            house.settle()


def test_damage_outlasts_an_aftershock_and_a_reboot_until_an_inspection(tmp_path):
    with rig(tmp_path) as house:
        house.live_through(DAMAGING_M_S2)
        (colour,) = house.lit()
        assert colour in DAMAGED
        buzzer_pin = house.node.settings.lamp.buzzer_pin
        assert any(change[1:] == (buzzer_pin, True) for change in house.node.lamp.pins.changes)
        house.live_through(MILD_M_S2)
        assert [summary.result.verdict for summary in house.summaries()] == [colour, "green"]
        assert house.lit() == [colour]
    with rig(tmp_path) as house:
        house.run(1)
        assert (house.lit(), house.buzzing()) == ([colour], False)
        assert house.node.heartbeat().verdict == colour
        house.run(1)
        house.inspect("green")
        house.run(1)
        assert house.lit() == ["green"]
    with rig(tmp_path) as house:
        house.run(1)
        assert house.lit() == []


@pytest.mark.parametrize("sensor", ["L0", "L2"])
def test_a_dead_sensor_still_gives_an_event_and_never_green(tmp_path, sensor):
    with rig(tmp_path) as house:
        house.chips[sensor].unplug()
        house.live_through(MILD_M_S2)
        (summary,) = house.summaries()
        problems = house.node.heartbeat().problems
    assert summary.result.verdict == "unknown"
    assert problems[0].values == {"sensor": sensor}


def test_a_gap_in_the_shaking_is_flagged_but_one_long_before_it_is_not(tmp_path):
    with rig(tmp_path) as house:
        house.run(5)
        house.clock.sleep(1)
        house.run(5)
        house.live_through(MILD_M_S2)
        house.shake(MILD_M_S2)
        house.run(11)
        house.clock.sleep(1)
        house.run(5)
        house.settle()
        clean, holed = house.summaries()
    assert (clean.result.verdict, clean.quality.missing_ratio) == ("green", 0)
    assert holed.result.verdict != "green"
    assert 0.5 < holed.quality.missing_ratio * holed.duration_s < 2.5


@pytest.mark.parametrize(("axis", "blow_m_s2", "spoils"), [("x", 25, True), ("z", 15, False)])
def test_clipping_is_flagged_and_spoils_the_drift_only_if_sideways(
    tmp_path, axis, blow_m_s2, spoils
):
    with rig(tmp_path, sensors=tuple(replace(s, range_g=2) for s in SENSORS)) as house:
        blow = np.zeros((3, 3, 30))
        blow[1, "xyz".index(axis)] = blow_m_s2 * np.hanning(30)
        house.scene.add(12, 100.0, lambda: blow)
        house.live_through(MILD_M_S2)
        (summary,) = house.summaries()
        assert house.node.events.record(summary.event).clipped == {f"L1_{axis}"}
    assert summary.quality.clipped
    assert (summary.result.verdict != "green") == spoils


def test_a_stop_in_the_shaking_leaves_an_event_that_is_cut_short(tmp_path):
    with rig(tmp_path) as house:
        house.shake(MILD_M_S2)
        house.run(12)
    with rig(tmp_path) as house:
        house.settle()
        (summary,) = house.summaries()
        assert house.node.journal.verdict == "unknown"
    assert summary.quality.cut_short
    assert summary.result.verdict == "unknown"


def test_shaking_that_outlasts_the_longest_event_is_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr("yure.node.recording.trigger.MAX_EVENT_S", 5.0)
    with rig(tmp_path) as house:
        house.shake(MILD_M_S2, duration_s=30.0)
        house.run(40)
        house.settle()
        assert house.summaries()[0].quality.cut_short
        assert house.node.journal.verdict == "unknown"


def test_a_clock_that_steps_forward_in_an_event_moves_its_date_and_nothing_else(tmp_path):
    with rig(tmp_path / "steady") as house:
        house.live_through(MILD_M_S2)
        (steady,) = house.summaries()
    with rig(tmp_path / "stepped") as house:
        house.shake(MILD_M_S2)
        house.run(12)
        house.clock.step_utc(3600)
        house.run(4)
        house.settle()
        (stepped,) = house.summaries()
    assert stepped.start_utc_s == pytest.approx(steady.start_utc_s + 3600, abs=1e-3)
    assert (stepped.duration_s, stepped.result) == (steady.duration_s, steady.result)


def test_a_clock_that_steps_back_between_boots_overwrites_nothing(tmp_path):
    for utc_s in (UTC_S, UTC_S - 600, UTC_S):
        with rig(tmp_path, utc_s) as house:
            house.live_through(MILD_M_S2)
            summaries, newest_first = house.summaries(), house.node.events.ids()
    assert [summary.number for summary in summaries] == [1, 2, 3]
    assert [summary.event for summary in summaries] == newest_first[::-1]
    assert summaries[0].start_utc_s - summaries[1].start_utc_s == pytest.approx(600)


def test_an_aftershock_is_recorded_while_the_analysis_hangs(tmp_path, monkeypatch):
    release, judge = threading.Event(), tasks.judge
    monkeypatch.setattr(tasks, "judge", lambda *args: release.wait() and judge(*args))
    with rig(tmp_path) as house:
        house.shake(MILD_M_S2), house.shake(MILD_M_S2, in_s=60)
        house.run(100)
        house.node.recorder.flush()
        assert (len(house.node.events.ids()), house.summaries()) == (2, [])
        release.set()
        house.settle()
        assert [summary.result.verdict for summary in house.summaries()] == ["green", "green"]


@pytest.mark.parametrize(
    "broken",
    ["yure.analysis.event.analyze.analyze", "yure.node.assessment.retrieval.traces_beside"],
)
def test_a_failed_analysis_gives_unknown_and_keeps_the_waveform(tmp_path, monkeypatch, broken):
    monkeypatch.setattr(broken, lambda *args, **options: 1 / 0)
    with rig(tmp_path) as house:
        house.live_through(MILD_M_S2)
        (summary,) = house.summaries()
        assert house.node.journal.verdict == summary.result.verdict == "unknown"
        assert house.node.events.record(summary.event).duration_s > 15
    assert "ZeroDivisionError" in summary.result.reasons[0].text()


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EROFS])
def test_with_a_card_that_fails_the_lamp_and_the_outbox_work_from_memory(
    tmp_path, monkeypatch, number
):
    def refuse(*args):
        raise OSError(number, "the card says no")

    with rig(tmp_path) as house:
        with monkeypatch.context() as card:
            card.setattr(disk, "_write", refuse)
            house.live_through(DAMAGING_M_S2)
            assert house.lit()[0] in DAMAGED
            assert house.summaries()[0].result.verdict in DAMAGED
            assert not list(tmp_path.glob("outbox/*"))
            assert "node.card_fault" in codes(house.node.heartbeat().problems)
        eventually(lambda: list(tmp_path.glob("events/*/report")))
        (summary,) = house.summaries()
        assert len(list(tmp_path.glob("outbox/*.msgpack"))) == 1
        assert house.node.events.record(summary.event).duration_s == summary.duration_s
        eventually(lambda: house.node.heartbeat().disk_fault is None)


def test_a_node_starts_on_a_card_that_is_read_only(tmp_path, monkeypatch):
    def refuse(*args):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(disk, "_write", refuse)
    monkeypatch.setattr("yure.node.storage.identity.load_key", refuse)
    with rig(tmp_path) as house:
        house.live_through(MILD_M_S2)
        assert house.lit() == ["green"]


def test_a_card_that_stalls_holds_up_neither_sampling_nor_the_lamp(tmp_path, monkeypatch):
    release, write = threading.Event(), disk._write
    with rig(tmp_path) as house:
        monkeypatch.setattr(disk, "_write", lambda *args: release.wait() and write(*args))
        house.shake(14.0)
        house.run(17)
        assert eventually(lambda: house.node.journal.verdict) in DAMAGED
        release.set()
        house.settle()
        assert not house.summaries()[0].quality.cut_short


def test_every_damaged_file_is_set_aside_and_the_verdict_is_found_again(tmp_path):
    with rig(tmp_path) as house:
        house.live_through(DAMAGING_M_S2)
        (colour,) = house.lit()
    (report,) = tmp_path.glob("events/*/report")
    for path in (report, tmp_path / "facts", tmp_path / "run", tmp_path / "node.key"):
        path.write_bytes(path.read_bytes()[:-9])
    with rig(tmp_path) as house:
        house.settle()
        assert house.lit() == [colour]
        assert len(house.summaries()) == 1
        assert house.node.heartbeat().damaged_files == 4


def test_an_event_whose_waveform_is_lost_is_still_reported(tmp_path):
    event = tmp_path / "events" / "00000001-0123abcd"
    event.mkdir(parents=True)
    (event / "waveform").write_bytes(bytes(5000))
    with rig(tmp_path) as house:
        house.settle()
        (summary,) = house.summaries()
    assert (summary.event, summary.result.verdict) == (event.name, "unknown")


def test_a_full_store_drops_mild_waveforms_first(tmp_path):
    with rig(tmp_path, store=StoreSettings(0.55), block_s=1.0) as house:
        for pga_m_s2 in (DAMAGING_M_S2, 0.6, 0.1, 0.1, 0.1, 0.1):
            house.run(15)
            house.live_through(pga_m_s2)
        events = house.node.events
        kept = [events.record(event) is not None for event in reversed(events.ids())]
        assert len(events.reports()) == len(house.summaries()) == 6
    assert disk.size_bytes(tmp_path / "events") <= 0.55e6
    assert kept[0] and kept[-1]
    assert not any(kept[2:5])


def test_a_sensors_calibration_is_kept_and_used(tmp_path):
    with rig(tmp_path) as house:
        house.node.calibration.set_sensor("L0", (1.25, 1.25, 1.25), (0.0, 0.0, 1.0))
    with rig(tmp_path) as house:
        house.live_through(MILD_M_S2)
        (summary,) = house.summaries()
        z_m_s2, raw_m_s2 = (house.node.recent(2, raw).values[2].mean() for raw in (False, True))
    assert summary.result.ground.pga_m_s2 == pytest.approx(MILD_M_S2 / 1.25, rel=0.03)
    assert z_m_s2 == pytest.approx((raw_m_s2 - 1) / 1.25)


def test_what_one_event_taught_reaches_the_next_until_the_house_changes(tmp_path, monkeypatch):
    taught = Alignment("L1", "L0", (1.5, 1.5), (0, 0), 0, (1e-5, 1e-5), (1e-5, 1e-5), 1e-6)
    given, judge = [], tasks.judge

    def teaching(house, record, learnt, prior):
        given.append(learnt.alignments)
        result, summary = judge(house, record, learnt, prior)
        return replace(result, calibration=(taught,)), summary

    monkeypatch.setattr(tasks, "judge", teaching)
    moved = replace(HOUSE, sensors=(*HOUSE.sensors[:2], replace(HOUSE.sensors[2], mount="post")))
    for described in (HOUSE, HOUSE, moved):
        with rig(tmp_path, house=described) as house:
            house.live_through(MILD_M_S2)
    assert given == [(), (taught,), ()]


def test_a_muted_node_ignores_a_handled_sensor_but_not_an_earthquake(tmp_path):
    handling = np.zeros((3, 3, 500))
    handling[0, 0] = 3 * np.sin(np.arange(500) / 10) * np.hanning(500)
    with rig(tmp_path) as house:
        house.node.mute(600)
        house.scene.add(8, 100.0, lambda: handling)
        house.run(40)
        assert house.node.events.ids() == []
        house.live_through(DAMAGING_M_S2)
        assert house.lit()[0] in DAMAGED


def test_a_state_folder_of_format_1_opens_and_goes_on(tmp_path):
    """Made by `yure replay`, less the node's key. Never make it anew: it stands for old cards."""
    shutil.copytree(Path(__file__).with_name("state-format-1"), tmp_path, dirs_exist_ok=True)
    with rig(tmp_path) as house:
        (report,) = house.node.events.reports()
        record = house.node.events.record(report.event)
        assert house.node.journal.verdict == report.result.verdict == "yellow"
        assert np.ptp(record.values[0]) > 5 and record.duration_s == report.summary.duration_s
        assert house.node.calibration.learnt(HOUSE, "next").alignments
        house.live_through(MILD_M_S2)
        assert [summary.number for summary in house.summaries()] == [1, 2]
        assert house.node.heartbeat().damaged_files == 0


def test_a_house_saved_by_the_page_takes_effect_at_once_and_is_kept(tmp_path):
    with rig(tmp_path, house=None) as house:
        house.live_through(MILD_M_S2)
        assert "node.no_house" in codes(house.node.heartbeat().problems)
        assert house.summaries() == []
        house.node.save_house(replace(HOUSE, name='桜 "3-12"'))
        house.run(20)
        house.live_through(MILD_M_S2)
        assert house.summaries()[0].house == '桜 "3-12"'
    with rig(tmp_path, house=None) as house:
        assert house.node.house == replace(HOUSE, name='桜 "3-12"')
