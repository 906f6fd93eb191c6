"""A house of three nodes when power, router, cards or hub fail, on a simulated clock."""

import errno
import shutil

import numpy as np
import pytest

from support.homes import MILD, ONE_NODE, TREMOR, WRECKING, Dwelling, shock
from yure.errors import InputError
from yure.node.status.report import read_status
from yure.node.storage import disk
from yure.node.storage.events import EventStore
from yure.node.storage.state import StateFolder
from yure.node.worker import WorkerError
from yure_bench.rehearsal.home import Shakings
from yure_bench.rehearsal.office import Office
from yure_hub.store import inspections


def test_the_shocks_are_what_the_scenarios_take_them_for():
    assert np.abs(shock(MILD).drift_ratio).max() < 1 / 400
    assert np.abs(shock(WRECKING).drift_ratio).max() > 1.25 / 30


@pytest.fixture
def office(tmp_path):
    found = Office(tmp_path / "hub.sqlite")
    yield found
    found.db.close()


@pytest.fixture
def house(tmp_path):
    return Dwelling(tmp_path)


@pytest.fixture
def linked(tmp_path, office):
    return Dwelling(tmp_path, ONE_NODE, office)


def refuse_writes(monkeypatch):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(disk, "_write", refuse)


@pytest.mark.e2e
def test_a_plain_power_cut_ends_a_green_on_every_lamp_and_nothing_sounds(house):
    house.shake(MILD)
    assert house.lamps() == ["green"] * 3
    house.skip(3600)
    house.cut_power(0)
    house.run(5)
    assert house.lamps() == [None, None]
    house.skip(7200)
    house.switch_on()
    house.run(4)
    assert (house.status, house.lamps(), house.lead.lamp.sounding) == ("quiet", [None] * 3, False)
    (gap,) = house.lead.journal.facts.unwatched
    assert gap.end_utc_s - gap.start_utc_s == pytest.approx(7205, abs=15)
    house.shake(MILD)
    assert house.status == "green"


def test_only_the_lead_dies_and_its_peers_main_shock_is_judged_once(house):
    house.shake(MILD)
    house.cut_power(0)
    house.shake(WRECKING)
    for _ in range(2):
        house.switch_on()
        house.run(12)
        assert house.lead.journal.is_bad_news
        assert len({summary.event for summary in house.sent()}) == 2
        house.cut_power()
    adopted = EventStore(StateFolder(house.boxes[0].card), 1e9).reports()[0]
    true = np.abs(shock(WRECKING).drift_ratio).max()
    assert adopted.result.verdict != "green"
    assert 0 < adopted.result.storeys[1].x.peak_drift_ratio_low < true


@pytest.mark.e2e
def test_a_tremor_while_the_lead_is_off_and_a_kick_while_it_watches_are_no_signs(house):
    house.cut_power(0)
    house.shake(TREMOR)
    house.switch_on()
    house.run(10)
    house.wifi = False
    kick = house.feel(0, 600).reshape(9, -1)
    kick[6] += 3 * np.sin(np.arange(600) / 8) * np.hanning(600)
    house.feel.add(house.now_s + 8, kick)
    house.run(36, block_s=1.0)
    house.wifi = True
    house.run(4)
    assert len(house.boxes[2].running.events.ids()) == 2
    assert (house.status, house.sent()) == ("quiet", [])


@pytest.mark.parametrize(
    ("pga_m_s2", "accepted"), [(MILD, {"unknown"}), (WRECKING, {"yellow", "red"})]
)
@pytest.mark.e2e
def test_all_die_in_the_shaking_and_return_one_by_one_with_stale_clocks(house, pga_m_s2, accepted):
    house.shake(pga_m_s2, until_s=9)
    house.cut_power()
    house.internet = False
    for number in (0, 2, 1):
        house.skip(900)
        house.switch_on(number)
        house.run(6)
    assert house.status in accepted
    assert set(house.verdicts()) <= accepted | {"unknown"}


def test_a_red_is_lit_and_sounds_on_every_floor_and_outlives_the_router(house):
    house.shake(WRECKING, until_s=12)
    assert house.lamps() == ["red"] * 3 and house.lead.recorder.open_event
    assert [box.node.lamp.sounding for box in house.boxes] == [True] * 3
    house.boxes[2].node.lamp.button.press()
    house.run(2)
    assert [box.node.lamp.sounding for box in house.boxes] == [False] * 3
    house.wifi = False
    house.run(30, block_s=1.0)
    assert (house.lamps(), house.verdicts()) == (["red"] * 3, ["red"])


