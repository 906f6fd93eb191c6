"""Grouping into earthquakes, and the houses that fall silent in them."""

import pytest

from support.hubs import UNSYNCHRONISED
from yure.model.summary import ClockQuality
from yure_hub.store import identity
from yure_hub.web.backlog import IntakeBacklog

WEEK_S = 7 * 86400
HERE, FAR = (35.005, 137.005), (36.0, 138.0)


def counts(hub):
    return [earthquake["counts"] for earthquake in hub.earthquakes()]


def shake(hub, witnesses=2, intensity=6.0):
    """Neighbours of HERE report an earthquake that begins ten seconds from now."""
    nodes = [hub.node("witness", (35.006, 137.011 + n / 1000)) for n in range(witnesses)]
    hub.clock.now_s += 55
    for node in nodes:
        hub.send(node, "green", intensity=intensity)
    return hub.clock() - 45


def test_onsets_seconds_apart_are_one_earthquake_and_two_minutes_apart_are_two(hub):
    nodes = [hub.node() for _ in range(3)]
    for node, ago_s in zip(nodes * 2, (190, 310, 305, 300, 178, 183), strict=True):
        hub.send(node, "green" if ago_s < 200 else "yellow", ago_s)
    assert counts(hub) == [{"green": 3}, {"yellow": 3}]


@pytest.mark.parametrize(
    ("start_s", "offset_s", "clock"),
    [
        (None, 0, UNSYNCHRONISED),
        (30.0, 0, UNSYNCHRONISED),
        (None, -600, ClockQuality("local", 0.001)),
        (None, -1024 * WEEK_S, ClockQuality("gps", 1e-6)),
        (None, 86400, ClockQuality("ntp", 0.001)),
        (None, -3000, ClockQuality("ntp", 4000.0)),
    ],
)
@pytest.mark.parametrize("first", [True, False])
def test_a_red_with_a_wrong_clock_joins_its_earthquake(hub, start_s, offset_s, clock, first):
    start_s = hub.clock() + offset_s if offset_s else start_s
    sends = [("red", {"start_s": start_s, "clock": clock}), ("green", {})]
    for verdict, fields in sends if first else sends[::-1]:
        hub.send(hub.node(), verdict, **fields)
    (earthquake,) = hub.earthquakes()
    assert earthquake["counts"] == {"red": 1, "green": 1}
    assert not earthquake["time_estimated"]


def test_a_backlog_without_a_clock_stays_apart_and_its_revisions_together(hub):
    node = hub.node()
    hub.send(node, "yellow", clock=UNSYNCHRONISED, start_s=None, event="a")
    hub.send(node, "green", clock=UNSYNCHRONISED, start_s=None, event="b")
    hub.pass_time(9000)
    hub.send(node, "red", clock=UNSYNCHRONISED, start_s=None, event="a", revision=1)
    assert counts(hub) == [{"green": 1}, {"red": 1}]
    assert all(earthquake["time_estimated"] for earthquake in hub.earthquakes())


def test_a_silent_house_ranks_between_red_and_yellow(hub):
    hub.node("silent", HERE)
    hub.node("far away", FAR)
    red, yellow = hub.node("red", HERE), hub.node("yellow", HERE)
    shake(hub, witnesses=0)
    hub.send(yellow, "yellow")
    hub.send(red, "red")
    hub.pass_time(5)
    assert ("silent", "quiet") in hub.statuses(), "its summary may be on the way"
    hub.pass_time(15)
    expected = [("red", "red"), ("silent", "silent"), ("yellow", "yellow")]
    assert hub.statuses(earthquake=hub.earthquakes()[0]["id"]) == expected
    assert hub.statuses() == [*expected, ("far away", "quiet")]


def test_the_nearest_neighbours_decide_and_a_dark_district_is_found_from_further_off(hub):
    spared, beside = hub.node(position=(35.055, 137.005)), hub.node(position=(35.056, 137.005))
    dark, nowhere = hub.node(position=(34.92, 137.005)), hub.node()
    shake(hub, witnesses=3)
    hub.send(beside, "green", intensity=3.5)
    hub.pass_time(20)
    assert [hub.status(node) for node in (spared, dark, nowhere)] == ["quiet", "silent", "silent"]


