"""POST /v1/summaries: what is stored, once, and what is refused, with the reason."""

import socket
from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest
from msgspec.structs import replace

from support.hubs import summary
from yure.link.messages import digest
from yure.model.summary import MAX_BYTES, pack
from yure_hub.store import identity, intake


def test_a_summary_is_stored_as_signed_and_a_repeat_changes_nothing(hub):
    data = hub.node("Sakura").signed(summary("yellow", hub.clock() - 30))
    first, second = hub.post(data), hub.post(data)
    assert (first.status_code, second.status_code) == (201, 200)
    assert first.json() == second.json() == {"stored": digest(data)}
    assert hub.stored() == [data]
    assert hub.statuses() == [("Sakura", "yellow")]


def test_many_workers_given_the_same_summaries_store_each_once_in_one_earthquake(hub):
    batch = [hub.node().signed(summary("red", hub.clock() - n)) for n in range(12)]
    orders = [batch[n:] + batch[:n] for n in range(6)]

    def worker(order):
        return [
            o
            for at in range(0, 12, 3)
            for o in intake.take(hub.db, order[at : at + 3], hub.clock())
        ]

    with ThreadPoolExecutor(6) as pool:
        outcomes = [outcome for found in pool.map(worker, orders) for outcome in found]
    assert (outcomes.count("stored"), outcomes.count("repeated")) == (12, 60)
    assert sorted(hub.stored()) == sorted(batch)
    assert [quake["counts"] for quake in hub.earthquakes()] == [{"red": 12}]


def test_bad_summaries_are_refused_with_the_reason(hub):
    node, other = hub.node(), hub.node()
    content = summary("red", hub.clock(), node=node.key.node_id, number=1)
    good = pack(content, node.key)
    cases = [
        (b"", 401, "signed by an enrolled node"),
        (pack(content), 401, "not signed"),
        (pack(content, other.key), 401, "signature does not match"),
        (good.replace(b"a house", b"a louse"), 401, "signature does not match"),
        (hub.stranger().signed(content), 401, "not enrolled"),
        (pack(replace(content, node="\0'"), node.key), 401, "not enrolled"),
        (good[:-70], 400, "truncated"),
        (good + b"\0", 400, "not msgpack"),
        (b'{"version": 1}', 400, "not msgpack"),
        (b"\x91" * 100_000 + b"\0", 400, "nested too deeply"),
        (b"\xdd\xff\xff\xff\xff", 400, "truncated"),
        (pack(replace(content, version=2), node.key), 400, "unknown summary version 2"),
        (msgpack.packb({"version": 1, "house": 7}), 400, "malformed"),
        (bytes(MAX_BYTES + 1), 413, f"at most {MAX_BYTES} bytes"),
        (iter([bytes(MAX_BYTES), b"!"]), 413, f"at most {MAX_BYTES} bytes"),
    ]
    for data, status, reason in cases:
        answer = hub.post(data)
        assert (answer.status_code, reason in answer.json()["error"]) == (status, True), answer.text
    assert hub.stored() == []


def test_an_oversized_summary_is_refused_before_it_is_sent(hub):
    with socket.create_connection(("127.0.0.1", int(hub.url.rpartition(":")[2])), 60) as line:
        line.sendall(
            b"POST /v1/summaries HTTP/1.1\r\nHost: h\r\nContent-Length: 9999999999\r\n\r\n"
        )
        assert line.recv(100).startswith(b"HTTP/1.1 413")


def test_a_summary_that_trips_the_hub_does_not_take_its_batch_with_it(hub, monkeypatch):
    node = hub.node()
    batch = [node.signed(summary("red", hub.clock(), drift=drift)) for drift in (0.25, 0.5, 0.125)]
    largest = intake._largest_drift_ratio
    monkeypatch.setattr(intake, "_largest_drift_ratio", lambda r: largest(r) / (largest(r) != 0.5))
    first, second, third, fourth = intake.take(hub.db, [*batch, b"junk"], hub.clock())
    assert (first, second.status, third) == ("stored", 500, "stored")
    assert "not msgpack" in str(fourth)
    assert hub.stored() == [batch[0], batch[2]]


def test_a_node_writes_only_its_own_house_whatever_name_it_gives(hub):
    victim, liar = hub.node("Sakura"), hub.node("Momiji")
    hub.send(victim, "red", event="e")
    claim = replace(summary("green", hub.clock() - 45, event="e", revision=9), house="Sakura")
    assert hub.post(liar.signed(claim)).status_code == 201
    assert hub.statuses() == [("Sakura", "red"), ("Momiji", "green")]


def test_a_number_used_again_by_a_restored_card_loses_no_red(hub):
    node = hub.node()
    hub.send(node, "green", ago_s=9000, number=1, event="old")
    hub.send(node, "red", number=1, event="new")
    assert (len(hub.stored()), hub.status(node)) == (2, "red")


@pytest.mark.parametrize("extreme", [3e37, -3e37, 1e-40])
def test_absurd_values_are_stored_and_break_no_page(hub, extreme):
    node = hub.node("\0\x1b[2J")
    fields = {"event": "\0", "number": 2**53 - 1, "revision": 2**53 - 1, "duration_s": 9e6}
    hub.send(node, "red", start_s=2.4e11, intensity=extreme, drift=extreme, **fields)
    for path in ("/", "/earthquakes", "/fleet", f"/houses/{node.house_id}", "/v1/houses.csv"):
        assert "\x1b" not in hub.get(path).text
    assert hub.status(node) == "red"


def test_a_revoked_node_is_shut_out_and_its_red_stays(hub):
    node = hub.node()
    hub.send(node, "red")
    identity.revoke(hub.db, node.key.node_id.upper(), hub.clock())
    attempts = {
        "summaries": node.signed(summary()),
        "heartbeats": node.link.heartbeat(),
        "enrolments": node.link.enrolment(),
    }
    for name, data in attempts.items():
        answer = hub.post(data, f"/v1/{name}")
        assert (answer.status_code, "revoked" in answer.text) == (403, True)
    assert hub.status(node) == "red"