def test_the_router_dies_in_harmless_shaking_and_its_return_earns_the_green(house):
    house.shake(MILD, until_s=4)
    house.wifi = False
    house.run(40, block_s=1.0)
    assert house.status == "unknown"
    house.skip(900)
    house.wifi = True
    house.run(3)
    assert (house.verdicts(), house.lamps()) == (["unknown", "green"], ["green"] * 3)
    house.cut_power(2)
    house.run(12, block_s=1.0)
    house.switch_on()
    house.run(3)
    assert house.status == "quiet"  # this time the floor was really not watched


@pytest.mark.e2e
def test_without_peers_severe_shaking_says_leave_and_a_late_red_reopens_the_inspection(house):
    house.wifi = False
    house.shake(WRECKING)
    assert (house.status, house.lamps()[0], house.lead.lamp.sounding) == ("unknown", "leave", True)
    house.inspect("green")
    assert not house.lead.journal.is_bad_news
    house.wifi = True
    house.run(3)
    assert (house.lamps(), house.lead.lamp.sounding) == (["red"] * 3, True)


@pytest.mark.e2e
def test_a_revision_whose_analysis_fails_takes_no_red_back(house, monkeypatch):
    house.shake(WRECKING, until_s=12)
    house.wifi = False
    house.run(30, block_s=1.0)

    def dies(*_, **__):
        raise WorkerError("out of memory")

    monkeypatch.setattr(house.lead.pipeline.judge.worker, "call", dies)
    house.wifi = True
    house.run(3)
    assert (house.verdicts(), house.status) == (["red", "unknown"], "red")


@pytest.mark.e2e
def test_a_main_shock_behind_300_aftershocks_and_restarts_is_judged_first(house):
    house.wifi = False
    house.shake(WRECKING)
    house.shake(MILD)
    house.cut_power()
    for box in house.boxes:
        *_, last = sorted(box.card.glob("events/*"))
        for number in range(3, 303 if box.rows != [0] else 3):
            shutil.copytree(last, last.with_name(f"{number:08d}-00000000"))
    house.skip(600)
    house.wifi = True
    house.switch_on()
    house.run(3)
    main, after = (summary.event for summary in house.sent()[:2])
    assert [(s.event, s.revision) for s in house.sent()[2:]] == [(main, 1), (after, 1)]
    assert house.verdicts()[2] == "red"


@pytest.mark.parametrize(("pga_m_s2", "expected"), [(MILD, "green"), (WRECKING, "red")])
@pytest.mark.parametrize("apart_s", [0.2, 1500.0])
@pytest.mark.e2e
def test_floors_whose_clocks_were_apart_are_matched_by_their_motion(
    house, pga_m_s2, expected, apart_s
):
    house.wifi = False
    for box, sign in zip(house.boxes[1:], (1, -1), strict=True):
        box.clock.step_utc(sign * apart_s)
        box.clock_error_s, box.synchronised_s = sign * apart_s, None
    house.shake(pga_m_s2)
    house.wifi = True
    house.run(3)
    assert house.verdicts() == ["unknown", expected]


@pytest.mark.e2e
def test_a_full_card_drops_the_main_shock_last_on_lead_and_peer(house):
    for pga_m_s2 in (MILD, WRECKING, MILD, MILD):
        house.shake(pga_m_s2)
    for box in house.boxes[:2]:
        state = box.node.state
        *_, main, _ = ids = box.node.events.ids()
        needed = sum(disk.size_bytes(state.events / event) for event in (ids[0], main))
        EventStore(state, needed + 4096).make_room(keep_unanalysed=False)
        assert [event for event in ids if box.node.events.recording(event)] == [ids[0], main]


def test_the_hub_hears_of_damage_in_the_shaking_and_no_early_summary_is_milder_than_red(linked):
    linked.shake(MILD)
    assert linked.on_hub == "green"
    linked.shake(WRECKING, until_s=0)
    seen = []
    for _ in range(12):
        linked.run(1)
        seen.append((linked.status, linked.on_hub))
    assert all(lamp == hub for lamp, hub in seen) and seen[-1][0] == "red"
    assert linked.verdicts() == ["green", "red"]
    linked.run(30, block_s=1.0)
    assert [(s.revision, s.quality.cut_short) for s in linked.sent()[1:]] == [(0, True), (1, False)]


