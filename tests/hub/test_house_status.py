"""A house's status over revisions, aftershocks and inspections."""

from itertools import permutations

import pytest

from support.hubs import hidden_fields


@pytest.mark.parametrize(
    ("revisions", "expected"),
    [
        (("unknown", "red", "green"), "red"),
        (("unknown", "green"), "green"),
        (("yellow", "green"), "green"),
        (("green", "yellow"), "yellow"),
        (("green", "unknown"), "unknown"),
        (("yellow", "unknown"), "yellow"),
    ],
)
def test_revisions_give_one_status_in_any_order_of_arrival(hub, revisions, expected):
    for order in permutations(enumerate(revisions)):
        node = hub.node()
        for revision, verdict in order:
            hub.send(node, verdict, event="main", revision=revision)
        assert hub.status(node) == expected, order
    (earthquake,) = hub.earthquakes()
    assert list(earthquake["counts"]) == [expected]


@pytest.mark.parametrize("verdict", ["red", "yellow", "unknown"])
def test_a_mild_aftershock_clears_nothing_whichever_comes_first(hub, verdict):
    shocks = [(verdict, 900, 6.0), ("green", 45, 3.0)]
    for order in (shocks, shocks[::-1]):
        node = hub.node()
        for found, ago_s, intensity in order:
            hub.send(node, found, ago_s, intensity=intensity)
        assert hub.status(node) == verdict
    aftershock, _ = hub.earthquakes()
    listed = hub.get("/v1/houses", earthquake=aftershock["id"]).json()["houses"]
    assert [(h["status"], h["present_status"]) for h in listed] == [("green", verdict)] * 2


def test_a_tremor_that_could_not_be_judged_gives_way_to_the_next_verdict(hub):
    node = hub.node()
    hub.send(node, "green", 9000, intensity=2.0)
    hub.send(node, "unknown", 900, intensity=2.0)
    assert hub.status(node) == "unknown"
    hub.send(node, "green", intensity=2.0)
    assert hub.status(node) == "green"


def test_only_an_inspection_clears_a_red_and_only_until_the_next(hub):
    node = hub.node()
    hub.send(node, "red", 9000)
    hub.inspect(node, "yellow")
    hub.send(node, "green", 5000)
    assert hub.status(node) == "yellow"
    hub.inspect(node, "green")
    assert hub.status(node) == "green"
    hub.send(node, "red")
    assert hub.status(node) == "red"


def test_bad_news_from_before_the_inspection_reopens_the_case(hub):
    node = hub.node()
    hub.send(node, "yellow", event="main")
    hub.inspect(node, "green")
    hub.send(node, "green", event="main", revision=1)
    assert hub.status(node) == "green"
    hub.send(node, "red", event="main", revision=2)
    assert hub.status(node) == "red"


def test_an_inspection_does_not_clear_a_red_that_came_while_the_form_was_open(hub):
    node, admin = hub.node(), hub.session()
    hub.send(node, "yellow", 900)
    form = hidden_fields(admin.get(f"/houses/{node.house_id}")) | {"found": "green"}
    hub.send(node, "red")
    assert admin.post(f"/houses/{node.house_id}/inspections", data=form).status_code == 409
    assert hub.status(node) == "red"


def test_a_replacement_node_carries_on_its_house(hub):
    old = hub.node("Sakura")
    hub.send(old, "red", 900)
    hub.send(hub.node("Sakura", token=hub.token(old.house_id)), "green")
    assert hub.statuses() == [("Sakura", "red")]
