"""Foreshocks, blackouts, outages and handled sensors, with nodes that send no facts."""

import numpy as np
import pytest
from msgspec.structs import replace

from support.hubs import street, summary
from yure.model.heartbeat import Heartbeat, PeerHealth, SensorHealth
from yure.model.summary import ClockQuality, DataQuality
from yure.wording.notes import note
from yure_hub.store import absences, identity
from yure_hub.store.quakes import read_quake
from yure_hub.store.roll_call import Absentees
from yure_hub.store.tables import metadata

HOUR_S, DAY_S = 3600, 86400
CUT = DataQuality(cut_short=True)


def listed(hub, node):
    houses = hub.get("/v1/houses").json()["houses"]
    return next(house for house in houses if house["id"] == node.house_id)


def test_a_green_lasts_half_an_hour_after_the_last_word_and_returns_with_the_node(hub):
    node, other = street(hub, 2)
    heard = listed(hub, node)["last_heard"]
    hub.pass_time(1790, [other])
    assert hub.status(node) == "green"
    hub.pass_time(20)
    assert (hub.status(node), hub.status(other)) == ("quiet", "green")
    assert (listed(hub, node)["cause"], listed(hub, node)["last_heard"]) == ("unheard", heard)
    assert heard in hub.get("/v1/houses.csv").text and heard in hub.get("/v1/houses.geojson").text
    assert "Not heard" in hub.get("/").text
    hub.hear(node)
    assert hub.status(node) == "green"


@pytest.mark.parametrize("gap_s", [55, 125])
@pytest.mark.parametrize("north_km", [0, 6])
def test_a_foreshocks_green_does_not_answer_for_the_main_shock(hub, gap_s, north_km):
    (fallen,), others = street(hub, 1), street(hub, 3, north_km)
    far = [(street(hub, 1, km), km / 3.5) for km in (100, 200)]
    hub.clock.now_s += 200
    hub.tell([fallen, *others], "green", 190, intensity=3.5)
    for nodes, delay_s in far:  # their late onsets chain the two shocks into one earthquake
        hub.tell(nodes, "green", 190 - delay_s, intensity=2.0)
    hub.tell(others, "red", 190 - gap_s, intensity=6.6)
    hub.pass_time(0)
    assert hub.status(fallen) == "silent"
    assert "does not cover" in hub.get(f"/houses/{fallen.house_id}").text or gap_s > 120
    hub.clock.now_s += HOUR_S
    hub.tell([fallen], "green", HOUR_S + 190 - gap_s, intensity=6.4)
    hub.pass_time(20)
    assert hub.status(fallen) == "green"


def test_nor_does_it_when_the_neighbours_have_both_shocks_in_one_record(hub):
    fallen, *others = street(hub, 4)
    hub.clock.now_s += 200
    hub.tell([fallen], "green", 190, intensity=3.5)
    hub.clock.now_s += 120
    hub.tell(others, "red", 310, intensity=6.6, duration_s=300.0)
    hub.pass_time(0)
    assert hub.status(fallen) == "silent"


def test_a_record_that_was_cut_short_accounts_for_nothing(hub):
    cut, whole, *others = street(hub, 4)
    hub.clock.now_s += 70
    hub.tell([cut], "unknown", 65, intensity=3.0, quality=CUT)
    hub.tell([whole], "unknown", 65, intensity=6.0)
    hub.tell(others, "green", 65, intensity=6.0)
    hub.pass_time(0)
    assert (hub.status(cut), hub.status(whole)) == ("silent", "unknown")
    hub.run_for(1200, [cut])
    assert hub.status(cut) == "unknown"


@pytest.mark.parametrize(("north_km", "after_s"), [(8, 20), (25, 900), (32, 900)])
def test_a_dark_district_is_silent(hub, north_km, after_s):
    dark, rim, spared = street(hub, 4), street(hub, 3, north_km), street(hub, 2, north_km + 40)
    hub.clock.now_s += 60
    hub.tell(rim, "green", intensity=5.8)
    hub.pass_time(20)
    assert hub.tally(spared) == {"green": 2}
    hub.pass_time(after_s, rim + spared)
    assert (hub.tally(dark), hub.tally(rim + spared)) == ({"silent": 4}, {"green": 5})


