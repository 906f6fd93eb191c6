"""The rules in a simulated house. `make test-boot` runs them with the real NetworkManager."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.airwaves import HOME, OWN, Airwaves, Router
from yure.model.wifi import Wifi

NEW = Wifi(b"new router", "another password")
HOUR_S = 3600


def settled(*routers, **options):
    house = Airwaves(*routers or [Router()], **options)
    house.run(900)
    return house


def seconds_until_all_on(house, wifi):
    return house.run(HOUR_S, lambda: house.all_on(wifi))


def test_a_house_with_a_router_never_leaves_it():
    house = settled()
    house.run(3 * HOUR_S)
    assert house.all_on(HOME)
    assert house.departures == []


@pytest.mark.parametrize("busy", [False, True])
def test_without_the_router_the_house_is_whole_again_within_a_minute(busy):
    house = settled()
    house.routers[0].up, house.busy = False, busy
    assert seconds_until_all_on(house, OWN) < 60
    house.run(3 * HOUR_S)
    assert (house.departures, house.lead.rule.fault) == ([], "not_found")


def test_all_go_back_to_the_router_but_not_during_an_event():
    house = settled()
    house.routers[0].up = False
    house.run(600)
    house.routers[0].up, house.busy = True, True
    house.run(540)
    assert house.all_on(OWN)
    house.busy = False
    assert seconds_until_all_on(house, HOME) < 120
    assert [station.rule.fault for station in house.stations] == [None] * 3


def test_a_radio_that_cannot_scan_as_an_access_point_still_goes_back():
    house = settled(Router(up=False))
    house.ap_can_scan, house.routers[0].up = False, True
    assert seconds_until_all_on(house, HOME) < 900


@pytest.mark.parametrize("fault", [{"hung": True}, {"out_of_reach": frozenset([2])}])
def test_a_router_that_keeps_the_nodes_apart_is_left_and_tried_seldom(fault):
    house = settled()
    vars(house.routers[0]).update(fault)
    assert seconds_until_all_on(house, OWN) < 180
    house.run(2 * HOUR_S)
    whole = [house.run(60) and house.together() for _ in range(240)]
    assert sum(whole) > 0.9 * len(whole)


def test_a_dead_peer_does_not_keep_the_lead_from_the_hub():
    house = settled()
    house.peers[0].power(False)
    house.run(HOUR_S)
    on_router = [house.run(30) and house.lead.ssid == HOME.ssid for _ in range(480)]
    assert sum(on_router) > 0.9 * len(on_router)


def test_cards_without_any_network_meet_on_the_leads_at_once():
    house = Airwaves(Router(), card=None)
    assert seconds_until_all_on(house, OWN) < 30
    house.run(HOUR_S)
    assert (house.departures, house.lead.rule.fault) == ([], None)


@pytest.mark.parametrize("card", [None, HOME])
def test_the_peers_follow_to_a_chosen_network_and_keep_it(card):
    house = settled(Router(), Router(NEW), card=card)
    house.lead.rule.choose(NEW)
    assert seconds_until_all_on(house, NEW) < 60
    assert house.lead.rule.outcome == "joined"
    assert [station.rule.router for station in house.stations] == [NEW] * 3


@pytest.mark.parametrize(
    ("router", "outcome"),
    [
        (Router(Wifi(NEW.ssid, "the true password")), "wrong_password"),
        (Router(NEW, up=False), "not_found"),
        (Router(NEW, is_5ghz=True), "only_5ghz"),
        (Router(NEW, hung=True), "no_address"),
    ],
)
def test_a_choice_that_fails_is_named_on_the_leads_own_wifi(router, outcome):
    house = settled(router, card=None)
    house.lead.rule.choose(NEW)
    house.run(90)
    assert house.all_on(OWN)
    assert (house.lead.rule.outcome, house.lead.rule.router) == (outcome, None)


def test_after_a_failed_choice_the_old_router_is_taken_again():
    house = settled(Router(), Router(NEW))
    house.lead.rule.choose(Wifi(NEW.ssid, "a typing error"))
    house.run(240)
    assert house.all_on(OWN)
    assert seconds_until_all_on(house, HOME) < 240
    assert [station.rule.router for station in house.stations] == [HOME] * 3


def test_a_choice_waits_for_the_end_of_an_event():
    house = settled(Router(), Router(NEW))
    house.busy = True
    house.lead.rule.choose(NEW)
    house.run(300)
    assert house.all_on(HOME)
    house.busy = False
    assert seconds_until_all_on(house, NEW) < 60


@pytest.mark.parametrize(("asked", "limit_s"), [(False, 2000), (True, 480)])
def test_a_new_peer_is_fetched_and_told_of_the_router(asked, limit_s):
    house = settled()
    house.peers[0].power(False)
    house.run(2 * HOUR_S)
    house.peers[0].boot(None)
    if asked:
        house.lead.rule.ask("gather")
    assert seconds_until_all_on(house, HOME) < limit_s


MISHAPS = st.one_of(
    st.tuples(st.sampled_from(["up", "hung"]), st.integers(0, 1), st.booleans()),
    st.tuples(st.just("out_of_reach"), st.integers(0, 1), st.frozensets(st.integers(0, 2))),
    st.tuples(st.just("power"), st.integers(0, 2), st.booleans()),
    st.tuples(st.just("busy"), st.none(), st.booleans()),
    st.tuples(st.just("choose"), st.none(), st.sampled_from([HOME, NEW, Wifi(NEW.ssid, "")])),
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from([None, HOME]), st.lists(st.tuples(MISHAPS, st.integers(0, 200)), max_size=12)
)
def test_whatever_happens_the_house_never_stays_split(card, history):
    house = Airwaves(Router(), Router(NEW), card=card)
    for (what, which, value), pause_s in history:
        if what == "power":
            house.stations[which].power(value)
        elif what == "busy":
            house.busy = value
        elif what == "choose":
            house.lead.rule.choose(value)
        else:
            setattr(house.routers[which], what, value)
        before = len(house.departures)
        house.run(pause_s)
        assert not house.busy or len(house.departures) == before
    house.busy = False
    house.lead.power(True)
    house.run(2400)
    house.split_s = house.longest_split_s = 0
    house.run(2400)
    # What is left is a try of the router, which ends by itself.
    assert house.longest_split_s <= 150
    sound = Router(house.lead.rule.router) in house.routers
    if sound and all(peer.alive for peer in house.peers):
        assert house.all_on(house.lead.rule.router)
        assert house.longest_split_s == 0