def test_no_house_is_missed_in_weak_shaking_or_before_it_had_a_node(hub):
    revoked, house = hub.node(position=HERE), hub.node(position=HERE)
    identity.revoke(hub.db, revoked.key.node_id, hub.clock())
    shake(hub, intensity=4.4)
    hub.pass_time(600)
    assert hub.status(house) == "quiet"
    shake(hub, intensity=4.5)
    hub.clock.now_s += 200
    newcomer = hub.node(position=HERE)
    hub.pass_time(20)
    assert [hub.status(node) for node in (house, revoked, newcomer)] == [
        "silent",
        "unreported",
        "quiet",
    ]


def test_a_rush_of_summaries_delays_the_search_by_at_most_three_minutes():
    rush = IntakeBacklog()
    rush.note(3, 0.0)
    assert not rush.is_on(0.0)
    rush.note(400, 1.0)
    assert (rush.is_on(2.0), rush.is_on(10.0)) == (True, False)
    held = [rush.note(400, now_s) or rush.is_on(now_s) for now_s in range(100, 400)]
    assert held == [True] * 180 + [False] * 120


def test_a_late_summary_ends_the_silence(hub):
    node = hub.node(position=HERE)
    start_s = shake(hub)
    hub.pass_time(20)
    hub.pass_time(86400)
    assert hub.status(node) == "silent"
    hub.send(node, "green", start_s=start_s + 3)
    hub.pass_time(20)
    assert (hub.status(node), counts(hub)) == ("green", [{"green": 3}])


def test_after_a_power_cut_a_red_without_a_clock_finds_the_earthquake_that_missed_it(hub):
    node = hub.node(position=HERE)
    shake(hub)
    hub.pass_time(20)
    hub.pass_time(2 * 86400)
    shake(hub, intensity=2.0)
    hub.send(node, "green", intensity=2.2, clock=UNSYNCHRONISED, start_s=None)
    assert hub.status(node) == "silent", "a tremor's green says nothing of the main shock"
    hub.send(node, "red", intensity=6.1, clock=UNSYNCHRONISED, start_s=None)
    assert counts(hub) == [{"green": 3}, {"red": 1, "green": 2}]


def test_a_house_that_answers_without_a_summary_is_unreported_and_never_green(hub):
    node = hub.node(position=HERE)
    shake(hub)
    node.link.flush()  # while it still shook: the house may have fallen since
    hub.pass_time(20)
    assert hub.status(node) == "silent"
    hub.pass_time(600)
    node.link.flush()
    hub.send(node, "green", intensity=2.0)
    hub.pass_time(20)
    assert hub.status(node) == "unreported"


def test_a_replayed_heartbeat_does_not_make_a_silent_house_look_alive(hub):
    node = hub.node(position=HERE)
    heartbeat = node.link.heartbeat()
    assert hub.post(heartbeat, "/v1/heartbeats").status_code == 200
    shake(hub)
    hub.pass_time(600)
    assert hub.post(heartbeat, "/v1/heartbeats").status_code == 409
    hub.pass_time(20)
    assert hub.status(node) == "silent"


def test_a_node_that_died_long_before_is_unreported_not_silent(hub):
    node = hub.node(position=HERE)
    hub.pass_time(WEEK_S)
    shake(hub)
    hub.pass_time(20)
    assert hub.status(node) == "unreported"


def test_one_knocked_sensor_leaves_no_mark_on_houses_that_are_alive(hub):
    node = hub.node(position=HERE)
    hub.send(node, "green", 9000, intensity=2.0)
    shake(hub, witnesses=1)
    hub.pass_time(20)
    assert hub.status(node) == "silent"
    hub.pass_time(600)
    node.link.flush()
    hub.pass_time(20)
    assert hub.status(node) == "green"


def test_a_house_whose_one_record_holds_two_shocks_is_not_silent_in_the_second(hub):
    node = hub.node(position=HERE)
    start_s = shake(hub)
    hub.pass_time(70)
    shake(hub)
    hub.send(node, "green", start_s=start_s, duration_s=170.0)
    hub.pass_time(20)
    assert hub.status(node) == "green"