@pytest.mark.parametrize("verdict", ["unknown", "green"])
def test_one_mild_neighbour_does_not_outweigh_many_further_off(hub, verdict):
    (mild, *dark), ring = street(hub, 3), street(hub, 4, 4)
    hub.clock.now_s += 60
    hub.tell([mild], verdict, intensity=4.3)
    hub.tell(ring, "yellow", intensity=6.3)
    hub.pass_time(20)
    assert hub.tally(dark) == {"silent": 2}


def test_a_summary_that_comes_while_houses_are_marked_is_not_overwritten(hub):
    nodes = street(hub, 3)
    hub.tell(nodes[:1], "yellow")
    with hub.db.read() as connection:
        quake = read_quake(connection, hub.earthquakes()[0]["id"])
    ids = np.array([node.house_id for node in nodes])
    absences.enter(hub.db, quake, Absentees(ids, np.full(3, 20), np.array([6.0, 6.0, 6.1])))
    assert [hub.status(node) for node in nodes] == ["yellow", "silent", "silent"]


def test_nodes_that_stop_together_are_an_event_until_each_is_back(hub):
    dark, lit = street(hub, 6), street(hub, 9, 200)
    hub.run_for(1200, dark + lit)
    hub.run_for(2400, lit[1:])
    assert (hub.tally(dark), hub.tally(lit)) == ({"silent": 6}, {"green": 8, "quiet": 1})
    outage = hub.earthquakes()[0]
    assert (outage["outage"], outage["counts"]) == (True, {"silent": 6})
    assert "stopped together" in hub.get(f"/houses/{dark[0].house_id}").text
    dark[0].health = Heartbeat(uptime_s=40.0)
    hub.pass_time(600, lit[1:] + dark[:2])
    assert [hub.status(node) for node in dark[:3]] == ["quiet", "green", "silent"]
    hub.admin().post(f"/v1/earthquakes/{outage['id']}/dismissal").raise_for_status()
    hub.run_for(600, lit[1:])
    assert hub.tally(dark[2:]) == {"quiet": 4}


def test_the_hubs_own_outage_makes_no_house_silent(hub):
    nodes = street(hub, 6)
    hub.run_for(1200, nodes)
    hub.pass_time(6 * HOUR_S)
    hub.pass_time(130)
    assert hub.tally(nodes) == {"quiet": 6}
    hub.run_for(1200, nodes)
    assert (hub.tally(nodes), len(hub.earthquakes())) == ({"green": 6}, 1)


def test_a_house_that_fell_while_the_hub_was_down_for_a_week_heads_the_list(hub):
    fallen, *others = street(hub, 4)
    hub.clock.now_s += 7 * DAY_S
    hub.tell(others, "yellow", 4 * DAY_S, intensity=6.2)
    hub.pass_time(20)
    assert hub.statuses()[0] == (fallen.house.name, "silent")


def test_a_house_without_a_node_in_service_is_never_green(hub):
    broken, *others = street(hub, 3)
    identity.revoke(hub.db, broken.key.node_id, hub.clock())
    assert hub.status(broken) == "quiet"
    hub.pass_time(600)
    hub.tell(others, "red", intensity=6.5)
    hub.pass_time(20)
    assert hub.status(broken) == "unreported"


def test_a_replacement_node_does_not_bring_back_the_dead_ones_green(hub):
    (old,) = street(hub, 1)
    hub.pass_time(30 * DAY_S)
    hub.hear(hub.node(token=hub.token(old.house_id)))
    assert (hub.status(old), hub.house(old)["cause"]) == ("quiet", "unwatched")


@pytest.mark.parametrize("verdict", ["unknown", "red"])
def test_live_nodes_that_felt_nothing_refute_handled_sensors(hub, verdict):
    (dead, *alive), bench = street(hub, 11, 12), street(hub, 2)
    hub.clock.now_s += 60
    hub.tell(bench, verdict, intensity=5.0)
    hub.pass_time(30)
    assert hub.tally(alive) == {"green" if verdict == "unknown" else "silent": 10}
    hub.run_for(2400, alive + bench)
    assert (hub.tally(alive), hub.status(dead)) == ({"green": 10}, "quiet")
    assert hub.earthquakes()[0]["refuted"]


