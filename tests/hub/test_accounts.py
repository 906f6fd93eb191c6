"""Nodes that tell their facts, and what the hub tells them in return."""

import pytest
from msgspec.structs import replace

from support.hubs import UNSYNCHRONISED, street, summary
from yure.link import messages
from yure.link.messages import HubAccount
from yure.model.facts import Account, Finding, Inspection, Unwatched
from yure.model.heartbeat import Heartbeat
from yure.wording.notes import note
from yure_hub.store import heartbeats


def exchange(hub, node, **facts):
    """Sends an account, and gives the hub's, whose seal is checked."""
    node.account = Account(0.0, "quiet", **{"watched_since_utc_s": 1.0} | facts)
    (reply,) = hub.hear(node)
    assert messages.is_sealed_by(node.link.token.hub_key, reply.account)
    answer = messages.read(reply.account, HubAccount)
    assert (answer.heartbeat, answer.node) == (reply.stored, node.key.node_id)
    return answer


def test_a_finding_without_a_summary_holds_though_the_node_forgets_it(hub):
    (node,) = street(hub, 1)
    lean = Finding("lean-1", "red", hub.clock(), hub.clock(), reasons=(note("future.lean"),))
    exchange(hub, node, findings=(lean,))
    assert [(f.id, f.status) for f in exchange(hub, node).findings] == [("lean-1", "red")]
    assert hub.house(node)["unanswered"][0]["reasons"] == ["future.lean"]
    assert hub.status(node) == "red"


def test_a_yellow_from_the_shaking_shows_at_once_and_only_a_sound_green_lifts_it(hub):
    (node,) = street(hub, 1)
    exchange(
        hub, node, findings=(Finding("e", "yellow", hub.clock(), hub.clock(), provisional=True),)
    )
    assert hub.status(node) == "yellow"
    hub.send(node, "unknown", event="e", revision=1)
    assert hub.status(node) == "yellow"
    hub.send(node, "green", event="e", revision=2)
    for ago_s in (-200, -400, -600):  # until that green is no longer among the latest
        hub.clock.now_s -= ago_s
        hub.send(node, "green", intensity=2.0)
    assert hub.status(node) == "green"


@pytest.mark.parametrize("clock_error_s", [0.0, -3e7, 5e6])
def test_time_not_watched_ends_a_green_whatever_the_nodes_clock(hub, clock_error_s):
    (node,) = street(hub, 1)
    node.clock_error_s, now_s = clock_error_s, hub.clock() + clock_error_s
    exchange(hub, node, unwatched=(Unwatched(now_s - 5e5, now_s - 4e5),))
    assert hub.status(node) == "green"
    off = (Unwatched(now_s - 900, now_s - 600),)
    exchange(hub, node, unwatched=off)
    hub.send(node, "green", clock=UNSYNCHRONISED, intensity=2.0)  # it may be from before
    assert hub.status(node) == "quiet"
    exchange(hub, node, unwatched=off, findings=(Finding("e", "green", now_s - 50, now_s),))
    assert hub.status(node) == "green"


def test_the_lamp_of_such_a_node_is_no_evidence_since_it_echoes_the_hub(hub):
    (node,) = street(hub, 1)
    node.health = Heartbeat(verdict="unknown", event="quake/7")
    exchange(hub, node)
    assert hub.status(node) == "green"


def test_a_summary_that_the_node_no_longer_has_is_not_asked_for(hub):
    node = hub.node()
    for ago_s in (900, 600, 300):
        node.add(summary("green", hub.clock() - ago_s, 2.0))
    hub.post(node.outbox.read(3))
    node.gone = ((1, 1),)
    exchange(hub, node)
    assert (hub.hear(node)[0].missing, hub.status(node)) == (((2, 2),), "quiet")
    hub.post(node.outbox.read(2))
    assert hub.status(node) == "green"


def test_an_inspection_at_the_hub_reaches_the_node_and_so_does_its_withdrawal(hub):
    (node,) = street(hub, 1)
    hub.send(node, "red", event="main", intensity=4.0)
    hub.inspect(node, "yellow", inspector="Inspector 7", new_reference="on")
    (told,) = exchange(hub, node).inspections
    assert (told.finding, told.inspector, told.answers) == (
        "yellow",
        "Inspector 7",
        {"main": "red"},
    )
    assert told.new_reference
    assert exchange(hub, node, held={told.id: False}).inspections == ()
    (entry,) = hub.house(node)["inspections"]
    hub.admin().post(f"/v1/houses/{node.house_id}/inspections/{entry['id']}/withdrawal")
    answer = exchange(hub, node, held={told.id: False})
    assert answer.inspections == (replace(told, withdrawn=True),)
    assert ([f.id for f in answer.findings], hub.status(node)) == (["main"], "red")


def test_an_inspection_at_the_node_answers_what_it_names_and_the_hubs_own_findings(hub):
    node, *others = street(hub, 3)
    hub.send(node, "yellow", 9000, event="first", intensity=4.0)
    hub.clock.now_s += 60
    hub.tell(others, "green", intensity=6.0)
    hub.pass_time(600)
    assert hub.status(node) == "silent"
    visit = Inspection("i1", "green", hub.clock() - 60, "Inspector 7", answers={"first": "yellow"})
    for _ in range(2):
        assert exchange(hub, node, inspections=(visit,)).held == {"i1": False}
        hub.pass_time(20)
    (entry,) = hub.house(node)["inspections"]
    assert (hub.status(node), entry["node"]) == ("green", node.key.node_id)
    answer = exchange(hub, node, inspections=(replace(visit, withdrawn=True),))
    assert [finding.status for finding in answer.findings] == ["yellow", "unreported"]


def test_absurd_facts_are_taken_and_break_nothing(hub):
    node, nan = hub.node(), float("nan")
    finding = Finding("\0/\"'", "red", nan, float("inf"), 2**63, nan)
    visit = Inspection("\0", "unknown", -1e300, "\x1b", "\0", {"\0": "red"})
    facts = {"findings": (finding,), "inspections": (visit,), "unwatched": (Unwatched(nan, nan),)}
    exchange(hub, node, watched_since_utc_s=nan, **facts)
    assert hub.status(node) == "red"
    assert "\x1b" not in hub.get(f"/houses/{node.house_id}").text


def test_of_one_nodes_heartbeats_in_a_batch_the_newest_counts(hub):
    node = hub.node()
    old, new = node.beat(hub.clock()), node.beat(hub.clock())
    taken, late, again, junk = heartbeats.take(
        hub.db, [new, old, new, new[:-1] + b"?!"], hub.clock()
    )
    assert (taken.stored, late.status, again.serial) == (messages.digest(new), 409, 2)
    assert isinstance(junk, Exception)