def test_a_red_reaches_the_hub_past_a_dead_card_and_comes_back_after_a_cut(linked, monkeypatch):
    linked.shake(MILD)
    refuse_writes(monkeypatch)
    linked.shake(WRECKING)
    assert (linked.status, linked.on_hub, linked.lead.outbox.waiting()) == ("red", "red", [])
    assert "node.card_fault" in linked.problems()
    linked.cut_power()
    linked.feel = Shakings(3)  # as if it stood plumb, so that only the hub knows
    linked.switch_on()
    linked.run(4)
    assert linked.lamps() == ["red"]


@pytest.mark.e2e
def test_the_household_is_told_while_the_hub_lacks_the_news(linked, office):
    office.up = False
    linked.shake(WRECKING)
    assert "node.hub_lacks_news" in linked.problems()
    office.up = True
    linked.skip(130)
    assert (linked.problems(), linked.on_hub) == (set(), "red")


@pytest.mark.parametrize("answer", ["hub", "inspector"])
def test_after_an_outage_a_green_waits_for_word_of_what_was_missed(linked, answer):
    linked.internet = False
    linked.outage()
    linked.shake(MILD)
    assert (linked.verdicts(), linked.status, linked.lamps()) == (["green"], "quiet", [None])
    assert read_status(linked.boxes[0].card).reasons[0].code == "status.unvouched"
    if answer == "hub":
        linked.internet = True
        linked.skip(130)
        assert linked.status == linked.on_hub == "quiet"  # the neighbours may be as late
        linked.skip(600)
    else:
        linked.inspect("green")
    assert linked.status == "green"


def test_a_hub_in_reach_at_the_start_holds_up_no_green(linked):
    linked.outage()
    linked.shake(MILD)
    assert linked.status == linked.on_hub == "green"


def test_a_quiet_lamp_asks_for_care_while_the_hub_is_out_of_reach(linked, office):
    assert linked.lead.annunciator.shown == "alive"
    office.up = False
    for _ in range(5):
        linked.skip(600)
    assert "node.hub_unreachable" in linked.problems()
    assert linked.lead.annunciator.shown == "care"


def test_a_lost_key_is_named(linked):
    linked.cut_power()
    (linked.boxes[0].card / "node.key").unlink()
    linked.switch_on()
    linked.run(4)
    assert linked.problems() == {"node.key_lost", "node.hub_refuses"}


def test_inspections_and_their_withdrawal_travel_both_ways(linked, office):
    linked.shake(WRECKING)
    linked.inspect("yellow")
    assert linked.on_hub == "yellow"
    linked.lead.journal.withdraw(linked.lead.journal.facts.inspections[0].id)
    linked.run(60, block_s=4.0)
    assert (linked.status, linked.on_hub) == ("red", "red")
    inspections.record(office.db, 1, "green", "clerk", office.utc_s, visit_s=office.utc_s)
    linked.skip(601)
    linked.run(1)
    assert (linked.lamps(), linked.on_hub) == (["green"], "green")


@pytest.mark.e2e
def test_a_restored_hub_gets_its_summaries_and_inspections_again(linked, office, tmp_path):
    linked.shake(MILD)
    office.db.close()
    shutil.copy(tmp_path / "hub.sqlite", tmp_path / "backup.sqlite")
    linked.shake(WRECKING)
    linked.inspect("yellow")
    office.db.close()
    office.db = Office(tmp_path / "backup.sqlite").db
    assert linked.on_hub == "green"
    linked.skip(601)
    linked.run(1)
    with office.db.read() as connection:
        stored = connection.exec_driver_sql("select count(*) from summaries").scalar()
    assert (linked.on_hub, stored) == ("yellow", 3)


def test_only_the_hubs_fresh_answer_is_believed(linked, office):
    link = linked.lead.link
    answer = office.take("/v1/heartbeats", link.heartbeat()).account
    with pytest.raises(InputError, match="not signed by the hub"):
        link.take_account(answer[:-1] + bytes([answer[-1] ^ 1]))
    link.take_account(answer)
    with pytest.raises(InputError, match="no recent heartbeat"):
        link.take_account(answer)