def test_nodes_that_were_off_during_the_shaking_refute_nothing(hub):
    dark, rim = street(hub, 10), street(hub, 2, 12)
    hub.clock.now_s += 60
    hub.tell(rim, "unknown", intensity=6.0)
    for node in dark:
        node.health = Heartbeat(uptime_s=100.0)
    hub.pass_time(HOUR_S, dark)
    assert hub.tally(dark) == {"unreported": 10}


@pytest.mark.parametrize(
    "health",
    [
        Heartbeat(uptime_s=30.0),
        Heartbeat(sensors=(SensorHealth("L1", "adxl355", fault=note("sensor.gone")),)),
        Heartbeat(peers=(PeerHealth("http://peer"),)),
    ],
)
def test_a_restart_or_a_sensor_out_ends_a_green_until_the_next(hub, health):
    (node,) = street(hub, 1)
    node.health = health
    hub.pass_time(600, [node])
    node.health = Heartbeat(uptime_s=630.0)
    assert (hub.status(node), hub.house(node)["cause"]) == ("quiet", "unwatched")
    hub.pass_time(600, [node])
    assert hub.status(node) == "quiet"
    hub.clock.now_s += 100
    hub.send(node, "green", intensity=2.0)
    assert hub.status(node) == "green"


@pytest.mark.parametrize("event", [None, "main"])
def test_a_red_lamp_counts_without_its_summary_and_until_a_visit(hub, event):
    (node,) = street(hub, 1)
    node.health = Heartbeat(verdict="red", event=event)
    hub.pass_time(600, [node])
    assert hub.status(node) == "red"
    assert "lamp showed this" in hub.get(f"/houses/{node.house_id}").text
    hub.inspect(node, "green")
    node.health = replace(node.health, problems=(note("other.news"),))
    hub.pass_time(600, [node])
    assert hub.status(node) == "green"
    node.health = Heartbeat(verdict="yellow", event="later")
    hub.pass_time(600, [node])
    node.health = Heartbeat()  # the family has cleared it
    hub.pass_time(600, [node])
    assert hub.status(node) == "yellow"


def test_a_lamp_gives_way_to_the_summary_that_explains_it(hub):
    node = hub.node()
    node.health = Heartbeat(verdict="unknown", event="tremor")
    hub.hear(node)
    assert hub.house(node)["awaits_visit"]
    hub.send(node, "unknown", intensity=1.5, event="tremor")
    assert not hub.house(node)["awaits_visit"]


def test_after_a_restore_no_house_is_green_that_sent_anything_since_and_all_is_asked_for(hub):
    nodes = [hub.node() for _ in range(3)]
    for node in nodes:
        node.add(summary("green", hub.clock() - DAY_S, 2.0))
        node.link.flush()
    tables = [table for table in metadata.sorted_tables if "tallies" not in table.name]
    tables.remove(metadata.tables["changes"])
    with hub.db.read() as connection:
        backup = [connection.execute(table.select()).mappings().all() for table in tables]
    lost = [node.add(summary("red", hub.clock() - 45, 3.0)).number for node in nodes[:2]]
    for node in nodes:
        node.link.flush()
    with hub.db.write() as connection:
        for table in reversed(tables):
            connection.execute(table.delete())
        for table, rows in zip(tables, backup, strict=True):
            if rows:
                connection.execute(table.insert(), rows)
    assert hub.tally(nodes) == {"green": 3}
    nodes[0].health = Heartbeat(verdict="red", event="e1")
    assert [reply.missing for reply in hub.hear(*nodes)] == [((2, 2),), ((2, 2),), ()]
    assert [hub.status(node) for node in nodes] == ["red", "quiet", "green"]
    hub.post(nodes[1].outbox.read(lost[1]))
    assert (hub.status(nodes[1]), hub.hear(nodes[1])[0].missing) == ("red", ())


@pytest.mark.parametrize("clock_error_s", [0, 4000])
def test_tremors_told_late_by_houses_without_clocks_are_counted_once(hub, clock_error_s):
    nodes, start_s = street(hub, 3), hub.clock()
    hub.clock.now_s += DAY_S
    for at, node in enumerate(nodes):
        hub.clock.now_s += HOUR_S
        for n in range(4):
            time_s = start_s + n * HOUR_S + at * clock_error_s
            hub.tell([node], "green", start_s=time_s, intensity=3.0, clock=ClockQuality("local"))
    assert [quake["counts"] for quake in hub.earthquakes()] == [{"green": 3}] * 5
